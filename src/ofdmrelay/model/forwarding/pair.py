"""Decode-and-forward by repetition, with subcarrier pairing (Liu and Chen, 2012).

The relay decodes the symbol on subcarrier m, and repeats it on n = pairing[m]. The destination combines both
copies by maximal ratio, so a relayed pair has the SNR min(sr·p1, sd·p1 + S), where S is that of phase 2.
Stream m starts on subcarrier m in phase 1, and stream N + n is new data on n in phase 2.
"""

from functools import reduce
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.model.decoder import either, flat_bler, least_snrs
from ofdmrelay.model.forwarding.base import Forwarding, Frames, coherent_snr
from ofdmrelay.model.mcs import McsTable
from ofdmrelay.model.phases import nats_to_rate
from ofdmrelay.support.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from ofdmrelay.model.allocation import Allocation


def decoded_snr(at_relay: Floats, first_copy: Floats, second_copy: Floats) -> Floats:
    """The SNR of a relayed pair: both the relay, and the destination from its two copies, must decode."""
    return np.minimum(at_relay, first_copy + second_copy)


class Pair(Forwarding):
    """Each subcarrier has a code of its own."""

    name = "pair"
    description = "the relay decodes and repeats each subcarrier on its own"
    solvers: ClassVar = {"optimal": "ofdmrelay.solver.pairs.search:optimal"}
    sharing = "ofdmrelay.solver.network.sharing:PAIR"
    masked_solvers: ClassVar = {"optimal": "ofdmrelay.solver.network.one_link:optimal"}
    codewords = "ofdmrelay.feedback.codebook.pairs:PairCodewords"
    trainer = "ofdmrelay.feedback.training.gradient.pairs:train"

    def relayed_snr(
        self, at_relay: Floats, first_copy: Floats, by_relay: Floats, by_source: Floats
    ) -> Floats:
        """The SNR of a relayed pair, from those of phase 1 and those that each sender gives in phase 2."""
        return decoded_snr(at_relay, first_copy, coherent_snr(by_relay, by_source))

    def pair_snrs(self, frames: Frames) -> tuple[Floats, Floats]:
        """The SNRs of each pair's two streams, both by its subcarrier in phase 1."""
        direct, at_relay = frames.sd * frames.source_power_1, frames.sr * frames.source_power_1
        by_source = np.take_along_axis(frames.sd * frames.source_power_2, frames.pairing, axis=1)
        by_relay = np.take_along_axis(frames.rd * frames.relay_power, frames.pairing, axis=1)
        through = self.relayed_snr(at_relay, direct, by_relay, by_source)
        return np.where(frames.relayed, through, direct), np.where(frames.relayed, 0.0, by_source)

    def stream_snrs(self, frames: Frames) -> Floats:
        """The same in the order of the streams."""
        first, second = self.pair_snrs(frames)
        np.put_along_axis(second, frames.pairing, second.copy(), axis=1)
        return np.hstack([first, second])

    def relay_sends_on(self, sent: "Allocation | Frames") -> Bools:
        taken = np.empty(sent.pairing.shape, bool)
        np.put_along_axis(taken, sent.pairing, sent.relayed, axis=-1)
        return taken

    def stream_sizes(self, sent: "Allocation | Frames") -> Ints:
        new_data = (sent.source_power_2 > 0) & ~self.relay_sends_on(sent)
        return np.concatenate([sent.source_power_1 > 0, new_data], axis=-1, dtype=np.int64)

    def relayed_streams(self, sent: "Allocation") -> Bools:
        return np.hstack([sent.relayed, np.zeros_like(sent.relayed)])

    def stream_nats(self, frames: Frames) -> Floats:
        return np.log1p(self.stream_snrs(frames))

    def receiver_snrs(self, frames: Frames) -> list[Floats]:
        """Each stream's SNR at each receiver that decodes; infinite where the receiver is not on its way."""
        at_relay = np.where(frames.relayed, frames.sr * frames.source_power_1, np.inf)
        faultless_relay = frames._replace(sr=np.where(frames.source_power_1 > 0, np.inf, 0))
        return [np.hstack([at_relay, np.full_like(at_relay, np.inf)]), self.stream_snrs(faultless_relay)]

    def blers(self, frames: Frames, table: McsTable) -> Floats:
        every = np.arange(len(table))
        return reduce(either, (flat_bler(snr[..., None], table, every) for snr in self.receiver_snrs(frames)))

    def bler(self, frames: Frames, table: McsTable, position: Ints) -> Floats:
        return reduce(either, (flat_bler(snr, table, position) for snr in self.receiver_snrs(frames)))

    def highest_rank(self, frames: Frames, table: McsTable, order: Ints) -> Ints:
        needed = np.minimum.accumulate(least_snrs(table)[order][::-1])[::-1]  # for this MCS or a later one
        return np.searchsorted(needed, self.stream_snrs(frames), "right")

    def sample_size(self, subcarriers: int, masked: bool) -> int:
        """The general solver, which takes masks, is plain NumPy, and its time grows as N²."""
        return 2**17 // (subcarriers + 64) ** 2 if masked else super().sample_size(subcarriers, masked)

    def subcarrier_counts(self, sent: "Allocation") -> dict[str, Ints]:
        second = np.take_along_axis(sent.source_power_2 + sent.relay_power, sent.pairing, axis=1)
        on = (sent.source_power_1 > 0) | (second > 0)
        used = {"relayed": on & sent.relayed, "direct": on & ~sent.relayed, "off": ~on}
        return {f"{name}_pairs": mask.sum(axis=1) for name, mask in used.items()}

    def table_columns(self, frames: Frames, numbers: Ints) -> tuple[dict[str, NDArray[Any]], ...]:
        rates = nats_to_rate(np.log1p(self.pair_snrs(frames)).sum(axis=0))
        return {"paired_subcarrier": numbers[frames.pairing]}, {"pair_rate": rates}
