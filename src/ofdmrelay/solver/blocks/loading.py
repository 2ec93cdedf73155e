"""One snapshot into the workspace, and the multipliers to start from."""

import math
from typing import Any

from ofdmrelay.solver.blocks.workspace import AT_DESTINATION, AT_RELAY, FIRST_ACCOUNT, Record
from ofdmrelay.support import lanes
from ofdmrelay.support.jit import inlined
from ofdmrelay.support.lanes import WIDTH, load, store

_LEAST_GAIN = 1e-120  # raising a gain keeps the bound true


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
        store(w.relaxed.share, at, 0.5)
        all_sd, all_first, all_rd = all_sd + direct, all_first + first_hop, all_rd + onward
    store(w.low, size, 0)
    store(w.high, size, 0)
    w.fewest, w.most, w.best_rate, w.evaluations = 0.0, 0.0, -1.0, 0
    _guess_multipliers(
        w, lanes.total(all_sd) / size, lanes.total(all_first) / size, lanes.total(all_rd) / size
    )
