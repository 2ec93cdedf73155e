"""The link's formulas: what each separately coded stream of an allocation can carry."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.model.allocation import Allocation, batch_arrays
from ofdmrelay.model.channel import Channel, batch_links, check_channel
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

    and every other use of a subcarrier by the source carries C(sd·p).

    Args:
        allocation, channel: One allocation may be scored on a batch of channels, and a batch of allocations
            on one channel.

    Returns:
        Shape (streams,), or (snapshots, streams) for a batch. Pair and amplify forwarding have 2N streams:
        [m] starts on subcarrier m in phase 1, and [N + n] is new data on n in phase 2. Block forwarding has
        two: the relayed block and the direct one.

    >>> stream_rates(Allocation([0], [False], [3], [15], [0]), Channel(sd=[1], sr=[3], rd=[1]))
    array([1., 2.])
    """
    parts = [_stream_nats(allocation.forwarding, *arrays) for arrays in in_parts(allocation, channel)]
    rates = nats_to_rate(np.concatenate(parts))
    return np.asarray(rates[0] if allocation.pairing.ndim == len(channel.shape) == 1 else rates)


def rate(allocation: Allocation, channel: Channel) -> Any:
    """The sum of `stream_rates`, in bit/s/Hz: a float for one snapshot, an array for a batch.

    Args:
        allocation, channel: As for `stream_rates`.

    >>> rate(Allocation([0], [True], [1], [0], [2]), Channel(sd=[1], sr=[3], rd=[1]))
    1.0
    """
    sums = [
        _stream_nats(allocation.forwarding, *arrays).sum(axis=1) for arrays in in_parts(allocation, channel)
    ]
    rates = nats_to_rate(np.concatenate(sums))
    return float(rates[0]) if allocation.pairing.ndim == len(channel.shape) == 1 else rates


def delivered(named_rates: Floats, carried: Floats) -> Floats:
    """Goodput: a stream sent at a named rate delivers it if it can carry that much, or else nothing."""
    return np.asarray(np.where(carried >= named_rates * (1 - ROUNDING), named_rates, 0.0).sum(axis=-1))


def stream_count(allocation: Allocation) -> int:
    """The length of the last axis of `stream_rates`."""
    return 2 if allocation.forwarding == "block" else 2 * int(allocation.pairing.shape[-1])


def aligned_arrays(allocation: Allocation, channel: Channel) -> tuple[NDArray[Any], ...]:
    """The five `batch_arrays` and the three `batch_links`, checked and all of one shape."""
    check_channel(channel)
    if not isinstance(allocation, Allocation):
        raise InputError(f"allocation must be an Allocation, not {type(allocation).__name__}")
    rows, subcarriers = np.atleast_2d(allocation.pairing).shape
    if subcarriers != channel.subcarriers or len({rows, channel.snapshots} - {1}) > 1:
        shape = allocation.pairing.shape
        raise InputError(f"the allocation has shape {shape}, but the channel has shape {channel.shape}")
    return np.broadcast_arrays(*batch_arrays(allocation), *batch_links(channel))


def in_parts(allocation: Allocation, channel: Channel) -> Iterator[list[NDArray[Any]]]:
    """`aligned_arrays`, a few snapshots at a time."""
    arrays, step = aligned_arrays(allocation, channel), _GAINS_AT_A_TIME // channel.subcarriers
    return ([array[start : start + step] for array in arrays] for start in range(0, len(arrays[0]), step))


def pair_snrs(*arrays: NDArray[Any], forwarding: str = "pair") -> tuple[Floats, Floats]:
    """From `aligned_arrays`, the SNRs of each pair's two streams, both by its subcarrier in phase 1."""
    pairing, relayed, power_1, power_2, relay_power, sd, sr, rd = arrays
    direct, at_relay = sd * power_1, sr * power_1
    source_2 = np.take_along_axis(sd * power_2, pairing, axis=1)
    relay = np.take_along_axis(rd * relay_power, pairing, axis=1)
    if forwarding == "amplify":
        through = direct + at_relay * (relay / (1 + at_relay + relay))
    else:
        through = decoded_snr(at_relay, direct, _together(relay, source_2))
    return np.where(relayed, through, direct), np.where(relayed, 0.0, source_2)


def decoded_snr(at_relay: Floats, first_copy: Floats, second_copy: Floats) -> Floats:
    """The SNR of a relayed pair: both the relay, and the destination from its two copies, must decode."""
    return np.minimum(at_relay, first_copy + second_copy)


def stream_snrs(forwarding: str, *arrays: NDArray[Any]) -> Floats:
    """`pair_snrs` in the order of `stream_rates`."""
    first, second = pair_snrs(*arrays, forwarding=forwarding)
    np.put_along_axis(second, arrays[0], second.copy(), axis=1)
    return np.hstack([first, second])


def block_snrs(*arrays: NDArray[Any]) -> tuple[Floats, Floats, Floats, Floats]:
    """From `aligned_arrays`, the SNRs of block forwarding by subcarrier, each zero where it is not in use.

    They are the relayed block's at the relay, at the destination in phase 1 and in phase 2, and the direct
    block's on the 2N uses of both phases.
    """
    _, relayed, power_1, power_2, relay_power, sd, sr, rd = arrays
    first, second, forwards = sd * power_1, sd * power_2, relay_power > 0
    parity = _together(rd * relay_power, second) * forwards
    return sr * power_1 * relayed, first * relayed, parity, np.hstack([first * ~relayed, second * ~forwards])


def _together(relay: Floats, source: Floats) -> Floats:
    """The SNR of one symbol from both senders, in phase."""
    return np.asarray(relay + source + 2 * np.sqrt(relay) * np.sqrt(source))


def _stream_nats(forwarding: str, *arrays: NDArray[Any]) -> Floats:
    if forwarding != "block":
        return np.log1p(stream_snrs(forwarding, *arrays))
    at_relay, first, parity, direct = (np.log1p(snr).sum(axis=1) for snr in block_snrs(*arrays))
    return np.stack([np.minimum(at_relay, first + parity), direct], axis=1)
