"""Reading a spec, and saying where it is wrong. A spec is data: nothing in it is imported or run."""

import os
import re
import tomllib
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ofdmrelay.files.formats.text import decode_text, text_encoding
from ofdmrelay.study.spec.names import with_marks
from ofdmrelay.study.spec.tables import TABLES, Spec
from ofdmrelay.support.atomic import PathLike
from ofdmrelay.support.checks import nearest
from ofdmrelay.support.errors import NOT_UTF8, InputError, InputWarning

MAX_SPEC_BYTES = 2**20

Place = tuple[str | int, ...]

_HEADER = re.compile(r"\s*\[+\s*([\w-]+)\s*\]+\s*(#.*)?$")
_FIRST_KEY = re.compile(r"(?:unknown key ')?([^\s']+)")
_KEY = re.compile(r"""\s*["']?([^=#"'\s.]+)["']?\s*[=.]""")


@dataclass(frozen=True)
class Origin:
    """Where a spec came from, for messages and for the paths in it."""

    name: str = "the spec"
    folder: Path = Path()
    text: str = ""

    def error(self, place: Place, cause: str) -> InputError:
        """An error at a place such as ("scheme", 1, "bits")."""
        words = [self.name]
        if line := self._line(place):
            words.append(f"line {line}")
        if len(place) > 1 and isinstance(place[1], int):
            words.append(f"{place[0]} {place[1] + 1}")
        elif len(place) > 1 and place[0] in TABLES:
            words.append(f"[{place[0]}]")
        return InputError(f"{', '.join(words)}: {cause}")

    @contextmanager
    def at(self, *place: str | int) -> Iterator[None]:
        """Give this place to an InputError from the block. A key that starts its message refines it."""
        try:
            yield
        except InputError as error:
            first = _FIRST_KEY.match(str(error))
            raise self.error((*place, first[1] if first else ""), str(error)) from error

    def path(self, given: PathLike) -> str:
        """A path in the spec, which is relative to the spec's folder."""
        return str(self.folder / os.path.expanduser(given))  # noqa: PTH111 (it never raises)

    def _line(self, place: Place) -> int | None:
        """The line of the place's key, or else of its table. tomllib keeps no positions."""
        lines: dict[Place, int] = {}
        table: Place = ()
        schemes = 0
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := _HEADER.match(line):
                table = ("scheme", schemes) if header[1] == "scheme" else (header[1],)
                schemes += header[1] == "scheme"
                lines.setdefault(table, number)
                lines.setdefault(table[:1], number)
            elif key := _KEY.match(line):
                lines.setdefault((*table, key[1]), number)
        return next((lines[place[:size]] for size in (3, 2, 1) if place[:size] in lines), None)


def read_spec(
    spec: PathLike | Mapping[str, Any], **added: Iterable[Mapping[str, Any]]
) -> tuple[Spec, Origin]:
    """The checked spec from a TOML file or a mapping of the same shape, with more of `scheme` or `metric`."""
    if isinstance(spec, Mapping):
        tables, origin = dict(spec), Origin()
    elif isinstance(spec, str | os.PathLike):
        tables, origin = _read_toml(Path(spec))
    else:
        raise InputError(f"spec must be the path of a TOML file or a dict, not {type(spec).__name__}")
    for name, more in added.items():
        own = tables.get(name, [])
        if listed := [more] if isinstance(more, Mapping) or callable(more) else list(more):
            tables[name] = [*own, *listed] if isinstance(own, list) else own
    try:
        return Spec.model_validate(with_marks(tables)), origin
    except ValidationError as error:
        # A misspelt key also shows as a missing one; the misspelling is the better clue.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        raise origin.error(first["loc"], _cause(first)) from None


def unknown_key(key: str, known: Sequence[str]) -> str:
    """Words for a key that its table does not have."""
    homes = [_title(name) for name, table in TABLES.items() if key in table.model_fields]
    if homes:
        return f"{key} does not belong here, but {' or '.join(homes)}"
    return f"unknown key {key!r}{nearest(key, known) or '; the keys here are ' + ', '.join(known)}"


def _title(table: str) -> str:
    special = {"": "at the top, before the first table", "scheme": "in a [[scheme]]", "metric": "in a metric"}
    return special.get(table, f"in [{table}]")


def _read_toml(path: Path) -> tuple[dict[str, Any], Origin]:
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_SPEC_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from error
    if len(content) > MAX_SPEC_BYTES:
        raise InputError(f"{path}: too large for a spec, which is a TOML file of 1 MB at most")
    if text_encoding(content) == "cp1252":
        warnings.warn(f"{path} is not UTF-8, and was read as Windows-1252", InputWarning, stacklevel=1)
    text = re.sub(r"\r\n?", "\n", decode_text(content))
    try:
        return tomllib.loads(text), Origin(str(path), path.parent, text)
    except (ValueError, RecursionError) as error:
        if text_encoding(content) == "cp1252":
            raise InputError(f"{path}: {NOT_UTF8}") from error
        raise InputError(
            f"{path}: not valid TOML: {error}; `ofdmrelay study init` writes an example"
        ) from None


def _cause(error: Mapping[str, Any]) -> str:
    place, kind = error["loc"], error["type"]
    key = next((part for part in reversed(place) if isinstance(part, str)), "a key")
    if kind == "value_error":
        return str(error["ctx"]["error"])
    if kind == "extra_forbidden":
        return unknown_key(key, list(TABLES[place[0] if len(place) > 1 else ""].model_fields))
    if key == "scheme":
        return "a study needs one or more schemes, each a table under [[scheme]], or from Python a dict"
    if key == "metric":
        return "a metric is given from Python, as a dict with a name, a function and a version"
    if kind == "missing":
        return f"the table [{key}] is missing" if key in TABLES else f"{key} is missing"
    need = {"model_type": "a table", "string_type": "text in quotes", "bool_type": "true or false"}
    return f"{key} must be {need[kind]}, not {error['input']!r}" if kind in need else f"{key}: {error['msg']}"
