"""Water-filling: the best powers for a fixed matching, from the KKT conditions.

A stream on which a unit of SNR takes the power c gets max(1/μ - c, 0), where the water level 1/μ is set by
the budget. With two budgets, power means the source's + θ·the relay's, and θ is searched for.
"""

import math
from typing import Any

from ofdmrelay.solver.pairs.dual import merged_budget
from ofdmrelay.solver.pairs.ratio_search import Trial, ratio_search
from ofdmrelay.solver.pairs.workspace import DIRECT, Record
from ofdmrelay.support import lanes
from ofdmrelay.support.arrays import Ints
from ofdmrelay.support.jit import inlined, step
from ofdmrelay.support.lanes import WIDTH, load, store

UNUSED = 1e150  # the cost of a stream that does not exist


@step
def list_streams(w: Record, matching: Record, partner: Ints) -> None:
    """Write down the streams of a matching."""
    size, second = w.subcarriers, w.first_column
    for at in range(0, size, WIDTH):
        direct = lanes.where(lanes.counting(at) < size, load(w.inverse_sd, at), UNUSED)
        store(matching.direct_cost, at, direct)
        for start in at, second + at:
            store(matching.offset, start, direct)
            store(matching.share, start, 0)
            store(matching.rd, start, 1)
            store(matching.sd, start, 0)
    relayed = 0
    for row in range(size):  # a list first, since a branch on each row could not be predicted
        matching.partner[row] = partner[row]
        w.relayed_rows[relayed] = row
        relayed += partner[row] != DIRECT
    for place in range(relayed):
        row = w.relayed_rows[place]
        column = partner[row]
        matching.offset[row] = w.inverse_sr[row]
        matching.share[row] = w.rows.factor[row]
        matching.rd[row] = w.rd[column]
        matching.sd[row] = w.joins_relay * w.sd[column]
        matching.offset[second + column] = UNUSED
    matching.relayed = relayed


@inlined
def route(w: Record, matching: Record, at: int, ratio: float) -> tuple[Any, Any, Any, Any]:
    """For a vector of streams, what a unit of SNR takes by the matching's route, relayed or not.

    Returns its cost, the relay's power, the cost of the source joining the relay, and the joining source's
    part of the second hop over the ratio.
    """
    rd, sd = load(matching.rd, at), load(matching.sd, at) * w.inverse_phase_ratio
    inverse = 1 / (rd + ratio * sd)
    second_hop = load(matching.share, at) * inverse
    cost = load(matching.offset, at) * (1.0 if at < w.first_column else w.phase_ratio) + ratio * second_hop
    return cost, second_hop * (rd * inverse), (ratio * second_hop) * (ratio * sd * inverse), sd * inverse


@step
def find_level(w: Record, matching: Record, ratio: float) -> tuple[float, float]:
    """Find the water level, leaving each stream's costs in `w.stream_cost` and `w.relay_cost`.

    Returns the lowest cost and the depth of the water above it. Their sum, the level, would round a tiny
    budget away.
    """
    lowest_lanes = lanes.spread(math.inf)
    for at in range(0, w.streams, WIDTH):
        relayed, relay_cost, _, _ = route(w, matching, at, ratio)
        direct = load(matching.direct_cost, at) if at < w.first_column else relayed
        cost = lanes.smaller(relayed, direct)
        store(w.stream_cost, at, cost)
        store(w.relay_cost, at, lanes.where(relayed < direct, relay_cost, 0))
        lowest_lanes = lanes.smaller(lowest_lanes, cost)
    lowest = lanes.least(lowest_lanes)

    # A hair is kept back: at a high ratio, rounding in this sum is a large part of the source's budget.
    budget = merged_budget(w, ratio) * (1 - 4e-15) if w.individual else 1.0
    depth, covered = budget, w.streams + 1
    while True:  # Newton's method from above: each round drops the streams that lie above the water
        count, heights = 0, lanes.spread(0)
        for at in range(0, w.streams, WIDTH):
            height = load(w.stream_cost, at) - lowest
            count += lanes.count(height < depth)
            heights += lanes.where(height < depth, height, 0)
        if count >= covered:
            return lowest, depth
        depth, covered = (budget + lanes.total(heights)) / count, count


@step
def fill(w: Record, matching: Record, ratio: float) -> Trial:
    """Water-fill at one ratio."""
    lowest, depth = find_level(w, matching, ratio)
    level = lowest + depth
    rate = relay = relay_costs = shares = squares = curvature = lanes.spread(0)
    count = 0
    for at in range(0, w.streams, WIDTH):
        cost = load(w.stream_cost, at)
        water = lanes.larger(depth - (cost - lowest), 0)
        rate += lanes.log1p(water / cost)
        if w.individual:
            relay_cost = lanes.where(water > 0, load(w.relay_cost, at), 0)
            share = relay_cost / cost
            count += lanes.count(water > 0)
            relay += share * water
            relay_costs += relay_cost
            shares += share
            squares += share * share
            if w.joins_relay:
                curvature += share * water * route(w, matching, at, ratio)[3]
    if not w.individual:
        return Trial(ratio, lanes.total(rate), 1 / level, 0.0, 0.0)
    level_slope = (1 + lanes.total(relay_costs)) / count
    slope = lanes.total(level_slope * shares - level * squares - 2 * curvature)
    return Trial(ratio, lanes.total(rate), 1 / level, lanes.total(relay), slope)


_search = ratio_search(fill)


@step
def waterfill(w: Record, matching: Record, ratio: float) -> None:
    """Set the matching's rate and multipliers. With two budgets, search from `ratio` until both hold.

    The relay's power jumps wherever a pair turns from the relay to the direct link. If the budget lies inside
    a jump, that pair mixes both routes.
    """
    if w.individual:
        own, other, weight = _search(w, matching, ratio, max(1e-3 * w.tolerance, 1e-14))
    else:
        own = other = fill(w, matching, ratio)
        weight = 0.0
    matching.rate = (1 - weight) * own.rate + weight * other.rate
    matching.mu, matching.ratio = own.mu, own.ratio
    matching.other_ratio, matching.other_weight = other.ratio, weight
