"""The feedback loop: what the destination picks, and what the senders make of it."""

from dataclasses import dataclass

import numpy as np

from ofdmrelay.feedback import Codebook
from ofdmrelay.model import Allocation, Budget, Channel
from ofdmrelay.model.channel import check_channel
from ofdmrelay.model.rules import protocol_breach
from ofdmrelay.solver import Solution, allocate
from ofdmrelay.support.arrays import Ints
from ofdmrelay.support.checks import number, whole
from ofdmrelay.support.errors import InputError

Scheme = Budget | Codebook | Solution | Allocation

_STREAM_KEY = 0x696E6478  # keeps index errors apart from a channel that was drawn with the same seed


@dataclass(frozen=True)
class Feedback:
    """The feedback of every snapshot: an index into a codebook, or else the whole allocation."""

    source: Codebook | Allocation
    sent: Ints | None = None
    received: Ints | None = None

    def allocation(self, start: int, stop: int) -> Allocation:
        """What the senders do on the feedback of these snapshots."""
        if isinstance(self.source, Codebook):
            assert self.received is not None
            return self.source[self.received[start:stop]]
        return self.source if self.source.pairing.ndim == 1 else self.source[start:stop]


def check_loop(
    channel: Channel, scheme: Scheme, protocol: str | None, delay: int, index_error_rate: float, seed: int
) -> None:
    """Refuse settings that do not fit together, before any work."""
    check_channel(channel)
    if not isinstance(scheme, Scheme):
        raise InputError(
            "scheme must be a budget such as SumPower(total), a Codebook, a Solution or an Allocation, "
            f"not {type(scheme).__name__}"
        )
    whole("seed", seed)
    if whole("delay", delay) >= channel.snapshots:
        raise InputError(f"a delay of {delay} needs more snapshots than the channel's {channel.snapshots}")
    if number("index_error_rate", index_error_rate, 0, 1) > 0 and not isinstance(scheme, Codebook):
        raise InputError("index_error_rate needs a codebook: without one, no index is fed back")
    if isinstance(scheme, Codebook | Solution):
        if protocol not in (None, scheme.protocol):
            raise InputError(f"protocol is {protocol!r}, but the scheme was made for {scheme.protocol!r}")
        protocol = scheme.protocol
    elif isinstance(scheme, Allocation) and protocol is not None:
        raise InputError("protocol cannot be given with an Allocation, whose powers already settle it")
    if isinstance(scheme, Solution | Allocation):
        _check_shape(scheme.allocation if isinstance(scheme, Solution) else scheme, channel)
    if delay > 0 and needs_phases(scheme, protocol):
        raise InputError(
            "beamforming cannot be simulated with a delay: it needs the channel's present phases, "
            "and gains do not say how those drift"
        )


def needs_phases(scheme: Scheme, protocol: str | None) -> bool:
    """Whether the source joins the relay, which both can do only on fresh knowledge of the channel."""
    if isinstance(scheme, Allocation):
        return protocol_breach(scheme[:], "enhanced") is not None
    return (scheme.protocol if isinstance(scheme, Codebook | Solution) else protocol) == "beamforming"


def solve(
    channel: Channel, budget: Budget, protocol: str | None, workers: int | None, progress: bool
) -> Solution:
    """The scheme that a bare budget stands for."""
    protocol = "enhanced" if protocol is None else protocol
    return allocate(channel, budget, protocol, workers=workers, progress=progress)


def feed_back(
    channel: Channel,
    scheme: Scheme,
    protocol: str | None,
    index_error_rate: float,
    seed: int,
    workers: int | None,
    progress: bool,
) -> Feedback:
    """The feedback of each snapshot of a batch. It does not depend on the delay, nor do its errors."""
    if isinstance(scheme, Budget):
        scheme = solve(channel, scheme, protocol, workers, progress)
    if not isinstance(scheme, Codebook):
        allocation = scheme.allocation if isinstance(scheme, Solution) else scheme
        return Feedback(allocation[0] if len(np.atleast_2d(allocation.pairing)) == 1 else allocation)
    sent = scheme.select(channel, workers=workers)
    return Feedback(scheme, sent, sent ^ _flips(sent.shape, scheme.bits, index_error_rate, seed))


def _flips(shape: tuple[int, ...], bits: int, probability: float, seed: int) -> Ints:
    """Masks of wrong bits. Each bit has its own stream, so that more snapshots begin with the same masks."""
    masks = np.zeros(shape, np.int64)
    for bit in range(bits if probability > 0 else 0):
        masks[np.random.default_rng([_STREAM_KEY, bit, seed]).random(shape) < probability] |= 1 << bit
    return masks


def _check_shape(allocation: Allocation, channel: Channel) -> None:
    rows, subcarriers = np.atleast_2d(allocation.pairing).shape
    if subcarriers != channel.subcarriers or rows not in (1, channel.snapshots):
        shape = allocation.pairing.shape
        raise InputError(f"the allocation has shape {shape}, but the channel has shape {channel.shape}")
