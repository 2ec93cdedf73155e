"""From nats per symbol to bit/s/Hz: the change of unit, and the share of time in which the symbol is sent."""

import math
from typing import Any

BITS_PER_NAT = 1 / math.log(2)
EQUAL_SHARE = 0.5  # of the frame, for each of two phases of equal length


def nats_to_rate(nats: Any, share: float = EQUAL_SHARE) -> Any:
    """The rate in bit/s/Hz of symbols that carry `nats` each, in a phase with this `share` of the time."""
    return nats * (share * BITS_PER_NAT)


def rate_to_nats(rate: Any, share: float = EQUAL_SHARE) -> Any:
    """The inverse of `nats_to_rate`."""
    return rate / (share * BITS_PER_NAT)
