"""Energy efficiency: the bits delivered for each joule that the amplifiers and the circuits draw."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ofdmrelay.model import Allocation, Budget, Channel, rate
from ofdmrelay.model.channel import check_channel
from ofdmrelay.model.phases import EQUAL_SHARE
from ofdmrelay.model.units import NOT_PER_WATT, mbit_per_s, read_power
from ofdmrelay.solver.least_power import Multiples
from ofdmrelay.solver.methods import allocate
from ofdmrelay.support.arrays import Floats
from ofdmrelay.support.checks import positive
from ofdmrelay.support.errors import InputError
from ofdmrelay.support.progress import progress_line

_GOLDEN = (math.sqrt(5) - 1) / 2
_SEARCHED = math.log(1e-4), math.log(1e8)  # the amplifiers' power over that of the circuits
_STEPS = 21  # which leave 0.005 dB of that


@dataclass(frozen=True, eq=False, kw_only=True)
class PeakEfficiency:
    """The result of `peak_efficiency`. All but `allocation` are plain values, or arrays for a batch.

    Attributes:
        allocation: The one of the highest rate within `budget.scaled(scale)`.
        scale: The multiple of the budget at which the efficiency peaks.
        mbit_per_joule: The efficiency there.
        power: What the source and the relay then send together, in watts, as a mean over both phases.
        rate: That of `allocation`, in bit/s/Hz.
    """

    allocation: Allocation
    scale: Any
    mbit_per_joule: Any
    power: Any
    rate: Any


def energy_efficiency(
    allocation: Allocation,
    channel: Channel,
    circuit_power: float | str,
    amplifier_efficiency: float = 1.0,
    overhead: float = 0.0,
) -> Any:
    """The Shannon rate over the power drawn, in Mbit/J: a float, or an array for a batch.

    Args:
        allocation: With its powers in watts.
        channel: Gains per watt, with a subcarrier spacing.
        circuit_power: What all nodes together draw besides their amplifiers: watts, or text such as "100 mW".
        amplifier_efficiency: The share of what an amplifier draws that it sends; above 0, and up to 1.
        overhead: As for `mbit_per_s`.

    >>> from ofdmrelay import SumPower, allocate
    >>> link = Channel(sd=[3], sr=[0], rd=[0], subcarrier_spacing=1e6, per_watt=True)
    >>> round(energy_efficiency(allocate(link, SumPower(2)).allocation, link, "2 W", 0.5), 3)
    0.5
    """
    circuits, share = _consumers(channel, circuit_power, amplifier_efficiency)
    throughput = mbit_per_s(rate(allocation, channel), channel.subcarrier_spacing, overhead)
    efficiency = throughput / (mean_power(allocation) / share + circuits)
    return efficiency if np.ndim(efficiency) else float(efficiency)


def peak_efficiency(
    channel: Channel,
    budget: Budget,
    circuit_power: float | str,
    amplifier_efficiency: float = 1.0,
    protocol: str = "enhanced",
    forwarding: str = "pair",
    *,
    time_split: float | str = EQUAL_SHARE,
    method: str = "optimal",
    overhead: float = 0.0,
    workers: int | None = None,
    progress: bool = False,
) -> PeakEfficiency:
    """For each snapshot, the multiple of a budget at which the allocation of `allocate` is most efficient.

    It is the best that a golden-section search finds, in the time of about 25 solves.

    Args:
        budget: All its limits are multiplied alike, those of its mask too.
        channel, circuit_power, amplifier_efficiency, overhead: As for `energy_efficiency`.
        protocol, forwarding, time_split, method, workers, progress: As for `allocate`.

    >>> from ofdmrelay import SumPower
    >>> link = Channel(sd=[1], sr=[0], rd=[0], subcarrier_spacing=1e6, per_watt=True)
    >>> round(peak_efficiency(link, SumPower(1), "1 W").power, 2)  # e - 1
    1.72
    """
    circuits, share = _consumers(channel, circuit_power, amplifier_efficiency)
    mbit = mbit_per_s(1, channel.subcarrier_spacing, overhead)
    solve = partial(allocate, protocol=protocol, method=method, forwarding=forwarding, time_split=time_split)
    multiples = Multiples(channel, budget, partial(solve, workers=workers))
    rows = np.arange(channel.snapshots)
    best, scale, power = np.full((3, len(rows)), -1.0)

    def improves(logs: Floats) -> Any:
        solution = multiples.solve(rows, logs)
        sent = mean_power(solution.allocation) * np.exp(logs)
        found = mbit * solution.rate / (sent / share + circuits)
        multiples.keep(rows, logs, solution, better := found > best)
        best[better], scale[better], power[better] = found[better], np.exp(logs[better]), sent[better]
        return better

    even = math.log(2 * circuits * share / sum(account.limit for account in budget.accounts))
    near, far = (np.minimum(even + end, multiples.highest) for end in _SEARCHED)
    improves(inner := far + _GOLDEN * (near - far))
    with progress_line("Searching" if progress else None, _STEPS) as advance:
        for _ in range(_STEPS):  # `inner` is the best so far, and lies nearer to `near` than to `far`
            better = improves(tried := near + _GOLDEN * (far - near))
            near, inner, far = np.where(better, (inner, tried, far), (tried, inner, near))
            advance(1)
    facts = {"scale": scale, "mbit_per_joule": best, "power": power, "rate": multiples.rate}
    return PeakEfficiency(**multiples.result(facts))


def mean_power(allocation: Allocation) -> Any:
    """What the source and the relay send together, as a mean over the frame."""
    first, second = allocation.source_power_1, allocation.source_power_2 + allocation.relay_power
    return allocation.time_split * first.sum(axis=-1) + (1 - allocation.time_split) * second.sum(axis=-1)


def _consumers(channel: Channel, circuit_power: object, amplifier_efficiency: object) -> tuple[float, float]:
    if not check_channel(channel).per_watt:
        raise InputError(f"an energy efficiency needs powers in watts, but {NOT_PER_WATT}")
    circuits = positive("circuit_power", read_power("circuit_power", circuit_power).value)
    return circuits, positive("amplifier_efficiency", amplifier_efficiency, 1)
