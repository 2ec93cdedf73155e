"""The minimum of the dual function, by smoothing and Newton's method.

The maximum over a group's options becomes τ·ln Σ exp(value / τ) (Nesterov, Math. Program. 103, 2005), and a
logarithmic barrier of weight τ keeps each multiplier in its range. Newton's method follows the minimum as
the temperature τ falls (Boyd and Vandenberghe, Convex Optimization, 9.5 and 11.3). The softmax weights of
the options tend to their shares of time in the relaxed problem, where uses may take turns on a subcarrier.

None of this affects the truth of a bound: that is the dual function itself, wherever it is taken.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ofdmrelay.model.network_allocation import NONE
from ofdmrelay.solver.network.choices import Choices
from ofdmrelay.solver.network.uses import BestPowers
from ofdmrelay.support.arrays import Floats, Ints

COOLING = 0.1  # the factor from one temperature to the next
COLDEST = 1e-13  # as a part of the dual function; below that, rounding errors decide the shares
MOST_STEPS = 60  # of column generation, and of Newton's method where it makes no visible progress
MOST_NEWTON_STEPS = 1000  # at very low SNRs the dual function has nearly sharp edges, and takes hundreds


class Smoothed:
    """The smoothed dual function at one point."""

    def __init__(self, choices: Choices, multipliers: Floats, temperature: float) -> None:
        self.choices, self.multipliers, self.temperature = choices, multipliers, temperature
        self.uses, self.option = choices.uses, choices.option
        self.group, self.starts = choices.group, choices.starts
        self.is_price = np.arange(len(multipliers)) < choices.prices
        self.best = BestPowers(self.uses, multipliers)
        values = np.bincount(self.option, self.best.term, len(self.group))
        largest = np.maximum.reduceat(values, self.starts)
        self.regret = largest[self.group] - values  # of each option, against the best of its group
        odds = np.exp(-np.minimum(self.regret / temperature, 50))
        totals = np.add.reduceat(odds, self.starts)
        self.shares = odds / totals[self.group]

        self.best_options = float(largest.sum())
        self.unsmoothed = self.best_options + float(multipliers[: choices.prices].sum())
        self.room = np.where(self.is_price, np.inf, 1 - multipliers)  # up to the end of each one's range
        barrier = np.log(multipliers).sum() + np.log(self.room[choices.prices :]).sum()
        self.value = self.unsmoothed + temperature * float(np.log(totals).sum() - barrier)

    @property
    def _columns(self) -> Ints:
        """The places of each use's multipliers, with one past the last for a λ that it does not have."""
        return np.where(self.uses.multipliers == NONE, len(self.multipliers), self.uses.multipliers)

    def by_option(self, derivatives: Floats) -> Floats:
        """The uses' `derivatives` in their four multipliers, summed to the shape (options, multipliers)."""
        width = len(self.multipliers) + 1
        places = self.option * width + self._columns
        sums = np.bincount(places.ravel(), derivatives.ravel(), len(self.group) * width)
        return np.asarray(sums, float).reshape(-1, width)[:, :-1]

    def mean_hessian(self) -> Floats:
        """The options' Hessians, summed with their shares."""
        width = len(self.multipliers) + 1
        index = self._columns
        weighted = self.best.hessian() * self.shares[self.option]
        sums = np.bincount((index[:, None] * width + index).ravel(), weighted.ravel(), width * width)
        return np.asarray(sums, float).reshape(width, width)[:-1, :-1]

    def barrier_curvature(self) -> Floats:
        """The barrier's second derivative in each multiplier."""
        return np.asarray(self.temperature * (self.multipliers**-2 + self.room**-2))

    def newton_step(self) -> tuple[Floats, float]:
        """The step, and the square of the Newton decrement."""
        tau, gradients = self.temperature, self.by_option(self.best.gradient())
        means = np.add.reduceat(gradients * self.shares[:, None], self.starts)
        gradient = self.is_price + means.sum(axis=0) - tau / self.multipliers + tau / self.room
        live = self.shares > 1e-18
        spread = (gradients[live] - means[self.group[live]]) * np.sqrt(self.shares[live, None] / tau)
        hessian = self.mean_hessian() + spread.T @ spread + np.diag(self.barrier_curvature())
        scale = 1 / np.sqrt(hessian.diagonal())
        step = -scale * np.linalg.solve(
            hessian * scale * scale[:, None] + 1e-14 * np.eye(len(scale)), gradient * scale
        )
        return step, float(-gradient @ step)

    def longest(self, step: Floats) -> float:
        """The part of `step`, all of it at most, that stays well inside the multipliers' ranges."""
        return 0.95 / max(0.95, float((-step / self.multipliers).max()), float((step / self.room).max()))


def centre(point: Smoothed, precision: float = 0.1) -> Smoothed:
    """The minimum at this temperature, by Newton's method with backtracking, to within `precision`·τ."""
    for count in range(MOST_NEWTON_STEPS):
        step, decrement = point.newton_step()
        if not decrement > precision * point.temperature:
            break
        for size in point.longest(step) * 0.4 ** np.arange(30):
            trial = Smoothed(point.choices, point.multipliers + size * step, point.temperature)
            if trial.value <= point.value - 0.01 * size * decrement + 1e-15 * point.unsmoothed:
                break
        else:
            break
        if count >= MOST_STEPS and trial.value >= point.value:
            break
        point = trial
    return point


class Stage(NamedTuple):
    """The least `bound` so far, and an estimate of how much lower the minimum may be."""

    point: Smoothed
    bound: float
    error: float


def stages(choices: Choices, multipliers: Floats, warmth: float) -> Iterator[Stage]:
    """Ever better minima. The first has an error of about the part `warmth` of the dual function."""
    scale = Smoothed(choices, multipliers, 1.0).unsmoothed
    temperature = warmth * scale / (len(choices.starts) + len(multipliers))
    point, previous, bound = Smoothed(choices, multipliers, temperature), None, np.inf
    while point.temperature > COLDEST * point.unsmoothed:
        for _ in range(MOST_STEPS):
            point = centre(point)
            error = float(point.shares @ point.regret) + point.temperature * len(multipliers)
            shortfall = choices.shortfall(point.multipliers, point.best_options, error)
            bound = min(bound, point.unsmoothed + shortfall)
            if shortfall <= error:
                break
            point, previous = Smoothed(choices, point.multipliers, point.temperature), None
        yield Stage(point, bound, error + shortfall)

        # Near its end the path of the minima is a straight line in τ, so the last two predict the next.
        step = np.zeros_like(multipliers) if previous is None else COOLING * (point.multipliers - previous)
        previous = point.multipliers
        point = Smoothed(choices, previous + point.longest(step) * step, point.temperature * COOLING)
