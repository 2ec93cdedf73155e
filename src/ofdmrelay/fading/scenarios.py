"""Outdoor scenarios of 3GPP TR 38.901: path loss and shadowing (Table 7.4.1-1), line of sight (7.4.2-1)."""

import math
import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ofdmrelay.support.arrays import first_place, numeric
from ofdmrelay.support.checks import choice, number, positive
from ofdmrelay.support.errors import InputError, InputWarning

SPEED_OF_LIGHT = 299_792_458.0
TERMINAL_HEIGHT = 1.5

_LOWEST_CARRIER = 1e6
_ENVIRONMENT_HEIGHT = 1.0  # the report draws a higher one for some UMa terminals above 13 m
_BUILDING_HEIGHT, _STREET_WIDTH = 5.0, 20.0  # the report's defaults for RMa


@dataclass(frozen=True)
class Scenario(ABC):
    """One link: its `distance` along the ground and its heights in metres, and its `carrier` in Hz."""

    distance: Any
    carrier: float
    bs_height: float
    ut_height: float

    usual_height: ClassVar[float]  # of the base station
    bs_heights: ClassVar[tuple[float, float]]
    ut_heights: ClassVar = (1.5, 22.5)
    carriers: ClassVar = (0.5, 100.0)
    farthest: ClassVar = {True: 5000.0, False: 5000.0}  # with line of sight, and without

    def loss_db(self, line_of_sight: bool) -> Any:
        """The median path loss."""
        return self._clear() if line_of_sight else np.maximum(self._clear(), self._obstructed())

    @abstractmethod
    def shadowing_db(self, line_of_sight: bool) -> float:
        """The standard deviation of the loss."""

    @abstractmethod
    def line_of_sight_probability(self) -> float:
        """For a terminal outdoors."""

    def warn_outside_range(self, line_of_sight: bool, where: str = "") -> None:
        """One warning for all that the report does not cover."""
        checks = (
            ("a distance", self.distance, (10.0, self.farthest[line_of_sight]), "m"),
            ("a carrier", self.carrier / 1e9, self.carriers, "GHz"),
            ("a higher antenna", self.bs_height, self.bs_heights, "m"),
            ("a lower antenna", self.ut_height, self.ut_heights, "m"),
        )
        outside = [
            f"{what} of {' to '.join(f'{end:g}' for end in sorted({low, high}))} {unit}, not {wrong[0]:.4g}"
            for what, values, (low, high), unit in checks
            if (wrong := np.extract((values < low) | (values > high), values)).size
        ]
        if outside:
            text = f"TR 38.901 states {type(self).__name__} for {', and '.join(outside)}"
            warnings.warn(f"{where}{text}; its formula is used all the same", InputWarning, 3)

    @property
    def _direct(self) -> Any:
        return np.hypot(self.distance, self.bs_height - self.ut_height)

    @property
    def _log_ghz(self) -> float:
        return math.log10(self.carrier / 1e9)

    @abstractmethod
    def _clear(self) -> Any: ...

    @abstractmethod
    def _obstructed(self) -> Any: ...


class _Urban(Scenario):
    intercept: ClassVar[float]
    slope: ClassVar[float]  # in dB for each decade, up to the breakpoint; it is 40 beyond
    clear_within: ClassVar[float]  # the scale on which line of sight is lost, in metres

    def line_of_sight_probability(self) -> float:
        near = min(18 / self.distance, 1.0)
        return float(near + (1 - near) * math.exp(-self.distance / self.clear_within))

    def _clear(self) -> Any:
        above = (max(height - _ENVIRONMENT_HEIGHT, 1e-3) for height in (self.bs_height, self.ut_height))
        knee = math.hypot(
            4 * math.prod(above) * self.carrier / SPEED_OF_LIGHT, self.bs_height - self.ut_height
        )
        beyond = (40 - self.slope) * np.log10(np.maximum(self._direct / knee, 1))
        return self.intercept + self.slope * np.log10(self._direct) + 20 * self._log_ghz + beyond


class UMa(_Urban):
    """An urban macro cell, with the base station above the roofs."""

    usual_height, bs_heights = 25.0, (25.0, 25.0)
    intercept, slope, clear_within = 28.0, 22.0, 63.0

    def shadowing_db(self, line_of_sight: bool) -> float:
        return 4.0 if line_of_sight else 6.0

    def line_of_sight_probability(self) -> float:
        high = (max(self.ut_height - 13, 0) / 10) ** 1.5
        more = high * 1.25 * (self.distance / 100) ** 3 * math.exp(-self.distance / 150)
        return float(min(super().line_of_sight_probability() * (1 + more), 1.0))

    def _obstructed(self) -> Any:
        return 13.54 + 39.08 * np.log10(self._direct) + 20 * self._log_ghz - 0.6 * (self.ut_height - 1.5)


class UMi(_Urban):
    """An urban micro cell in a street canyon, with the base station below the roofs."""

    usual_height, bs_heights = 10.0, (10.0, 10.0)
    intercept, slope, clear_within = 32.4, 21.0, 36.0

    def shadowing_db(self, line_of_sight: bool) -> float:
        return 4.0 if line_of_sight else 7.82

    def _obstructed(self) -> Any:
        return 22.4 + 35.3 * np.log10(self._direct) + 21.3 * self._log_ghz - 0.3 * (self.ut_height - 1.5)


class RMa(Scenario):
    """A rural macro cell."""

    usual_height, bs_heights = 35.0, (10.0, 150.0)
    ut_heights, carriers = (1.0, 10.0), (0.5, 30.0)
    farthest: ClassVar = {True: 10_000.0, False: 5000.0}

    def shadowing_db(self, line_of_sight: bool) -> float:
        return 8.0 if not line_of_sight else 4.0 if self.distance <= self._breakpoint else 6.0

    def line_of_sight_probability(self) -> float:
        return math.exp(-max(self.distance - 10, 0) / 1000)

    @property
    def _breakpoint(self) -> float:
        return 2 * math.pi * self.bs_height * self.ut_height * self.carrier / SPEED_OF_LIGHT

    def _clear(self) -> Any:
        near, built = (
            np.where(self.distance < self._breakpoint, self._direct, self._breakpoint),
            _BUILDING_HEIGHT,
        )
        loss = 20 * (np.log10(40 * math.pi * near / 3) + self._log_ghz) + 0.002 * math.log10(built) * near
        return loss + built**1.72 * (0.03 * np.log10(near) - 0.044) + 40 * np.log10(self._direct / near)

    def _obstructed(self) -> Any:
        log_height = math.log10(self.bs_height)
        town = 161.04 - 7.1 * math.log10(_STREET_WIDTH) + 7.5 * math.log10(_BUILDING_HEIGHT)
        mast = (24.37 - 3.7 * (_BUILDING_HEIGHT / self.bs_height) ** 2) * log_height
        terminal = 3.2 * math.log10(11.75 * self.ut_height) ** 2 - 4.97
        spread = (43.42 - 3.1 * log_height) * (np.log10(self._direct) - 3)
        return town - mast - terminal + spread + 20 * self._log_ghz


SCENARIOS: dict[str, type[Scenario]] = {kind.__name__: kind for kind in (UMa, UMi, RMa)}


def path_loss_db(
    model: str,
    distance: ArrayLike,
    carrier_frequency: float,
    line_of_sight: bool = False,
    bs_height: float | None = None,
    ut_height: float = TERMINAL_HEIGHT,
) -> Any:
    """The path loss of 3GPP TR 38.901 in dB, without shadowing: a float for a number, an array for an array.

    It warns outside the range for which the report states the model.

    Args:
        model: "UMa", "UMi" or "RMa": an urban macro cell, an urban street, or a rural macro cell.
        distance: Along the ground, in metres; of any shape.
        carrier_frequency: In Hz.
        line_of_sight: Whether the link has it.
        bs_height: The base station's antenna, in metres: 25 for UMa, 10 for UMi and 35 for RMa unless given.
        ut_height: The terminal's, which is the lower one.

    >>> round(path_loss_db("UMa", 800, 3.5e9), 1)
    137.9
    """
    kind, metres = SCENARIOS[model_name("model", model)], numeric("distance", distance)
    if metres.dtype.kind not in "iuf":
        raise InputError("distance must be real numbers, in metres")
    if (wrong := ~((metres >= 1) & (metres <= 1e9))).any():
        place = first_place("distance", metres, wrong) if metres.ndim else f"distance is {metres}"
        raise InputError(f"{place}, but must be in metres, from 1 to 1e9")
    if not isinstance(line_of_sight, bool | np.bool_):
        raise InputError(f"line_of_sight must be True or False, not {line_of_sight!r}")
    high = height("bs_height", kind.usual_height if bs_height is None else bs_height)
    if (low := height("ut_height", ut_height)) > high:
        raise InputError(f"ut_height is {low:g}, above bs_height of {high:g}; the loss is the same both ways")
    link = kind(metres.astype(float), carrier(carrier_frequency), high, low)
    link.warn_outside_range(bool(line_of_sight))
    loss = link.loss_db(bool(line_of_sight))
    return loss if metres.ndim else float(loss)


def model_name(name: str, value: object, *others: str) -> str:
    """The name of a scenario or one of `others`, typed in upper or lower case."""
    names = {known.lower(): known for known in (*SCENARIOS, *others)}
    return choice(name, names.get(value.lower(), value) if isinstance(value, str) else value, names.values())


def height(name: str, value: object) -> float:
    """An antenna's height in metres."""
    return number(name, value, 1, 1000)


def carrier(value: object) -> float:
    """A carrier frequency in Hz."""
    frequency = positive("carrier_frequency", value, 1e15)
    if frequency < _LOWEST_CARRIER:
        raise InputError(f"carrier_frequency is {frequency:g}, but must be in Hz: 3.5 GHz is 3.5e9")
    return frequency
