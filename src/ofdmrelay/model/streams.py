"""The link's formulas: what each separately coded stream of an allocation can carry."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.model.allocation import Allocation, batch_arrays
from ofdmrelay.model.channel import Channel, batch_links, check_channel
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.model.forwarding.base import Frames
from ofdmrelay.model.phases import nats_to_rate
from ofdmrelay.support.arrays import Floats
from ofdmrelay.support.errors import InputError

ROUNDING = 1e-12  # a stream that falls short of its rate by this fraction still delivers
_GAINS_AT_A_TIME = 2**16


def stream_rates(allocation: Allocation, channel: Channel) -> Floats:
    """The rate that each separately coded stream can carry, in bit/s/Hz.

    With C(x) = ½ log2(1 + x), the powers p1, p2, pr and S = (√(rd·pr) + √(sd·p2))², a relayed one carries

        pair:     C(min(sr·p1, sd·p1 + S))
        amplify:  C(sd·p1 + a·b / (1 + a + b)),  with a = sr·p1 and b = rd·pr
        block:    min(Σ C(sr·p1), Σ C(sd·p1) + Σ C(S)),  summed over the subcarriers that the block uses

    and every other use of a subcarrier by the source carries C(sd·p). With a `time_split` t, the ½ is t in
    phase 1 and 1 - t in phase 2.

    Args:
        allocation, channel: One allocation may be scored on a batch of channels, and a batch of allocations
            on one channel.

    Returns:
        Shape (streams,), or (snapshots, streams) for a batch. Pair and amplify forwarding have 2N streams:
        [m] starts on subcarrier m in phase 1, and [N + n] is new data on n in phase 2. Block forwarding has
        two: the relayed block and the direct one. With no relay there is only the direct block.

    >>> stream_rates(Allocation([0], [False], [3], [15], [0]), Channel(sd=[1], sr=[3], rd=[1]))
    array([1., 2.])
    """
    return np.asarray(nats_to_rate(by_parts(allocation, channel, lambda kind, part: kind.stream_nats(part))))


def rate(allocation: Allocation, channel: Channel) -> Any:
    """The sum of `stream_rates`, in bit/s/Hz: a float for one snapshot, an array for a batch.

    Args:
        allocation, channel: As for `stream_rates`.

    >>> rate(Allocation([0], [True], [1], [0], [2]), Channel(sd=[1], sr=[3], rd=[1]))
    1.0
    """
    rates = nats_to_rate(by_parts(allocation, channel, lambda kind, part: kind.stream_nats(part).sum(axis=1)))
    return rates if rates.ndim else float(rates)


def delivered(named_rates: Floats, carried: Floats) -> Floats:
    """Goodput: a stream sent at a named rate delivers it if it can carry that much, or else nothing."""
    return np.asarray(np.where(carried >= named_rates * (1 - ROUNDING), named_rates, 0.0).sum(axis=-1))


def stream_count(allocation: Allocation) -> int:
    """The length of the last axis of `stream_rates`."""
    return FORWARDINGS[allocation.forwarding].stream_count(allocation.pairing.shape[-1])


def frames_of(allocation: Allocation, channel: Channel) -> Frames:
    """The arrays of both, checked and all of one shape."""
    check_channel(channel)
    if not isinstance(allocation, Allocation):
        raise InputError(f"allocation must be an Allocation, not {type(allocation).__name__}")
    rows, subcarriers = np.atleast_2d(allocation.pairing).shape
    if subcarriers != channel.subcarriers or len({rows, channel.snapshots} - {1}) > 1:
        shape = allocation.pairing.shape
        raise InputError(f"the allocation has shape {shape}, but the channel has shape {channel.shape}")
    arrays = np.broadcast_arrays(*batch_arrays(allocation), *batch_links(channel))
    return Frames._make((*arrays, np.full(len(arrays[0]), allocation.time_split)[:, None]))


def by_parts(
    allocation: Allocation, channel: Channel, work: Callable[..., NDArray[Any]], *more: NDArray[Any]
) -> NDArray[Any]:
    """`work(forwarding, frames, *more)` for a few snapshots at a time, which bounds the memory.

    Each of `more` has a row for each snapshot. So has the result, if the allocation or the channel has.
    """
    frames, step = frames_of(allocation, channel), _GAINS_AT_A_TIME // channel.subcarriers
    forwarding, parts = FORWARDINGS[allocation.forwarding], []
    for start in range(0, len(frames.sd), step):
        rows = slice(start, start + step)
        parts.append(
            work(forwarding, Frames._make(array[rows] for array in frames), *(m[rows] for m in more))
        )
    whole = np.concatenate(parts)
    return np.asarray(whole[0]) if allocation.pairing.ndim == len(channel.shape) == 1 else whole
