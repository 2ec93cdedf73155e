"""Best-first branch and bound for pair forwarding, with the Lagrangian bounds of `relaxation.py`."""

import math
from typing import Any

import numpy as np

from ofdmrelay.model.phases import nats_to_rate
from ofdmrelay.solver.batch import Batch
from ofdmrelay.solver.pairs.allocation import write_allocation
from ofdmrelay.solver.pairs.branching import branch
from ofdmrelay.solver.pairs.constraints import lift_restrictions, restrict
from ofdmrelay.solver.pairs.driver import run
from ofdmrelay.solver.pairs.dual import load_channel, set_phase_ratio
from ofdmrelay.solver.pairs.ordering import order_columns, order_rows
from ofdmrelay.solver.pairs.peak import best_powers, recover_powers
from ofdmrelay.solver.pairs.relaxation import is_fathomed, relax
from ofdmrelay.solver.pairs.waterfill import list_streams
from ofdmrelay.solver.pairs.workspace import BUNDLE_SIZE, DIRECT, NODE, Record
from ofdmrelay.solver.solution import with_bound, without_bound
from ofdmrelay.support.jit import inlined, kernel, step
from ofdmrelay.support.jit.structs import pointer, row_pointers


@step
def _first_guess(w: Record) -> None:
    """Pair the subcarriers in their orders, and relay where both hops are well above the direct link."""
    rows, columns = w.rows, w.columns
    order_rows(w)
    order_columns(w, 1.0)
    lead = 3.0 if w.sends_new_data else 1.0
    for place in range(w.subcarriers):
        row = rows.order[place]
        column = row if w.fixed_pairing else columns.order[place]
        rows.partner[row] = column if min(w.sr[row], w.rd[column]) > lead * w.sd[row] else DIRECT


@step
def _take_highest(w: Record, nodes: Any) -> int:
    """Remove the waiting node with the highest bound from the queue, and return it."""
    highest = 0
    for place in range(1, w.nodes_waiting):
        if nodes[nodes[place].queued].bound >= nodes[nodes[highest].queued].bound:
            highest = place
    index = nodes[highest].queued
    w.nodes_waiting -= 1
    nodes[highest].queued = nodes[w.nodes_waiting].queued
    return int(index)


@inlined
def _search(w: Record, trace: Any, nodes: Any, starts: Any) -> tuple[float, int]:
    """Leave the best matching found in `w.best_partner`. Returns the bound and the nodes visited."""
    w.branched = False
    lift_restrictions(w)
    _first_guess(w)
    nodes[0].bound, nodes[0].ratio, nodes[0].queued = math.inf, 1.0, 0
    w.nodes_made = w.nodes_waiting = 1
    visited, bound = 0, 0.0
    while w.nodes_waiting > 0:
        index = _take_highest(w, nodes)
        node = nodes[index]
        if index > 0:
            if is_fathomed(w, node.bound) or visited >= w.max_nodes or w.stop:
                return max(bound, node.bound), visited
            if not restrict(w, nodes, index):
                continue
            set_phase_ratio(w, node.phase_ratio)
            for row in range(w.subcarriers):
                w.rows.partner[row] = starts[index * w.subcarriers + row]
        visited += 1
        node.bound = relax(w, trace, node.ratio, node.bound)
        bound = max(bound, node.bound if is_fathomed(w, node.bound) else branch(w, nodes, starts, index))
    return bound, visited


@kernel(allocates=False)
def _solve_snapshots(
    memory: Any, workspace: Any, links: Any, allocation: Any, report: Any, start: int, stop: int
) -> None:
    w = pointer(workspace)[0]
    best = w.bundle[BUNDLE_SIZE]
    trace, nodes, starts = pointer(memory[0]), pointer(memory[1]), pointer(memory[2])
    rates, bounds, dual_bounds, assignments, visited = report
    for snapshot in range(start, stop):
        gains = row_pointers(links, snapshot)
        load_channel(w, gains)
        bounds[snapshot], visited[snapshot] = _search(w, trace, nodes, starts)
        if w.stop:
            return
        list_streams(w, best, w.best_partner)
        best_powers(w, best, w.best_ratio)
        recover_powers(w, best)
        rates[snapshot] = write_allocation(w, best, gains, row_pointers(allocation, snapshot))
        dual_bounds[snapshot], assignments[snapshot] = nodes[0].bound, w.assignments


def _run_search(batch: Batch, fixed_pairing: bool) -> dict[str, Any]:
    """Fill the batch's allocation, and return the fields of a Solution, with rates in nats."""
    kinds = {"rate": float, "upper_bound": float, "dual_bound": float, "iterations": int, "nodes": int}
    size = batch.subcarriers

    def solve(*arguments: Any) -> None:
        trace = np.empty(size * (size + 8) // 4, np.uint8)  # two bits for each pair
        nodes = np.empty(2 * batch.max_nodes + 1, NODE)
        _solve_snapshots((trace, nodes, np.empty((len(nodes), size), np.int16)), *arguments)

    return run(batch, solve, kinds, 2e-7 * size + 3e-9 * size**2, fixed_pairing)


def optimal(batch: Batch) -> dict[str, Any]:
    """The best pairing, modes and powers."""
    return with_bound(_run_search(batch, fixed_pairing=False), batch.tolerance, "limit")


def unpaired(batch: Batch) -> dict[str, Any]:
    """The best modes and powers with each subcarrier paired with itself, which bounds no other pairing."""
    return without_bound(nats_to_rate(_run_search(batch, fixed_pairing=True)["rate"]))
