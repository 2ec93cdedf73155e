"""The optimal method: a first guess, then best-first branch and bound over `relax`."""

import math
from typing import Any

import numpy as np

from ofdmrelay.solver.batch import Batch
from ofdmrelay.solver.branching import choose_decision, fix_positions, lift_restrictions, quantity, restrict
from ofdmrelay.solver.driver import run_kernel
from ofdmrelay.solver.ordering import order_columns, order_rows
from ofdmrelay.solver.output import write_allocation
from ofdmrelay.solver.pricing import load_channel
from ofdmrelay.solver.relaxation import is_settled, relax
from ofdmrelay.solver.ties import narrow, rivals
from ofdmrelay.solver.waterfill import make_plan, waterfill
from ofdmrelay.solver.workspace import BEAMFORMING, BUNDLE_SIZE, IDLE, NODE, SELECTIVE, Record, entry, step


@step
def _first_guess(w: Record) -> None:
    """Pair the subcarriers in their orders, and relay where both hops are well above the direct link."""
    rows, columns = w.rows, w.columns
    order_rows(w)
    order_columns(w, 1.0 if w.protocol == BEAMFORMING else 0.0)
    lead = 1.0 if w.protocol == SELECTIVE else 3.0
    for place in range(w.subcarriers):
        row = rows.order[place]
        column = row if w.fixed_pairing else columns.order[place]
        rows.partner[row] = column if min(w.sr[row], w.rd[column]) > lead * w.sd[row] else IDLE


@step
def _take_highest(nodes: Any, waiting: int) -> int:
    """Remove the waiting node with the highest bound from the queue, and return it."""
    highest = 0
    for place in range(1, waiting):
        if nodes[nodes[place].queued].bound >= nodes[nodes[highest].queued].bound:
            highest = place
    index = nodes[highest].queued
    nodes[highest].queued = nodes[waiting - 1].queued
    return int(index)


@entry
def _solve_snapshots(
    workspace: Any,
    plans: Any,
    trace: Any,
    nodes: Any,
    starts: Any,
    links: Any,
    allocation: Any,
    report: Any,
    start: int,
    stop: int,
) -> None:
    """Solve a run of snapshots. `nodes` has room for twice the node limit, and one more."""
    w, scratch = workspace[0], plans[BUNDLE_SIZE]
    rates, bounds, dual_bounds, assignments, node_counts = report
    for snapshot in range(start, stop):
        load_channel(w, links[0][snapshot], links[1][snapshot], links[2][snapshot])
        w.branched = False
        lift_restrictions(w)
        _first_guess(w)
        root = nodes[0]
        root.bound, root.ratio, root.queued = math.inf, 1.0, 0
        made, waiting, visited, proved = 1, 1, 0, 0.0

        while waiting > 0:
            index = _take_highest(nodes, waiting)
            node = nodes[index]
            waiting -= 1
            if index > 0:
                if is_settled(w, node.bound) or 2 * visited + 1 >= len(nodes) or w.stop:
                    proved = max(proved, node.bound)
                    break
                if not restrict(w, nodes, index):
                    continue
                for row in range(w.subcarriers):
                    w.rows.partner[row] = starts[index, row]
            visited += 1
            node.bound = bound = relax(w, plans, trace, node.ratio, node.bound)
            first = second = -1
            if not is_settled(w, bound):
                first, second = rivals(w, plans)
            if second >= 0:
                narrow(w, scratch, plans[first], plans[second])
            if second < 0 or is_settled(w, bound):
                proved = max(proved, bound)
                continue

            if index == 0:
                fix_positions(w)
            kind, subject, limit = choose_decision(w, plans[first], plans[second], bound - w.best_rate)
            for plan in plans[second], plans[first]:
                child = nodes[made]
                child.parent, child.kind, child.index, child.limit = index, kind, subject, limit
                child.above = quantity(w, plan, kind, subject) > limit
                child.bound, child.ratio = bound, plan.ratio
                for row in range(w.subcarriers):
                    starts[made, row] = plan.partner[row]
                nodes[waiting].queued = made
                made, waiting = made + 1, waiting + 1
        if w.stop:
            return

        make_plan(w, scratch, w.best_partner)
        waterfill(w, scratch, w.best_ratio)
        rates[snapshot] = write_allocation(w, scratch, links, allocation, snapshot)
        bounds[snapshot], dual_bounds[snapshot] = proved, root.bound
        assignments[snapshot], node_counts[snapshot] = w.assignments, visited


def run_search(batch: Batch, max_nodes: int, fixed_pairing: bool) -> dict[str, Any]:
    """Fill the batch's allocation, and return the fields of a Solution, with rates in nats."""
    facts = {name: np.empty(batch.snapshots) for name in ("rate", "upper_bound", "dual_bound")}
    facts |= {name: np.empty(batch.snapshots, np.int64) for name in ("iterations", "nodes")}
    report, size = tuple(facts.values()), batch.subcarriers

    def solve(workspace: Any, plans: Any, start: int, stop: int) -> None:
        trace = np.empty(size * (size + 8) // 4, np.uint8)  # two bits for each pair
        nodes = np.empty(2 * max_nodes + 1, NODE)
        starts = np.empty((len(nodes), size), np.int16)
        _solve_snapshots(workspace, plans, trace, nodes, starts, batch.links, batch.allocation, report, start, stop)

    run_kernel(batch, solve, 2e-7 * size + 3e-9 * size**2, fixed_pairing)
    return facts
