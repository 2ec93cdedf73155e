"""The Lagrangian dual function of block forwarding, which separates by subcarrier.

With the weight λ on the relay's sum and 1 - λ on the destination's, phase 1 maximises λ·ln(1 + first_hop·p) +
(1 - λ)·ln(1 + sd·p) - μ·p, whose KKT condition is a quadratic. In phase 2, new data and parity are each
water-filled, and the use with the larger term wins. docs/block-solver.md has the Lagrangian. A
mask clips each power.
"""

from typing import Any

from ofdmrelay.solver.blocks.masked_cut import within_masks
from ofdmrelay.solver.blocks.workspace import (
    AT_DESTINATION,
    AT_RELAY,
    CONVEXITY,
    FIRST_ACCOUNT,
    TOO_FEW,
    TOO_MANY,
    Record,
)
from ofdmrelay.support import lanes
from ofdmrelay.support.jit import inlined, step
from ofdmrelay.support.lanes import WIDTH, load, store

_LEAST_COST = 1e-300
_ROUNDING = 1e-13


@inlined
def _within(value: Any, cap: Any) -> Any:
    return lanes.smaller(lanes.larger(value, 0), cap)


@inlined
def phase_2_prices(w: Record) -> tuple[float, float]:
    """What a unit of the source's and of the relay's power costs, for each unit of the phase's length."""
    ratio = w.cost_2 / w.length_2
    return w.mu[w.second_account] * ratio, w.mu[w.relay_account] * ratio


@inlined
def _maximise_phase_1(w: Record, cap: float) -> tuple[float, float, float]:
    """Returns phase 1's part of the relay's sum and of the destination's, and its power."""
    weight, mu = w.mu[AT_RELAY], w.mu[FIRST_ACCOUNT] * (w.cost_1 / w.length_1)
    level = 1 / mu
    at_relay = at_destination = total = lanes.spread(0)
    for at in range(0, w.subcarriers, WIDTH):
        # z = mu·(1/first_hop + power) is the positive root of z² + 2·half·z - weight·apart.
        floor = load(w.inverse_first_hop, at)
        apart = mu * (load(w.inverse_sd, at) - floor)
        half = 0.5 * (apart - 1)
        root = lanes.sqrt(half * half + weight * apart)
        z = lanes.where(half > 0, weight * apart / (root + half), root - half)
        power = _within(z * level - floor, lanes.smaller(load(w.source_mask, at), cap))
        store(w.maximiser.first, at, power)
        at_relay += lanes.log1p(load(w.first_hop, at) * power)
        at_destination += lanes.log1p(load(w.sd, at) * power)
        total += power
    return lanes.total(at_relay), lanes.total(at_destination), lanes.total(total)


@inlined
def _bound(w: Record, cap: float) -> float:
    """The Lagrangian at `mu` and `maximiser`, raised to cover rounding."""
    limits, costs = load(w.mu, 0) * load(w.limits, 0), load(w.mu, 0) * load(w.usage, 0)
    size = lanes.total(limits + lanes.larger(costs, 0 - costs))
    size += (w.mu[TOO_MANY] + w.mu[TOO_FEW]) * w.subcarriers
    # At a vanishing SNR, rounding can misplace each subcarrier's power.
    misplaced = w.subcarriers * min(1e-15 * cap * size, 1e-30)
    return float(lanes.total(limits - costs) + _ROUNDING * size + misplaced)


@inlined
def _slope(w: Record, bound: float, rate_1: float, power_1: float) -> float:
    """The bound's derivative by the time split. At fixed prices, each phase's part goes with its length."""
    first, fixed = w.length_1 * rate_1 - w.mu[FIRST_ACCOUNT] * w.cost_1 * power_1, 0.0
    if w.per_phase:  # the energy that a limit allows goes with the length too
        first += w.mu[FIRST_ACCOUNT]
    else:
        fixed = lanes.total(load(w.mu, 0) * load(w.limits, 0))
    return float(2 * (first / w.length_1 - (bound - fixed - first) / w.length_2))


@step
def evaluate_dual(w: Record, cap: float) -> float:
    """Fill `maximiser` and `usage` at `mu`, and return the bound. No power exceeds `cap` ≥ `whole_budget`."""
    mu, usage, maximiser = w.mu, w.usage, w.maximiser
    weight = mu[AT_DESTINATION]
    source_mu, relay_mu = phase_2_prices(w)
    level, count_mu = 1 / source_mu, mu[TOO_MANY] - mu[TOO_FEW]
    relay_first, received_first, power_first = _maximise_phase_1(w, cap)
    direct = overheard = parity = by_source = by_relay = count = lanes.spread(0)
    for at in range(0, w.subcarriers, WIDTH):
        sd, inverse_sd, inverse_rd = load(w.sd, at), load(w.inverse_sd, at), load(w.inverse_rd, at)
        source_cost = lanes.larger(source_mu * inverse_sd, _LEAST_COST)  # of one unit of SNR
        relay_cost = lanes.larger(relay_mu * inverse_rd, _LEAST_COST)
        relay_part, source_part = lanes.spread(1), lanes.spread(0)  # of the parity's amplitude
        if w.joins_relay:
            inverse = 1 / (source_cost + relay_cost)
            relay_part, source_part = source_cost * inverse, relay_cost * inverse
        snr = _within(weight / (relay_cost * relay_part) - 1, cap * load(w.parity_cap, at))
        new_data = _within(level - inverse_sd, cap)
        if w.masked and not w.cut_set:
            snr = lanes.smaller(snr, load(w.rd, at) * load(w.relay_mask, at))
            new_data = lanes.smaller(new_data, load(w.source_mask, at))
        sent = snr
        if w.cut_set:  # new data lies under the parity, and `snr` is that of both
            extra_cost = lanes.larger(source_cost * relay_part, _LEAST_COST)  # of new data over parity
            below = _within(mu[AT_RELAY] / extra_cost - 1, cap * sd)
            new_data = lanes.where(below < snr, below * inverse_sd, new_data)
            sent = lanes.where(below < snr, snr - below, 0)
            snr = sent + sd * new_data
        relay = sent * relay_part * (relay_part * inverse_rd)
        joining = sent * source_part * (source_part * inverse_sd)
        if w.masked and w.cut_set:
            new_data, joining, relay, snr = within_masks(
                w, at, source_cost, relay_cost, new_data, joining, relay
            )
        direct_rate, parity_rate = lanes.log1p(sd * new_data), lanes.log1p(snr)
        counted = load(w.counted, at)
        advantage = weight * parity_rate - relay_mu * relay - source_mu * joining
        advantage = advantage - (direct_rate - source_mu * new_data) - count_mu * counted
        share = lanes.where(advantage > 0, load(w.high, at), load(w.low, at))
        if w.cut_set:
            share = lanes.spread(1)
            overheard += direct_rate
            by_source += new_data
        store(maximiser.new_data, at, new_data)
        store(maximiser.joining, at, joining)
        store(maximiser.relay, at, relay)
        store(maximiser.share, at, share)
        store(w.parity_rate, at, parity_rate)
        store(w.direct_rate, at, direct_rate)
        store(w.advantage, at, advantage)
        direct += (1 - share) * direct_rate
        parity += share * parity_rate
        by_source += share * joining + (1 - share) * new_data
        by_relay += share * relay
        count += share * counted

    store(usage, 0, 0)
    usage[AT_RELAY] = -(w.length_1 * relay_first + w.length_2 * lanes.total(direct + overheard))
    usage[AT_DESTINATION] = -(w.length_1 * received_first + w.length_2 * lanes.total(direct + parity))
    usage[FIRST_ACCOUNT] = w.cost_1 * power_first
    usage[w.second_account] += w.cost_2 * lanes.total(by_source)
    usage[w.relay_account] += w.cost_2 * lanes.total(by_relay)
    usage[TOO_MANY] = w.length_2 * (lanes.total(count) - w.most)
    usage[TOO_FEW] = w.length_2 * (w.fewest - lanes.total(count))
    usage[CONVEXITY] = 1.0
    w.evaluations += 1
    bound = _bound(w, cap)
    if bound < w.least_bound:
        w.least_bound = bound
        w.slope = _slope(w, bound, mu[AT_RELAY] * relay_first + weight * received_first, power_first)
    return bound
