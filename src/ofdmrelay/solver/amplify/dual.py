"""The Lagrangian dual function of amplify forwarding's high-SNR approximation, which is an upper bound.

Without the 1 in a·b / (1 + a + b), the SNR is higher and grows in proportion to the powers. So each unit of
SNR has a cost c, a stream's term is max ln(1 + x) - c·x, and a linear assignment maximises the sum of the
terms.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ofdmrelay.solver.amplify.problem import Problem
from ofdmrelay.support.arrays import Floats, Ints

MOST_PAIRED = 256  # with more subcarriers than this, pairs are sought within interleaved groups
DUAL_STEPS = 9
_LEAST_COST = 1e-300
_ROUNDING = 1e-12


class DualSolution(NamedTuple):
    """The best pairing at some multipliers. All arrays go by the subcarrier of phase 1."""

    pairing: Ints  # (rows, N)
    advantage: Floats  # (rows, N): how much larger the pair's term is if it is relayed
    powers: Floats  # (3, rows, N)
    bound: Floats  # (rows,); true if N is at most MOST_PAIRED


def _best_snr(cost: Floats, most: Floats) -> tuple[Floats, Floats]:
    """The SNR up to `most` that maximises ln(1 + SNR) - cost·SNR, and that maximum."""
    snr = np.clip(1 / np.maximum(cost, _LEAST_COST) - 1, 0, most)
    return snr, np.log1p(snr) - cost * snr


def _relayed(sd: Floats, sr: Floats, rd: Floats, mu: Floats, exact: bool) -> tuple[Floats, Floats, Floats]:
    """The term, p1 and pr of relayed pairs. With `exact`, the true formula scores these powers."""
    direct_cost, relay_cost = mu[0] / sd, np.maximum(mu[2] / rd, _LEAST_COST)
    # The cheapest mix of a and b costs k, where √k = √(μ / sr - k·sd / sr) + √relay_cost.
    by_sr, onward = sr / (sr + sd), np.sqrt(relay_cost)
    spare = np.maximum(direct_cost - relay_cost, 0)  # the relay helps only where this is positive
    ratio = sd / (sr + sd)
    root = np.sqrt(ratio * (ratio * direct_cost + by_sr * spare) + _LEAST_COST)
    rest = spare * ratio / (root + ratio * onward)
    snr, term = _best_snr(np.minimum((onward + rest) ** 2, direct_cost), sd + np.minimum(sr, rd))
    power = snr / (sd + sr * rest / (rest + onward))
    relay = sr * power * (rest / onward)
    if exact:
        snr = sd * power + sr * power * (relay / (1 + sr * power + relay))
        term = np.log1p(snr) - mu[0] * power - relay_cost * relay
    return term, power, relay / rd


def evaluate_dual(problem: Problem, mu: Floats, exact: bool = False) -> DualSolution:
    """The best pairing at `mu`, which have the shape (3, rows, 1)."""
    sd, sr, rd = problem.sd, problem.sr, problem.rd
    first_snr, first = _best_snr(mu[0] / sd, sd)
    second_snr, second = _best_snr(mu[1] / sd, sd * problem.sends_new_data)
    pairing, size = np.empty(sd.shape, np.int64), sd.shape[1]
    groups = -(-size // MOST_PAIRED)
    for group in range(groups):
        part = np.s_[:, group::groups]
        term = _relayed(sd[part][..., None], sr[part][..., None], rd[part][:, None], mu[..., None], exact)[0]
        advantages = np.maximum(term - first[part][..., None] - second[part][:, None], 0)
        for row, matrix in enumerate(advantages):
            pairing[row, group::groups] = group + groups * linear_sum_assignment(matrix, maximize=True)[1]

    def paired(values: Floats) -> Floats:
        return np.take_along_axis(values, pairing, axis=1)

    term, power, relay_power = _relayed(sd, sr, paired(rd), mu, exact)
    advantage = term - first - paired(second)
    direct = np.stack([first_snr / sd, paired(second_snr / sd), 0 * sd])
    powers = np.where(advantage > 0, np.stack([power, 0 * sd, relay_power]), direct)
    limits = (mu[:, :, 0] / problem.together.sum(axis=1, keepdims=True)).sum(axis=0)
    bound = limits + (first + second + np.maximum(advantage, 0)).sum(axis=1)
    bound = bound * (1 + _ROUNDING) + size * np.minimum(1e-15 * bound, 1e-30)
    return DualSolution(pairing, advantage, powers, bound)


def minimise_dual(problem: Problem, mu: Floats) -> tuple[Floats, Floats]:
    """From a guess, the multipliers with the least bound that were found, and that bound.

    These are subgradient steps on ln μ. A step's size halves whenever its sign turns.
    """
    best_mu, bound = mu, np.full(len(problem.sd), np.inf)
    steps, last = np.full(mu.shape, 0.3), np.zeros(mu.shape)
    for _ in range(DUAL_STEPS):
        dual = evaluate_dual(problem, mu)
        best_mu = np.where(dual.bound[:, None] < bound[:, None], mu, best_mu)
        bound = np.fmin(bound, dual.bound)
        excess = np.log(np.clip(problem.by_limit(dual.powers), 1 / np.e, np.e))
        steps = np.minimum(steps * np.where(excess * last < 0, 0.5, 1.3), 2)
        mu, last = mu * np.exp(steps * excess), excess
    return best_mu, bound
