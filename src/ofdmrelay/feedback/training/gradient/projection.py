"""Projection onto the budget by scaling and clipping, and the Lagrange multipliers of its limits.

Arrays of powers have the shape (3, codewords, groups): the three `POWERS` on each subcarrier of a group.
`shares`, of the same shape, says on which part of a group each of them is sent.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmrelay.feedback.training.task import Task
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.support.arrays import Floats, Ints

FAINT = 0.02  # the least amplitude, relative to an even one: at zero it would have no gradient
_TINY = 1e-300
_MASK_STEP_DB = 0.25


def by_mask(task: Task, sizes: Ints) -> Ints:
    """These sizes of groups, with each group cut where the mask changes by a step."""
    with np.errstate(divide="ignore"):
        steps = np.floor(10 * np.log10(task.budget.caps(task.subcarriers)) / _MASK_STEP_DB)
    changes = 1 + np.flatnonzero((steps[:, 1:] != steps[:, :-1]).any(axis=0))
    return np.diff(np.union1d(np.cumsum(sizes), changes), prepend=0).astype(np.int64)


@dataclass(frozen=True)
class BudgetProjection:
    """Turns amplitudes into powers that use up each account. `sizes` counts the subcarriers of each group."""

    task: Task
    sizes: Ints

    @property
    def accounts(self) -> list[tuple[list[int], float]]:
        """The powers that each account pays for, of those that the protocol allows, and its limit."""
        allows = FORWARDINGS[self.task.forwarding].protocol(self.task.protocol)
        return self.task.budget.limits.pools(allows.sends_new_data)

    @cached_property
    def weights(self) -> Floats:
        """What a unit of each power takes from its account."""
        return np.reshape(self.task.budget.limits.costs(self.task.time_split), (3, 1, 1))

    @cached_property
    def caps(self) -> Floats:
        """The lowest of the mask in each group."""
        starts = np.cumsum(self.sizes) - self.sizes
        return np.asarray(
            np.minimum.reduceat(self.task.budget.caps(self.task.subcarriers), starts, axis=1)[:, None]
        )

    @property
    def even(self) -> Floats:
        """Each of the three powers on a subcarrier, if all are sent everywhere. Under a mask, the highest."""
        return np.asarray(self.powers(*np.ones((2, 3, 1, len(self.sizes))))[:, 0].max(axis=1))

    def powers(self, amplitudes: Floats, shares: Floats) -> Floats:
        """Powers in proportion to the squared amplitudes. One that is not sent is kept within reason too."""
        powers = np.zeros(amplitudes.shape)
        for kinds, limit in self.accounts:
            squares = amplitudes[kinds] ** 2
            drawn = squares * self.weights[kinds]
            spent = (drawn * shares[kinds]).sum(axis=0) @ self.sizes
            powers[kinds] = limit * (squares / np.maximum(spent[:, None], drawn * self.sizes + _TINY))
            if self.task.budget.mask:
                amounts = self.weights[kinds] * shares[kinds] * self.sizes
                powers[kinds] = _clipped(powers[kinds], self.caps[kinds], amounts, limit)
        return powers

    def final(self, amplitudes: Floats, shares: Floats) -> Floats:
        """The powers that are sent, by subcarrier, with the faint ones switched off."""
        on = shares * (amplitudes > 2 * FAINT)
        return np.repeat(self.powers(amplitudes, on) * on, self.sizes, axis=2)

    def costs(self, powers: Floats, shares: Floats, gains: Floats) -> Floats:
        """Each power times the multiplier of its limit: what it would add if spread over the unclipped ones.

        `gains` is the score's derivative by the logarithm of each power, were it sent on its whole group.
        """
        costs = np.zeros(powers.shape)
        for kinds, limit in self.accounts:
            free = shares[kinds] * (powers[kinds] < self.caps[kinds])
            drawn, total = powers[kinds] * self.weights[kinds], (gains[kinds] * free).sum(axis=(0, 2))
            left = (drawn * free).sum(axis=0) @ self.sizes[:, None] if self.task.budget.mask else limit
            costs[kinds] = total[:, None] * (drawn / np.where(left > 0, left, 1)) * self.sizes
        return costs

    def feasible(self, powers: Floats, gradient: Floats) -> Floats:
        """The gradient, less its push on the powers that are at the mask."""
        return np.where((powers >= self.caps) & (gradient > 0), 0, gradient)


def _clipped(powers: Floats, caps: Floats, amounts: Floats, limit: float) -> Floats:
    """Clip one account's powers, and scale up the rest by what that frees, until none passes its cap."""
    while (powers > caps).any():
        powers = np.minimum(powers, caps)
        free = powers < caps
        held, spent = ((powers * amounts * part).sum(axis=(0, 2))[:, None] for part in (~free, free))
        factor = np.divide(limit - held, spent, out=np.ones_like(spent), where=spent > 1e-12 * limit)
        powers = np.where(free, powers * factor.clip(min=1), powers)
    return powers
