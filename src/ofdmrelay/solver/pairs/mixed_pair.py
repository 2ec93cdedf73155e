"""A Lagrangian bound that closes the duality gap of nearly flat channels without branching.

Some optimum has at most one mixed pair, which takes both the relay's route and the direct one. Call its other
relayed pairs full, and let the relay's budget feed k of them. A dual solution at a low θ bounds all
allocations with at most k pairs, and one at a high θ all with more than k full pairs. That leaves k full
pairs and a mixed one. Its two routes cost the same at just one θ, and the dual function is convex, so each
choice of it is bounded there by interpolating between the two dual solutions.
"""

import math

from ofdmrelay.solver.pairs.assignment import ONE_FEWER, ONE_MORE, augment
from ofdmrelay.solver.pairs.dual import ROUNDING, joint_ratio, merged_budget
from ofdmrelay.solver.pairs.potentials import assignment_bound, counted_pairs, tighten_rows
from ofdmrelay.solver.pairs.relaxation import assign_at, is_fathomed, try_matching
from ofdmrelay.solver.pairs.waterfill import UNUSED, fill, find_level
from ofdmrelay.solver.pairs.workspace import BUNDLE_SIZE, DIRECT, Record
from ofdmrelay.support.jit import step

_ATTEMPTS = 3
_NEWTON_STEPS = 16
_MOST_SOLVES = 200
_HEAVY = 0.6  # of 0.4, 0.6 and 0.8, this left the smallest trees on TDL-A at 30 ns


@step
def _take_full_pairs(w: Record, matching: Record, ratio: float) -> int:
    """Give the rows those pairs of the matching that take the relay's route at this ratio. Count them."""
    find_level(w, matching, ratio)
    for row in range(w.subcarriers):
        w.rows.partner[row] = matching.partner[row] if w.relay_cost[row] > 0 else DIRECT
    return counted_pairs(w)


@step
def _route_cost(w: Record, row: int, column: int) -> float:
    return float(min(w.rows.offset[row] + w.rows.factor[row] * w.columns.factor[column], 1.0))


@step
def _relay_share(w: Record, row: int, column: int) -> float:
    """The relay's power on a full pair at the present multipliers, up to a factor that the column sets."""
    return float(w.rows.factor[row] * (1 / _route_cost(w, row, column) - 1))


@step
def _count_heavy_rows(w: Record, one: Record, two: Record) -> None:
    """Count only rows that take about as much relay power as the heaviest that just one matching relays.

    Else a pair that takes next to nothing could make up the number.
    """
    _take_full_pairs(w, one, w.ratio)
    find_level(w, two, w.ratio)
    heaviest, column = 0.0, 0
    for row in range(w.subcarriers):
        if (w.rows.partner[row] != DIRECT) != (w.relay_cost[row] > 0):
            partner = two.partner[row] if w.relay_cost[row] > 0 else one.partner[row]
            if _relay_share(w, row, partner) > heaviest:
                heaviest, column = _relay_share(w, row, partner), partner
    for row in range(w.subcarriers):
        w.rows.counted[row] = _relay_share(w, row, column) > _HEAVY * heaviest


@step
def _move_multipliers(w: Record, ratio: float) -> tuple[float, float]:
    """The nearest μ and θ at which the rows' partners, as full pairs, bound no more than the best rate."""
    matching = w.bundle[BUNDLE_SIZE]
    try_matching(w, matching, w.rows.partner, ratio)
    for row in range(w.subcarriers):
        if matching.partner[row] != DIRECT and w.rows.counted[row]:
            matching.direct_cost[row] = UNUSED
    for _ in range(_NEWTON_STEPS):
        now = fill(w, matching, ratio)
        if now.rate <= w.best_rate * (1 + 0.6 * w.tolerance) or now.power == 1:
            break
        move = (w.best_rate * (1 + 0.3 * w.tolerance) - now.rate) / (now.mu * (1 - now.power))
        ratio = min(max(ratio + move, ratio / 2), 2 * ratio)
    return now.mu, now.ratio


@step
def _bound_by_count(w: Record, matching: Record, pairs: int, more: bool, ratio: float) -> float:
    """Bound all with at most so many pairs, or with more, and keep the dual solution for just so many.

    Returns infinity if that does not fathom them.
    """
    _take_full_pairs(w, matching, ratio)
    w.fewest, w.most = (pairs + 1, w.subcarriers + 1) if more else (-1, pairs)
    for _ in range(_ATTEMPTS):
        mu, ratio = _move_multipliers(w, ratio)
        bound = assign_at(w, mu, ratio)
        if is_fathomed(w, bound):
            break
    if not (is_fathomed(w, bound) and bound > -math.inf):
        return math.inf

    # The multiplier at which k and k + 1 pairs tie leaves the potentials as high as they can be.
    augment(w, w.rows, w.columns, ONE_FEWER if more else ONE_MORE, abs(w.count_multiplier) + w.best_rate)
    tighten_rows(w)
    w.fewest = w.most = pairs
    dual = w.duals[int(more)]
    dual.mu, dual.ratio = mu, ratio
    dual.value = assignment_bound(w) + mu * merged_budget(w, ratio) * (1 + ROUNDING)
    for index in range(w.subcarriers):
        dual.row_loss[index] = w.rows.potential[index] - w.count_multiplier - w.rows.direct[index]
        dual.column_loss[index] = w.columns.potential[index]
    return bound


@step
def _interpolate(w: Record, row: int, column: int) -> tuple[float, float, float]:
    """A bound on all that mixes this pair beside k full ones, and the multipliers that give it."""
    low, high = w.duals[0], w.duals[1]
    lead = w.sd[row] - joint_ratio(w, 1.0) * w.sd[column]
    below = low.mu * (w.rd[column] - low.ratio * lead)
    above = high.mu * (high.ratio * lead - w.rd[column])
    if below <= 0 or above <= 0:  # direct at the low ratio or full at the high one, and bounded there
        return -math.inf, 0.0, 0.0
    share = below / (below + above)
    bound = (1 - share) * (low.value - low.row_loss[row] - low.column_loss[column])
    bound += share * (high.value - high.row_loss[row] - high.column_loss[column])
    return bound, low.mu + share * (high.mu - low.mu), w.rd[column] / lead


@step
def _solve_with_mixed(w: Record, row: int, column: int) -> float:
    """Find the best k full pairs beside this mixed one, and return a bound on the rate of all together."""
    rows, columns, matching = w.rows, w.columns, w.bundle[BUNDLE_SIZE]
    bound, mu, ratio = _interpolate(w, row, column)
    rows.forced[row] = columns.forced[column] = math.inf
    for _ in range(_ATTEMPTS):
        others = assign_at(w, mu, ratio) - columns.direct[column] - rows.direct[row]
        cost = _route_cost(w, row, column)
        bound = min(bound, others + max(cost - 1 - math.log(cost), rows.direct[row]))
        if not is_fathomed(w, bound):
            rows.partner[row] = column
            try_matching(w, matching, rows.partner, ratio)
            mu, ratio = matching.mu, matching.ratio
        if is_fathomed(w, bound):
            break
    rows.forced[row] = columns.forced[column] = 0.0
    return bound


@step
def _bound_choices(w: Record, solves: int) -> tuple[float, int, int]:
    """The highest bound over all choices of the mixed pair, and that pair. So many may be solved."""
    highest, best_row, best_column = -math.inf, 0, 0
    for row in range(w.subcarriers):
        for column in range(w.subcarriers if w.rows.counted[row] and w.rows.forced[row] == 0 else 0):
            bound = _interpolate(w, row, column)[0]
            if solves > 0 and not is_fathomed(w, bound):
                bound = _solve_with_mixed(w, row, column)
                solves = solves - 1 if is_fathomed(w, bound) and not w.stop else 0
            if bound > highest:
                highest, best_row, best_column = bound, row, column
    return highest, best_row, best_column


@step
def bound_by_mixed_pair(w: Record, one: Record, two: Record) -> float:
    """Another bound on a node that constrains only rows, and where these matchings tie; or infinity."""
    ratio = w.ratio
    _count_heavy_rows(w, one, two)
    pairs, more_pairs = _take_full_pairs(w, one, ratio), _take_full_pairs(w, two, ratio)
    if pairs == more_pairs:
        return math.inf
    if pairs > more_pairs:
        one, two, pairs = two, one, more_pairs
    w.full_routes = True
    for attempts_left in range(_ATTEMPTS - 1, -1, -1):
        bound = _bound_by_count(w, two, pairs, True, ratio)
        if bound < math.inf:
            bound = max(bound, _bound_by_count(w, one, pairs, False, ratio))
        if bound == math.inf:
            break
        highest, row, column = _bound_choices(w, 0)
        if not is_fathomed(w, highest):
            before = w.best_rate
            _solve_with_mixed(w, row, column)
            if attempts_left > 0 and w.best_rate - before > 0.3 * (highest - before):
                continue  # a better rate brings the two ratios closer, where interpolation is tighter
            highest = _bound_choices(w, _MOST_SOLVES)[0]
        bound = max(bound, highest)
        break
    w.full_routes = False
    return bound
