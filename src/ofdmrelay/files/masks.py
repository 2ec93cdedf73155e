"""Spectral masks as users give them: a power, a density, dB above a flat spectrum, or a file of those."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ofdmrelay.files.formats.detect import errors_of, read_file
from ofdmrelay.files.formats.file import File
from ofdmrelay.files.options import check_options
from ofdmrelay.files.variable import Variable, listing, printable
from ofdmrelay.model.budget import Budget
from ofdmrelay.model.mask import Mask
from ofdmrelay.model.units import Units, read_power
from ofdmrelay.support.checks import number
from ofdmrelay.support.errors import InputError

_LEVEL = re.compile(
    r"([+−-]?[\d.,]*\d[\d.,]*(?:e[+-]?\d+)?)\s*([a-z]*)\s*(/\s*[\d\s]*[a-z]?hz)?", re.IGNORECASE
)
_UNIT_IN_A_NAME = re.compile(r"(?<![a-z])(db[a-z]*|[a-zµ]?w|watts?)(?![a-z])(?:[\W_]*(?:per)?[\W_]*(\w*hz))?")
_NUMBERING = re.compile(r"subcarrier|tone|index|freq|^(bin|[nkf])$", re.IGNORECASE)


def is_file(given: object) -> bool:
    """Whether a mask is given as the name of a file."""
    return isinstance(given, str) and not _LEVEL.fullmatch(given.strip())


def with_masks(budget: Budget, given: Mapping[str, Any], subcarriers: int, units: Units) -> Budget:
    """The budget under the source's and the relay's mask, in that order, by their names in messages."""
    levels: list[Any] = []
    for sender, flat, (name, text) in zip(
        Mask._fields, budget.limits.flat(subcarriers), given.items(), strict=True
    ):
        if not is_file(text):
            levels.append(None if text is None else _level(name, str(text).strip(), flat, units))
            continue
        if not re.search(r"[./\\]", text) and not os.path.isfile(text):  # noqa: PTH113 (never raises)
            raise InputError(
                f"{name} must be like 5dBm, 10dBm/MHz or 3dB (above flat), or a file; not {text!r}"
            )
        with errors_of(text):
            cells = _cells(Path(text), sender, subcarriers)
            levels.append(
                [_level(f"value {n}", cell, flat, units) if cell else 0 for n, cell in enumerate(cells, 1)]
            )
    return budget.masked(*levels)


def _level(name: str, text: str, flat: float, units: Units) -> float:
    """The power on one subcarrier."""
    match = _LEVEL.fullmatch(text)
    numeral, unit, band = match.groups("") if match else (text, "", "")
    if unit.lower() == "db" and not band:
        if numeral.count(",") + numeral.count(".") > 1:
            raise InputError(f"{name} must be a number of dB, not {text!r}")
        return float(
            flat * 10 ** (number(name, float(numeral.replace(",", ".").replace("−", "-")), high=900) / 10)
        )
    power = read_power(name, numeral + unit)._replace(text=text)
    if not band:
        return power.on(units, name)
    if band[1:].strip().lower() != "mhz" or not power.has_unit:
        raise InputError(f"{name} is {text}, but a density must be a power for each MHz, as in 10dBm/MHz")
    watts = power.on(units, name)
    if units.subcarrier_spacing is None:
        raise InputError(f"{name} is {text}, which needs the channel's --subcarrier-spacing")
    return watts * units.subcarrier_spacing / 1e6


def _cells(path: Path, sender: str, subcarriers: int) -> list[str]:
    """The values of this sender's column, each with the unit in its name. Minus infinity is empty."""
    variables = [one for one in read_file(File(path, check_options({})))[1] if not one.is_row_index]
    numbering = [
        one for one in variables if one.numeric and _NUMBERING.search(one.leaf) and "mask" not in one.words
    ]
    if wrong := [one for one in numbering if (np.diff(one.load().ravel().real) <= 0).any()]:
        raise InputError(
            f"{printable(wrong[0].name)} must rise: a mask lists the subcarriers in the channel's order"
        )
    column = _column([one for one in variables if one not in numbering], sender)
    values = column.load()
    if values.dtype.kind not in "iuf" or not (values < np.inf).all():
        raise InputError(
            f"{printable(column.name)} has a value that is missing, infinite or not a real number"
        )
    if values.size != subcarriers or values.squeeze().ndim > 1:
        raise InputError(
            f"a mask needs one number for each of the {subcarriers} subcarriers, "
            f"but {printable(column.name)} has the shape {values.shape}"
        )
    found = _UNIT_IN_A_NAME.search((column.header or column.leaf).lower())
    unit = "/".join(filter(None, found.groups())) if found else ""
    unit = re.sub("watts?", "w", unit)
    return ["" if value == -np.inf else f"{value!r}{unit}" for value in values.astype(float).ravel().tolist()]


def _column(variables: list[Variable], sender: str) -> Variable:
    """The one that is named for the sender, or else the only one."""
    named = [one for one in variables if sender in one.name.lower()]
    found = named or [one for one in variables if one.numeric and not one.words & set(Mask._fields)]
    if len(found) != 1:
        names = listing(printable(one.name) for one in variables) or "none"
        raise InputError(f"it needs one column of numbers, or one with {sender} in its name, but has {names}")
    return found[0]
