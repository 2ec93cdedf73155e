"""The dual function: the sum of the prices μ, plus the most that uses with no subcarrier in common add.

At any multipliers it is an upper bound on the weighted rate. Here it is laid out as independent *groups* of
subcarriers, each of which takes the best of its *options*. An option is a set of uses.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ofdmrelay.model.network_allocation import NONE
from ofdmrelay.solver.network.problem import Problem
from ofdmrelay.solver.network.uses import BestPowers, Uses
from ofdmrelay.support.arrays import Floats, Ints

_USES_AT_A_TIME = 2**13


class Choices:
    """The groups and options that can be made of the `allowed` uses."""

    uses: Uses  # those of all options
    option: Ints  # of each of `uses`
    group: Ints  # of each option, in ascending order
    starts: Ints  # the first option of each group

    def __init__(self, problem: Problem, allowed: Uses, multipliers: Floats) -> None:
        self.size, self.prices, self.allowed = problem.network.subcarriers, problem.prices, allowed

    def _lay_out(self, uses: Uses, option: Ints, group: Ints) -> None:
        self.uses, self.option = uses, option
        _, self.starts, self.group = np.unique(group, return_index=True, return_inverse=True)

    def shortfall(self, multipliers: Floats, best: float, negligible: float) -> float:
        """How much more than `best`, the sum of the best options, all the allowed uses can add.

        If that is not `negligible`, the options that were missing are added.
        """
        return 0.0


class BySubcarrier(Choices):
    """Each subcarrier of each phase takes its best use. Pairs fit here only once they are assigned."""

    def __init__(self, problem: Problem, allowed: Uses, multipliers: Floats) -> None:
        super().__init__(problem, allowed, multipliers)
        rows = allowed.rows(self.size)
        order = np.argsort(rows, kind="stable")
        self._lay_out(allowed.pick(order), np.arange(len(order)), rows[order])


class ByAssignment(Choices):
    """Pairs tie the subcarriers together, so the best uses are the solution of an assignment problem.

    The options are the assignments found so far (column generation). Subcarriers that no pair of those
    links can choose among them independently, so each connected component is a group.
    """

    def __init__(self, problem: Problem, allowed: Uses, multipliers: Floats) -> None:
        super().__init__(problem, allowed, multipliers)
        # A table by the two subcarriers, each plus 1, so that row 0 and column 0 hold the direct uses.
        self._cell = (allowed.first + 1) * (self.size + 1) + allowed.second + 1
        self._assignments = [np.zeros(0, np.int64)]  # silence is always an option
        self._add(self._best_assignment(multipliers)[1])

    def shortfall(self, multipliers: Floats, best: float, negligible: float) -> float:
        value, assignment = self._best_assignment(multipliers)
        if value - best > negligible:
            self._add(assignment)
        return value - best

    def _best_assignment(self, multipliers: Floats) -> tuple[float, Ints]:
        """The most that the allowed uses can add, and which of them do."""
        size, step = self.size, _USES_AT_A_TIME
        parts = (self.allowed.pick(slice(start, start + step)) for start in range(0, len(self._cell), step))
        terms = np.concatenate([BestPowers(part, multipliers).term for part in parts])
        best, winner = np.zeros((size + 1, size + 1)), np.full((size + 1, size + 1), NONE)
        np.maximum.at(best.ravel(), self._cell, terms)
        wins = np.flatnonzero(terms == best.take(self._cell))
        winner.put(self._cell[wins], wins)

        gain = np.maximum(best[1:, 1:] - best[1:, :1] - best[:1, 1:], 0)  # of relaying, over both direct uses
        m, n = linear_sum_assignment(gain, maximize=True)
        relayed = gain[m, n] > 0
        m, n = m + 1, n + 1
        taken = np.concatenate([winner[m, n][relayed], winner[m, 0][~relayed], winner[0, n][~relayed]])
        return float(gain[m - 1, n - 1].sum() + best[0].sum() + best[:, 0].sum()), taken[taken != NONE]

    def _add(self, assignment: Ints) -> None:
        self._assignments.append(assignment)
        count = len(self._assignments)
        uses = self.allowed.pick(np.concatenate(self._assignments))
        rows, pairs = uses.rows(self.size), (uses.first != NONE) & (uses.second != NONE)
        links = np.ones(pairs.sum()), (uses.first[pairs], self.size + uses.second[pairs])
        groups, group_of_row = connected_components(
            coo_array(links, shape=(2 * self.size,) * 2), directed=False
        )
        found_in = np.repeat(np.arange(count), [len(taken) for taken in self._assignments])
        self._lay_out(uses, group_of_row[rows] * count + found_in, np.repeat(np.arange(groups), count))
