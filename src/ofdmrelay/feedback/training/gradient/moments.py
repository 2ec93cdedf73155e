"""Moments of the training draws, from which Σ log(1 + gain·power) is one matrix product.

Neighbouring subcarriers form groups, and a group has one power. Let u = log(1 + gain·p) at an even power p.
What a subcarrier carries at any other power is close to a polynomial in u, so a group's sum needs only the
sums of u, u², u³ and u⁴ over its subcarriers. A step of training then costs the same for any N.
"""

from typing import Any

import numpy as np

from ofdmrelay.feedback.training.gradient.ascent import symbol_nats
from ofdmrelay.feedback.training.task import Task
from ofdmrelay.support.arrays import Floats, Ints, Singles

_EXPONENTS = np.arange(1, 5)
_GAINS_AT_A_TIME = 2**18


class Moments:
    """The summary of one link, for groups of `sizes` subcarriers. `power` is the even one."""

    def __init__(self, task: Task, link: int, sizes: Ints, power: float) -> None:
        gains, self.mcs, self.sizes = task.draws.links[link], task.mcs, sizes
        self.power, self.top = power, float(np.log1p(gains.max() * power))
        self.table = np.empty((len(gains), len(sizes), len(_EXPONENTS)), np.float32)
        step, starts = max(_GAINS_AT_A_TIME // gains.shape[1], 1), np.cumsum(sizes) - sizes
        for row in range(0, len(gains), step):
            nats = term = self._scaled_nats(gains[row : row + step])
            for column in range(len(_EXPONENTS)):
                self.table[row : row + step, :, column] = np.add.reduceat(term, starts, axis=1)
                term = term * nats
        sample = self._scaled_nats(gains[:: max(gains.size // _GAINS_AT_A_TIME, 1)])
        nodes = np.append(np.quantile(sample, (np.arange(8) + 0.5) / 8), [0.15, 0.4, 0.7, 1])
        self._nodes, self._fit = self._gains(nodes), np.linalg.pinv(nodes[:, None] ** _EXPONENTS).T

    def _scaled_nats(self, gains: Floats) -> Any:
        return np.log1p(gains * self.power) / (self.top or 1)

    def _gains(self, nats: Floats) -> Floats:
        return np.asarray(np.expm1(nats * self.top) / (self.power or 1))

    def rows(self, snapshots: Ints) -> Singles:
        """The summaries of these snapshots, of shape (snapshots, groups · 4)."""
        return self.table.reshape(len(self.table), -1)[snapshots]

    def typical(self, snapshots: Ints) -> Floats:
        """One gain for each group of these snapshots."""
        return self._gains(self.table[snapshots, :, 0] / self.sizes)

    def weights(self, powers: Floats) -> tuple[Floats, Floats]:
        """What to multiply a group's summary by for its nats, and for their derivative by log(power)."""
        nats, slopes = symbol_nats(powers[..., None] * self._nodes, self.mcs)
        return nats @ self._fit, slopes @ self._fit
