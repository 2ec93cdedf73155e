"""Best-first branch and bound. A node allows some of the uses, and its bound is their dual function."""

import heapq
import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ofdmrelay.model.network_allocation import NONE, NetworkAllocation, user_rates
from ofdmrelay.model.phases import rate_to_nats
from ofdmrelay.solver.network.choices import BySubcarrier
from ofdmrelay.solver.network.dual import Smoothed, centre, stages
from ofdmrelay.solver.network.problem import LINEAR, Problem
from ofdmrelay.solver.network.recovery import assign, feasible_allocation, silence
from ofdmrelay.solver.network.sharing import sharing_of
from ofdmrelay.solver.network.uses import Uses
from ofdmrelay.support.arrays import Bools, Floats

ROUNDING = 1e-12  # the most by which rounding errors may lower a bound, as a part of it
COLD_START, WARM_START = 0.1, 3e-3  # the first stage's error at the root, and from known multipliers
NODE_EFFORT, EXTRA_NODES, WIDE_GAP = 4000, 200, 0.005  # the default limit on nodes; see `_goes_on`
RECOVER_FROM = 5e-4  # the error from which on the shares are worth rounding


class Result(NamedTuple):
    """As in `Solution`, but with the bounds in nats."""

    allocation: NetworkAllocation
    upper_bound: float
    dual_bound: float
    iterations: int
    nodes: int


class Split(NamedTuple):
    """A question about one subcarrier: does its use have this `value` in this `column` of Uses?"""

    phase: str  # "first" or "second"
    subcarrier: int
    column: str
    value: int

    def allows(self, uses: Uses, answer: bool) -> Bools:
        """The uses that remain after this answer."""
        asked = (getattr(uses, self.phase) == self.subcarrier) & _asked(uses, self.phase, self.column)
        return np.asarray(~asked | ((getattr(uses, self.column) == self.value) == answer))


def _asked(uses: Uses, phase: str, column: str) -> Bools:
    """A direct use in phase 1 is part of every relayed use of its user, so only the user tells them apart."""
    tells_apart = (phase == "second" or column == "user") | (uses.relay != NONE)
    return np.asarray((getattr(uses, phase) != NONE) & tells_apart)


def most_fractional(point: Smoothed, size: int) -> Split | None:
    """The question on which the shares are most divided, or None if they describe a real allocation."""
    uses, best, found = point.uses, 1e-7, None
    shares = point.shares[point.option] * point.best.powers().any(axis=0)
    for phase, other in ("second", "first"), ("first", "second"):
        for column in "user", "relay", other:
            asked = _asked(uses, phase, column)
            values = getattr(uses, column)[asked] + 1
            width = values.max(initial=0) + 1
            yes = np.zeros((size, width))  # the share of each value, on each subcarrier
            np.add.at(yes, (getattr(uses, phase)[asked], values), shares[asked])
            divided = np.minimum(yes, yes.sum(axis=1, keepdims=True) - yes)
            if (phase, column) == ("first", "relay"):
                divided *= 0.01  # last, since relays that all decode with ease tie at no cost
            if divided.max() > best:
                subcarrier, value = divmod(int(divided.argmax()), int(width))
                best, found = divided.max(), Split(phase, subcarrier, column, value - 1)
    return found


class Search:
    """The search on one snapshot. `value` is that of the best `allocation` so far, in `unit` nats."""

    def __init__(self, problem: Problem, forwarding: str, tolerance: float) -> None:
        self.sharing = sharing_of(forwarding)
        self.problem = problem = replace(problem, phases_alike=self.sharing.phases_alike)
        self.forwarding, self.tolerance = forwarding, tolerance
        self.size, self.table = problem.network.subcarriers, self.sharing.uses(problem)
        self.unit = problem.unit / problem.lift
        self.margin = 1 + ROUNDING + 3 * LINEAR * (problem.lift > 1)  # by which a bound is raised to be true
        self.value, self.iterations = 0.0, 0
        self.tried: set[bytes] = set()
        self.allocation = silence(self.size, forwarding)

    def run(self, max_nodes: int | None = None) -> Result:
        """Search until the best allocation is proved, or for `max_nodes` nodes; see `_goes_on` for None."""
        if not len(self.table.user):
            return Result(self.allocation, 0.0, 0.0, 0, 1)
        order, nodes, closed, root = itertools.count(), 0, 0.0, np.inf
        waiting: list[tuple[float, int, tuple[tuple[Split, bool], ...], Floats]]
        waiting = [(-np.inf, next(order), (), self._first_multipliers())]
        while waiting and self._goes_on(-waiting[0][0], nodes, max_nodes):
            inherited, _, answers, multipliers = heapq.heappop(waiting)
            allowed = self.table
            if answers:
                allowed = allowed.pick(np.all([split.allows(allowed, yes) for split, yes in answers], axis=0))
            bound, point = self._relax(allowed, multipliers, WARM_START if nodes else COLD_START)
            bound, root, nodes = min(bound, -inherited), root if nodes else bound, nodes + 1
            if self._settles(bound) or not (split := most_fractional(point, self.size)):
                closed = max(closed, bound)
                continue
            for answer in True, False:
                heapq.heappush(waiting, (-bound, next(order), (*answers, (split, answer)), _inside(point)))
        bound = max(self.value, closed, *(-node[0] for node in waiting))
        nats = self.unit * self.margin
        return Result(self.allocation, bound * nats, max(root, bound) * nats, self.iterations, nodes)

    def _goes_on(self, bound: float, nodes: int, max_nodes: int | None) -> bool:
        """Wide bands have small gaps, which many nodes would not close: by default they get few."""
        if max_nodes is None:
            size = self.sharing.size(*self.problem.network.rd.shape)
            extra = min(EXTRA_NODES, 3 * self.sharing.most // size)  # near the limit a node takes seconds
            max_nodes = 1 + NODE_EFFORT // self.size**2 + extra * (self.value < bound * (1 - WIDE_GAP))
        return nodes < max_nodes and not self._settles(bound)

    def _settles(self, bound: float) -> bool:
        return bound * (self.margin + ROUNDING) * (1 - self.tolerance) <= self.value

    def _first_multipliers(self) -> Floats:
        multipliers = np.full(max(self.problem.prices, self.table.multipliers.max() + 1), 0.5)
        multipliers[: self.problem.prices] = 1 / self.problem.prices
        return multipliers

    def _relax(self, allowed: Uses, multipliers: Floats, warmth: float) -> tuple[float, Smoothed]:
        """A node's bound, only as exact as it takes to close the node or to see that it must be split."""
        choices = self.sharing.choices(self.problem, allowed, multipliers)
        for point, bound, error in stages(choices, multipliers, warmth):
            self.iterations += 1
            if error <= RECOVER_FROM * bound and not self._settles(bound):
                self._recover(point)
                if error <= 0.1 * (bound - self.value):
                    break
            if self._settles(bound):
                break
        return bound, point

    def _recover(self, near: Smoothed) -> None:
        """Round the shares, and give the result its best powers, unless it cannot beat the best so far."""
        assigned = assign(near, self.table, self.size)
        if not assigned.any() or (key := np.packbits(assigned).tobytes()) in self.tried:
            return
        self.tried.add(key)
        multipliers = _inside(near)
        choices = BySubcarrier(self.problem, self.table.pick(assigned), multipliers)
        for point, bound, error in stages(choices, multipliers, WARM_START):
            if bound * (1 - self.tolerance / 4) <= self.value:
                return
            if error <= self.tolerance * bound:
                self._offer(centre(point, precision=1e-8))
                if bound * (1 - self.tolerance / 4) <= self.value:
                    return
        self._offer(point)

    def _offer(self, point: Smoothed) -> None:
        allocation = feasible_allocation(self.problem, point, self.forwarding)
        value = rate_to_nats(user_rates(allocation, self.problem.network) @ self.problem.weights) / self.unit
        if value > self.value:
            self.value, self.allocation = value, allocation


def _inside(point: Smoothed) -> Floats:
    """The multipliers, moved off the ends of their ranges, from where Newton's method is slow to leave."""
    margin = np.where(point.is_price, point.multipliers[point.is_price].max(), 1) * 1e-3
    return np.clip(point.multipliers, margin, np.where(point.is_price, np.inf, 1 - margin))
