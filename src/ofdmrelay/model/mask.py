"""Spectral masks: the most power that a sender may put on one subcarrier."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ofdmrelay.model.limits import MAX_SUBCARRIERS
from ofdmrelay.support.arrays import Floats, first_place, numeric
from ofdmrelay.support.errors import InputError

_NO_LIMIT = 1e200  # stands for infinity, which JSON cannot hold
Levels = float | tuple[float, ...] | None  # one for all subcarriers, one for each, or no limit


class Mask(NamedTuple):
    """A budget's spectral mask. Get one from the budget's method `masked`.

    Attributes:
        source, relay: The most power on a subcarrier, in the unit of the budget: a number, a tuple with one
            for each subcarrier, or None. The source's holds in both phases.
    """

    source: Levels = None
    relay: Levels = None

    def given(self) -> dict[str, float | tuple[float, ...]]:
        """The levels of the senders that have any."""
        return {sender: levels for sender, levels in self._asdict().items() if levels is not None}

    def describe(self, words: Callable[[float], str]) -> str:
        """The range of each sender's levels, with the `words` for each power."""
        ends = {sender: sorted({np.min(levels), np.max(levels)}) for sender, levels in self.given().items()}
        return " and ".join(f"{' to '.join(map(words, ends[sender]))} from the {sender}" for sender in ends)

    def caps(self, subcarriers: int) -> Floats:
        """The source's levels in each phase and the relay's, of shape (3, `subcarriers`); or infinity."""
        caps = {sender: np.full(subcarriers, np.inf) for sender in self._fields}
        for sender, levels in self.given().items():
            if isinstance(levels, tuple) and len(levels) != subcarriers:
                raise InputError(
                    f"the {sender}'s mask has {len(levels)} values, but there are {subcarriers} subcarriers"
                )
            caps[sender][:] = levels
        return np.stack([caps["source"], caps["source"], caps["relay"]])


def check_levels(sender: str, given: ArrayLike | None, factor: float = 1.0) -> Levels:
    """One sender's levels, times `factor`."""
    if given is None:
        return None
    name = f"the {sender}'s mask"
    levels = numeric(name, given)
    if levels.dtype.kind not in "iuf" or levels.ndim > 1 or not 1 <= levels.size <= MAX_SUBCARRIERS:
        raise InputError(f"{name} must be one power, or a list with one for each subcarrier")
    if (wrong := ~(levels >= 0)).any():
        place = first_place(name, levels, wrong) if levels.ndim else f"{name} is {levels}"
        raise InputError(f"{place}, but must be a linear power from 0 up, not in dB")
    levels = np.minimum(levels.astype(float).clip(max=_NO_LIMIT) * factor, _NO_LIMIT)
    return tuple(levels.tolist()) if levels.ndim else float(levels)
