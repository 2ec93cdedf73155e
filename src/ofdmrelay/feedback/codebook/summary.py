"""What each codeword does, in a few numbers."""

from typing import Any

from numpy.typing import NDArray

from ofdmrelay.model import Allocation
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.support.arrays import Floats


def word_summary(words: Allocation, rates: Floats | None) -> dict[str, NDArray[Any]]:
    """For each codeword: how it uses the subcarriers, what each sender spends, and its named rates."""
    forwarding = FORWARDINGS[words.forwarding]
    summary: dict[str, NDArray[Any]] = dict(forwarding.subcarrier_counts(words))
    is_relayed = forwarding.relayed_streams(words)
    summary["source_power"] = (words.source_power_1 + words.source_power_2).sum(axis=1)
    summary["relay_power"] = words.relay_power.sum(axis=1)
    if rates is not None:
        summary["relayed_rate"] = (rates * is_relayed).sum(axis=1)
        summary["direct_rate"] = (rates * ~is_relayed).sum(axis=1)
    return summary
