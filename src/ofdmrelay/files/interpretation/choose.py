"""Which variable of a file is which link."""

from functools import partial

import numpy as np

from ofdmrelay.files import names
from ofdmrelay.files.interpretation.paths import PATH_VALUE_NAMES
from ofdmrelay.files.options import LinkOptions
from ofdmrelay.files.variable import Variable, listing
from ofdmrelay.model.channel import LINKS
from ofdmrelay.support.checks import nearest
from ofdmrelay.support.errors import InputError

# With three ports, the source is on 1, the relay on 2 and the destination on 3.
_PORTS = {"sd": (3, 1), "sr": (2, 1), "rd": (3, 2)}
_CHANNEL_NAMES = ("h", "csi", "cfr", "cir", "taps")


def within(variables: list[Variable], name: str | None) -> list[Variable]:
    """The variable called `name`, or those in the struct, group or sheet of that name, less their parts."""
    found = variables if name is None else called(variables, name)
    if name is not None and not found:
        whole = within(variables, None)
        hint = nearest(name, [variable.name for variable in whole[:1000]])
        raise InputError(f"it has no variable {name!r}; found {listing(whole) or 'none'}{hint}")
    wholes = {variable.name for variable in found if variable.part_of is None}
    return [variable for variable in found if variable.part_of not in wholes]


def called(variables: list[Variable], name: str) -> list[Variable]:
    """The variables that answer to `name`, by the strictest test that any passes."""
    path = name.strip("/").replace("/", ".")
    tests = (
        lambda variable: variable.saved_as == path,
        lambda variable: variable.name == path,
        lambda variable: variable.name.startswith(f"{path}."),
        lambda variable: variable.leaf == name.replace(".", "_"),
        lambda variable: variable.name.lower() == path.lower(),
        lambda v: v.part_of is None and names.words_of(v.name) == names.words_of(name) != (),
    )
    return next(filter(None, (list(filter(test, variables)) for test in tests)), [])


def named_link(variables: list[Variable], link: str) -> Variable | None:
    """The variable whose name says that it is `link`, if there is one."""
    found = [variable for variable in variables if names.meaning(variable.name).link == link]
    found = found or [variable for variable in variables if names.meaning(variable.leaf).link == link]
    exact = [variable for variable in variables if is_exactly(variable, link)]
    found = _stated([*dict.fromkeys(found + exact)]) or exact or [v for v in found if v.numeric]
    found = [variable for variable in found if variable.numeric] or found
    if len(found) > 1 and len({v.group for v in found}) == 1 and names.meaning(found[0].group).link == link:
        found = [array] if (array := only_array(found)) else found  # in a group of that name
    if not found and _ports(variables) == 3:
        found = [variable for variable in variables if _carries(variable, _PORTS[link])]
    if len(found) > 1:
        groups = " or FILE:GROUP" if len({variable.group for variable in found}) > 1 else ""
        raise InputError(f"{link} could be any of {listing(found)}; choose with --{link} FILE:NAME{groups}")
    if found and not exact and not _stated(found) and not names.meaning(found[0].group).exact:
        return found[0].but(f"took {found[0].label} for {link}; --{link} FILE:NAME chooses")
    return found[0] if found else None


def _stated(variables: list[Variable]) -> list[Variable]:
    return [variable for variable in variables if variable.saved_as is not None and not is_aside(variable)]


def is_exactly(variable: Variable, link: str) -> bool:
    """Whether every word of its name is understood, and they say that it is `link`."""
    meanings = map(names.meaning, (variable.leaf, variable.name))
    return any(found.link == link and found.exact for found in meanings)


def _ports(variables: list[Variable]) -> int:
    """The highest port among the S-parameters of a sweep; 0 if it is none."""
    if not any(variable.bare in names.FREQUENCY_NAMES for variable in variables):
        return 0
    return max((max(names.ports_in(variable.leaf) or (0,)) for variable in variables), default=0)


def _carries(variable: Variable, ports: tuple[int, int]) -> bool:
    return names.ports_in(variable.leaf) == ports and not names.is_companion(variable.leaf)


def only_array(variables: list[Variable]) -> Variable | None:
    """The one variable that can be a channel, leaving aside text, scalars, indices and delays."""
    if len(variables) == 1:
        return variables[0]
    if _ports(variables) in (1, 2):
        throughs = ([v for v in variables if _carries(v, ports)] for ports in ((2, 1), (1, 2)))
        through = next(filter(None, throughs), [])
        return through[0] if len(through) == 1 else None
    has_paths = any(names.is_delay(variable.leaf) for variable in variables)
    arrays = [v for v in variables if v.numeric and (v.size > 1 or (has_paths and v.shape))]
    arrays = [v for v in arrays if not is_aside(v) and not (v.is_vector and names.is_delay(v.leaf))]
    if len(arrays := _stated(arrays) or arrays) < 2:
        return arrays[0] if arrays else None
    usual = [v for v in arrays if v.bare in (*_CHANNEL_NAMES, *PATH_VALUE_NAMES * has_paths)]
    if len(usual) != 1 or any(names.meaning(variable.leaf).link for variable in arrays):
        return None
    others = listing(variable for variable in arrays if variable is not usual[0])
    return usual[0].but(f"took {usual[0].label}, and not {others}; FILE:NAME chooses")


def is_aside(variable: Variable) -> bool:
    """Whether its name says that it is an index, a phase, a delay or a setting, and so no link."""
    is_index = names.index_name(variable.leaf) in (*names.INDEX_NAMES, "subcarrierspacing", "perwatt")
    return names.is_companion(variable.leaf) or (variable.is_vector and is_index)


def one_link(variables: list[Variable], link: str) -> Variable:
    """The variable for `link` in a file that was given for that link."""
    variable = variables[0] if len(variables) == 1 else named_link(variables, link) or only_array(variables)
    if variable is None:
        raise InputError(f"found {listing(variables) or 'nothing'}; choose one with --{link} FILE:NAME")
    return variable


def is_one_link(variable: Variable, variables: list[Variable], options: LinkOptions) -> bool:
    """Whether the options, or the indices, phases or delays beside it, account for its axis of length 3."""
    snapshots, last = options.snapshot_axis or (), len(variable.shape) - 1
    stated = {options.subcarrier_axis, options.complex_axis, *snapshots}
    is_stated = options.antenna or len(snapshots) >= last or last in stated
    ends = {end for end in (0, -1) if last == 1 and variable.shape[end] == 3 and not variable.frequencies}
    alike = [v for v in variables if v.name != variable.name and (v.shape == variable.shape or v.size == 3)]
    return bool(is_stated or stated & ends) or any(map(is_aside, alike))


def split_links(variable: Variable, axis: int | None) -> dict[str, Variable] | None:
    """sd, sr and rd from an axis of length 3 in one array; None if it has no such axis at either end."""
    shape = variable.shape
    if axis is None:
        ends = {end for end in (0, len(shape) - 1) if shape and shape[end] == len(LINKS)}
        if variable.frequencies:  # the rows of a sweep are its frequencies
            ends -= {0}
        if variable.is_one_link or variable.capture or not ends or len(shape) not in (2, 3):
            return None
        if len(ends) > 1:
            raise InputError(f"either end of {variable} could run over sd, sr and rd; give --link-axis")
        axis = ends.pop()
        notice = f"took axis {axis} of {variable} for sd, sr, rd in that order; --link-axis {axis} confirms"
        variable = variable.but(notice)
    elif variable.capture or not -len(shape) <= axis < len(shape) or shape[axis] != len(LINKS):
        raise InputError(f"--link-axis is {axis}, but {variable} has no such axis for the three links")
    axis %= len(shape)
    return {
        link: variable.but(
            shape=shape[:axis] + shape[axis + 1 :],
            load=partial(lambda at: np.asarray(variable.load().take(at, axis)), index),
            numbers=None if axis == len(shape) - 1 else variable.numbers,
            lines=None if variable.lines is None else np.asarray(variable.lines.take(index, axis)),
        )
        for index, link in enumerate(LINKS)
    }
