"""Gathering links from files, and the account of how they were read."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ofdmrelay.files import choose
from ofdmrelay.files.align import Links, align
from ofdmrelay.files.formats import errors_of
from ofdmrelay.files.options import Options, check_options
from ofdmrelay.files.source import Link, Source
from ofdmrelay.files.variable import Variable, listing, printable, shape_text
from ofdmrelay.model.channel import LINKS, Channel
from ofdmrelay.support.arrays import Ints
from ofdmrelay.support.errors import InputError, InputWarning

LONE_LINK = "link"


@dataclass(frozen=True)
class Reading:
    """sd, sr and rd, or fewer links if the file was only to be looked at."""

    links: Links

    @property
    def shape(self) -> tuple[int, ...]:
        """(snapshots, subcarriers)."""
        return next(iter(self.links.values())).gains.shape

    @property
    def numbers(self) -> Ints:
        """The file's own number for each subcarrier."""
        return next(iter(self.links.values())).numbers

    @property
    def is_scaled(self) -> bool:
        """Whether all the gains are relative to the noise."""
        return all(link.is_scaled for link in self.links.values())

    def channel(self) -> Channel:
        """The channel, of a reading that has all three links. Each needs a scale."""
        for link in self.links.values():
            if not link.is_scaled:
                raise InputError(
                    f"{link.path}: this {link.kind} has no absolute scale; give --mean-snr-db, or --noise in "
                    "the capture's own units"
                )
        is_batch = any(link.is_batch for link in self.links.values())
        gains = (self.links[name].gains if is_batch else self.links[name].gains[0] for name in LINKS)
        return Channel(*gains, subcarrier_numbers=self.numbers)

    def account(self) -> list[str]:
        """How the links were read: a line for each way."""
        ways: dict[str, list[str]] = {}
        for name, link in self.links.items():
            shape = f"{shape_text(link.gains.shape)} (snapshots x subcarriers)"
            way = f"Read {link.path} ({link.kind}): {shape}; \0 as {', '.join(link.how)}"
            found = printable(link.variable.name)
            label = name if found in ("", name) else f"{name} from {found}"
            ways.setdefault(way, []).append(found or "one link" if name == LONE_LINK else label)
        return [way.replace("\0", ", ".join(names)) for way, names in ways.items()]

    def warn(self) -> None:
        """Issue each notice once, as from the caller of the function that calls this."""
        notices = (f"{link.path}: {notice}" for link in self.links.values() for notice in link.notices)
        for notice in dict.fromkeys(notices):
            warnings.warn(notice, InputWarning, stacklevel=3)


def read_links(given: Mapping[str, Any], *, partial: bool = False) -> Reading:
    """Read by the arguments of `read_channel`. With `partial`, one or two links will do."""
    gatherer = _Gatherer(check_options(given), partial)
    shared = None if given.get("path") is None else _split(given["path"])
    own = {name: given[name] for name in LINKS if given.get(name) is not None}
    wanted = [name for name in LINKS if name not in own]
    if shared is None and wanted and not (partial and own):
        missing = f"; {' and '.join(f'--{name}' for name in wanted)} is missing" if own else ""
        raise InputError(f"give a channel FILE, or one file for each link with --sd, --sr and --rd{missing}")
    links = {name: gatherer.one(name, spec, shared) for name, spec in own.items()}
    if shared is not None and wanted:
        links |= gatherer.several(wanted, *shared)
    links = {name: links[name] for name in (*LINKS, LONE_LINK) if name in links}
    align(links, gatherer.options)
    return Reading(links)


def files_named(*specs: object) -> list[Path]:
    """The paths in arguments of the form FILE or FILE:NAME."""
    return [_split(spec)[0] for spec in specs if spec is not None]


def _is_file(text: str) -> bool:
    return os.path.isfile(os.path.expanduser(text))  # noqa: PTH111, PTH113 (these never raise)


def _split(spec: object) -> tuple[Path, str | None]:
    """FILE or FILE:NAME. A file whose own name has a colon wins."""
    if not isinstance(spec, str | os.PathLike) or "\0" in (text := os.fsdecode(spec)):
        raise InputError(f"a channel file must be given by its path, not as {type(spec).__name__}")
    colons = [place for place, letter in enumerate(text) if letter == ":"]
    end = next((end for end in (len(text), *colons[::-1]) if _is_file(text[:end])), len(text))
    return Path(os.path.expanduser(text[:end])), text[end + 1 :] or None  # noqa: PTH111


class _Gatherer:
    """Opens each file once."""

    def __init__(self, options: Options, partial: bool) -> None:
        self.options, self.partial = options, partial
        self._sources: dict[Path, Source] = {}

    def one(self, name: str, spec: object, shared: tuple[Path, str | None] | None) -> Link:
        """The link that --sd, --sr or --rd gives: a file, or a variable in the shared file."""
        path, variable = _split(spec)
        in_shared = shared is not None and not _is_file(str(path))
        if shared is not None and in_shared:
            path, variable = shared
        with errors_of(path):
            source = self._open(path)
            variables = choose.within(source.variables, variable)
            if in_shared:
                try:
                    variables = choose.within(variables, str(spec))
                except InputError as error:
                    raise InputError(f"--{name} names no file, and {error}") from None
            return source.link(choose.one_link(variables, name), self.options.links[name])

    def several(self, names: list[str], path: Path, group: str | None) -> Links:
        """The links that the shared file holds."""
        with errors_of(path):
            source = self._open(path)
            found = self._find(names, choose.within(source.variables, group))
            options = self.options.links
            return {name: source.link(found[name], options.get(name, options["sd"])) for name in found}

    def _open(self, path: Path) -> Source:
        if path not in self._sources:
            self._sources[path] = Source(path, self.options)
        return self._sources[path]

    def _find(self, names: list[str], variables: list[Variable]) -> dict[str, Variable]:
        found = {name: variable for name in names if (variable := choose.named_link(variables, name))}
        if len(found) == len(names) or (found and self.partial):
            return found
        array = None if found else choose.only_array(variables)
        if array is not None and len(names) == len(LINKS):
            if not array.numeric:
                array.load()  # raises the reason, such as pickled objects
            if split := choose.split_links(array, self.options.link_axis):
                return split
            if self.partial:
                return {LONE_LINK: array}
            rename = "" if array.lines is None else "name the columns so, or "
            raise InputError(
                f"it holds only {array}, and a channel needs sd, sr and rd; {rename}"
                "give one file for each link with --sd, --sr and --rd"
            )
        missing = [name for name in names if name not in found]
        raise InputError(
            f"found no {' or '.join(missing)} among {listing(variables) or 'its variables: it has none'}; "
            f"name the one to use, as in --{missing[0]} FILE:NAME"
        )
