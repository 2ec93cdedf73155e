"""From a water-filled matching to the arrays of an Allocation, and its rate on the gains as given."""

from typing import Any

from ofdmrelay.model.inlined import coherent_snr, relayed_snrs
from ofdmrelay.solver.pairs.waterfill import find_level, route
from ofdmrelay.solver.pairs.workspace import DIRECT, Record
from ofdmrelay.support import lanes
from ofdmrelay.support.jit import inlined, step
from ofdmrelay.support.lanes import WIDTH, load, store


@step
def clear_powers(w: Record) -> None:
    """Set the workspace's powers to zero."""
    for at in range(0, w.subcarriers, WIDTH):
        store(w.power_1, at, 0)
        store(w.power_2, at, 0)
        store(w.relay_power, at, 0)
        store(w.new_data_power, at, 0)


@step
def _add_at_ratio(w: Record, matching: Record, ratio: float, weight: float) -> None:
    lowest, depth = find_level(w, matching, ratio)
    second_weight = weight * w.inverse_phase_ratio
    for at in range(0, w.first_column, WIDTH):
        cost = load(w.stream_cost, at)
        snr = lanes.larger(depth - (cost - lowest), 0) / cost
        uses_relay = cost < load(matching.direct_cost, at)
        first = lanes.where(uses_relay, load(matching.offset, at), cost)
        joining = lanes.where(uses_relay, route(w, matching, at, ratio)[2], 0)
        store(w.power_1, at, load(w.power_1, at) + weight * snr * first)
        store(w.power_2, at, load(w.power_2, at) + second_weight * snr * joining)
        store(w.relay_power, at, load(w.relay_power, at) + weight * snr * load(w.relay_cost, at))
        if w.sends_new_data:
            water = lanes.larger(depth - (load(w.stream_cost, w.first_column + at) - lowest), 0)
            store(w.new_data_power, at, load(w.new_data_power, at) + second_weight * water)


@inlined
def add_powers(w: Record, matching: Record, mix: Record, weight: float) -> None:
    """Add a share of the matching's powers at the ratios of `mix`. A relayed pair's go under its row."""
    _add_at_ratio(w, matching, mix.ratio, weight * (1 - mix.other_weight))
    if mix.other_weight > 0:
        _add_at_ratio(w, matching, mix.other_ratio, weight * mix.other_weight)


@step
def total_powers(w: Record) -> tuple[float, float, float]:
    """The sums of the workspace's powers: the source's in each phase, and the relay's."""
    firsts = seconds = relays = lanes.spread(0)
    for at in range(0, w.subcarriers, WIDTH):
        firsts += load(w.power_1, at)
        seconds += load(w.power_2, at) + load(w.new_data_power, at)
        relays += load(w.relay_power, at)
    return lanes.total(firsts), lanes.total(seconds), lanes.total(relays)


@step
def write_allocation(w: Record, matching: Record, gains: Any, allocation: Any) -> float:
    """Write the workspace's powers as an allocation, and return its rate in nats on the gains as given."""
    sd, sr, rd = gains
    pairing, relayed, power_1, power_2, relay_power = allocation
    size = w.subcarriers
    first, second, relay = total_powers(w)  # rounding must not take any of them past its limit
    if not w.peak:
        first = second = first + second
    if not w.individual:
        first = second = relay = first + relay
    first_unit, second_unit = w.source_unit / max(first, 1.0), w.source_unit / max(second, 1.0)
    relay_unit = w.relay_unit / max(relay, 1.0)

    taken, free = w.columns.partner, w.free_columns
    for column in range(size):
        taken[column] = DIRECT
    for row in range(size):
        forwards = w.relay_power[row] * relay_unit + w.power_2[row] > 0
        relayed[row] = forwards
        taken[matching.partner[row] if forwards else DIRECT] = row
    free_count = 0
    for column in range(size):  # direct subcarriers may pair in any way: with themselves if they can
        free[free_count] = column
        free_count += (taken[column] == DIRECT) & relayed[column]

    free_count = 0
    for row in range(size):
        forwards = relayed[row]
        displaced = (taken[row] != DIRECT) & (not forwards)
        column = matching.partner[row] if forwards else free[free_count] if displaced else row
        free_count += displaced
        first = w.power_1[row] * first_unit
        second = (w.power_2[row] + w.new_data_power[column]) * second_unit
        relay = w.relay_power[row] * relay_unit
        pairing[row], power_1[row] = column, first
        power_2[column], relay_power[column] = second, relay

        direct, by_source = sd[row] * first, sd[column] * second
        second_copy = coherent_snr(by_source, rd[column] * relay)
        combined = min(relayed_snrs(sd[row], sr[row], first, second_copy))
        w.first_snr[row] = combined if forwards else direct
        w.second_snr[row] = 0.0 if forwards else by_source
    store(w.first_snr, size, 0)
    store(w.second_snr, size, 0)
    rate = lanes.spread(0)
    for at in range(0, size, WIDTH):
        rate += lanes.log1p(load(w.first_snr, at)) + lanes.log1p(load(w.second_snr, at))
    if lanes.total(rate) == 0:  # power that achieves nothing is not sent
        for index in range(size):
            relayed[index] = False
            power_1[index] = power_2[index] = relay_power[index] = 0.0
    return float(lanes.total(rate))
