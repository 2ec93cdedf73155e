"""Trained schemes as JSON files with a format version. Every version must open in every later release."""

import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

from ofdmrelay.support.atomic import PathLike, write_text
from ofdmrelay.support.checks import whole
from ofdmrelay.support.errors import NOT_UTF8, InputError
from ofdmrelay.support.version import __version__

Loaded = TypeVar("Loaded")

VERSIONS = {"codebook": 3, "gain quantiser": 1}
_MAX_BYTES = 2**29
_KINDS: dict[type, str] = {dict: "an object", list: "a list", str: "text"}


def save_document(path: PathLike, kind: str, settings: dict[str, Any], key: str, rows: Iterable[Any]) -> None:
    """Write one line for each setting, then one for each of `rows` under `key`. Floats keep all digits."""
    stamp = {
        "format": f"ofdmrelay {kind}",
        "version": VERSIONS[kind],
        "written_by": f"ofdmrelay {__version__}",
    }
    head = "".join(f' "{name}": {json.dumps(value)},\n' for name, value in (stamp | settings).items())
    body = ",\n  ".join(map(json.dumps, rows))
    write_text(path, f'{{\n{head} "{key}": [\n  {body}\n ]\n}}\n')


def load_document(path: PathLike, parsers: dict[str, Callable[[dict[str, Any]], Loaded]]) -> Loaded:
    """Read a file of one of these kinds, in any version so far. Whatever is wrong becomes one InputError."""
    usual = next(iter(parsers))
    try:
        document = _read_json(Path(path), usual)
        found = document.get("format") if isinstance(document, dict) else None
        kind = next((name for name in VERSIONS if found == f"ofdmrelay {name}"), None)
        if kind is None or kind not in parsers:
            cause = f"it is a {kind}" if kind else f'it lacks "format": "ofdmrelay {usual}"'
            raise InputError(f"not a {usual}: {cause}")
        version, latest = (
            whole("version", entry(document, "version", object, f"the {kind}"), 1),
            VERSIONS[kind],
        )
        if version > latest:
            raise InputError(
                f"the format version is {version}, but this release reads up to {latest}; upgrade"
            )
        return parsers[kind](document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read_json(path: Path, kind: str) -> Any:
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise InputError(f"the file is past the limit of {_MAX_BYTES >> 20} MiB for a {kind}")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror}") from error
    if not content.strip():
        raise InputError("the file is empty")
    try:
        return json.loads(content, object_pairs_hook=_entries)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        cause = error.msg.removesuffix(" at").removesuffix(" starting")
        place = f"line {error.lineno}, column {error.colno} ({cause})"
        raise InputError(f"not a {kind}, or a damaged one: the JSON breaks at {place}") from error
    except UnicodeDecodeError as error:
        raise InputError(f"not a {kind}, or {NOT_UTF8}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"not a {kind}, or a damaged one: it cannot be read as JSON") from error


def _entries(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries:
            raise InputError(f"the key {key!r} appears twice")
        entries[key] = (
            list(map(_as_whole, value))
            if key == "subband_of" and isinstance(value, list)
            else _as_whole(value)
        )
    return entries


def _as_whole(value: Any) -> Any:
    """JSON does not tell 1 from 1.0, and some tools write every number the second way."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def entry(entries: Any, key: str, kind: type, place: str) -> Any:
    """The value of a key that must be there. `place` names the object that holds it."""
    if not isinstance(entries, dict) or key not in entries:
        raise InputError(f'{place} has no "{key}"')
    if not isinstance(entries[key], kind):
        raise InputError(f'"{key}" of {place} must be {_KINDS[kind]}')
    return entries[key]
