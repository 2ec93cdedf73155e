"""Link adaptation: which MCS of a table each stream of an allocation decodes.

A stream uses one MCS on all its subcarriers that have power. Its data fill the source's symbols, so their
number sets its rate; what the relay sends adds no data. Each receiver on its way must decode it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ofdmrelay.model.allocation import Allocation
from ofdmrelay.model.channel import Channel
from ofdmrelay.model.decoder import least_snrs
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.model.mcs import NO_MCS, McsTable, find_table, positions
from ofdmrelay.model.phases import EQUAL_SHARE
from ofdmrelay.model.streams import by_parts, frames_of, stream_count
from ofdmrelay.support.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class McsChoice:
    """An entry for each stream. Both arrays are shaped like `stream_rates`.

    Attributes:
        index: The entry's index in the table, or -1 where none decodes or the stream has no power.
        rates: What the stream then carries, in bit/s/Hz.
        table: The table that they are from.
    """

    index: Ints
    rates: Floats
    table: McsTable


def choose_mcs(allocation: Allocation, channel: Channel, table: str | McsTable = "nr1") -> McsChoice:
    """The fastest entry that each stream decodes, as an `McsChoice`. The powers stay as they are.

    `decoding_margin_db` is the model of the decoder.

    Args:
        allocation, channel: As for `stream_rates`.
        table: "nr1", "nr2", "cqi1", "cqi2" or an `McsTable`.

    >>> direct = Allocation([0], [False], [1], [100], [0])
    >>> choose_mcs(direct, Channel(sd=[5], sr=[1], rd=[1])).index
    array([13, 28])
    """
    table = find_table(table)
    # The slowest first; of equals, the most robust last.
    order = np.lexsort((-least_snrs(table), table.efficiency))
    rank = by_parts(allocation, channel, lambda kind, part: kind.highest_rank(part, table, order))
    index = np.append(NO_MCS, table.index[order])[rank]
    return McsChoice(index, named_mcs_rates(allocation, table, index), table)


def decodable(allocation: Allocation, channel: Channel, table: McsTable) -> Bools:
    """Whether each stream decodes each MCS, in the table's order: ([snapshots,] streams, MCSs)."""
    return by_parts(allocation, channel, lambda kind, part: kind.decodable(part, table))


def decodes(allocation: Allocation, channel: Channel, table: McsTable, index: ArrayLike) -> Bools:
    """Whether each stream decodes the MCS that `index` names for it: (streams,), or (snapshots, streams).

    This is not the same as being no faster than `choose_mcs`: where some subcarriers fade deeply, a slower
    MCS with a smaller constellation may fail although a faster one decodes.
    """
    shape = len(frames_of(allocation, channel).sd), stream_count(allocation)
    at = np.broadcast_to(positions(table, index), shape)
    return by_parts(allocation, channel, lambda kind, part, at: kind.decodes(part, table, at) & (at >= 0), at)


def named_mcs_rates(allocation: Allocation, table: McsTable, index: ArrayLike) -> Floats:
    """What each stream carries with the MCS that `index` names for it, in the unit of `rate`."""
    efficiency = np.append(table.efficiency, 0)[positions(table, index)]
    return np.asarray(symbol_rates(allocation) * efficiency)


def mcs_rates(allocation: Allocation, table: McsTable) -> Floats:
    """What each stream carries with each MCS, in the unit of `rate`: ([snapshots,] streams, MCSs)."""
    return np.asarray(symbol_rates(allocation)[..., None] * table.efficiency)


def symbol_rates(allocation: Allocation) -> Floats:
    """What each stream carries for one bit on each of its symbols, in the unit of `rate`."""
    return np.asarray(EQUAL_SHARE * FORWARDINGS[allocation.forwarding].stream_symbols(allocation))


def stream_sizes(allocation: Allocation) -> Ints:
    """The symbols that each stream's data fill in both phases."""
    return FORWARDINGS[allocation.forwarding].stream_sizes(allocation)
