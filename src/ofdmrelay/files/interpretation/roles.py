"""What the user says that a column or variable is (--read-as), and asking where that is not known.

A role is itself a name that the reader knows, so stating one renames the variable, and nothing else changes.
"""

import numpy as np

from ofdmrelay.files.interpretation.choose import called, is_aside
from ofdmrelay.files.interpretation.paths import Paths
from ofdmrelay.files.interpretation.pivot import beside, index_columns, is_whole
from ofdmrelay.files.interpretation.sweeps import even_step
from ofdmrelay.files.names import HERTZ, INDEX_NAMES, SNAPSHOT_NAMES, is_gain, is_noise, link_in, words_of
from ofdmrelay.files.variable import Variable, child_name, loaded
from ofdmrelay.model.channel import LINKS
from ofdmrelay.support.errors import InputError


def with_roles(variables: list[Variable], roles: dict[str, str]) -> tuple[list[Variable], dict[str, str]]:
    """The variables, with those that `roles` names first and renamed; and the roles that found none."""
    if len(variables) == 1 and len((matrix := variables[0]).shape) == 2 and any(map(str.isdigit, roles)):
        lines = None if matrix.lines is None else matrix.lines[:, 0]  # columns go by their numbers
        variables = [loaded(str(at), v, header=str(at), lines=lines) for at, v in enumerate(matrix.load().T)]
    free = [variable for variable in variables if variable.saved_as is None]
    found = {name: [v for v in called(free, name) if not v.name.startswith(f"{name}.")] for name in roles}
    stated = {variable: roles[name] for name in roles for variable in found[name]}
    wholes = {variable.name for variable in stated}
    renamed = [_renamed(variable, role) for variable, role in stated.items() if role != "unused"]
    rest = [variable for variable in variables if variable not in stated and variable.part_of not in wholes]
    return renamed + rest, {name: role for name, role in roles.items() if not found[name]}


def _renamed(variable: Variable, role: str) -> Variable:
    """A role need not repeat the link that the name gives, and a link alone keeps the rest of the name."""
    if role in LINKS:
        role = "_".join([role, *(word for word in words_of(variable.leaf) if word not in LINKS)])
    elif role not in INDEX_NAMES and not link_in(role) and (link := link_in(variable.leaf)):
        role = f"{link}_{role}"
    header = None if variable.header is None else role
    return variable.but(name=child_name(variable.group, role), header=header, saved_as=variable.name)


def unknown_beside(variable: Variable, variables: list[Variable]) -> list[Variable]:
    """The numbers beside it that run along its axes, and whose names give the reader no use for them."""
    indices, lengths = index_columns(variable, variables), {1, *variable.shape}
    return [
        v
        for v in beside(variable, variables)
        if v.numeric and v.size > 1 and set(v.shape) <= lengths and not (v.part_of or v.saved_as)
        if not (v in indices or v.is_row_index or is_gain(v.leaf) or link_in(v.leaf) or is_noise(v.leaf))
        if not is_aside(v) or (variable.is_vector and v.bare in ("", *SNAPSHOT_NAMES))  # a second counter
    ]


def ask_about(other: Variable, variable: Variable, variables: list[Variable], paths: Paths | None) -> bool:
    """Refuse `other` if it looks like an index or delays that `variable` lacks. Else say if it might be."""
    snapshot, subcarrier = index_columns(variable, variables)
    is_wide, lacks_delays = other.header is not None and not variable.is_vector, paths and not paths.delays
    numbers = subcarrier.load() if subcarrier and not subcarrier.is_row_index else None
    is_complete = numbers is not None and (snapshot or len(np.unique(numbers)) == numbers.size)
    if is_complete or not (variable.is_vector or is_wide or lacks_delays):
        return False
    values = other.load().ravel()
    if snapshot and other.size == snapshot.size:  # one snapshot shows it
        values = values[(labels := snapshot.load().ravel()) == labels[0]]
    distinct, repeats = np.unique(values := values[np.isfinite(values)], return_counts=True)
    could_group = not snapshot and len(distinct) < len(values) and is_whole(values)
    delays = paths.delays if paths else None  # with them only snapshots can lack, in which they start again
    if delays and (other is delays or not could_group or np.all(np.diff(delays.load().ravel()) > 0)):
        return False
    if values.dtype.kind == "c" or len(distinct) < 2:
        return False
    # Measured values are seldom sorted, evenly spaced, or each repeated alike.
    is_sorted, is_even = np.all(values[1:] >= values[:-1]), repeats[0] > 1 or even_step(1.0 * distinct)
    is_likely = is_sorted or (is_even and np.ptp(repeats) == 0) or (lacks_delays and values.min() >= 0)
    # A plain count, or rising frequencies, can change the subcarriers' numbers but not their gains or order.
    is_count = np.all(np.diff(values) == 1) or (is_sorted and other.words & set(HERTZ) and repeats.max() == 1)
    if is_likely and not ((variable.arranged or not other.bare) if is_wide else is_count):
        advice = other.advice("snapshot", "subcarrier", "delay_ns", "delay_s", "frequency_hz", "unused")
        raise InputError(f"{other.label} is not understood, but looks like an index or delays; give {advice}")
    return is_wide or not np.array_equal(values, np.arange(len(values)))
