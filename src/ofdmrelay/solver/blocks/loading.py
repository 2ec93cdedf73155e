"""One snapshot into the workspace, and the multipliers to start from."""

import math
from typing import Any

from ofdmrelay.solver.blocks.workspace import AT_DESTINATION, AT_RELAY, FIRST_ACCOUNT, Record
from ofdmrelay.support import lanes
from ofdmrelay.support.jit import inlined, step
from ofdmrelay.support.lanes import WIDTH, load, store

_LEAST_GAIN = 1e-120  # raising a gain keeps the bound true


@step
def set_split(w: Record, time_split: float) -> None:
    """Move to this time split. The multipliers keep their price for a unit of energy."""
    length_1, length_2 = 2 * time_split, 2 * (1 - time_split)
    w.cost_1, w.cost_2 = length_1, length_2
    if w.per_phase:
        w.cost_1 = w.cost_2 = 1.0
        w.mu[FIRST_ACCOUNT] *= length_1 / w.length_1
        w.mu[FIRST_ACCOUNT + 1] *= length_2 / w.length_2
        w.mu[FIRST_ACCOUNT + 2] *= length_2 / w.length_2
    w.time_split, w.length_1, w.length_2, w.least_bound = time_split, length_1, length_2, math.inf


@inlined
def _guess_multipliers(w: Record, direct: float, first_hop: float, onward: float) -> None:
    """From the mean gains, as if the power were spread evenly."""
    size = w.subcarriers
    w.scale = size * math.log1p(max(direct, min(first_hop, onward)) / size)
    store(w.mu, 0, 0)
    w.mu[AT_RELAY] = w.mu[AT_DESTINATION] = 0.5
    phases = 2.0 if w.sends_new_data and w.second_account == FIRST_ACCOUNT else 1.0
    w.mu[w.relay_account] = 0.5 / (2 / size + 1 / onward)
    w.mu[w.second_account] = 1 / (1.5 / size + 1 / direct)
    w.mu[FIRST_ACCOUNT] = 1 / (1 / (phases * size) + 2 / (direct + first_hop))


@inlined
def load_channel(w: Record, sd: Any, sr: Any, rd: Any) -> None:
    """Take in one snapshot, undo all branching, and guess the multipliers."""
    size = w.subcarriers
    for n in range(size):
        w.sd[n], w.first_hop[n], w.rd[n] = sd[n] * w.source_unit, sr[n] * w.source_unit, rd[n] * w.relay_unit
    store(w.sd, size, 0)
    store(w.first_hop, size, 0)
    store(w.rd, size, 0)
    all_sd = all_first = all_rd = lanes.spread(0)
    for at in range(0, size, WIDTH):
        direct, onward = lanes.larger(load(w.sd, at), _LEAST_GAIN), lanes.larger(load(w.rd, at), _LEAST_GAIN)
        sr = load(w.first_hop, at)
        first_hop = sr + direct if w.cut_set else lanes.larger(sr, direct)
        together = lanes.sqrt(direct) + lanes.sqrt(onward)
        store(w.sd, at, direct)
        store(w.first_hop, at, first_hop)
        store(w.rd, at, onward)
        store(w.inverse_sd, at, 1 / direct)
        store(w.inverse_first_hop, at, 1 / first_hop)
        store(w.inverse_rd, at, 1 / onward)
        store(w.parity_cap, at, together * together if w.joins_relay else onward)
        store(w.low, at, 0.0 if w.sends_new_data else 1.0)
        store(w.high, at, 1)
        store(w.counted, at, 0)
        if not w.masked:
            store(w.source_mask, at, math.inf)
            store(w.relay_mask, at, math.inf)
        store(w.relaxed.share, at, 0.5)
        all_sd, all_first, all_rd = all_sd + direct, all_first + first_hop, all_rd + onward
    store(w.low, size, 0)
    store(w.high, size, 0)
    w.fewest, w.most, w.best_rate, w.evaluations = 0.0, 0.0, -1.0, 0
    _guess_multipliers(
        w, lanes.total(all_sd) / size, lanes.total(all_first) / size, lanes.total(all_rd) / size
    )
    w.length_1 = w.length_2 = 1.0
    set_split(w, min(max(0.5, w.shortest), w.longest))
    w.best_split = w.time_split
