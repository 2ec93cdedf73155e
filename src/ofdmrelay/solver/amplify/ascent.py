"""Local ascent on the exact rate for a fixed pairing and fixed modes, by multiplicative updates.

The KKT conditions ask that ∂R/∂p = μ for each positive power p under a limit with the multiplier μ. So each
step multiplies p by (∂R/∂p / μ)^e, with the power-weighted mean slope as μ, and scales back to the budget.
"""

from typing import NamedTuple

import numpy as np

from ofdmrelay.solver.amplify.problem import Problem
from ofdmrelay.support.arrays import Floats, Ints

_TINY = 1e-300
_NEGLIGIBLE = 1e-3  # of a subcarrier's mean rate


class Candidate(NamedTuple):
    """A feasible allocation for each row. Powers go by the pair's subcarrier in phase 1."""

    rates: Floats  # (rows,)
    pairing: Ints  # (rows, N)
    powers: Floats  # (3, rows, N)
    mu: Floats  # (3, rows, 1): the Lagrange multipliers

    def rows(self, start: int, stop: int) -> "Candidate":
        """The candidates of these rows."""
        part = slice(start, stop)
        return Candidate(self.rates[part], self.pairing[part], self.powers[:, part], self.mu[:, part])


def ascend(problem: Problem, pairing: Ints, powers: Floats, steps: int) -> Candidate:
    """The best candidate met in this many steps from `powers`, which are first scaled to the budget.

    The exponent e grows while a power keeps moving one way. A power of zero stays zero, so the start decides
    the modes.
    """
    sd, sr = problem.sd, problem.sr
    sd_2, rd = (np.take_along_axis(gain, pairing, axis=1) for gain in (problem.sd, problem.rd))
    best_rates, best_powers, best_mu = np.full(len(sd), -1.0), powers, np.zeros((3, len(sd), 1))
    exponents, last = np.full(powers.shape, 0.5), np.zeros(powers.shape)
    slopes, least = np.empty(powers.shape), 1e-12 * (powers > 0)
    for _ in range(steps):
        powers = powers / (problem.by_limit(powers) + _TINY)
        a, b, second = sr * powers[0], rd * powers[2], sd_2 * powers[1]
        inverse = 1 / (1 + a + b)
        a_part, b_part = a * inverse, b * inverse
        first = sd * powers[0] + a * b_part
        slopes[0] = (sd + sr * b_part * (b_part + inverse)) / (1 + first)
        slopes[1] = sd_2 / (1 + second)
        slopes[2] = rd * a_part * (a_part + inverse) / (1 + first)
        mu = problem.by_limit(powers * slopes) + _TINY

        rates = (np.log1p(first) + np.log1p(second)).sum(axis=1)
        better = (rates > best_rates)[:, None]
        best_powers = np.where(better, powers, best_powers)
        best_mu = np.where(better, mu, best_mu)
        best_rates = np.maximum(rates, best_rates)

        lead = np.log(np.clip(slopes / mu, _TINY, 1 / _TINY))
        exponents *= np.where(lead * last > 0, 1.3, 0.5)
        exponents, last = np.maximum(exponents, 0.3), lead
        powers = np.maximum(powers * np.exp(np.clip(exponents * lead, -2, 1)), least)
    return Candidate(best_rates, pairing, best_powers, np.maximum(best_mu, 1e-30 * best_mu[:1]))


def without_negligible(problem: Problem, found: Candidate) -> Candidate:
    """The candidate with zero for the powers that the ascent was taking there, but never reaches."""
    sd_2, rd = (np.take_along_axis(gain, found.pairing, axis=1) for gain in (problem.sd, problem.rd))
    a, b = problem.sr * found.powers[0], rd * found.powers[2]
    through = a * (b / (1 + a + b))
    added = np.log1p(np.stack([problem.sd * found.powers[0] + through, sd_2 * found.powers[1], through]))
    kept = added > _NEGLIGIBLE * found.rates[:, None] / found.pairing.shape[1]
    return ascend(problem, found.pairing, found.powers * kept, 4)
