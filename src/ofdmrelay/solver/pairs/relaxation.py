"""The Lagrangian relaxation of one node of branch and bound: minimise the dual function.

Each round water-fills a matching for a feasible rate, moves the multipliers by the bundle method, and solves
the assignment there for an upper bound. It ends when the two meet, or only a duality gap is left.
"""

import math
from typing import Any

from ofdmrelay.solver.pairs.assignment import assign
from ofdmrelay.solver.pairs.bundle import evaluate, freeze_routes
from ofdmrelay.solver.pairs.dual import NUDGE, ROUNDING, merged_budget, set_multipliers, set_phase_ratio
from ofdmrelay.solver.pairs.ordering import align, order_columns, reorder
from ofdmrelay.solver.pairs.peak import best_multipliers, best_powers
from ofdmrelay.solver.pairs.waterfill import list_streams
from ofdmrelay.solver.pairs.workspace import BUNDLE_SIZE, DIRECT, Record
from ofdmrelay.support.arrays import Ints
from ofdmrelay.support.jit import step

_ROUNDS = 80
_GUESSES = 20


@step
def is_fathomed(w: Record, bound: float) -> bool:
    """Whether the best rate so far is within the tolerance of `bound`, with a little to spare."""
    return bool(bound <= w.best_rate * (1 + 0.99 * w.tolerance))


@step
def try_matching(w: Record, matching: Record, partner: Ints, ratio: float) -> None:
    """Water-fill a matching into `matching`, and remember it if it is the best so far."""
    list_streams(w, matching, partner)
    best_powers(w, matching, ratio)
    if matching.rate > w.best_rate:
        w.best_rate, w.best_ratio = matching.rate, matching.ratio
        for row in range(w.subcarriers):
            w.best_partner[row] = partner[row]


@step
def _adapt(w: Record, mu: float, ratio: float) -> None:
    """Set the multipliers, and drop the rows' partners that are not allowed."""
    rows = w.rows
    set_multipliers(w, mu, ratio)
    if w.branched or w.fixed_pairing:
        for row in range(w.subcarriers):
            if w.fixed_pairing or max(rows.forced[row], w.columns.forced[rows.partner[row]]) == math.inf:
                rows.partner[row] = DIRECT
    if w.joins_relay and w.individual and not w.fixed_pairing:
        order_columns(w, ratio)
        reorder(w)


@step
def _guess_matching(w: Record, trace: Any, mu: float, ratio: float, reach: int) -> float:
    """Set the multipliers, and adapt the rows' partners to them.

    With a `reach`, choose new partners that many columns away at most, and return a lower bound on the sum of
    their terms. Otherwise return -inf.
    """
    _adapt(w, mu, ratio)
    if w.fixed_pairing:
        return -math.inf
    terms, at_edge = -math.inf, reach > 0
    while at_edge:
        terms, at_edge = align(w, trace, reach)
        reach *= 3
    reorder(w)
    return terms


@step
def _free_slot(w: Record) -> Record:
    """A place in the bundle: if it is full, that of the matching longest without weight."""
    if w.bundled < BUNDLE_SIZE:
        w.bundled += 1
        return w.bundle[w.bundled - 1]
    chosen = 0
    for index in range(1, BUNDLE_SIZE):
        if w.bundle[index].age > w.bundle[chosen].age:
            chosen = index
    return w.bundle[chosen]


@step
def _add_to_bundle(w: Record, mu: float, ratio: float) -> tuple[float, float, float]:
    """Add the rows' partners to the bundle. Returns μ and θ at its model's minimum, and about that value."""
    for index in range(w.bundled):
        w.bundle[index].age = 0 if w.bundle[index].weight > 0 else w.bundle[index].age + 1
    matching = _free_slot(w)
    try_matching(w, matching, w.rows.partner, ratio)
    freeze_routes(w, matching, ratio)
    matching.weight, matching.value, matching.age = 0.0, -math.inf, 0
    highest, phase_ratio = -math.inf, w.phase_ratio
    set_phase_ratio(w, matching.phase_ratio)
    for index in range(w.bundled):
        if w.bundle[index].value > -math.inf:
            evaluate(w, w.bundle[index], matching.mu * NUDGE, matching.ratio)
            highest = max(highest, w.bundle[index].value)
    alone = highest <= matching.rate * (1 + 0.01 * w.tolerance)
    for index in range(w.bundled):
        w.bundle[index].weight *= 0.0 if alone else 0.5
    matching.weight, matching.value = 1.0 if alone else 0.5, matching.rate
    if alone:
        return matching.mu, matching.ratio, matching.rate
    set_phase_ratio(w, phase_ratio)
    return best_multipliers(w, mu, ratio)


@step
def _dual_bound(terms: float, budgets: float) -> float:
    """An upper bound on the rate, from the sum of the dual function's terms and its constant.

    A term at cost c is at least (1 - c)²/2, so all vanish at multipliers higher by 1 / (1 - √(2·terms)). That
    is the better bound for a rate so faint that the allowance for rounding in `terms` would hide it.
    """
    if 0 < terms < 0.5:
        return min(terms + budgets, budgets / (1 - math.sqrt(2 * terms)))
    return terms + budgets


@step
def assign_at(w: Record, mu: float, ratio: float) -> float:
    """Solve the assignment at these multipliers, and return the dual function's value."""
    _adapt(w, mu, ratio)
    reorder(w)
    terms = assign(w, 0.02 * w.tolerance * w.best_rate / w.subcarriers)
    return terms + mu * merged_budget(w, ratio) * (1 + ROUNDING)


@step
def relax(w: Record, trace: Any, ratio: float, bound: float) -> float:
    """Lower the node's `bound`, starting from the rows' present partners.

    If that does not fathom the node, the bundle holds the matchings that tie at the best multipliers.
    """
    w.bundled = 0
    mu, lowest, guesses = 0.0, -math.inf, 0
    for _ in range(_ROUNDS):
        last_mu, last_ratio, last_phase_ratio = mu, ratio, w.phase_ratio
        mu, ratio, lowest = _add_to_bundle(w, mu, ratio)
        if is_fathomed(w, bound) or w.stop:
            break
        enough = lowest + 0.2 * w.tolerance * w.best_rate
        if w.branched:  # a node that cannot be fathomed need not be solved exactly
            enough += 0.5 * max(lowest - w.best_rate * (1 + w.tolerance), 0.0)

        nudged = mu * NUDGE
        budgets = nudged * merged_budget(w, ratio)
        moved = abs(last_mu / mu - 1) + abs(ratio - last_ratio) / (1 + ratio)
        moved += abs(last_phase_ratio / w.phase_ratio - 1)
        shift = min(moved, 1.0) * w.subcarriers  # about how many subcarriers will change their mode
        steady = shift < 0.3 and lowest <= w.best_rate and w.assignments == 0
        reach = 0 if w.branched or steady else int(4 + 0.15 * shift + 0.01 * w.subcarriers)
        if _guess_matching(w, trace, nudged, ratio, reach) + budgets > enough and guesses < _GUESSES:
            guesses += 1  # these multipliers are not the best, and no assignment is needed to see it
            continue

        terms = assign(w, 0.02 * w.tolerance * w.best_rate / w.subcarriers)
        value = _dual_bound(terms, budgets * (1 + ROUNDING))
        bound = min(bound, value)
        if is_fathomed(w, bound) or (value <= enough and w.bundled > 1):
            break
    return bound
