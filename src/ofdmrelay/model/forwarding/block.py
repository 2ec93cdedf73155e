"""Decode-and-forward with one code across the subcarriers, and incremental redundancy from the relay.

With I the mutual information summed over the subcarriers that a block uses, each weighted by the length of
its phase,

    relayed block:  min(I(source to relay), I(source to destination) + I(phase 2 to destination))
    direct block:   I(source to destination), over the other subcarriers of both phases

With an MCS, the relay's parity has the block's modulation, on however many subcarriers the relay uses.
"""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.model.decoder import block_error_rate, combined, either, summed_information
from ofdmrelay.model.forwarding.base import Forwarding, Frames, coherent_snr
from ofdmrelay.model.mcs import McsTable
from ofdmrelay.model.phases import lengths, nats_to_rate
from ofdmrelay.support.arrays import Bools, Floats, Ints, first_place
from ofdmrelay.support.errors import InputError

if TYPE_CHECKING:
    from ofdmrelay.model.allocation import Allocation


class Block(Forwarding):
    """Two streams: the relayed block and the direct one."""

    name = "block"
    description = "the relay decodes one block across subcarriers, and sends fresh parity"
    blocks: tuple[str, ...] = ("relayed", "direct")
    solvers: ClassVar = {"optimal": "ofdmrelay.solver.blocks.driver:optimal"}
    node_factor = 10  # its nodes are cheap
    sharing = "ofdmrelay.solver.network.sharing:BLOCK"
    codewords = "ofdmrelay.feedback.codebook.blocks:BlockCodewords"
    trainer = "ofdmrelay.feedback.training.gradient.blocks:train"

    def carried(self, at_relay: Any, at_destination: Any, direct: Any) -> NDArray[Any]:
        """What the blocks carry, along a new first axis, from the information that each receiver has."""
        return self.by_block(np.minimum(at_relay, at_destination), direct)

    def by_block(self, relayed: Any, direct: Any) -> NDArray[Any]:
        """Values of the two blocks in the order of the streams, along a new first axis."""
        values = {"relayed": relayed, "direct": direct}
        return np.array([values[name] for name in self.blocks])

    def snrs(self, frames: Frames) -> tuple[Floats, Floats, Floats, Floats]:
        """The SNRs by subcarrier, each zero where it is not in use.

        They are the relayed block's at the relay, at the destination in phase 1 and in phase 2, and the
        direct block's on the 2N uses of both phases.
        """
        first, second = frames.sd * frames.source_power_1, frames.sd * frames.source_power_2
        listens, sends = frames.relayed, self.relay_sends_on(frames)
        parity = coherent_snr(frames.rd * frames.relay_power, second) * sends
        direct = np.hstack([first * ~listens, second * ~sends])
        return frames.sr * frames.source_power_1 * listens, first * listens, parity, direct

    def information(self, frames: Frames, table: McsTable | None = None) -> Floats:
        """What each block brings its receivers: the bits that each MCS can use, or with no table its nats.

        The shape is (3, snapshots, streams, MCSs or 1). The three are the relay, where it is infinite for
        the direct block; the destination; and the destination if the relay stays silent.
        """
        (*relayed, alone), (one, two) = self.snrs(frames), lengths(frames.time_split)

        def summed(snr: Floats) -> Floats:
            return np.log1p(snr).sum(axis=1)[:, None] if table is None else summed_information(snr, table)

        at_relay, first, parity = (n * summed(snr) for n, snr in zip((one, one, two), relayed, strict=True))
        direct = two * summed(alone)
        if (one != two).any():
            direct += (one - two) * summed(np.hsplit(alone, 2)[0])
        if table is None:
            both = first + parity
        else:
            both = combined(first, parity, table.code_rate, self.parity_length(frames)[:, None])
        by_block = self.by_block([at_relay, both, first], [np.full_like(direct, np.inf), direct, direct])
        return by_block.swapaxes(0, 1).swapaxes(1, 2)

    def parity_length(self, frames: Frames) -> Floats:
        """For each snapshot, the relay's symbols over the source's in the relayed block."""
        own = (frames.relayed & (frames.source_power_1 > 0)).sum(axis=1)
        one, two = lengths(frames.time_split[:, 0])
        return np.asarray(two * self.relay_sends_on(frames).sum(axis=1) / (one * np.maximum(own, 1)))

    def code_lengths(self, frames: Frames) -> Floats:
        """The coded bits at the relay and at the destination, over the source's: (2, snapshots, streams)."""
        parity = self.parity_length(frames)
        none = np.zeros_like(parity)
        return np.asarray(1 + self.by_block([none, parity], [none, none]).transpose(1, 2, 0))

    def check(self, allocation: "Allocation") -> None:
        if (wrong := allocation.pairing != np.arange(allocation.pairing.shape[-1])).any():
            raise InputError(
                f"{first_place('pairing', allocation.pairing, wrong)}, but {self.name} forwarding has no "
                "pairs: pairing must be 0 to N - 1, in order"
            )

    def relay_sends_on(self, sent: "Allocation | Frames") -> Bools:
        return sent.relay_power > 0

    def stream_sizes(self, sent: "Allocation | Frames") -> Ints:
        return self._symbols(sent, 1, 1)

    def stream_symbols(self, sent: "Allocation | Frames") -> Floats:
        return self._symbols(sent, *lengths(np.squeeze(sent.time_split)))

    def _symbols(self, sent: "Allocation | Frames", one: Any, two: Any) -> NDArray[Any]:
        first, second = sent.source_power_1 > 0, (sent.source_power_2 > 0) & ~self.relay_sends_on(sent)
        relayed = (first & sent.relayed).sum(axis=-1)
        return self.by_block(
            one * relayed, one * (first.sum(axis=-1) - relayed) + two * second.sum(axis=-1)
        ).T

    def relayed_streams(self, sent: "Allocation") -> Bools:
        return self.by_block(True, False)

    def stream_nats(self, frames: Frames) -> Floats:
        one, two = lengths(frames.time_split[:, 0])
        *relayed, alone = map(np.log1p, self.snrs(frames))
        if (one != two).any():
            alone *= np.repeat(np.column_stack([one, two]), frames.sd.shape[1], axis=1)
        at_relay, first, parity, direct = (nats.sum(axis=1) for nats in (*relayed, alone))
        return np.ascontiguousarray(self.carried(one * at_relay, one * first + two * parity, direct).T)

    def blers(self, frames: Frames, table: McsTable) -> Floats:
        data_bits = self.stream_symbols(frames)[..., None] * table.efficiency
        code_rates = table.code_rate / self.code_lengths(frames)[..., None]
        return either(*block_error_rate(self.information(frames, table)[:2], data_bits, code_rates))

    def highest_rank(self, frames: Frames, table: McsTable, order: Ints) -> Ints:
        data_bits = self.stream_symbols(frames)[..., None] * table.efficiency
        decodes = (self.information(frames, table)[:2].min(axis=0) >= data_bits) & (data_bits > 0)
        return np.asarray((decodes[..., order] * np.arange(1, len(table) + 1)).max(axis=-1))

    def subcarrier_counts(self, sent: "Allocation") -> dict[str, Ints]:
        sizes = dict(zip(self.blocks, self.stream_sizes(sent).T, strict=True))
        return {
            "subcarriers_to_relay": sizes.get("relayed", 0 * sizes["direct"]),
            "subcarriers_from_relay": self.relay_sends_on(sent).sum(axis=1),
            "subcarriers_direct": sizes["direct"],
        }

    def table_columns(self, frames: Frames, numbers: Ints) -> tuple[dict[str, NDArray[Any]], ...]:
        rates = nats_to_rate(self.stream_nats(frames))
        return {}, {f"{name}_rate": rates[:, [k]] for k, name in enumerate(self.blocks)}
