"""A warm start for the assignment: the best order-preserving matching, by dynamic programming.

A pair's term depends on the column only through its cost factor, and falls convexly with it. So the rows
whose terms fall most steeply should get the cheapest columns, as in sorted subcarrier pairing. Steepness
changes with the factor, which is why this is a guess and not a proof.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.solver.pairs.dual import dual_term, joint_ratio
from ofdmrelay.solver.pairs.workspace import DIRECT, Record
from ofdmrelay.support import lanes
from ofdmrelay.support.arrays import Floats, Ints
from ofdmrelay.support.jit import step
from ofdmrelay.support.lanes import WIDTH, load, store


@step
def sort_descending(key: Floats, size: int, order: Ints) -> None:
    """Fill `order` with indices by falling key, equal keys by index. Counting needs no branches."""
    store(key, size, -math.inf)
    for index in range(size):
        own, rank = key[index], 0
        home = index - index % WIDTH
        for at in range(0, home, WIDTH):
            rank += lanes.count(load(key, at) >= own)
        near = load(key, home)
        rank += lanes.count((near > own) | ((near == own) & (lanes.counting(home) < index)))
        for at in range(home + WIDTH, size, WIDTH):
            rank += lanes.count(load(key, at) > own)
        order[rank] = index


@step
def order_rows(w: Record) -> None:
    """Start with the order that is best at high SNR: by sr - sd. Rows that cannot gain come last."""
    w.candidates = 0
    for at in range(0, w.subcarriers, WIDTH):
        lead = load(w.sr, at) - load(w.sd, at)
        store(w.sort_key, at, lead)
        w.candidates += lanes.count(lead > 0)
    sort_descending(w.sort_key, w.subcarriers, w.rows.order)


@step
def order_columns(w: Record, ratio: float) -> None:
    """Cheapest first."""
    for at in range(0, w.subcarriers, WIDTH):
        store(w.sort_key, at, load(w.rd, at) + joint_ratio(w, ratio) * load(w.sd, at))
    sort_descending(w.sort_key, w.subcarriers, w.columns.order)


@step
def _lay_band(w: Record, reach: int) -> None:
    """For each place in the rows' order, the vectors of columns within `reach` of the present matching."""
    rows, places, size = w.rows, w.column_place, w.subcarriers
    for place in range(size):
        places[w.columns.order[place]] = place
    centre = places[DIRECT] = 0
    for place in range(w.candidates):
        row = rows.order[place]
        w.band_start[place] = max(centre - reach, 0) // WIDTH
        centre = max(centre, places[rows.partner[row]])
        w.band_end[place] = min(centre + reach, size - 1) // WIDTH
        rows.partner[row] = DIRECT


@step
def align(w: Record, trace: NDArray[np.uint8], reach: int) -> tuple[float, bool]:
    """Take the best matching that keeps both orders, within `reach` columns of the present one.

    As in banded sequence alignment, F[i, j] = max(F[i-1, j], F[i, j-1], F[i-1, j-1] + what pair (i, j) adds).
    Returns the sum of all terms, and whether the matching came to the edge of the band.
    """
    rows, columns, ranked = w.rows, w.columns, w.ranked
    _lay_band(w, reach)
    band_start, band_end = w.band_start, w.band_end
    size, all_direct = w.subcarriers, 0.0
    for place in range(size):
        column = columns.order[place]
        all_direct += rows.direct[place] + columns.direct[place]
        ranked.factor[place] = columns.factor[column]
        ranked.direct[place] = columns.direct[column]
    store(ranked.factor, size, 1)
    store(ranked.direct, size, math.inf)

    best = w.aligned_gain  # of the rows so far with the first so many columns, a vector further on
    store(best, 0, 0)
    stride, reached = 2 * w.first_column // WIDTH, 0
    for place in range(w.candidates):
        row = rows.order[place]
        offset, factor, cap, direct = rows.offset[row], rows.factor[row], rows.cap[row], rows.direct[row]
        while reached <= band_end[place]:
            store(best, (reached + 1) * WIDTH, lanes.last(load(best, reached * WIDTH)))
            reached += 1
        above = best_here = load(best, band_start[place] * WIDTH)
        for vector in range(band_start[place], reached):
            at = vector * WIDTH
            gain = dual_term(lanes.smaller(offset + factor * load(ranked.factor, at), cap))
            before, above = above, load(best, at + WIDTH)
            paired = lanes.shifted(before, above) + (gain - direct - load(ranked.direct, at))
            left = best_here
            best_here = lanes.larger(lanes.running_most(lanes.larger(paired, above)), lanes.last(left))
            store(best, at + WIDTH, best_here)
            cell = place * stride + 2 * vector
            trace[cell] = lanes.bits(best_here > above)  # the row is needed
            trace[cell + 1] = lanes.bits(best_here > lanes.shifted(left, best_here))  # the column is needed

    row_place, column_place, at_edge = w.candidates - 1, size - 1, 0
    while row_place >= 0 and column_place >= 0:
        column_place = min(column_place, band_end[row_place] * WIDTH + WIDTH - 1)
        vector, lane = column_place >> 3, column_place & 7
        cell = row_place * stride + 2 * vector
        row_needed = trace[cell] >> lane & (vector >= band_start[row_place])
        paired_here = row_needed & trace[cell + 1] >> lane
        rows.partner[rows.order[row_place]] = columns.order[column_place] if paired_here else DIRECT
        at_start = (column_place == band_start[row_place] * WIDTH) & (column_place > 0)
        at_end = (column_place == band_end[row_place] * WIDTH + WIDTH - 1) & (column_place < size - 1)
        at_edge += paired_here & (at_start | at_end)
        row_place -= paired_here | (1 - row_needed)
        column_place -= row_needed
    return all_direct + best[reached * WIDTH + WIDTH - 1], at_edge > 0


@step
def rank_columns(w: Record) -> None:
    """List the matched columns in `ranked.order`, cheapest first, and fill in the columns' partners."""
    rows, columns, ranked = w.rows, w.columns, w.ranked
    for column in range(w.subcarriers):
        columns.partner[column] = DIRECT
    for row in range(w.subcarriers):
        columns.partner[rows.partner[row]] = row  # a direct row writes to a spare entry
    count = 0
    for place in range(w.subcarriers):
        column = columns.order[place]
        ranked.order[count] = column
        ranked.factor[count] = columns.factor[column]
        count += columns.partner[column] != DIRECT
    ranked.count = count


@step
def reorder(w: Record) -> None:
    """Sort the rows by steepness near their present columns, and match the same subcarriers in that order."""
    rows, ranked = w.rows, w.ranked
    rank_columns(w)
    if ranked.count == 0:
        return
    passed = 0
    for place in range(w.candidates):
        before, after = max(passed - 1, 0), min(passed, ranked.count - 1)
        w.factor_before[place] = (ranked.factor[before] + ranked.factor[after]) / 2
        passed += rows.partner[rows.order[place]] != DIRECT

    for start in range(1, w.candidates):
        place, row = start, rows.order[start]
        while place > 0:
            ahead = rows.order[place - 1]
            cost = rows.offset[row] + rows.factor[row] * w.factor_before[place]
            cost_ahead = rows.offset[ahead] + rows.factor[ahead] * w.factor_before[place]
            if rows.factor[row] * (1 - cost) * cost_ahead <= rows.factor[ahead] * (1 - cost_ahead) * cost:
                break
            rows.order[place] = ahead
            place -= 1
        rows.order[place] = row

    passed = 0
    for place in range(w.candidates):
        row = rows.order[place]
        matched = rows.partner[row] != DIRECT
        rows.partner[row] = ranked.order[passed] if matched else DIRECT
        passed += matched
