"""The dual variables (potentials) of the assignment's linear program: a warm start, and the bound.

Potentials are feasible if none is below its floor and u[row] + v[column] ≥ the term of every allowed pair. By
weak duality Σu + Σv then bounds every matching. Limits on the number of pairs have a multiplier too, which is
added to the floor of each row that counts towards them.
"""

import math

from ofdmrelay.solver.pairs.dual import ROUNDING, dual_term, find_margins
from ofdmrelay.solver.pairs.ordering import rank_columns
from ofdmrelay.solver.pairs.workspace import DIRECT, Record
from ofdmrelay.support import lanes
from ofdmrelay.support.jit import step
from ofdmrelay.support.lanes import WIDTH, load, store


@step
def counted_pairs(w: Record) -> int:
    """How many of the rows that count have a partner."""
    pairs = 0.0
    for row in range(w.subcarriers):
        pairs += w.rows.counted[row] * (w.rows.partner[row] != DIRECT)
    return int(pairs)


@step
def add_count_multiplier(w: Record, change: float) -> None:
    """Raise the multiplier on the number of counted pairs."""
    w.count_multiplier += change
    for at in range(0, w.subcarriers, WIDTH):
        store(w.rows.floor, at, load(w.rows.floor, at) + change * load(w.rows.counted, at))


@step
def _link_neighbours(w: Record) -> None:
    """Give the matched columns potentials, up to a constant, at which no row prefers a neighbour's column."""
    rows, columns, ranked, matched = w.rows, w.columns, w.ranked, w.matched
    count = ranked.count
    for place in range(count):
        column = ranked.order[place]
        row = columns.partner[column]
        matched.row[place] = row
        matched.offset[place] = rows.offset[row]
        matched.factor[place] = rows.factor[row]
        matched.cap[place] = rows.cap[row]
        ranked.position[place] = columns.position[column]
    store(ranked.factor, count, 1)
    for at in range(0, count, WIDTH):
        offset, factor, cap = load(matched.offset, at), load(matched.factor, at), load(matched.cap, at)
        here, there = load(ranked.factor, at), load(ranked.factor, at + 1)
        next_cost = load(matched.offset, at + 1) + load(matched.factor, at + 1) * here
        own = dual_term(lanes.smaller(offset + factor * here, cap))
        moved_on = dual_term(lanes.smaller(offset + factor * there, cap))
        next_back = dual_term(lanes.smaller(next_cost, load(matched.cap, at + 1)))
        store(matched.dual_term, at, own)
        store(matched.drift, at, moved_on - own - next_back)
        store(ranked.offset, at, 0)
        store(ranked.cap, at, 1)
        store(ranked.first, at, -math.inf)
        store(ranked.last, at, math.inf)
    # Each of two neighbours limits the step between their columns from one side. Take the middle.
    potential = ranked.potential[0] = 0.0
    for place in range(1, count):
        potential += (matched.drift[place - 1] + matched.dual_term[place]) / 2
        ranked.potential[place] = potential
    store(ranked.potential, count, math.inf)


@step
def _choose_constant(w: Record) -> float:
    """The constant, and the count's multiplier, that best fit which subcarriers are matched."""
    rows, ranked = w.rows, w.ranked
    columns_need, direct_rows_need, matched_rows_allow = -math.inf, -math.inf, math.inf
    for place in range(ranked.count):
        columns_need = max(columns_need, w.columns.floor[ranked.order[place]] - ranked.potential[place])
    for place in range(w.candidates):
        row = rows.order[place]
        surplus = rows.margin[row] - rows.floor[row]
        matched = rows.partner[row] != DIRECT
        matched_rows_allow = min(matched_rows_allow, surplus if matched and rows.counted[row] else math.inf)
        direct_rows_need = max(direct_rows_need, surplus if not matched and surplus < math.inf else -math.inf)

    w.count_multiplier = 0.0
    excess = matched_rows_allow - columns_need
    if w.branched and math.isfinite(excess):
        pairs = counted_pairs(w)
        if pairs >= w.most if excess > 0 else pairs <= w.fewest:
            add_count_multiplier(w, excess)
            return float(columns_need)
    need = max(columns_need, direct_rows_need)
    constant = min(need, (need + matched_rows_allow) / 2)
    return float(constant) if math.isfinite(constant) else 0.0


@step
def start_potentials(w: Record, slack: float) -> None:
    """Find feasible potentials for the rows' partners, and undo the pairs that miss them by over `slack`."""
    rows, columns, ranked, matched = w.rows, w.columns, w.ranked, w.matched
    rank_columns(w)
    _link_neighbours(w)
    for at in range(0, w.subcarriers, WIDTH):
        store(rows.potential, at, math.inf)
        store(columns.potential, at, math.inf)
    find_margins(rows, w.candidates, ranked, w.restricted, False)

    constant = _choose_constant(w)
    for place in range(w.candidates):
        row = rows.order[place]
        potential = max(rows.margin[row] - constant, rows.floor[row])
        rows.potential[row] = potential if potential > -math.inf else 0.0
    for place in range(ranked.count):
        row, column = matched.row[place], ranked.order[place]
        columns.potential[column] = max(ranked.potential[place] + constant, columns.floor[column])
    find_margins(columns, w.subcarriers, rows, w.restricted, True)
    for column in range(w.subcarriers):
        if columns.partner[column] == DIRECT:
            potential = max(columns.margin[column], columns.floor[column])
            columns.potential[column] = potential if potential > -math.inf else 0.0

    for place in range(ranked.count):
        row, column = matched.row[place], ranked.order[place]
        miss = rows.potential[row] + columns.potential[column] - matched.dual_term[place]
        if miss > slack or (w.restricted and not rows.first[row] <= ranked.position[place] <= rows.last[row]):
            rows.partner[row] = columns.partner[column] = DIRECT


@step
def tighten_rows(w: Record) -> None:
    """Derive the rows' potentials anew from all pairs, so that no bound rests on the search's arithmetic."""
    rows, columns = w.rows, w.columns
    for at in range(0, w.subcarriers, WIDTH):
        store(columns.potential, at, lanes.larger(load(columns.potential, at), load(columns.floor, at)))
    find_margins(rows, w.candidates, columns, w.restricted, False)
    for place in range(w.candidates):
        row = rows.order[place]
        rows.potential[row] = max(rows.margin[row], rows.floor[row])


@step
def assignment_bound(w: Record) -> float:
    """The dual objective at feasible potentials: no allowed matching has a larger sum of terms."""
    rows, columns = w.rows, w.columns
    terms = size = lanes.spread(0)
    for at in range(0, w.subcarriers, WIDTH):
        row, column = load(rows.potential, at), load(columns.potential, at)
        net = row - w.count_multiplier * load(rows.counted, at)
        row = lanes.where(row == math.inf, load(rows.direct, at), net)
        column = lanes.where(column == math.inf, load(columns.direct, at), column)
        inside = lanes.counting(at) < w.subcarriers
        terms += lanes.where(inside, row + column, 0)
        size += lanes.where(inside, lanes.larger(row, 0 - row) + lanes.larger(column, 0 - column), 0)
    pairs = w.count_multiplier * (w.most if w.count_multiplier > 0 else w.fewest)
    in_floors = abs(w.count_multiplier) * w.subcarriers / 50
    return float(lanes.total(terms + ROUNDING * size) + pairs + ROUNDING * (abs(pairs) + in_floors))
