"""The branching rule: split a node with a duality gap so that its two tied matchings are parted."""

import math
from typing import Any

from ofdmrelay.solver.pairs.allocation import clear_powers
from ofdmrelay.solver.pairs.constraints import COLUMN, PAIRS, ROW, fix_positions, quantity
from ofdmrelay.solver.pairs.dual import joint_ratio
from ofdmrelay.solver.pairs.mixed_pair import bound_by_mixed_pair
from ofdmrelay.solver.pairs.recovery import active_matchings, recombine
from ofdmrelay.solver.pairs.relaxation import is_fathomed
from ofdmrelay.solver.pairs.waterfill import find_level, route
from ofdmrelay.solver.pairs.workspace import BUNDLE_SIZE, Record
from ofdmrelay.support import lanes
from ofdmrelay.support.jit import step
from ofdmrelay.support.lanes import WIDTH, load, store

_FEW_NODES = 7  # a tree this small is quicker than the bound by the mixed pair


@step
def _add_weighted_powers(w: Record, matching: Record, sign: float) -> None:
    """Add a matching's powers at the node's ratio to the workspace's, all in units of source power."""
    lowest, depth = find_level(w, matching, w.ratio)
    for at in range(0, w.first_column, WIDTH):
        water = sign * lanes.larger(depth - (load(w.stream_cost, at) - lowest), 0)
        relay = water * (w.individual * w.ratio * load(w.relay_cost, at) / load(w.stream_cost, at))
        if w.peak:  # the source's part in phase 2 has a budget of its own
            joining = lanes.where(load(w.relay_cost, at) > 0, route(w, matching, at, w.ratio)[2], 0)
            joining = water * joining / load(w.stream_cost, at)
            store(w.power_2, at, load(w.power_2, at) + joining)
            water = water - joining
        store(w.power_1, at, load(w.power_1, at) + water - relay)
        store(w.relay_power, at, load(w.relay_power, at) + relay)
        if w.sends_new_data:
            water = sign * lanes.larger(depth - (load(w.stream_cost, w.first_column + at) - lowest), 0)
            store(w.new_data_power, at, load(w.new_data_power, at) + water)


@step
def _last_useful(w: Record, row: int, mu: float, ratio: float) -> int:
    """The last position at which relaying the row beats its direct link, at these multipliers."""
    room = min(1 / mu, w.inverse_sd[row]) - w.inverse_sr[row]
    last = -1.0
    for column in range(w.subcarriers):
        if ratio * w.rows.factor[row] < room * (w.rd[column] + joint_ratio(w, ratio) * w.sd[column]):
            last = max(last, w.columns.position[column])
    return int(last)


@step
def _choose_decision(w: Record, one: Record, two: Record, gap: float) -> tuple[int, int, int]:
    """The kind, index and limit of a constraint that parts two different matchings.

    The gap comes from the subcarriers whose powers differ most between them. A constraint is of use only if
    idle pairs cannot meet it: pairs that count as relayed, but on which the relay sends nothing.
    """
    size, columns = w.subcarriers, w.columns
    holders = w.holders  # 1 if `one` relays the column, 2 if `two` does, 3 if both
    for column in range(size):
        holders[column] = 0
    for row in range(size):
        holders[one.partner[row]] += 1
        holders[two.partner[row]] += 2

    if one.relayed != two.relayed:
        idle_pair_cost = math.inf  # what one more idle pair would cost
        for column in range(size):
            if holders[column] != 3 and columns.forced[column] == 0:
                idle_pair_cost = min(idle_pair_cost, columns.direct[column])
        if idle_pair_cost > gap:
            mean = (one.weight * one.relayed + two.weight * two.relayed) / (one.weight + two.weight)
            fewer, more = min(one.relayed, two.relayed), max(one.relayed, two.relayed)
            return PAIRS, 0, min(max(int(mean), fewer), more - 1)

    clear_powers(w)
    _add_weighted_powers(w, one, 1.0)
    _add_weighted_powers(w, two, -1.0)
    largest, kind, chosen = -1.0, ROW, 0
    for index in range(size):
        change = abs(w.power_1[index]) + abs(w.relay_power[index]) + abs(w.power_2[index])
        if one.partner[index] != two.partner[index] and change > largest:
            largest, kind, chosen = change, ROW, index
        change = abs(w.new_data_power[index])
        if 0 < holders[index] < 3 and change > max(largest, 0.0) and not w.fixed_pairing:
            largest, kind, chosen = change, COLUMN, index
    if kind == COLUMN:
        return COLUMN, chosen, 0
    if w.fixed_pairing:
        return ROW, chosen, size - 1

    here, there = quantity(w, one, ROW, chosen), quantity(w, two, ROW, chosen)
    near = one if here < there else two
    here, there = min(here, there), max(here, there)
    # Where an idle pair wastes no column, the cut must be tighter: at the relaying matching's multipliers.
    mu, ratio = (w.mu, w.ratio) if w.sends_new_data else (near.mu, near.ratio)
    useful = _last_useful(w, chosen, mu, ratio)
    return ROW, chosen, max(here, useful) if there > useful else (here + there - 1) // 2


@step
def _branching_is_slow(w: Record, row: int) -> bool:
    """Whether splitting on rows has proved slow, or will: many have about this one's direct gain."""
    alike = 0
    for other in range(w.subcarriers):
        alike += abs(w.sd[other] - w.sd[row]) < 0.1 * w.sd[row]
    return bool(w.nodes_made > _FEW_NODES or alike > 3 + w.subcarriers / 8)


@step
def branch(w: Record, nodes: Any, starts: Any, index: int) -> float:
    """Queue two children of an open node, each to start from a tied matching, and return 0.

    Where that is not needed, or of no use, return the node's final bound.
    """
    bound: float = nodes[index].bound
    first, second = active_matchings(w)
    if second < 0:
        return bound
    one, two = w.bundle[first], w.bundle[second]
    recombine(w, w.bundle[BUNDLE_SIZE], one, two)
    if is_fathomed(w, bound):
        return bound
    if index == 0:
        fix_positions(w)
    kind, subject, limit = _choose_decision(w, one, two, bound - w.best_rate)
    if w.individual and w.rows_only and kind == ROW and _branching_is_slow(w, subject):
        other_bound = bound_by_mixed_pair(w, one, two)
        if is_fathomed(w, other_bound):
            return min(bound, other_bound)
    for matching in two, one:
        child = nodes[w.nodes_made]
        child.parent, child.kind, child.index, child.limit = index, kind, subject, limit
        child.above = quantity(w, matching, kind, subject) > limit
        child.bound, child.ratio, child.phase_ratio = bound, matching.ratio, w.phase_ratio
        for row in range(w.subcarriers):
            starts[w.nodes_made * w.subcarriers + row] = matching.partner[row]
        nodes[w.nodes_waiting].queued = w.nodes_made
        w.nodes_made += 1
        w.nodes_waiting += 1
    return 0.0
