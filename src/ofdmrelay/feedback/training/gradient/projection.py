"""Projection onto the budget by scaling, and the Lagrange multipliers of its limits.

Arrays of powers have the shape (3, codewords, groups): the three `POWERS` on each subcarrier of a group.
`shares`, of the same shape, says on which part of a group each of them is sent.
"""

from dataclasses import dataclass

import numpy as np

from ofdmrelay.feedback.training.task import Task
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.support.arrays import Floats, Ints

FAINT = 0.02  # the least amplitude, relative to an even one: at zero it would have no gradient
_TINY = 1e-300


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

    @property
    def even(self) -> Floats:
        """Each of the three powers on a subcarrier, if all are sent everywhere."""
        return self.powers(*np.ones((2, 3, 1, len(self.sizes))))[:, 0, 0]

    def powers(self, amplitudes: Floats, shares: Floats) -> Floats:
        """Powers in proportion to the squared amplitudes. One that is not sent is kept within reason too."""
        powers = np.zeros(amplitudes.shape)
        for kinds, limit in self.accounts:
            squares = amplitudes[kinds] ** 2
            spent = (squares * shares[kinds]).sum(axis=0) @ self.sizes
            powers[kinds] = limit * (squares / np.maximum(spent[:, None], squares * self.sizes + _TINY))
        return powers

    def final(self, amplitudes: Floats, shares: Floats) -> Floats:
        """The powers that are sent, by subcarrier, with the faint ones switched off."""
        on = shares * (amplitudes > 2 * FAINT)
        return np.repeat(self.powers(amplitudes, on) * on, self.sizes, axis=2)

    def costs(self, powers: Floats, shares: Floats, gains: Floats) -> Floats:
        """Each power times the multiplier of its limit: what it would add if spread over the other powers.

        `gains` is the score's derivative by the logarithm of each power, were it sent on its whole group.
        """
        costs = np.zeros(powers.shape)
        for kinds, limit in self.accounts:
            total = (gains[kinds] * shares[kinds]).sum(axis=(0, 2))
            costs[kinds] = total[:, None] * (powers[kinds] / (limit or 1)) * self.sizes
        return costs
