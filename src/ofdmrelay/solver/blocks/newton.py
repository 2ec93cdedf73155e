"""A projected Newton method with an active set: the quick way to minimise the dual function.

That function has a kink wherever a subcarrier's two uses have equal terms. As in a primal-dual interior-point
method, each subcarrier's `share` is an unknown too, and a kink acts as a curvature, the `sensitivity`, that
grows as the multipliers near it. The constants here were tuned on fading channels; they affect only the
speed.
"""

import math
from typing import Any

from ofdmrelay.solver.blocks.dual import evaluate_dual
from ofdmrelay.solver.blocks.hessian import COUNT, set_hessian, slopes
from ofdmrelay.solver.blocks.recovery import add_maximiser, clear, is_fathomed, update_best
from ofdmrelay.solver.blocks.workspace import (
    AT_DESTINATION,
    AT_RELAY,
    FIRST_ACCOUNT,
    TOO_FEW,
    TOO_MANY,
    Record,
)
from ofdmrelay.support import lanes
from ofdmrelay.support.jit import inlined
from ofdmrelay.support.lanes import WIDTH, load, store

_MOST_STEPS = 40
_NO_CAP = 1e30
_LEAST_KEPT = 0.05  # of a share's distance from 0 and from 1, in one step
_UNDECIDED = 0.004  # a share this far from both calls for branching


@inlined
def _solve(w: Record) -> None:
    """Gauss-Jordan elimination for the entries of `move` that are not `active`. Column 0: the right side."""
    rows, slots = w.factors, lanes.counting(0)
    for k in range(AT_DESTINATION, COUNT + 1):
        if w.active[k]:
            store(rows[k].at, 0, lanes.where(slots == k, 1, 0))
            rows[k].at[0] = w.move[k]
        else:
            store(rows[k].at, 0, load(w.hessian[k].at, 0))
            rows[k].at[0] = -w.gradient[k]
            rows[k].at[k] += 1e-13 * rows[k].at[k] + 1e-9 * abs(w.gradient[k]) + 1e-200  # never singular
    for k in range(AT_DESTINATION, COUNT + 1):
        pivot_row = load(rows[k].at, 0) * (1 / rows[k].at[k])
        for other in range(AT_DESTINATION, COUNT + 1):
            store(rows[other].at, 0, load(rows[other].at, 0) - rows[other].at[k] * pivot_row)
        store(rows[k].at, 0, pivot_row)
    for k in range(AT_DESTINATION, COUNT + 1):
        w.move[k] = rows[k].at[0]


@inlined
def _limits_of_move(w: Record, unknown: int, too_many: bool) -> tuple[float, float]:
    """The weight stays from 0 to 1, those of power stay positive, and the count's keeps its sign."""
    if unknown == AT_DESTINATION:
        weight, fall = w.mu[AT_DESTINATION], 0.8 if w.relay_account == FIRST_ACCOUNT else 0.99
        return max(-fall, 1e-14 / weight - 1), 1 / weight - 1
    if unknown == COUNT:
        reach = 0.3 * w.scale / w.subcarriers
        return (-min(w.mu[TOO_MANY], reach), reach) if too_many else (-reach, min(w.mu[TOO_FEW], reach))
    return -12.0, 0.3


@inlined
def _find_direction(w: Record, count: float) -> None:
    """Newton's step, with each unknown that would leave its limits held at them (the active set)."""
    mu, usage, gradient, move, relay = w.mu, w.usage, w.gradient, w.move, w.relay_account
    weight, count_mu = mu[AT_DESTINATION], mu[TOO_MANY] - mu[TOO_FEW]
    too_many = count_mu > 0 or (count_mu == 0 and count > w.most)
    store(gradient, 0, load(mu, 0) * (1 - load(usage, 0)))
    gradient[AT_DESTINATION] = weight * (usage[AT_RELAY] - usage[AT_DESTINATION])
    gradient[COUNT] = -usage[TOO_MANY] if too_many else usage[TOO_FEW]
    store(move, 0, 0)
    store(w.active, 0, 1 - load(w.limits, 0))
    w.active[AT_DESTINATION], w.active[COUNT] = 0.0, count_mu == 0 and w.fewest <= count <= w.most
    if relay != FIRST_ACCOUNT:  # its μ follows the weight, so both can fall to 0 at one water level
        gradient[AT_DESTINATION] += gradient[relay]
        row = w.hessian[AT_DESTINATION].at
        store(row, 0, load(row, 0) + load(w.hessian[relay].at, 0))
        for k in range(AT_DESTINATION, COUNT + 1):
            w.hessian[k].at[AT_DESTINATION] += w.hessian[k].at[relay]

    for _ in range(COUNT):
        _solve(w)
        worst, least_part, limit = 0, 1.0, 0.0  # the first unknown to reach a limit along the step
        for k in range(AT_DESTINATION, COUNT + 1):
            low, high = _limits_of_move(w, k, too_many)
            allowed = min(max(move[k], low), high)
            if not w.active[k] and allowed != move[k] and allowed / move[k] < least_part:
                worst, least_part, limit = k, allowed / move[k], allowed
        if worst == 0:
            break
        w.active[worst], move[worst] = 1.0, limit


@inlined
def _take_step(w: Record, length: float) -> None:
    """Set `mu` to `last_mu` after this part of `move`. Water levels change linearly."""
    mu, last = w.mu, w.last_mu
    store(mu, 0, load(w.limits, 0) * load(last, 0) / (1 - length * load(w.move, 0) * load(w.limits, 0)))
    growth = 1 + length * w.move[AT_DESTINATION]
    mu[AT_DESTINATION] = min(last[AT_DESTINATION] * growth, 1.0)
    mu[AT_RELAY] = 1 - mu[AT_DESTINATION]
    if w.relay_account != FIRST_ACCOUNT:
        mu[w.relay_account] *= growth
    count_mu = last[TOO_MANY] - last[TOO_FEW] + length * w.move[COUNT]
    mu[TOO_MANY], mu[TOO_FEW] = max(count_mu, 0.0), max(-count_mu, 0.0)


@inlined
def _move_shares(w: Record) -> float:
    """Move the shares as the step predicts, but not all the way to 0 or 1. Returns the most undecided."""
    move = w.move
    relay_move = move[w.relay_account] + (move[AT_DESTINATION] if w.relay_account != FIRST_ACCOUNT else 0.0)
    undecided = lanes.spread(0)
    for at in range(0, w.subcarriers, WIDTH):
        by_weight, by_source, by_relay = slopes(w, at)
        change = by_weight * move[AT_DESTINATION] + by_source * move[w.second_account] + by_relay * relay_move
        change = change - load(w.counted, at) * move[COUNT]
        before = load(w.relaxed.share, at)
        share = load(w.maximiser.share, at) + load(w.sensitivity, at) * change
        share = lanes.smaller(lanes.larger(share, _LEAST_KEPT * before), 1 - _LEAST_KEPT * (1 - before))
        store(w.relaxed.share, at, share)
        contested = (load(w.parity_rate, at) > 0) & (load(w.direct_rate, at) > 0)
        undecided = lanes.larger(undecided, lanes.where(contested, lanes.smaller(share, 1 - share), 0))
    return float(lanes.most(undecided))


@inlined
def _shortfall(w: Record, bound: float) -> float:
    """Roughly how far below the bound `maximiser` would be, once scaled to the budget."""
    excess = lanes.larger((load(w.usage, 0) - 1) * load(w.limits, 0), 0)
    if w.mu[AT_DESTINATION] < 1e-3 and lanes.most(excess) > w.tolerance:  # the relay's μ misleads
        return math.inf
    rate = -max(w.usage[AT_RELAY], w.usage[AT_DESTINATION])
    return float(bound - rate + 2 * lanes.total(load(w.mu, 0) * excess))


@inlined
def _try_shares(w: Record, shares: Any) -> None:
    clear(w, w.relaxed)
    add_maximiser(w, shares, 1.0)
    update_best(w)


@inlined
def relax_by_newton(w: Record) -> bool:
    """Start from `mu` and the shares of `relaxed`. Returns whether `least_bound` is near the minimum."""
    size = w.subcarriers
    for at in range(0, size, WIDTH):
        store(w.relaxed.share, at, lanes.smaller(lanes.larger(load(w.relaxed.share, at), 0.05), 0.95))
    bound = ceiling = previous = math.inf
    best_mu, near, length, failures = load(w.mu, 0), 0.01 * w.scale / size, 1.0, 0
    for _ in range(_MOST_STEPS):
        found = evaluate_dual(w, _NO_CAP)
        if found < bound:
            bound, best_mu = found, load(w.mu, 0)
        if not is_fathomed(w, bound) and _shortfall(w, bound) < w.tolerance * bound:
            _try_shares(w, w.maximiser.share)
        if is_fathomed(w, bound):
            return True
        if not found <= ceiling:  # the bound may rise for one step, which shows where the kinks are
            if ceiling == math.inf:
                break
            length *= 0.4
            _take_step(w, length)
            continue
        ceiling, previous, length = max(found, previous) * (1 + 1e-12), found, 1.0

        _find_direction(w, set_hessian(w, near))
        fall = abs(lanes.total(load(w.gradient, 0) * load(w.move, 0)))  # that the step promises
        near = max(0.1 * fall, 1e-12 * bound) / size
        undecided, enough = _move_shares(w) > _UNDECIDED, 0.05 * w.tolerance * bound
        if undecided:  # the node will be split, so a rough bound does
            enough = max(0.03 * min(bound - w.best_rate, 0.05 * bound / size**2), 0.2 * enough)
        if fall < enough:
            _try_shares(w, w.relaxed.share)
            if undecided or is_fathomed(w, bound):
                return True
            failures += 1
            if failures == 3:
                break
        store(w.last_mu, 0, load(w.mu, 0))
        _take_step(w, length)
    store(w.mu, 0, best_mu)
    return False
