"""Gathering the links from the files and variables that the user named."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from ofdmrelay.files.formats.detect import errors_of
from ofdmrelay.files.interpretation import choose
from ofdmrelay.files.interpretation.align import Links
from ofdmrelay.files.interpretation.contents import Contents
from ofdmrelay.files.interpretation.links import Link
from ofdmrelay.files.interpretation.nodes import fold_array
from ofdmrelay.files.interpretation.pivot import beside
from ofdmrelay.files.interpretation.roles import unknown_beside
from ofdmrelay.files.interpretation.sweeps import edge_notice, without_frequencies
from ofdmrelay.files.names import NODE_NAMES, index_name
from ofdmrelay.files.options import LONE_LINK, Options
from ofdmrelay.files.variable import Variable, listing
from ofdmrelay.model.channel import LINKS
from ofdmrelay.support.errors import InputError

_Spec = tuple[Path, str | None]
_Found = tuple[Contents, Variable]


def gather(given: Mapping[str, Any], options: Options, partial: bool) -> Links:
    """The links that `path`, `sd`, `sr` and `rd` name. With `partial`, one or two links will do."""
    opened = cache(lambda path: Contents(path, options))
    shared = None if given.get("path") is None else split_spec(given["path"])
    own = {name: given[name] for name in LINKS if given.get(name) is not None}
    wanted = [name for name in LINKS if name not in own]
    if shared is None and wanted and not (partial and own):
        missing = f"; {' and '.join(f'--{name}' for name in wanted)} is missing" if own else ""
        raise InputError(f"give a channel FILE, or one file for each link with --sd, --sr and --rd{missing}")
    found = {name: _one(opened, name, spec, shared) for name, spec in own.items()}
    if shared is not None and wanted:
        with errors_of(shared[0]):
            several = _several(wanted, opened(shared[0]).within(shared[1], wanted), options, partial)
        found |= {name: (opened(shared[0]), variable) for name, variable in several.items()}
    return {name: _link(name, found, options) for name in (*LINKS, LONE_LINK) if name in found}


def _link(name: str, found: dict[str, _Found], options: Options) -> Link:
    (contents, variable), chosen = found[name], [variable.name for _, variable in found.values()]
    with errors_of(contents.path):
        for stated, role in contents.unmatched.items():  # what is unused may be in an MCS table
            if role != "unused" and all(stated in other.unmatched for other, _ in found.values()):
                raise InputError(f"--read-as names {stated!r}, but it has {listing(contents.variables)}")
        unknown = [v for v in unknown_beside(variable, contents.variables) if v.name not in chosen]
    hint = f"; not understood: {listing(unknown)}, for which there is --read-as NAME=ROLE" * bool(unknown)
    ranks = [len(found[link][1].shape) for link in LINKS if link in found]
    could_be_network = len(ranks) == len(LINKS) and ranks[2] > max(*ranks[:2], 2)
    could_be_network |= any(index_name(v.leaf) in NODE_NAMES for v in beside(variable, contents.variables))
    hint += "; for several relays or users, give --network" * (could_be_network and not contents.is_network)
    with errors_of(contents.path, hint):
        nodes = contents.nodes.get(variable.group)
        if contents.is_network and not nodes and name in LINKS and len(variable.shape) > 1:
            variable, nodes = fold_array(variable, name, options.links[name])
        link = contents.link(variable, options.links[name], [] if nodes and variable.arranged else unknown)
    return replace(link, hint=hint, nodes=nodes, is_batch=bool(nodes.snapshot) if nodes else link.is_batch)


def files_named(*specs: object) -> list[Path]:
    """The paths in arguments of the form FILE or FILE:NAME."""
    return [split_spec(spec)[0] for spec in specs if spec is not None]


def _is_file(text: str) -> bool:
    return os.path.isfile(os.path.expanduser(text))  # noqa: PTH111, PTH113 (these never raise)


def split_spec(spec: object, kind: str = "a channel file") -> _Spec:
    """FILE or FILE:NAME. A file whose own name has a colon wins."""
    if not isinstance(spec, str | os.PathLike) or "\0" in (text := os.fsdecode(spec)):
        raise InputError(f"{kind} must be given by its path, not as {type(spec).__name__}")
    colons = [place for place, letter in enumerate(text) if letter == ":"]
    end = next((end for end in (len(text), *colons[::-1]) if _is_file(text[:end])), len(text))
    return Path(os.path.expanduser(text[:end])), text[end + 1 :] or None  # noqa: PTH111


def _one(opened: Callable[[Path], Contents], name: str, spec: object, shared: _Spec | None) -> _Found:
    """The link that --sd, --sr or --rd gives: a file, or a variable in the shared file."""
    path, group = split_spec(spec)
    if shared is None or _is_file(str(path)):
        with errors_of(path):
            variable = choose.one_link(opened(path).within(group, [name]), name)
        return opened(path), variable.but(is_picked=group == variable.name)
    with errors_of(shared[0]):
        variables = (contents := opened(shared[0])).within(shared[1], [])
        try:
            variables = choose.within(variables, str(spec)) if shared[1] else contents.within(str(spec), [])
        except InputError as error:
            raise InputError(f"--{name} names no file, and {error}") from None
        return contents, choose.one_link(variables, name).but(is_picked=True)


def _several(names: list[str], held: list[Variable], options: Options, partial: bool) -> dict[str, Variable]:
    """The links among the variables that the shared file holds."""
    found = {name: variable for name in names if (variable := choose.named_link(held, name))}
    if len(found) == len(names) or (found and partial):
        return found
    if found or (array := choose.only_array(held)) is None or len(names) < len(LINKS):
        missing = [name for name in names if name not in found]
        raise InputError(
            f"found no {' or '.join(missing)} among {listing(held) or 'its variables: it has none'}; "
            f"name the one to use, as in --{missing[0]} FILE:NAME, or the others with --read-as NAME=ROLE"
        )
    if not array.numeric:
        array.load()  # raises the reason, such as pickled objects
    if options.link_axis is None or 3 not in array.shape:
        array = without_frequencies(array, options.links["sd"])
    is_one = options.link_axis is None and choose.is_one_link(array, held, options.links["sd"])
    if not is_one and (split := choose.split_links(array.but(edge_notice(array)), options.link_axis)):
        return split
    if partial:
        return {LONE_LINK: array}
    ways = "name their axis with --link-axis, or " * (is_one and 3 in array.shape)
    ways += "name the columns so, as with --read-as 0=sd, or " * (array.lines is not None)
    raise InputError(
        f"it holds only {array}, and a channel needs sd, sr and rd; {ways}give one file for each link with "
        "--sd, --sr and --rd"
    )
