"""Physical units: powers in watts and dBm, thermal noise, and rates in Mbit/s."""

import re
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ofdmrelay.model.limits import MAX_MAGNITUDE, MAX_SPACING
from ofdmrelay.support.arrays import Floats, numeric
from ofdmrelay.support.checks import number, positive
from ofdmrelay.support.errors import InputError, InputWarning

THERMAL_NOISE_DBM_PER_HZ = -174.0  # at 290 K, rounded as link budgets have it
NOT_PER_WATT = (
    "the channel's gains are not per watt. Generate it with --path-loss-db or --distance, or read absolute "
    "coefficients with --noise-figure-db and --subcarrier-spacing"
)

_LIKELY_IN_KILOHERTZ = 1000
_POWER = re.compile(r"([+-]?[\d.,]*\d[\d.,]*(?:e[+-]?\d+)?)\s*([^\W\d]*)", re.IGNORECASE)
_RATE = re.compile(r"([+-]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(?:([kKmMgG]?)(?:bits?/s|bit|bps|b/s))?")
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


class Units(NamedTuple):
    """What ties gains, powers and rates to the physical world. The fields are arguments of `Channel`."""

    subcarrier_spacing: float | None = None
    per_watt: bool = False


def check_units(subcarrier_spacing: object, per_watt: object) -> Units:
    """Units from a caller's or a file's values."""
    if not isinstance(per_watt, bool | np.bool_):
        raise InputError(f"per_watt must be True or False, not {per_watt!r}")
    spacing = None if subcarrier_spacing is None else _spacing(subcarrier_spacing)
    return Units(spacing, bool(per_watt))


def typed_spacing(value: object) -> float:
    """A subcarrier spacing in Hz, with a warning if it looks like one in kHz."""
    spacing = _spacing(value)
    if spacing < _LIKELY_IN_KILOHERTZ:
        warnings.warn(f"subcarrier_spacing is only {spacing:g} Hz; 30 kHz is written 30e3", InputWarning, 3)
    return spacing


def dbm_to_watts(dbm: ArrayLike) -> Any:
    """The power `dbm`, in dBm, as watts: a float for a number, an array for an array.

    >>> dbm_to_watts(30)
    1.0
    """
    with np.errstate(over="ignore"):
        return _plain(10 ** ((_real("dbm", dbm) - 30) / 10))


def watts_to_dbm(watts: ArrayLike) -> Any:
    """The power `watts` in dBm: a float for a number, an array for an array. 0 W is minus infinity.

    >>> watts_to_dbm(0.1)
    20.0
    """
    powers = _real("watts", watts)
    if (powers < 0).any():
        raise InputError(f"watts must not be negative, but is {powers.min():g}")
    with np.errstate(divide="ignore"):
        return _plain(10 * np.log10(powers) + 30)


def noise_watts(subcarrier_spacing: float, noise_figure_db: float = 0.0) -> float:
    """A receiver's noise on one subcarrier, in watts.

    Args:
        subcarrier_spacing: In Hz.
        noise_figure_db: The receiver's noise above -174 dBm/Hz.

    >>> round(watts_to_dbm(noise_watts(30e3, noise_figure_db=7)), 2)
    -122.23
    """
    figure = number("noise_figure_db", noise_figure_db, 0, 100)
    spacing = _spacing(subcarrier_spacing)
    return float(dbm_to_watts(THERMAL_NOISE_DBM_PER_HZ + figure)) * spacing


def link_noise_watts(spacing: float, noise_figure_db: float, relay_figure_db: float | None) -> list[float]:
    """The noise on one subcarrier of sd, sr and rd. The relay is the receiver of sr."""
    destination = noise_watts(spacing, noise_figure_db)
    if relay_figure_db is None:
        return [destination] * 3
    relay = noise_watts(spacing, number("relay_noise_figure_db", relay_figure_db, 0, 100))
    return [destination, relay, destination]


def mbit_per_s(rate: ArrayLike, subcarrier_spacing: float | None, overhead: float = 0.0) -> Any:
    """A rate in Mbit/s: a float for a number, an array for an array.

    Args:
        rate: In bit/s/Hz summed over subcarriers, as `rate` gives it. It allows for the two phases already.
        subcarrier_spacing: In Hz, such as `channel.subcarrier_spacing`.
        overhead: The share of the time and band that the cyclic prefix, pilots and control take, from 0
            to below 1. For 5G it is about 0.2: the 0.14 of TS 38.306 leaves out the prefix.

    >>> mbit_per_s(1000, 30e3, overhead=0.25)
    22.5
    """
    if subcarrier_spacing is None:
        raise InputError("a rate in Mbit/s needs the subcarrier spacing, and this channel has none")
    spacing = _spacing(subcarrier_spacing)
    return _plain(_real("rate", rate) * (spacing * (1 - check_overhead(overhead))) / 1e6)


def read_rate(name: str, given: object, subcarrier_spacing: float | None, overhead: float = 0.0) -> float:
    """A positive rate in the unit of `rate`, from a number or from text such as "5 Mbit/s" or "500kbps".

    >>> read_rate("target_rate", "3 Mbit/s", 30e3), read_rate("target_rate", "30", None)
    (100.0, 30.0)
    """
    if not isinstance(given, str):
        return positive(name, given, MAX_MAGNITUDE)
    if not (found := _RATE.fullmatch(given.strip())) or _COULD_BE_THOUSANDS.fullmatch(found[1]):
        raise InputError(
            f"{name} must be a number, bare for bit/s/Hz or with kbit/s, Mbit/s or Gbit/s as in 1.5Mbit/s; "
            f"not {given!r}"
        )
    value = positive(name, float(found[1].replace(",", ".")), MAX_MAGNITUDE)
    if found[2] is None:
        return value
    if subcarrier_spacing is None:
        raise InputError(f"{name} is {given}, which needs the subcarrier spacing, and this channel has none")
    return float(value * _PREFIXES[found[2].lower()] / subcarrier_spacing / (1 - overhead))


def check_overhead(overhead: object) -> float:
    """A share from 0 to below 1."""
    share = number("overhead", overhead, 0)
    if share >= 1:
        raise InputError(f"overhead is {share:g}, but must be a share below 1: 20 % is written 0.2")
    return share


class Power(NamedTuple):
    """A power as it was typed. With a unit, `value` is in watts; a bare number is as it stands."""

    value: float
    has_unit: bool
    text: str

    def on(self, units: Units, name: str) -> float:
        """The power for a channel of these units. `name` is the argument, for the message."""
        if self.has_unit and not units.per_watt:
            raise InputError(
                f"{name} is {self.text}, but {NOT_PER_WATT}. A bare number is relative to the noise"
            )
        return self.value


def read_power(name: str, given: object) -> Power:
    """A number, or text such as "23 dBm", "-7dBW", "200mW" or "0,2W". `name` is for the message."""
    if not isinstance(given, str):
        return Power(number(name, given, 0, MAX_MAGNITUDE), False, str(given))
    text = given.strip().replace("−", "-")
    try:
        value, unit = float(text), ""
    except ValueError:
        value, unit = _split_power(name, text)
    if unit in ("dbm", "dbw"):
        value = dbm_to_watts(number(name, value, high=900) + (30 if unit == "dbw" else 0))
    return Power(number(name, value / 1000 if unit == "mw" else value, 0, MAX_MAGNITUDE), bool(unit), text)


def watts(power: str) -> float:
    """A `power` with its unit (dBm, dBW, W or mW, in upper or lower case) as watts.

    >>> watts("30 dBm"), watts("200mW"), watts("0,2W")
    (1.0, 0.2, 0.2)
    """
    found = read_power("power", power)
    if not found.has_unit:
        raise InputError(f"power must be text with a unit, such as '23 dBm' or '0.2 W', not {power!r}")
    return found.value


def _split_power(name: str, text: str) -> tuple[float, str]:
    """The number, and the unit in lower case."""
    match = _POWER.fullmatch(text)
    numeral, unit = match.groups() if match else ("", "")
    if unit.lower() == "db":
        raise InputError(
            f"{name} is {text}, but dB is a ratio, not a power; write {numeral}dBm for decibels above a "
            f"milliwatt, or {numeral}dBW for decibels above a watt"
        )
    if unit == "MW":
        raise InputError(f"{name} is {text}, which would be megawatts; milliwatts are written {numeral}mW")
    if _COULD_BE_THOUSANDS.fullmatch(numeral):
        readings = (numeral.replace(",", mark) + unit for mark in ("", "."))
        raise InputError(f"{name} is {text}, which could be {' or '.join(readings)}; write one of those")
    try:
        if unit.lower() in ("", "dbm", "dbw", "w", "mw"):
            return float(numeral.replace(",", ".")), unit.lower()
    except ValueError:
        pass
    raise InputError(f"{name} must be a number, bare or with dBm, dBW, W or mW as in 23dBm; not {text!r}")


def _spacing(value: object) -> float:
    return positive("subcarrier_spacing", value, MAX_SPACING)


def _real(name: str, values: ArrayLike) -> Floats:
    array = numeric(name, values)
    if array.dtype.kind == "c":
        raise InputError(f"{name} must be real, not complex")
    return array.astype(np.float64)


def _plain(values: Floats) -> Any:
    return float(values) if values.ndim == 0 else values
