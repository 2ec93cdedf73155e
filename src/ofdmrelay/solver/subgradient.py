"""The paper's Algorithm 1: the subgradient method on the dual function.

Multipliers α relax the power limits, and β the rule that each row is used once. Step i adds STEP_SIZE / √i
times the constraint's violation to each. They belong to rates of ½·ln(1 + SNR) and to powers in the user's
units, as in the paper, because the fixed step size makes the method depend on those.
"""

import math
from typing import Any

import numpy as np

from ofdmrelay.solver.batch import Batch
from ofdmrelay.solver.pairs.allocation import add_powers, clear_powers, write_allocation
from ofdmrelay.solver.pairs.driver import run
from ofdmrelay.solver.pairs.dual import ROUNDING, load_channel, merged_budget, pair_terms, set_multipliers
from ofdmrelay.solver.pairs.ratio_search import LEAST_RATIO, MOST_RATIO
from ofdmrelay.solver.pairs.waterfill import list_streams, waterfill
from ofdmrelay.solver.pairs.workspace import DIRECT, Record
from ofdmrelay.solver.solution import with_bound
from ofdmrelay.support import lanes
from ofdmrelay.support.jit import kernel, step
from ofdmrelay.support.jit.structs import pointer, row_pointers
from ofdmrelay.support.lanes import WIDTH, load, store

MOST_STEPS = 2000
STEP_SIZE = 0.01
EPSILON = 1e-4  # of the stopping rule, on the relative change of the multipliers


@step
def _choose_rows(w: Record) -> float:
    """Let each column take the row with the largest term less β, as eq. (21) does. Returns their sum."""
    rows, columns = w.rows, w.columns
    total = 0.0
    for column in range(w.subcarriers):
        best, best_at = lanes.spread(-math.inf), lanes.spread(0)
        for at in range(0, w.subcarriers, WIDTH):
            direct = load(rows.direct, at) + columns.direct[column]
            relayed = pair_terms(columns, column, rows, at, False)
            candidate = lanes.larger(relayed, direct) - load(rows.potential, at)
            best_at = lanes.where(candidate > best, lanes.counting(at), best_at)
            best = lanes.larger(candidate, best)
        columns.potential[column] = most = lanes.most(best)
        columns.partner[column] = int(lanes.least(lanes.where(best == most, best_at, w.subcarriers)))
        total += most
    return total


@step
def _relay_cost(w: Record, row: int, column: int) -> float:
    """The cost of a unit of SNR on a pair if relaying has the larger term, and otherwise infinity."""
    rows, columns = w.rows, w.columns
    cost = rows.offset[row] + rows.factor[row] * columns.factor[column]
    wins = cost < rows.cap[row] and cost - 1 - math.log(cost) > rows.direct[row] + columns.direct[column]
    return float(cost) if wins and rows.factor[row] > 0 else math.inf


@step
def _powers_used(w: Record) -> tuple[float, float]:
    """The shares of the source's and the relay's budget that the chosen pairs take; or of the one, and 0."""
    rows = w.rows
    source = relay = 0.0
    for column in range(w.subcarriers):
        row = w.columns.partner[column]
        cost = _relay_cost(w, row, column)
        if cost < math.inf:
            source += (1 / cost - 1) * w.inverse_sr[row]
            relay += (1 / cost - 1) * rows.factor[row] / w.rd[column]
        else:
            source += (1 / rows.cap[row] - 1) * w.inverse_sd[row]
            if w.sends_new_data:
                source += (1 / rows.cap[column] - 1) * w.inverse_sd[column]
    return (source, relay) if w.individual else (source + relay, 0.0)


@step
def _step_row_multipliers(w: Record, size: float) -> bool:
    """Raise β for rows that several columns took, and lower it for those left. True if it has converged."""
    rows = w.rows
    for at in range(0, w.subcarriers, WIDTH):
        store(w.subgradient, at, -1)
    for column in range(w.subcarriers):
        w.subgradient[w.columns.partner[column]] += 1
    change = norm = 0.0
    for row in range(w.subcarriers):
        move = 2 * size * w.subgradient[row]  # a potential is twice the paper's β
        change, norm = change + move**2, norm + rows.potential[row] ** 2
        rows.potential[row] += move
    return change <= EPSILON**2 * norm


@step
def _repair(w: Record) -> bool:
    """Make a permutation, then keep its relayed pairs as the rows' partners. True if it was none before.

    A row stays with the column that gives it the largest term. Each other column takes the best row left.
    """
    rows, columns = w.rows, w.columns
    for row in range(w.subcarriers):
        rows.partner[row] = DIRECT
    for column in range(w.subcarriers):
        row = columns.partner[column]
        holder = rows.partner[row]
        gain = columns.potential[column] - columns.direct[column]
        if holder == DIRECT or gain > columns.potential[holder] - columns.direct[holder]:
            rows.partner[row] = column
    repaired = False
    for column in range(w.subcarriers):
        if rows.partner[columns.partner[column]] != column:
            repaired = True
            best, lowest = DIRECT, math.inf
            for row in range(w.subcarriers):
                if rows.partner[row] == DIRECT and (best == DIRECT or _relay_cost(w, row, column) < lowest):
                    best, lowest = row, _relay_cost(w, row, column)
            rows.partner[best] = column
    for row in range(w.subcarriers):
        if _relay_cost(w, row, rows.partner[row]) == math.inf:
            rows.partner[row] = DIRECT
    return repaired


@step
def _descend(w: Record) -> tuple[float, float, int, bool]:
    """Run the steps. Returns the lowest dual value, the last ratio, the steps and whether they converged."""
    for at in range(0, w.subcarriers, WIDTH):
        store(w.rows.potential, at, lanes.where(lanes.counting(at) < w.subcarriers, 0, math.inf))
    source_alpha = relay_alpha = ratio = 1.0
    bound = math.inf
    for steps in range(1, MOST_STEPS + 1):
        mu = max(2 * source_alpha * w.source_unit, 1e-110)
        if w.individual:
            ratio = min(max(2 * relay_alpha * w.relay_unit / mu, LEAST_RATIO), MOST_RATIO)
        set_multipliers(w, mu, ratio)
        value, magnitude = _choose_rows(w) + mu * merged_budget(w, ratio), 0.0
        for row in range(w.subcarriers):
            value, magnitude = value + w.rows.potential[row], magnitude + abs(w.rows.potential[row])
        bound = min(bound, value + ROUNDING * (value + magnitude))

        size = STEP_SIZE / math.sqrt(steps)
        source, relay = _powers_used(w)
        # A multiplier must stay positive, so a step takes away half of it at most.
        source_move = max(size * w.source_unit * (source - 1), -source_alpha / 2)
        relay_move = max(size * w.relay_unit * (relay - 1), -relay_alpha / 2) if w.individual else 0.0
        source_alpha, relay_alpha = source_alpha + source_move, relay_alpha + relay_move
        norm = math.hypot(source_alpha, relay_alpha * w.individual)
        if _step_row_multipliers(w, size) and math.hypot(source_move, relay_move) < EPSILON * norm:
            return bound, ratio, steps, True
        if w.stop:
            break
    return bound, ratio, MOST_STEPS, False


@kernel(allocates=False)
def _solve_snapshots(workspace: Any, links: Any, allocation: Any, report: Any, start: int, stop: int) -> None:
    w = pointer(workspace)[0]
    matching = w.bundle[0]
    rates, bounds, steps, converged, repaired = report
    for snapshot in range(start, stop):
        gains = row_pointers(links, snapshot)
        load_channel(w, gains)
        bounds[snapshot], ratio, steps[snapshot], converged[snapshot] = _descend(w)
        if w.stop:
            return
        repaired[snapshot] = _repair(w)
        list_streams(w, matching, w.rows.partner)
        waterfill(w, matching, ratio)
        clear_powers(w)
        add_powers(w, matching, matching, 1.0)
        rates[snapshot] = write_allocation(w, matching, gains, row_pointers(allocation, snapshot))


def subgradient(batch: Batch) -> dict[str, Any]:
    """Run Algorithm 1 on each snapshot."""
    kinds = {"rate": float, "upper_bound": float, "iterations": np.int64, "converged": bool, "repaired": bool}
    facts = run(batch, _solve_snapshots, kinds, 4e-5 * batch.subcarriers + 1e-6 * batch.subcarriers**2)
    facts |= {"dual_bound": facts["upper_bound"], "nodes": np.zeros(batch.snapshots, np.int64)}
    return with_bound(facts, batch.tolerance, "feasible")
