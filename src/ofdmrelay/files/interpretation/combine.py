"""Joining variables that belong together: halves of complex numbers, and packets in cells and structs."""

import re
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.files.names import DELAY_NAMES, meaning
from ofdmrelay.files.variable import Variable, check_entries, child_name
from ofdmrelay.support.errors import InputError

_MEMBER = re.compile(r"[({]\d+[)}](?=[^({]*$)")  # the last index in a name


def join_halves(variables: list[Variable]) -> list[Variable]:
    """Replace each pair such as sd_re and sd_im, or sd.real and sd.imag, by one complex variable."""
    pairs: dict[tuple[str, str], list[Variable]] = {}
    for variable in variables:
        if (found := meaning(variable.leaf)).part:
            pairs.setdefault((variable.group, found.rest), []).append(variable)
    joined, used = [], set()
    for (group, rest), halves in pairs.items():
        halves.sort(key=lambda half: meaning(half.leaf).part != "re")
        if [meaning(half.leaf).part for half in halves] == ["re", "im"]:
            is_group = group and not rest and halves[0].header is None  # as sd.re and sd.im make sd
            name = group if is_group else child_name(group, rest.replace(" ", "_") or "h")
            joined.append(halves[0].but(name=name, saved_as=None, load=partial(_complex, *halves)))
            used |= set(halves)
    return [variable for variable in variables if variable not in used] + joined


def _complex(real: Variable, imaginary: Variable) -> NDArray[Any]:
    parts = real.load(), imaginary.load()
    if real.shape != imaginary.shape or any(part.dtype.kind not in "iuf" for part in parts):
        raise InputError(f"{real} and {imaginary} must be real numbers of one shape")
    values = parts[0].astype(complex)
    values.imag = parts[1]
    return values


def stack_members(variables: list[Variable]) -> list[Variable]:
    """Add runs.sd, with a snapshot for each of runs(1).sd, runs(2).sd and so on. Cells work alike."""
    families: dict[str, list[Variable]] = {}
    for variable in variables:
        if variable.numeric and (name := _MEMBER.sub("", variable.name)) != variable.name:
            families.setdefault(name, []).append(variable)
    with_paths = {name.rpartition(".")[0] for name in families if families[name][0].bare in DELAY_NAMES}
    stacks: list[Variable] = []
    parts: dict[Variable, str] = {}
    for name, members in families.items():
        if stack := _stacked(name, members, name.rpartition(".")[0] in with_paths):
            stacks.append(stack)
            parts |= dict.fromkeys(members, name)
    return stacks + [v.but(part_of=parts[v]) if v in parts else v for v in variables]


def _stacked(name: str, members: list[Variable], are_paths: bool) -> Variable | None:
    """None where the members are few and unlike, as in a cell that only keeps things together."""
    are_rows = all(member.is_vector or not member.size for member in members)
    members = members if are_paths and are_rows else [member for member in members if member.size]
    shapes = [(member.size,) if are_rows else member.shape for member in members]
    odd = next((member for member, own in zip(members, shapes, strict=True) if own != shapes[0]), None)
    uneven = f"{members[0]} and {odd}" if odd and not (are_paths and are_rows) else None
    widest = tuple(map(max, zip_longest(*shapes, fillvalue=1)))
    if len(members) < (4 if uneven else 2) or (widest == (1,) and members[0].name.endswith("}")):
        return None
    shape = (len(members),) if widest == (1,) else (len(members), *widest)

    def load() -> NDArray[Any]:
        """NaN fills up the members with fewer paths or antennas."""
        check_entries(name, shape)
        arrays = [member.load().reshape(own) for member, own in zip(members, shapes, strict=True)]
        stack = np.full((len(arrays), *widest), np.nan, np.result_type(float, *{a.dtype for a in arrays}))
        for row, array in zip(stack, arrays, strict=True):
            row[*map(slice, array.shape), *[0] * (row.ndim - array.ndim)] = array
        return stack.reshape(shape)

    return Variable(name, shape, load, arranged=len(shape) == 2, uneven=uneven)
