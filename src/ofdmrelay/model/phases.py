"""The two phases' shares of the time, and the change of unit from nats per symbol to bit/s/Hz.

Phase 1 takes the share t of the frame, the time split. Symbols are counted as if the phases were equal, so
one of phase 1 counts 2t times, and one of phase 2 counts 2(1 - t) times.
"""

import math
from typing import Any

from ofdmrelay.support.checks import number
from ofdmrelay.support.errors import InputError

BITS_PER_NAT = 1 / math.log(2)
EQUAL_SHARE = 0.5  # of the frame, for each of two phases of equal length
SHORTEST, LONGEST = 0.02, 0.98  # the range of the time split
BEST = "best"


def lengths(time_split: Any) -> tuple[Any, Any]:
    """The length of each phase, over that of two equal ones."""
    return time_split / EQUAL_SHARE, (1 - time_split) / EQUAL_SHARE


def check_split(time_split: object) -> float | str:
    """A time split as it is asked for: a number, or "best"."""
    if not isinstance(time_split, str):
        return number("time_split", time_split, SHORTEST, LONGEST)
    if time_split != BEST:
        raise InputError(
            f'time_split must be a number from {SHORTEST} to {LONGEST} or "best", not {time_split!r}'
        )
    return BEST


def split_kind(time_split: object) -> str | None:
    """What the compatibility table calls it: "best", "fixed", or None for equal phases."""
    return None if time_split in (None, EQUAL_SHARE) else BEST if time_split == BEST else "fixed"


def nats_to_rate(nats: Any) -> Any:
    """The rate in bit/s/Hz of symbols that carry these `nats` in one of two equal phases."""
    return nats * (EQUAL_SHARE * BITS_PER_NAT)


def rate_to_nats(rate: Any) -> Any:
    """The inverse of `nats_to_rate`."""
    return rate / (EQUAL_SHARE * BITS_PER_NAT)
