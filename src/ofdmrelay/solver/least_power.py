"""The inverse of `allocate`: the least multiple of a budget that reaches a rate.

A budget times s gives the SNRs that the gains times s give, so one batch can try another multiple on each
snapshot. The best rate never falls as s grows. So a multiple whose upper bound is below the target proves
that no smaller one reaches it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ofdmrelay.model import Allocation, Budget, Channel
from ofdmrelay.model.allocation import batch_arrays, batch_splits, trusted_allocation
from ofdmrelay.model.budget import check_budget
from ofdmrelay.model.channel import batch_links, check_channel, with_gains
from ofdmrelay.model.limits import MAX_MAGNITUDE
from ofdmrelay.model.phases import EQUAL_SHARE
from ofdmrelay.model.units import read_rate
from ofdmrelay.solver.methods import allocate
from ofdmrelay.solver.solution import Solution
from ofdmrelay.support.arrays import Floats, Ints, frozen
from ofdmrelay.support.checks import number
from ofdmrelay.support.errors import InputError
from ofdmrelay.support.progress import progress_line

_HIGHEST_SNR = 1e30
_SLOPES = 0.02, 50.0  # the range in which a secant's slope is believed
_SECANT_STEPS = 12  # after these, every other step is a bisection
_MOST_STEPS = 200


@dataclass(frozen=True, eq=False, kw_only=True)
class LeastPower:
    """The result of `least_power`. All fields from `scale` on are plain values, or arrays for a batch.

    Attributes:
        allocation: It keeps to `budget.scaled(scale)`. It is silent where the rate is unreachable.
        budget: The budget that `scale` multiplies, with its mask.
        target_rate: What was asked for, in bit/s/Hz summed over subcarriers.
        scale: The least multiple found that reaches it; infinite if none does.
        scale_at_least: No allocation for this forwarding, protocol and time split reaches it with less.
        rate: That of `allocation`, in bit/s/Hz.
        status: "optimal" if the two scales are within the tolerance, and "feasible" if they are not.
            "unreachable" if no power reaches the rate, up to an SNR of 300 dB.
    """

    allocation: Allocation
    budget: Budget
    target_rate: float
    scale: Any
    scale_at_least: Any
    rate: Any
    status: Any


def least_power(
    channel: Channel,
    rate: float | str,
    budget: Budget,
    protocol: str = "enhanced",
    forwarding: str = "pair",
    *,
    time_split: float | str = EQUAL_SHARE,
    method: str = "optimal",
    tolerance: float = 1e-5,
    max_nodes: int | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> LeastPower:
    """For each snapshot, the least multiple of a budget that reaches a Shannon rate, with a lower bound.

    Args:
        channel: Linear gains over noise, of shape (N,) or (snapshots, N).
        rate: In bit/s/Hz summed over subcarriers, or text such as "5 Mbit/s", with no overhead.
        budget: All its limits are multiplied alike, those of its mask too.
        tolerance: The relative gap between the multiple and its bound that counts as a proof; 1e-9 to 1.
        protocol, forwarding, time_split, method, max_nodes, workers, progress: As for `allocate`. A method
            that gives no upper bound on the rate gives a lower bound of 0 here.

    >>> from ofdmrelay import Channel, SumPower
    >>> found = least_power(Channel(sd=[0], sr=[1], rd=[1]), 1, SumPower(1))
    >>> round(found.scale, 3), round(found.scale_at_least, 3), found.status
    (6.0, 6.0, 'optimal')
    """
    target = read_rate("rate", rate, check_channel(channel).subcarrier_spacing)
    tolerance = number("tolerance", tolerance, 1e-9, 1)
    # The rate can grow as slowly as the logarithm of the power, so it needs a tighter proof.
    solve = partial(allocate, protocol=protocol, method=method, tolerance=tolerance / 100, workers=workers)
    solve = partial(solve, forwarding=forwarding, time_split=time_split, max_nodes=max_nodes)
    search = _Search(Multiples(channel, budget, solve), target, math.log1p(tolerance))
    with progress_line("Searching" if progress else None, 1) as advance:
        search.bracket(advance)
        search.prove()
    scale, at_least = np.exp(search.high), np.exp(search.proved)
    status = np.where(scale <= at_least * (1 + tolerance), "optimal", "feasible")
    facts = {"scale": scale, "scale_at_least": at_least, "rate": search.multiples.rate}
    facts["status"] = np.where(np.isinf(scale), "unreachable", status)
    return LeastPower(budget=budget, target_rate=target, **search.multiples.result(facts))


class Multiples:
    """Solves snapshots at multiples of a budget, and keeps one allocation for each.

    Multiples are given by their natural logarithms. `highest` is the most that may be tried on each snapshot,
    and at `unit` its SNR is roughly 1.
    """

    def __init__(
        self, channel: Channel, budget: Budget, solve: Callable[[Channel, Budget], Solution]
    ) -> None:
        self.channel, self.budget, self._solve = channel, check_budget(budget), solve
        if not (total := sum(account.limit for account in budget.accounts)):
            raise InputError("the budget is 0, and so is every multiple of it")
        sd, sr, rd = self._links = batch_links(channel)
        strongest = np.maximum(np.maximum(np.maximum(sd, sr), rd).max(axis=1), 1 / MAX_MAGNITUDE)
        most = np.minimum(MAX_MAGNITUDE / 2 / np.maximum(strongest, total), _HIGHEST_SNR / strongest / total)
        self.highest = np.log(most)
        with np.errstate(divide="ignore"):
            self.unit = -np.log(np.maximum(sd, np.minimum(sr, rd)).mean(axis=1) * total / sd.shape[1] / 2)
        self.rate, self._split = np.zeros(len(sd)), np.full(len(sd), EQUAL_SHARE)
        self._arrays = [np.tile(np.arange(sd.shape[1]), (len(sd), 1)), np.zeros(sd.shape, bool)]
        self._arrays += [np.zeros(sd.shape) for _ in range(3)]

    def solve(self, rows: Ints, logs: Floats) -> Solution:
        """For these snapshots. The powers of its allocation have yet to be multiplied."""
        scales = np.exp(logs)[:, None]
        solution = self._solve(
            with_gains(self.channel, *(link[rows] * scales for link in self._links)), self.budget
        )
        self._forwarding = solution.forwarding
        return solution

    def keep(self, rows: Ints, logs: Floats, solution: Solution, wanted: Any) -> None:
        """Keep the `wanted` part of what `solve` gave."""
        rows, scales = rows[wanted], np.exp(logs[wanted])[:, None]
        for kept, new in zip(self._arrays, batch_arrays(solution.allocation), strict=True):
            kept[rows] = new[wanted] * scales if kept.dtype == float else new[wanted]
        self.rate[rows], self._split[rows] = (
            solution.rate[wanted],
            batch_splits(solution.allocation)[wanted, 0],
        )

    def result(self, facts: dict[str, Any]) -> dict[str, Any]:
        """These arrays and the kept "allocation", shaped like the channel."""
        split = float(self._split[0]) if np.ptp(self._split) == 0 else frozen(self._split)
        allocation = trusted_allocation(*self._arrays, forwarding=self._forwarding, time_split=split)
        if len(self.channel.shape) == 2:
            return facts | {"allocation": allocation}
        return {name: values[0].item() for name, values in facts.items()} | {"allocation": allocation[0]}


class _Search:
    """A secant method, kept within a bracket, on the logarithm of each snapshot's multiple.

    The rate found is short of the target at `low`, and reaches it at `high`. Its bound is short at `proved`.
    """

    def __init__(self, multiples: Multiples, target: float, width: float) -> None:
        self.multiples, self.target, self.width = multiples, target, width
        count = len(multiples.rate)
        self.low, self.proved, self.high = (np.full(count, end) for end in (-np.inf, -np.inf, np.inf))
        self.bound_at_low, self.slope = np.full(count, np.inf), np.ones(count)

    def bracket(self, advance: Callable[[float], None]) -> None:
        """Bring `low` and `high` within `width` of each other."""
        rows, highest = np.arange(len(self.low)), self.multiples.highest
        logs = np.minimum(self.multiples.unit + self._snr(self.target), highest)
        last_logs = last_excess = np.full(len(rows), np.nan)
        for step in range(_MOST_STEPS):
            excess = self._excess(self._try(rows, logs).rate)
            low, high = self.low[rows], self.high[rows]
            with np.errstate(all="ignore"):
                slope = (excess - last_excess) / (logs - last_logs)
                self.slope[rows] = np.where(np.isfinite(slope), slope.clip(*_SLOPES), self.slope[rows])
                root = logs - excess / self.slope[rows]
                # Step a little past the root, on the side that is still open.
                aim = root + np.where(root - low < high - root, 0.4, -0.4) * self.width
                is_wild = (aim <= low) | (aim >= high) | (step > _SECANT_STEPS and step % 2 == 0)
                aim = np.where(is_wild & np.isfinite(low + high), (low + high) / 2, aim)
            is_open = (high - low > self.width) & (low < highest[rows])
            advance(0.5 ** (step + 1))
            rows, last_logs, last_excess = rows[is_open], logs[is_open], excess[is_open]
            if not len(rows):
                return
            logs = np.minimum(aim[is_open], highest[rows])

    def prove(self) -> None:
        """Where the solver left a gap at `low`, step down until its bound is short of the target too."""
        rows = np.flatnonzero((self.proved < self.low) & np.isfinite(self.bound_at_low))
        steps = 1.2 * self._excess(self.bound_at_low[rows]) / self.slope[rows] + self.width / 10
        for _ in range(_SECANT_STEPS):
            if not len(rows):
                return
            logs = self.low[rows] - np.minimum(steps, 100)
            is_short = self.multiples.solve(rows, logs).upper_bound < self.target
            self.proved[rows] = np.maximum(self.proved[rows], np.where(is_short, logs, -np.inf))
            rows, steps = rows[~is_short], 2 * steps[~is_short]

    def _try(self, rows: Ints, logs: Floats) -> Solution:
        solution = self.multiples.solve(rows, logs)
        reached, is_short = solution.rate >= self.target, solution.upper_bound < self.target
        self.multiples.keep(rows, logs, solution, reached)
        self.high[rows[reached]], self.low[rows[~reached]] = logs[reached], logs[~reached]
        self.bound_at_low[rows[~reached]] = solution.upper_bound[~reached]
        is_dead = (solution.upper_bound == 0) & (logs >= self.multiples.highest[rows])
        self.proved[rows[is_short]] = np.where(is_dead, np.inf, logs)[is_short]
        return solution

    def _excess(self, rates: Floats) -> Any:
        return self._snr(rates) - self._snr(self.target)

    def _snr(self, rates: Any) -> Any:
        """The log of the SNR that gives these rates on a flat channel: nearly linear in that of the power."""
        nats = rates * math.log(2) / self.multiples.channel.subcarriers
        with np.errstate(divide="ignore"):
            return nats + np.log(-np.expm1(-nats))
