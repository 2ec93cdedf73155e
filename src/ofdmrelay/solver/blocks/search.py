"""Best-first branch and bound for block forwarding, on the bounds of the time-sharing relaxation."""

import math
from typing import Any

from ofdmrelay.solver.blocks.branching import ALL, NO_SUBJECT, enter, split
from ofdmrelay.solver.blocks.loading import load_channel
from ofdmrelay.solver.blocks.recovery import clear, is_fathomed, trim_parity
from ofdmrelay.solver.blocks.splitting import relax
from ofdmrelay.solver.blocks.workspace import Record
from ofdmrelay.support.jit import inlined, kernel
from ofdmrelay.support.jit.structs import pointer, row_pointers


@inlined
def _take_next(nodes: Any, queue: Any, waiting: int) -> int:
    """Remove a node from the queue: a rounding, or else the newest of those with the highest bound."""
    chosen = waiting - 1
    if nodes[queue[chosen]].subject != ALL:
        for place in range(waiting - 1):
            if nodes[queue[place]].bound > nodes[queue[chosen]].bound:
                chosen = place
    index, queue[chosen] = queue[chosen], queue[waiting - 1]
    return int(index)


@inlined
def _search(w: Record, nodes: Any, queue: Any) -> tuple[float, int]:
    """Leave the best allocation in `best`. Returns the bound and the nodes visited."""
    nodes[0].bound, nodes[0].depth, nodes[0].subject, queue[0] = math.inf, 0, NO_SUBJECT, 0
    bound, made, waiting, visited = 0.0, 1, 1, 0
    while waiting > 0:
        index, waiting = _take_next(nodes, queue, waiting), waiting - 1
        node = nodes[index]
        if index > 0:
            if is_fathomed(w, node.bound) or visited == w.max_nodes or w.stop:
                if node.subject != ALL:
                    return max(bound, node.bound), visited
                continue
            if not enter(w, nodes, index):
                continue
        visited += 1
        node.bound = min(node.bound, relax(w))
        children = 0 if w.cut_set or is_fathomed(w, node.bound) else split(w, nodes, index, made)
        if children == 0 and node.subject != ALL:
            bound = max(bound, node.bound)
        for _ in range(children):
            queue[waiting], made, waiting = made, made + 1, waiting + 1
    return bound, visited


@inlined
def _write_allocation(w: Record, gains: Any, allocation: Any) -> None:
    """Write out `best`, less any power that nobody hears. The relay must both hear better and send."""
    sd, sr, rd = gains
    pairing, relayed, power_1, power_2, relay_power = allocation
    best, hears, sends = w.best, False, False
    for n in range(w.subcarriers):
        hears |= (best.first[n] * w.source_unit > 0) & (sr[n] > sd[n])
        sends |= (best.relay[n] * w.relay_unit > 0) & (rd[n] > 0)
    for n in range(w.subcarriers):
        forwarded = hears & sends & (best.first[n] > 0) & (sr[n] > sd[n])
        pairing[n], relayed[n] = n, forwarded
        power_1[n] = best.first[n] * w.source_unit * (forwarded | (sd[n] > 0))
        power_2[n] = (best.new_data[n] + best.joining[n]) * w.source_unit * (sd[n] > 0)
        relay_power[n] = best.relay[n] * w.relay_unit * (hears & (rd[n] > 0))


@kernel(allocates=False)
def solve_snapshots(
    memory: Any, workspace: Any, links: Any, allocation: Any, report: Any, start: int, stop: int
) -> None:
    """Fill these snapshots of `allocation` and of `report`, unless another thread sets `w.stop`."""
    w, nodes, queue = pointer(workspace)[0], pointer(memory[0]), pointer(memory[1])
    bounds, dual_bounds, evaluations, visited, splits = report
    for snapshot in range(start, stop):
        if w.stop:
            return
        gains = row_pointers(links, snapshot)
        load_channel(w, *gains)
        clear(w, w.best)
        bounds[snapshot], visited[snapshot] = _search(w, nodes, queue)
        dual_bounds[snapshot], evaluations[snapshot] = nodes[0].bound, w.evaluations
        splits[snapshot] = w.best_split
        if not w.cut_set:  # whose powers are no allocation
            trim_parity(w)
            _write_allocation(w, gains, row_pointers(allocation, snapshot))
