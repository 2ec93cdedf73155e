"""The best powers for a fixed matching."""

import math

from ofdmrelay.solver.workspace import BEAMFORMING, IDLE, SELECTIVE, Record, step
from ofdmrelay.support import lanes
from ofdmrelay.support.arrays import Ints
from ofdmrelay.support.lanes import WIDTH, load, store

# At these ratios one budget is as good as free: its price adds 1e-14 of the rate to the bound.
LEAST_RATIO, MOST_RATIO = 1e-14, 1e14

UNUSED = 1e150  # the cost of a use that does not exist
_SEARCH_STEPS = 200


@step
def use_count(w: Record) -> int:
    """The uses of a plan: the rows, padded to whole vectors, then the columns unless they stay silent."""
    padded = (w.subcarriers + WIDTH - 1) // WIDTH * WIDTH
    return int(padded if w.protocol == SELECTIVE else 2 * padded)


@step
def make_plan(w: Record, plan: Record, partner: Ints) -> None:
    """Write down the uses of a matching."""
    size = w.subcarriers
    second = (size + WIDTH - 1) // WIDTH * WIDTH
    for at in range(0, size, WIDTH):
        direct = lanes.where(lanes.counting(at) < size, load(w.inverse_sd, at), UNUSED)
        for start in at, second + at:
            store(plan.direct, start, direct)
            store(plan.base, start, direct)
            store(plan.share, start, 0)
            store(plan.rd, start, 1)
            store(plan.sd, start, 0)
    joins_relay = 1.0 if w.protocol == BEAMFORMING else 0.0
    relayed = 0
    for row in range(size):  # a list first, since a branch on each row could not be predicted
        plan.partner[row] = partner[row]
        w.chain.settled[relayed] = row
        relayed += partner[row] != IDLE
    for place in range(relayed):
        row = w.chain.settled[place]
        column = partner[row]
        plan.base[row] = w.inverse_sr[row]
        plan.share[row] = w.rows.factor[row]
        plan.rd[row] = w.rd[column]
        plan.sd[row] = joins_relay * w.sd[column]
        plan.base[second + column] = plan.direct[second + column] = UNUSED
    plan.relayed = relayed


@step
def find_level(w: Record, plan: Record, ratio: float) -> tuple[float, float]:
    """Water-fill source + ratio·relay power, leaving each use's cost in `w.cost` and `w.relay_cost`.

    Returns the lowest cost and the depth of the water above it. Their sum, the level, would round a
    tiny budget away.
    """
    uses = use_count(w)
    lowest_lanes = lanes.spread(math.inf)
    for at in range(0, uses, WIDTH):
        rd, direct = load(plan.rd, at), load(plan.direct, at)
        inverse = 1 / (rd + ratio * load(plan.sd, at))
        second_hop = load(plan.share, at) * inverse
        relayed = load(plan.base, at) + ratio * second_hop
        cost = lanes.smaller(relayed, direct)
        store(w.cost, at, cost)
        store(w.relay_cost, at, lanes.where(relayed < direct, second_hop * (rd * inverse), 0))
        lowest_lanes = lanes.smaller(lowest_lanes, cost)
    lowest = lanes.least(lowest_lanes)

    budget = 1 + ratio if w.individual else 1.0
    depth, covered = budget, uses + 1
    while True:  # Newton's method from above: each round uncovers some uses, until none is left to uncover
        count, heights = 0, lanes.spread(0)
        for at in range(0, uses, WIDTH):
            height = load(w.cost, at) - lowest
            count += lanes.count(height < depth)
            heights += lanes.where(height < depth, height, 0)
        if count >= covered:
            return lowest, depth
        depth, covered = (budget + lanes.total(heights)) / count, count


@step
def fill(w: Record, plan: Record, ratio: float) -> tuple[float, float, float, float]:
    """Water-fill at one ratio. Returns the rate, the price, the relay's power and its slope in the ratio."""
    lowest, depth = find_level(w, plan, ratio)
    level = lowest + depth
    rate = relay = relay_costs = shares = squares = bend = lanes.spread(0)
    count = 0
    for at in range(0, use_count(w), WIDTH):
        cost = load(w.cost, at)
        water = lanes.larger(depth - (cost - lowest), 0)
        rate += lanes.log1p(water / cost)
        if w.individual:
            relay_cost = lanes.where(water > 0, load(w.relay_cost, at), 0)
            share, sd = relay_cost / cost, load(plan.sd, at)
            count += lanes.count(water > 0)
            relay += share * water
            relay_costs += relay_cost
            shares += share
            squares += share * share
            if w.protocol == BEAMFORMING:
                bend += share * water * (sd / (load(plan.rd, at) + ratio * sd))
    if not w.individual:
        return lanes.total(rate), 1 / level, 0.0, 0.0
    level_slope = (1 + lanes.total(relay_costs)) / count
    slope = lanes.total(level_slope * shares - level * squares - 2 * bend)
    return lanes.total(rate), 1 / level, lanes.total(relay), slope


@step
def waterfill(w: Record, plan: Record, ratio: float) -> None:
    """Set the plan's rate and prices. With two budgets, search from `ratio` until both hold.

    The relay's power falls as the ratio grows, with a jump wherever a pair turns from the relay to the
    direct link. If the budget lies inside a jump, the answer is a mix of the powers on its two sides.
    """
    precision = max(1e-3 * w.tolerance, 1e-14)
    low = high = low_rate = high_rate = low_price = high_price = low_relay = high_relay = 0.0
    last_move, last_overdraft, reach = math.inf, math.inf, 2.0
    plan.other_weight = 0.0
    for _ in range(_SEARCH_STEPS):
        rate, price, relay, slope = fill(w, plan, ratio)
        plan.rate, plan.price, plan.ratio = rate, price, ratio
        if not w.individual:
            return
        overdraft = max(relay - 1, ratio * (1 - relay))
        if overdraft <= precision or (ratio >= MOST_RATIO and relay < 1 + 1e-13):
            return
        if relay > 1:
            low, low_rate, low_price, low_relay = ratio, rate, price, relay
        else:
            high, high_rate, high_price, high_relay = ratio, rate, price, relay

        guess = ratio - relay * (relay - 1) / slope if slope < 0 else -1.0  # Newton's step on 1 / relay
        if low == 0 or high == 0:
            if slope >= 0 or overdraft > last_overdraft / 2:
                guess = max(guess, ratio * reach, 1e-3) if high == 0 else ratio / reach
                reach *= reach
            guess, last_overdraft = min(max(guess, LEAST_RATIO), MOST_RATIO), overdraft
        else:
            weight = (1 - high_relay) / (low_relay - high_relay)
            overdraft = weight * (low_relay - 1) * (high - low)
            if overdraft <= precision or high - low <= 1e-15 * high:
                plan.rate = weight * low_rate + (1 - weight) * high_rate
                if low_rate < high_rate:
                    plan.price, plan.ratio, plan.other_ratio, plan.other_weight = (
                        low_price,
                        low,
                        high,
                        1 - weight,
                    )
                else:
                    plan.price, plan.ratio, plan.other_ratio, plan.other_weight = (
                        high_price,
                        high,
                        low,
                        weight,
                    )
                return
            if not (low < guess < high and abs(guess - ratio) < last_move / 2):
                low_slope, high_slope = low_price * (1 - low_relay), high_price * (1 - high_relay)
                width = high - low
                meet = (high_rate - low_rate - high_slope * width) / ((low_slope - high_slope) * width)
                if high > 16 * low:
                    guess = math.sqrt(max(low, 1e-3 * high) * high)
                else:  # where the tangents of the rate meet, which is at the jump if there is one
                    guess = low + width * (min(max(meet, 1e-4), 1 - 1e-4) if 0 <= meet <= 1 else 0.5)
            last_move = abs(guess - ratio)
        ratio = guess
