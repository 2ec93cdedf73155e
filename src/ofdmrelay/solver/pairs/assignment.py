"""The linear assignment problem, by shortest augmenting paths (the Hungarian method, in Dijkstra's form).

It maximises the sum of the dual function's terms, with the reduced costs u[row] + v[column] - term ≥ 0 as
lengths. Terms are computed as they are needed, so there is no N×N matrix. Any subcarrier may stay direct,
which makes rows and columns alike: one search serves both, with `own` as the side that it starts from.
"""

import math

from ofdmrelay.solver.pairs.dual import pair_terms
from ofdmrelay.solver.pairs.potentials import (
    add_count_multiplier,
    assignment_bound,
    counted_pairs,
    start_potentials,
    tighten_rows,
)
from ofdmrelay.solver.pairs.workspace import DIRECT, Record
from ofdmrelay.support import lanes
from ofdmrelay.support.jit import step
from ofdmrelay.support.lanes import WIDTH, load, store

# Searches that start from no one subcarrier, but change the number of counted pairs.
ONE_MORE, ONE_FEWER = -1, -2


@step
def _relax(w: Record, own: Record, index: int, other: Record, reached: float) -> tuple[int, float]:
    """Try all edges out of one subcarrier. Returns the nearest unsettled one opposite, and its distance."""
    start = reached + own.potential[index]
    nearest, nearest_at = lanes.spread(math.inf), lanes.spread(0)
    for at in range(0, other.count, WIDTH):
        candidate = start + load(other.open_potential, at) - pair_terms(own, index, other, at, w.restricted)
        distance = load(other.distance, at)
        store(other.via, at, lanes.where(candidate < distance, index, load(other.via, at)))
        distance = lanes.smaller(candidate, distance)
        store(other.distance, at, distance)
        turn = distance + load(other.tie_break, at)
        nearest_at = lanes.where(turn < nearest, lanes.counting(at), nearest_at)
        nearest = lanes.smaller(turn, nearest)
    found = int(lanes.least(lanes.where(nearest == lanes.least(nearest), nearest_at, other.count)))
    return found, other.distance[found]


@step
def _begin(w: Record, own: Record, other: Record, source: int) -> tuple[int, float]:
    """Set the first distances of a search, and return the nearest subcarrier with its distance."""
    for at in range(0, other.count, WIDTH):
        store(other.distance, at, math.inf)
        store(other.open_potential, at, load(other.potential, at))
        store(other.tie_break, at, 0)
    for index in range(other.count):
        other.tie_break[index] = w.tie * (other.partner[index] != DIRECT)
    nearest, distance = 0, math.inf
    if source >= 0:
        return _relax(w, own, source, other, 0.0)
    for index in range(other.count if source == ONE_FEWER else 0):
        if other.partner[index] == DIRECT:
            other.open_potential[index] = math.inf
        else:  # the path may start by giving up this column
            other.distance[index] = other.potential[index] - other.floor[index]
            other.via[index] = DIRECT
            if other.distance[index] < distance:
                nearest, distance = index, other.distance[index]
    for index in range(own.count):
        enters = own.counted[index] == (source == ONE_MORE)
        if enters and own.partner[index] == DIRECT and own.potential[index] < math.inf:
            nearest, distance = _relax(w, own, index, other, 0.0)
    return nearest, distance


@step
def augment(w: Record, own: Record, other: Record, source: int, limit: float) -> float:
    """Change the matching along the shortest path from `source`, unless that is longer than `limit`.

    A path ends at an unmatched subcarrier opposite, or where one of `own` goes direct. The potentials move
    so that they stay feasible. Returns the length, which is infinite if no path exists.
    """
    nearest, distance = _begin(w, own, other, source)
    length, leaver, end = limit, DIRECT, DIRECT
    if source >= 0:
        length, leaver = own.potential[source] - own.floor[source], source
    settled = 0
    while distance + w.tie < length:
        index = other.partner[nearest]
        if index == DIRECT:
            length, leaver, end = distance, DIRECT, nearest
            break
        other.settled[settled], other.settled_at[settled] = nearest, distance
        settled += 1
        other.open_potential[nearest] = other.distance[nearest] = math.inf
        leaving = distance + own.potential[index] - own.floor[index]
        if leaving < length and (source >= 0 or own.counted[index] == (source == ONE_FEWER)):
            length, leaver = leaving, index
        nearest, distance = _relax(w, own, index, other, distance)
    if length == math.inf:
        return length

    for place in range(settled):
        index, lead = other.settled[place], max(length - other.settled_at[place], 0.0)
        other.potential[index] += lead
        own.potential[other.partner[index]] -= lead
    if source >= 0:
        own.potential[source] -= length
    else:
        change = length if source == ONE_FEWER else -length
        add_count_multiplier(w, change)
        for index in range(own.count):
            if own.partner[index] == DIRECT:
                own.potential[index] += change * own.counted[index]
            elif source == ONE_FEWER:
                own.potential[index] += length
                other.potential[own.partner[index]] -= length

    if leaver != DIRECT:
        end, own.partner[leaver] = own.partner[leaver], DIRECT
    while end != DIRECT:
        index = other.partner[end] = int(other.via[end])
        if index == DIRECT:
            break
        end, own.partner[index] = own.partner[index], end
    return length


@step
def assign(w: Record, slack: float) -> float:
    """Turn the rows' partners into the best allowed matching, to within `slack` for each subcarrier.

    Returns an upper bound on the sum of the terms of any allowed matching, or -inf if there is none.
    """
    rows, columns = w.rows, w.columns
    w.assignments += 1
    # Of paths this close, take one that ends: equal gains would else be searched in full.
    w.tie = slack / 1000
    start_potentials(w, slack)
    moved = False
    for own, other in (rows, columns), (columns, rows):
        for index in range(own.count):
            if own.partner[index] == DIRECT and own.potential[index] > own.floor[index] + slack:
                moved = True
                if augment(w, own, other, index, math.inf) == math.inf:
                    return -math.inf

    while w.branched:  # complementary slackness: the count's multiplier is 0 unless its limit binds
        pairs = counted_pairs(w)
        if pairs < w.fewest or (w.count_multiplier > 0 and pairs < w.most):
            source, limit = ONE_MORE, math.inf if pairs < w.fewest else w.count_multiplier
        elif pairs > w.most or (w.count_multiplier < 0 and pairs > w.fewest):
            source, limit = ONE_FEWER, math.inf if pairs > w.most else -w.count_multiplier
        else:
            break
        moved = True
        if augment(w, rows, columns, source, limit) == math.inf:
            return -math.inf
    if moved:
        tighten_rows(w)
    return assignment_bound(w)
