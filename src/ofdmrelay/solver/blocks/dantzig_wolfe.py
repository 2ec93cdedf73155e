"""Dantzig-Wolfe decomposition (column generation): the slow and sure way to minimise the dual function.

Each evaluation of the dual function proposes powers. The master linear program, solved by the revised simplex
method, finds the convex combination of the proposals with the highest rate within the limits. Its dual
variables are the next multipliers. It needs no smoothness, so it works where Newton's method does not, as at
a vanishing SNR. No proposal puts more than the whole budget on a subcarrier, so all are finite.
"""

import math

from ofdmrelay.solver.blocks.dual import evaluate_dual
from ofdmrelay.solver.blocks.recovery import add_maximiser, clear, is_fathomed, update_best
from ofdmrelay.solver.blocks.workspace import (
    AT_DESTINATION,
    AT_RELAY,
    CONSTRAINTS,
    CONVEXITY,
    MOST_PROPOSALS,
    Record,
)
from ofdmrelay.support import lanes
from ofdmrelay.support.jit import inlined, step
from ofdmrelay.support.lanes import WIDTH, load, store

# The program's columns are a slack for each constraint, then the rate, then the proposals.
_RATE = CONSTRAINTS
_MOST_PIVOTS = 100


@inlined
def _pivot(w: Record, column: int) -> None:
    """Bring a column into the basis. `inverse[k]` is column k of the basis's inverse."""
    direction, weights = lanes.spread(0), lanes.larger(load(w.weights, 0), 0)
    for k in range(CONSTRAINTS):
        direction += w.proposals[column].at[k] * load(w.inverse[k].at, 0)
    # Harris's rule: of the weights that reach 0 at almost the same time, drop the one that falls fastest.
    longest = lanes.least(lanes.where(direction > 0, (weights + 1e-13) / direction, math.inf))
    if longest == math.inf:
        return
    store(w.pivots, 0, lanes.where((direction > 0) & (weights / direction <= longest), direction, 0))
    leaving = 0
    for k in range(CONSTRAINTS):
        leaving = k if w.pivots[k] > w.pivots[leaving] else leaving
    length = max(w.weights[leaving], 0.0) / w.pivots[leaving]
    chosen = lanes.counting(0) == leaving
    for k in range(CONSTRAINTS):
        part = w.inverse[k].at[leaving] / w.pivots[leaving]
        store(w.inverse[k].at, 0, lanes.where(chosen, part, load(w.inverse[k].at, 0) - part * direction))
    store(w.weights, 0, lanes.where(chosen, length, load(w.weights, 0) - length * direction))
    w.basis[leaving] = column


@inlined
def _start(w: Record) -> None:
    """Set up the program with no proposals, and the rate 0."""
    slots = lanes.counting(0)
    for k in range(CONSTRAINTS):
        store(w.proposals[k].at, 0, lanes.where(slots == k, 1, 0))
        store(w.inverse[k].at, 0, lanes.where(slots == k, 1, 0))
        w.basis[k] = k
    store(w.proposals[_RATE].at, 0, lanes.where(slots <= AT_DESTINATION, 1, 0))
    w.basis[AT_RELAY], w.inverse[AT_RELAY].at[AT_DESTINATION] = _RATE, -1.0
    store(w.weights, 0, lanes.where(slots == CONVEXITY, 1, load(w.limits, 0)))


@inlined
def _solve_master(w: Record, columns: int) -> float:
    """Solve the program, leave its dual variables in `mu`, and return its rate over `scale`."""
    place = 0  # of the rate in the basis, which it never leaves
    for _ in range(_MOST_PIVOTS):
        for k in range(CONSTRAINTS):
            w.mu[k] = w.inverse[k].at[place]
        best, most = -1, 0.0
        for column in range(columns):
            costs = load(w.mu, 0) * load(w.proposals[column].at, 0)
            reduced_cost = -lanes.total(costs + 1e-14 * lanes.larger(costs, 0 - costs))
            if reduced_cost > most:
                best, most = column, reduced_cost
        if most <= 1e-15:
            break
        _pivot(w, best)
    return float(w.weights[place])


@inlined
def _try_combination(w: Record) -> None:
    """Combine the proposals in the basis. Their powers were not kept, so they are computed again."""
    clear(w, w.relaxed)
    for at in range(0, w.subcarriers, WIDTH):
        store(w.relaxed.share, at, 0)
    for k in range(CONSTRAINTS):
        if w.basis[k] > _RATE and w.weights[k] > 0:
            store(w.mu, 0, load(w.proposal_mu[w.basis[k]].at, 0))
            evaluate_dual(w, w.whole_budget)
            add_maximiser(w, w.maximiser.share, w.weights[k])
            for at in range(0, w.subcarriers, WIDTH):
                share = load(w.relaxed.share, at) + w.weights[k] * load(w.maximiser.share, at)
                store(w.relaxed.share, at, share)
    update_best(w)


@step
def relax_by_dantzig_wolfe(w: Record) -> None:
    """Start from `mu`, and leave the best there. Updates `best` and `least_bound`."""
    slots = lanes.counting(0)
    is_sum = slots <= AT_DESTINATION
    _start(w)
    bound, best_mu = math.inf, load(w.mu, 0)
    for column in range(_RATE + 1, MOST_PROPOSALS):
        found = evaluate_dual(w, w.whole_budget)
        if found < bound:
            bound, best_mu = found, load(w.mu, 0)
        if is_fathomed(w, bound):
            return
        store(w.proposal_mu[column].at, 0, load(w.mu, 0))
        store(w.proposals[column].at, 0, load(w.usage, 0) * lanes.where(is_sum, 1 / w.scale, 1))
        if w.scale * _solve_master(w, column + 1) >= bound * (1 - 0.3 * w.tolerance):
            break
        # Dual smoothing: going only part of the way from the best multipliers damps their oscillation.
        duals = lanes.larger(load(w.mu, 0), 0) * lanes.where(is_sum, 1, w.scale)
        duals = lanes.where(slots == CONVEXITY, 0, duals)
        part = 0.3 if column % 8 else 1.0
        duals = part * duals + (1 - part) * best_mu
        duals = duals / lanes.total(lanes.where(is_sum, duals, 0))
        store(w.mu, 0, lanes.larger(duals, 1e-30 * w.scale * load(w.limits, 0)))

    _try_combination(w)
    store(w.mu, 0, best_mu)
    evaluate_dual(w, w.whole_budget)
