"""Amplify-and-forward on pairs of subcarriers.

With the SNRs a and b of the two hops, the relay's copy has the SNR a·b / (1 + a + b). The destination adds
that of the direct copy by maximal-ratio combining.
"""

from typing import ClassVar

from ofdmrelay.model.forwarding.base import Frames
from ofdmrelay.model.forwarding.pair import Pair
from ofdmrelay.support.arrays import Floats


class Amplify(Pair):
    """The streams are those of pair forwarding."""

    name = "amplify"
    description = "the relay repeats each subcarrier with its noise"
    solvers: ClassVar = {"optimal": "ofdmrelay.solver.amplify.search:best"}
    node_factor = 0
    optimum = "best found"
    sharing = ""

    def relayed_snr(
        self, at_relay: Floats, first_copy: Floats, by_relay: Floats, by_source: Floats
    ) -> Floats:
        return first_copy + at_relay * (by_relay / (1 + at_relay + by_relay))

    def receiver_snrs(self, frames: Frames) -> list[Floats]:
        return [self.stream_snrs(frames)]

    def sample_size(self, subcarriers: int, masked: bool) -> int:
        """Its search takes some milliseconds at the least, and grows as N²."""
        return 2**22 // (subcarriers + 64) ** 2
