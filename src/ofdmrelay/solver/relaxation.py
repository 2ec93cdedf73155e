"""One node of the search: alternate assignment and water-filling until bound and rate meet or cannot."""

import math
from typing import Any

from ofdmrelay.solver.assignment import assign
from ofdmrelay.solver.bundle import evaluate, freeze_routes, lowest_point
from ofdmrelay.solver.ordering import align, order_columns, reorder
from ofdmrelay.solver.pricing import ROUNDING, set_prices
from ofdmrelay.solver.waterfill import make_plan, waterfill
from ofdmrelay.solver.workspace import BEAMFORMING, BUNDLE_SIZE, IDLE, Record, step
from ofdmrelay.support.arrays import Ints

_ROUNDS = 60


@step
def is_settled(w: Record, bound: float) -> bool:
    """Whether the best rate so far is within the tolerance of `bound`, with a little to spare."""
    return bool(bound <= w.best_rate * (1 + 0.99 * w.tolerance))


@step
def try_matching(w: Record, plan: Record, partner: Ints, ratio: float) -> None:
    """Water-fill a matching into `plan`, and remember it if it is the best so far."""
    make_plan(w, plan, partner)
    waterfill(w, plan, ratio)
    if plan.rate > w.best_rate:
        w.best_rate, w.best_ratio = plan.rate, plan.ratio
        for row in range(w.subcarriers):
            w.best_partner[row] = partner[row]


@step
def guess_matching(w: Record, trace: Any, price: float, ratio: float, afresh: bool) -> None:
    """Set the prices, and adapt the rows' partners to them or choose new ones."""
    rows = w.rows
    set_prices(w, price, ratio)
    if w.branched:
        for row in range(w.subcarriers):
            if rows.floor[row] == math.inf or w.columns.duty[rows.partner[row]] == math.inf:
                rows.partner[row] = IDLE
    if w.fixed_pairing:
        for row in range(w.subcarriers):
            rows.partner[row] = IDLE
        return
    if w.protocol == BEAMFORMING and w.individual:
        order_columns(w, ratio)
    if afresh:
        align(w, trace)
    reorder(w)


@step
def same_matching(w: Record, one: Ints, two: Ints) -> bool:
    """Whether two lists of partners agree."""
    differences = 0
    for row in range(w.subcarriers):
        differences += one[row] != two[row]
    return differences == 0


@step
def _free_plan(w: Record, plans: Any) -> Record:
    """A place in the bundle for a new plan: that of the lowest plan without weight, if it is full."""
    if w.plans < BUNDLE_SIZE:
        w.plans += 1
        return plans[w.plans - 1]
    chosen = 0
    for index in range(1, BUNDLE_SIZE):
        if (plans[index].weight, plans[index].value) < (plans[chosen].weight, plans[chosen].value):
            chosen = index
    return plans[chosen]


@step
def relax(w: Record, plans: Any, trace: Any, price: float, ratio: float, bound: float) -> float:
    """Lower the node's `bound`, starting from the given prices and the rows' present partners.

    If that does not settle the node, the bundle holds the plans that tie at the best prices.
    """
    w.plans = 0
    lowest = -math.inf  # no prices give a lower bound than this, as far as the bundle shows
    afresh = False
    for _ in range(_ROUNDS):
        # Rounded down, the price of a tiny budget would buy far more than that budget.
        asked = price * (1 + 1e-14)
        guess_matching(w, trace, asked, ratio, afresh)
        earned = assign(w, 0.02 * w.tolerance * w.best_rate / w.subcarriers)
        value = (earned + asked * (1 + ratio if w.individual else 1.0)) * (1 + ROUNDING)
        bound = min(bound, value)
        if is_settled(w, bound) or w.stop:
            break
        allowance = 0.2 * w.tolerance * w.best_rate
        if w.branched:
            allowance += 0.5 * max(lowest - w.best_rate * (1 + w.tolerance), 0.0)
        if value <= lowest + allowance and w.plans > 1:
            break

        plan = _free_plan(w, plans)
        try_matching(w, plan, w.rows.partner, ratio)
        if is_settled(w, bound):
            break
        freeze_routes(w, plan, ratio)
        plan.weight, plan.value = 0.0, -math.inf
        highest = -math.inf
        for index in range(w.plans):
            if plans[index].value > -math.inf:
                evaluate(w, plans[index], plan.price, plan.ratio)
                highest = max(highest, plans[index].value)
        alone = highest <= plan.rate * (1 + 0.01 * w.tolerance)
        for index in range(w.plans):
            plans[index].weight *= 0.0 if alone else 0.5
        plan.weight, plan.value = 1.0 if alone else 0.5, plan.rate
        before = price, ratio
        if alone:
            price, ratio, lowest = plan.price, plan.ratio, plan.rate
        else:
            price, ratio, lowest = lowest_point(w, plans, price, ratio)
        moved = abs(price / before[0] - 1) + abs(ratio - before[1]) / (1 + ratio)
        afresh = not w.branched and moved * w.subcarriers > w.stats[7] * 0.01
    return bound
