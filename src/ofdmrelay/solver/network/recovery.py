"""Primal recovery: from the shares of the relaxed problem to one use for each subcarrier, and its powers."""

from collections.abc import Callable

import numpy as np

from ofdmrelay.model.budget import POWERS
from ofdmrelay.model.network_allocation import NONE, NetworkAllocation
from ofdmrelay.solver.network.dual import Smoothed
from ofdmrelay.solver.network.problem import Problem
from ofdmrelay.solver.network.uses import Uses
from ofdmrelay.support.arrays import Bools, Floats, Ints

DAMPING = 0.07  # of the Hessian's diagonal: long steps meet the ends of the multipliers' ranges
TENURE = 10  # moves for which a group that has changed stays as it is
PATIENCE = 50  # moves with no better result, after which the search ends


def _loss_model(point: Smoothed) -> tuple[Floats, Callable[[Floats], Floats]]:
    """How far the dual function of fixed options falls from `point` to its minimum: ½·gᵀH⁻¹g, by Newton.

    Returns the matrix that turns a gradient g into coordinates in which H is the identity, and the fall as
    a function of those. A multiplier at an end of its range moves by itself, and only within that range.
    """
    hessian = point.mean_hessian()
    inside = hessian.diagonal() > 3 * point.barrier_curvature()
    diagonal = (1 + DAMPING) * hessian.diagonal() + 1e-30
    hessian = hessian * inside * inside[:, None]
    np.fill_diagonal(hessian, diagonal)
    low, high = np.where(inside, np.inf, np.sqrt(diagonal) * [point.multipliers, point.room]) * [[-1], [1]]

    def loss(gradient: Floats) -> Floats:
        step = np.minimum(np.maximum(-gradient, low), high)
        return np.asarray(-np.einsum("...i,...i", step, gradient + step / 2))

    return np.linalg.inv(np.linalg.cholesky(hessian)).T, loss


def round_shares(point: Smoothed) -> Ints:
    """One option for each group, by randomised rounding with a fixed seed, and then tabu search.

    Rounding breaks the constraints that the shares kept: the budget, and each block's balance between its
    hops. Setting the powers anew mends that, at a loss. The search minimises this loss plus the regrets.
    """
    whiten, loss = _loss_model(point)
    group, regret, gradients = point.group, point.regret, point.by_option(point.best.gradient()) @ whiten
    # The least rank in a group is a draw from its shares (the Gumbel-max trick), which spreads ties evenly.
    rank = regret - point.temperature * np.random.default_rng(0).gumbel(size=len(regret))
    chosen = np.lexsort((rank, group))[point.starts]
    gradient, regrets = point.is_price @ whiten + gradients[chosen].sum(axis=0), regret[chosen].sum()
    best, least = chosen.copy(), regrets + loss(gradient)

    others = np.setdiff1d(np.flatnonzero(regret < least), chosen)
    others = others[np.argsort(rank[others])[: len(chosen) + 20]]
    moves = np.union1d(others, chosen[group[others]])
    at, move_gradients, move_regrets = group[moves], gradients[moves], regret[moves]
    frozen_until, step, last_gain = np.zeros(len(chosen)), 0, 0
    most_steps = 10 * (len(moves) + PATIENCE)  # rounding in the running sums can make a cycle seem to gain
    while len(moves) and (step := step + 1) <= min(last_gain + PATIENCE, most_steps):
        replaced = chosen[at]
        new_gradient = gradient + move_gradients - gradients.take(replaced, axis=0)
        new_regrets = regrets + move_regrets - regret[replaced]
        cost = new_regrets + loss(new_gradient)
        gains = cost < least - 1e-12 * point.unsmoothed
        cost[(moves == replaced) | ((frozen_until[at] > step) & ~gains)] = np.inf
        if cost[move := cost.argmin()] == np.inf:
            break
        gradient, regrets = new_gradient[move], new_regrets[move]
        chosen[at[move]], frozen_until[at[move]] = moves[move], step + TENURE + step % 3
        if gains[move]:
            best, least, last_gain = chosen.copy(), cost[move], step
    return best


def assign(point: Smoothed, table: Uses, size: int) -> Bools:
    """The uses of `table` that make up a real allocation near `point`.

    The rounded options go first, and other uses fill what those leave silent. A relayed use includes the
    direct one of its user in phase 1, as the case of a silent relay. So it may replace that, and keeps it.
    """
    uses, rounded = point.uses, np.isin(point.option, round_shares(point))
    sends, shares = point.best.powers().any(axis=0), point.shares[point.option]
    order = np.lexsort((-shares, ~rounded, ~sends))
    order = order[(rounded | (sends & (shares > 1e-6)))[order]]
    places = np.array([uses.first, uses.second, uses.relay, uses.user])
    holders: dict[int, tuple[int, ...]] = {}  # by subcarrier, with those of phase 2 from `size` on
    for first, second, relay, user in places.T[order].tolist():
        needed = [first] * (first != NONE) + [size + second] * (second != NONE)
        direct = first, NONE, NONE, user
        if all(holders.get(row, direct) == direct for row in needed):
            holders |= dict.fromkeys(needed, (first, second, relay, user))
    held = np.full((2 * size, 4), NONE)
    held[list(holders)] = np.reshape(list(holders.values()), (-1, 4))
    rows, (_, second, relay, user) = table.rows(size), held.T
    first_fits = (table.first != NONE) | (held[:, 0] == NONE)[rows]
    same = first_fits & (second[rows] == table.second) & (relay[rows] == table.relay)
    return np.asarray((user[rows] == table.user) & (same | ((table.second == NONE) & (table.relay == NONE))))


def silence(size: int, forwarding: str) -> NetworkAllocation:
    """The allocation in which nobody sends."""
    powers, nobody = np.zeros(size), np.full(size, NONE)
    return NetworkAllocation(
        np.arange(size), powers > 0, powers, powers, powers, nobody, nobody, nobody, nobody, forwarding
    )


def feasible_allocation(problem: Problem, point: Smoothed, forwarding: str) -> NetworkAllocation:
    """The allocation, within the budget and the mask, of a `point` whose uses are assigned.

    A subcarrier gets the mean of its uses' powers, which by concavity loses nothing.
    """
    uses, size = point.uses, problem.network.subcarriers
    mean = point.best.powers() * point.shares[point.option]
    spent = np.bincount(uses.multipliers[:3].ravel(), mean.ravel(), problem.prices)
    mean /= np.maximum(spent, min(spent.max(), 1) or 1)[uses.multipliers[:3]]
    on = uses.first, uses.second, uses.second
    powers = np.array([np.bincount(n + 1, power, size + 1)[1:] for n, power in zip(on, mean, strict=True)])
    powers = np.minimum(powers * problem.limits[:, None], problem.budget.caps(powers.shape[1]))

    # A pair or a block in which the relay is silent is direct.
    block = uses.multipliers[3]
    forwards = (uses.second != NONE) & (uses.relay != NONE) & (powers[2, uses.second] > 0)
    forwards |= (block != NONE) & np.isin(block, block[forwards])
    arrays = dict(zip(POWERS, powers, strict=True))
    for phase, subcarrier, sends in (1, uses.first, powers[0] > 0), (2, uses.second, powers[1:].any(axis=0)):
        user, relay = np.full((2, size + 1), NONE)  # the last place takes the uses of the other phase
        user[subcarrier], relay[subcarrier[forwards]] = uses.user, uses.relay[forwards]
        arrays[f"user_{phase}"], arrays[f"relay_{phase}"] = np.where(sends, [user[:-1], relay[:-1]], NONE)

    if problem.phases_alike:
        arrays |= {"source_power_2": arrays["source_power_1"], "user_2": arrays["user_1"]}

    pairs, pairing = forwards & (uses.first != NONE) & (uses.second != NONE), np.full(size, NONE)
    pairing[uses.first[pairs]] = uses.second[pairs]
    pairing[pairing == NONE] = np.setdiff1d(np.arange(size), pairing)
    return NetworkAllocation(pairing, arrays["relay_1"] != NONE, **arrays, forwarding=forwarding)
