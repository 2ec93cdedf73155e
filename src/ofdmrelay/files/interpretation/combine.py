"""Joining variables that belong together: halves of complex numbers, and packets in cells and structs."""

import math
import re
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.files.names import DELAY_NAMES, bare_name, meaning
from ofdmrelay.files.variable import Variable, check_entries, child_name, unreadable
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
            joined.append(halves[0].but(name=name, load=partial(_complex, *halves)))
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
    with_paths = {
        name.rpartition(".")[0] for name in families if bare_name(name.rpartition(".")[2]) in DELAY_NAMES
    }
    stacks: list[Variable] = []
    parts: dict[Variable, str] = {}
    for name, members in families.items():
        if stack := _stacked(name, members, name.rpartition(".")[0] in with_paths):
            stacks.append(stack)
            parts |= dict.fromkeys(members, name)
    return stacks + [v.but(part_of=parts[v]) if v in parts else v for v in variables]


def _stacked(name: str, members: list[Variable], are_paths: bool) -> Variable | None:
    """None where the members are few and unlike, as in a cell that only keeps things together."""
    shapes: list[tuple[int, ...]]
    if are_paths and all(member.is_vector or not member.size for member in members):
        shapes = [(max(member.size for member in members),)]  # NaN fills up those with fewer paths
    else:
        members = [member for member in members if member.size]
        shapes = [(member.size,) if member.is_vector else member.shape for member in members]
    odd = next((member for member, shape in zip(members, shapes, strict=False) if shape != shapes[0]), None)
    if len(members) < (4 if odd else 2) or (shapes[0] == (1,) and members[0].name.endswith("}")):
        return None
    shape = (len(members),) if shapes[0] == (1,) else (len(members), *shapes[0])
    if odd:
        return unreadable(name, f"{members[0]} and {odd} differ in shape, so they make no batch", shape, True)
    return Variable(name, shape, partial(_stack, name, members, shape), arranged=len(shape) == 2)


def _stack(name: str, members: list[Variable], shape: tuple[int, ...]) -> NDArray[Any]:
    check_entries(name, shape)
    rows, length = [member.load().ravel() for member in members], math.prod(shape[1:])
    filled = [
        np.append(row, np.full(length - len(row), np.nan)) if len(row) < length else row for row in rows
    ]
    return np.stack(filled).reshape(shape)
