"""The terms of the Lagrangian dual function, for direct streams and for relayed pairs.

At the multipliers, a unit of SNR on a stream has a cost c, and the stream's term is max ln(1 + x) - c·x = c -
1 - ln(c) for c < 1, or else 0. docs/solver.md derives the costs.
"""

import math
from typing import Any

from ofdmrelay.solver.pairs.workspace import DIRECT, Record
from ofdmrelay.support import lanes
from ofdmrelay.support.jit import inlined, step
from ofdmrelay.support.lanes import WIDTH, load, store

# Smaller gains are raised to this. The bound stays true, and no kernel meets a division by zero.
LEAST_GAIN = 1e-120
NUDGE = 1 + 1e-14  # rounded down, μ would overshoot a tiny budget by far
ROUNDING = 1e-13  # relative; covers the few units of the last place in each term of a bound


@inlined
def set_phase_ratio(w: Record, phase_ratio: float) -> None:
    """Set ρ, the multiplier of the source's phase 2 over that of its phase 1. It is 1 unless `w.peak`."""
    w.phase_ratio, w.inverse_phase_ratio = phase_ratio, 1 / phase_ratio
    w.source_budget = 1 + w.peak * phase_ratio


@inlined
def merged_budget(w: Record, ratio: float) -> float:
    """The limits, each weighted by its multiplier over μ. The dual function's constant is μ times this."""
    return float(w.source_budget + ratio * w.individual)


@inlined
def joint_ratio(w: Record, ratio: float) -> float:
    """What sd counts for beside rd on the second hop: nothing unless the source joins the relay."""
    return float(w.joins_relay * ratio * w.inverse_phase_ratio)


@step
def load_channel(w: Record, gains: Any) -> None:
    """Take one snapshot into the workspace, in units of the budgets."""
    sd, sr, rd = gains
    size = w.subcarriers
    w.first_column = (size + WIDTH - 1) // WIDTH * WIDTH
    w.streams = w.first_column * (1 + w.sends_new_data)
    for index in range(size):
        w.sd[index] = max(sd[index] * w.source_unit, LEAST_GAIN)
        w.sr[index] = max(sr[index] * w.source_unit, LEAST_GAIN)
        w.rd[index] = max(rd[index] * w.relay_unit, LEAST_GAIN)
    store(w.sd, size, LEAST_GAIN)
    store(w.sr, size, LEAST_GAIN)
    store(w.rd, size, LEAST_GAIN)
    rows, columns = w.rows, w.columns
    rows.count = columns.count = size
    for at in range(0, size, WIDTH):
        direct, first_hop = load(w.sd, at), load(w.sr, at)
        store(w.inverse_sd, at, 1 / direct)
        store(w.inverse_sr, at, 1 / first_hop)
        store(rows.factor, at, lanes.larger(first_hop - direct, 0) / first_hop)
        store(columns.offset, at, 0)
        store(columns.cap, at, 1)
    set_phase_ratio(w, 1.0)
    w.best_rate, w.elasticity = 0.0, 2.0
    w.assignments, w.full_routes = 0, False


@inlined
def dual_term(cost: Any) -> Any:
    """The most that ln(1 + x) - cost·x can be, for costs up to 1."""
    return cost - 1 - lanes.log(cost)


@step
def set_multipliers(w: Record, mu: float, ratio: float) -> None:
    """Work out the costs, direct terms and floors of all rows and columns at μ and θ."""
    rows, columns = w.rows, w.columns
    w.mu, w.ratio = mu, ratio
    for at in range(0, w.subcarriers, WIDTH):
        cap = lanes.smaller(mu * load(w.inverse_sd, at), 1)
        direct = dual_term(cap)
        new_data = 1.0 * w.sends_new_data * direct
        if w.peak:
            new_data = dual_term(lanes.smaller(mu * w.phase_ratio * load(w.inverse_sd, at), 1))
        store(rows.offset, at, mu * load(w.inverse_sr, at))
        store(rows.cap, at, cap)
        if w.full_routes:  # except on rows that are forced to be relayed, whose pair may be idle
            store(rows.cap, at, lanes.where(load(rows.counted, at) + load(rows.forced, at) > 0, 1, cap))
        store(rows.direct, at, direct)
        store(rows.floor, at, direct + load(rows.forced, at))
        store(columns.factor, at, mu * ratio / (load(w.rd, at) + joint_ratio(w, ratio) * load(w.sd, at)))
        store(columns.direct, at, new_data)
        store(columns.floor, at, new_data + load(columns.forced, at))


@inlined
def pair_terms(own: Record, index: int, other: Record, at: int, restricted: bool) -> Any:
    """The terms of one row relayed with each of a vector of columns, or of one column with rows."""
    cost = own.offset[index] + load(other.offset, at) + own.factor[index] * load(other.factor, at)
    terms = dual_term(lanes.smaller(cost, lanes.smaller(own.cap[index], load(other.cap, at))))
    if restricted:
        here, there = own.position[index], load(other.position, at)
        allowed = (there >= own.first[index]) & (there <= own.last[index])
        allowed = allowed & (load(other.first, at) <= here) & (load(other.last, at) >= here)
        terms = lanes.where(allowed, terms, -math.inf)
    return terms


@inlined
def _alike(side: Record, one: int, two: int, restricted: bool) -> bool:
    """Whether two rows, or two columns, have the same term with every partner."""
    same = (side.factor[one] == side.factor[two]) & (side.offset[one] == side.offset[two])
    same &= side.cap[one] == side.cap[two]
    if restricted:
        same &= (side.first[one] == side.first[two]) & (side.last[one] == side.last[two])
        same &= side.position[one] == side.position[two]
    return bool(same)


@step
def find_margins(own: Record, count: int, other: Record, restricted: bool, only_direct: bool) -> None:
    """For the first `count` in `own.order`, set `margin`: the largest term less the partner's potential."""
    known, margin = DIRECT, 0.0
    for place in range(count):
        index = own.order[place]
        if only_direct and own.partner[index] != DIRECT:
            continue
        if known == DIRECT or not _alike(own, index, known, restricted):
            best = lanes.spread(-math.inf)
            for at in range(0, other.count, WIDTH):
                terms = pair_terms(own, index, other, at, restricted)
                best = lanes.larger(best, terms - load(other.potential, at))
            known, margin = index, lanes.most(best)
        own.margin[index] = margin
