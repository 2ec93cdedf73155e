"""Primal recovery: round a convex combination of the Lagrangian's maximisers, and scale it to the budget."""

import math
from typing import Any

from ofdmrelay.solver.blocks.workspace import FIRST_ACCOUNT, Record
from ofdmrelay.support import lanes
from ofdmrelay.support.jit import inlined, step
from ofdmrelay.support.lanes import WIDTH, load, store


@inlined
def is_fathomed(w: Record, bound: float) -> bool:
    """Whether nothing under this bound can beat the best allocation by more than the tolerance."""
    return bool(bound * (1 - 0.99 * w.tolerance) <= w.best_rate or bound < 1e-105)


@step
def clear(w: Record, powers: Record) -> None:
    """Set the powers to zero, and leave the shares."""
    for at in range(0, w.subcarriers, WIDTH):
        store(powers.first, at, 0)
        store(powers.new_data, at, 0)
        store(powers.joining, at, 0)
        store(powers.relay, at, 0)


@step
def add_maximiser(w: Record, shares: Any, weight: float) -> None:
    """Add `weight` times the powers of `maximiser` to `relaxed`, with parity for these shares of the time."""
    relaxed, maximiser = w.relaxed, w.maximiser
    for at in range(0, w.subcarriers, WIDTH):
        parity = weight * load(shares, at)
        direct = lanes.spread(weight) if w.cut_set else weight - parity
        store(relaxed.first, at, load(relaxed.first, at) + weight * load(maximiser.first, at))
        store(relaxed.new_data, at, load(relaxed.new_data, at) + direct * load(maximiser.new_data, at))
        store(relaxed.joining, at, load(relaxed.joining, at) + parity * load(maximiser.joining, at))
        store(relaxed.relay, at, load(relaxed.relay, at) + parity * load(maximiser.relay, at))


@inlined
def _give_each_one_use(w: Record) -> None:
    """Drop the lesser use of each subcarrier from `relaxed`, and set `fractionality` and `power`."""
    relaxed, power = w.relaxed, w.power
    first = second = relay = lanes.spread(0)
    for at in range(0, w.subcarriers, WIDTH):
        sd, share = load(w.sd, at), load(relaxed.share, at)
        new_data = load(relaxed.new_data, at)
        joining = load(relaxed.joining, at)
        parity = load(relaxed.relay, at)
        if not w.cut_set:
            direct_snr, parity_snr = sd * new_data, sd * joining + load(w.rd, at) * parity
            at_stake = lanes.smaller(lanes.smaller(direct_snr, parity_snr), 1)
            store(w.fractionality, at, lanes.larger(lanes.smaller(share, 1 - share), 1e-12) * at_stake)
            direct = lanes.where((direct_snr * (1 - share) >= parity_snr * share) | (parity_snr == 0), 1, 0)
            new_data, joining, parity = direct * new_data, (1 - direct) * joining, (1 - direct) * parity
            store(relaxed.new_data, at, new_data)
            store(relaxed.joining, at, joining)
            store(relaxed.relay, at, parity)
        first, second, relay = first + load(relaxed.first, at), second + new_data + joining, relay + parity
    store(power, 0, 0)
    power[FIRST_ACCOUNT] = w.cost_1 * lanes.total(first)
    power[w.second_account] += w.cost_2 * lanes.total(second)
    power[w.relay_account] += w.cost_2 * lanes.total(relay)


@step
def update_best(w: Record) -> None:
    """Make an allocation of `relaxed`, within the budget and mask, and keep it if it is the best so far."""
    relaxed, scaled, best, power = w.relaxed, w.scaled, w.best, w.power
    _give_each_one_use(w)
    store(power, 0, lanes.where(load(power, 0) > 0.5, load(power, 0), 1))  # a slack limit may stay so
    to_first, to_second = 1 / power[FIRST_ACCOUNT], 1 / power[w.second_account]
    to_relay = 1 / power[w.relay_account]
    at_relay = at_destination = lanes.spread(0)
    for at in range(0, w.subcarriers, WIDTH):
        sd, mask = load(w.sd, at), load(w.source_mask, at)
        first = lanes.smaller(to_first * load(relaxed.first, at), mask)
        new_data = lanes.smaller(to_second * load(relaxed.new_data, at), mask)
        joining = lanes.smaller(to_second * load(relaxed.joining, at), mask - new_data)
        relay = lanes.smaller(to_relay * load(relaxed.relay, at), load(w.relay_mask, at))
        store(scaled.first, at, first)
        store(scaled.new_data, at, new_data)
        store(scaled.joining, at, joining)
        store(scaled.relay, at, relay)
        amplitude = lanes.sqrt(sd * joining) + lanes.sqrt(load(w.rd, at) * relay)
        at_relay += w.length_1 * lanes.log1p(load(w.first_hop, at) * first)
        at_relay += w.length_2 * lanes.log1p(sd * new_data)
        at_destination += w.length_1 * lanes.log1p(sd * first)
        at_destination += w.length_2 * lanes.log1p(sd * new_data + amplitude * amplitude)
    rate = min(lanes.total(at_relay), lanes.total(at_destination))
    if rate > w.best_rate:
        w.best_rate, w.best_split = rate, w.time_split
        for at in range(0, w.subcarriers, WIDTH):
            store(best.first, at, load(scaled.first, at))
            store(best.new_data, at, load(scaled.new_data, at))
            store(best.joining, at, load(scaled.joining, at))
            store(best.relay, at, load(scaled.relay, at))


@inlined
def trim_parity(w: Record) -> None:
    """Turn the parity of `best` down to what the destination needs, where the relay has power to spare."""
    best, needed, factor = w.best, lanes.spread(0), 1.0
    for at in range(0, w.subcarriers, WIDTH):
        first = load(best.first, at)
        needed += lanes.log1p(load(w.first_hop, at) * first) - lanes.log1p(load(w.sd, at) * first)
    needed = needed * (w.best_split / (1 - w.best_split))
    for _ in range(50):  # the parity's rate is convex in ln(factor), so Newton's method never goes too low
        carried = slope = lanes.spread(0)
        for at in range(0, w.subcarriers, WIDTH):
            amplitude = lanes.sqrt(load(w.sd, at) * load(best.joining, at))
            amplitude += lanes.sqrt(load(w.rd, at) * load(best.relay, at))
            snr = factor * amplitude * amplitude
            carried, slope = carried + lanes.log1p(snr), slope + snr / (1 + snr)
        spare = lanes.total(carried - needed)
        if spare <= 1e-4 * lanes.total(slope):
            break
        factor *= math.exp(-spare / lanes.total(slope))
    for at in range(0, w.subcarriers, WIDTH):
        store(best.joining, at, factor * load(best.joining, at))
        store(best.relay, at, factor * load(best.relay, at))
