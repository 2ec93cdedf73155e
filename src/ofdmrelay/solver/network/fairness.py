"""Proportional fairness: maximise Σ ln R_u, where R_u is a user's mean rate over the batch.

By the KKT conditions the optimum also maximises the weighted rate, with w_u = 1 / R_u (Kelly, 1997). The
method is column generation. The batch is solved for some weights, the best mixture of all solutions so far
gives the next weights, and in the end each snapshot takes one of its solutions.
"""

from collections.abc import Callable

import numpy as np

from ofdmrelay.solver.network.solution import Outcome
from ofdmrelay.support.arrays import Floats, Ints
from ofdmrelay.support.errors import InputError

MOST_ROUNDS = 20
TOLERANCE = 1e-3  # of the geometric mean
MIXING_STEPS = 300


def fair(solve: Callable[[Floats], Outcome], alone: list[Outcome]) -> tuple[Outcome, float]:
    """The fairest outcome found, and a bound on the geometric mean. `alone` serves each user by itself."""
    outcomes, bound, tightest = list(alone), np.inf, alone[0]
    shares, means = _best_mixture(_rates(outcomes))
    for _ in range(MOST_ROUNDS):
        weights = 1 / means / np.mean(1 / means)
        outcomes.append(latest := solve(weights))
        # The geometric mean of the w_u·R_u is at most their arithmetic mean.
        if (found := latest.upper_bound.mean() / len(weights) / _geometric_mean(weights)) <= bound:
            bound, tightest = found, latest
        settled = latest.rate.mean() <= weights @ means * (1 + TOLERANCE)
        shares, means = _best_mixture(_rates(outcomes))
        if settled:
            break
    chosen = _one_each(_rates(outcomes), shares)
    for index in np.unique(chosen):
        rows, source = np.flatnonzero(chosen == index), outcomes[index]
        tightest = tightest.taking(rows, source.allocation[rows], source.user_rates[rows])
    return tightest, float(bound)


def fair_users(offers: Floats) -> tuple[Ints, Floats]:
    """Whom to serve in each snapshot, from the rates by snapshot and user; and the fair weights."""
    alone = offers * np.eye(offers.shape[1])[:, None]
    shares, means = _best_mixture(alone)
    return _one_each(alone, shares), 1 / means / np.mean(1 / means)


def _rates(outcomes: list[Outcome]) -> Floats:
    return np.array([outcome.user_rates for outcome in outcomes])


def _geometric_mean(values: Floats) -> float:
    return float(np.exp(np.log(values).mean()))


def _best_mixture(rates: Floats) -> tuple[Floats, Floats]:
    """Each outcome's share of time in each snapshot, and the mean rates, by multiplicative updates."""
    if not (is_reached := rates.any(axis=(0, 1))).all():
        raise InputError(
            f"fair weights need a rate for every user, but user {is_reached.argmin()} can get none"
        )
    shares = np.full(rates.shape[:2], 1 / len(rates))
    for _ in range(MIXING_STEPS):
        shares = shares * (rates @ (1 / np.tensordot(shares, rates))) + 1e-300
        shares /= shares.sum(axis=0)
    return shares, np.tensordot(shares, rates) / rates.shape[1]


def _one_each(rates: Floats, shares: Floats) -> Ints:
    """An outcome for each snapshot, by coordinate ascent from the mixture."""
    held, chosen = np.einsum("os,osu->su", shares, rates), np.full(rates.shape[1], -1)
    total = held.sum(axis=0)
    floor = 1e-12 * total  # too few snapshots may leave a user with nothing
    for _ in range(MOST_ROUNDS):
        before = chosen.copy()
        for snapshot in range(len(chosen)):
            totals = total - held[snapshot] + rates[:, snapshot]
            chosen[snapshot] = best = np.log(totals + floor).sum(axis=1).argmax()
            total, held[snapshot] = totals[best], rates[best, snapshot]
        if (chosen == before).all():
            break
    return chosen
