"""Gathering the links from the files and variables that the user named."""

import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from ofdmrelay.files.formats.detect import errors_of
from ofdmrelay.files.interpretation import choose
from ofdmrelay.files.interpretation.align import Links
from ofdmrelay.files.interpretation.contents import Contents
from ofdmrelay.files.interpretation.links import Link
from ofdmrelay.files.interpretation.sweeps import edge_notice, without_frequencies
from ofdmrelay.files.options import Options
from ofdmrelay.files.variable import Variable, listing
from ofdmrelay.model.channel import LINKS
from ofdmrelay.support.errors import InputError

LONE_LINK = "link"


def gather(given: Mapping[str, Any], options: Options, partial: bool) -> Links:
    """The links that `path`, `sd`, `sr` and `rd` name. With `partial`, one or two links will do."""
    gatherer = _Gatherer(options, partial)
    shared = None if given.get("path") is None else _split(given["path"])
    own = {name: given[name] for name in LINKS if given.get(name) is not None}
    wanted = [name for name in LINKS if name not in own]
    if shared is None and wanted and not (partial and own):
        missing = f"; {' and '.join(f'--{name}' for name in wanted)} is missing" if own else ""
        raise InputError(f"give a channel FILE, or one file for each link with --sd, --sr and --rd{missing}")
    links = {name: gatherer.one(name, spec, shared) for name, spec in own.items()}
    if shared is not None and wanted:
        links |= gatherer.several(wanted, *shared)
    return {name: links[name] for name in (*LINKS, LONE_LINK) if name in links}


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
        self._open = cache(lambda path: Contents(path, options))

    def one(self, name: str, spec: object, shared: tuple[Path, str | None] | None) -> Link:
        """The link that --sd, --sr or --rd gives: a file, or a variable in the shared file."""
        path, variable = _split(spec)
        in_shared = shared is not None and not _is_file(str(path))
        if shared is not None and in_shared:
            path, variable = shared
        with errors_of(path):
            contents = self._open(path)
            variables = contents.within(variable, [] if in_shared else [name])
            if in_shared:
                try:
                    variables = (
                        choose.within(variables, str(spec)) if variable else contents.within(str(spec), [])
                    )
                except InputError as error:
                    raise InputError(f"--{name} names no file, and {error}") from None
            return contents.link(choose.one_link(variables, name), self.options.links[name])

    def several(self, names: list[str], path: Path, group: str | None) -> Links:
        """The links that the shared file holds."""
        with errors_of(path):
            contents = self._open(path)
            found = self._find(names, contents.within(group, names))
            options = self.options.links
            return {name: contents.link(found[name], options.get(name, options["sd"])) for name in found}

    def _find(self, names: list[str], variables: list[Variable]) -> dict[str, Variable]:
        found = {name: variable for name in names if (variable := choose.named_link(variables, name))}
        if len(found) == len(names) or (found and self.partial):
            return found
        array = None if found else choose.only_array(variables)
        if array is not None and len(names) == len(LINKS):
            if not array.numeric:
                array.load()  # raises the reason, such as pickled objects
            if self.options.link_axis is None or 3 not in array.shape:
                array = without_frequencies(array, self.options.links["sd"])
            if split := choose.split_links(
                array.but(*filter(None, [edge_notice(array)])), self.options.link_axis
            ):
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
