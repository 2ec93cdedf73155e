"""The constraints that branching adds to a node, and the dominance rules that extend them."""

import math
from typing import Any

from ofdmrelay.solver.pairs.workspace import DIRECT, Record
from ofdmrelay.support import lanes
from ofdmrelay.support.jit import step
from ofdmrelay.support.lanes import WIDTH, load, store

# A decision says that a quantity is at most its `limit` or, if `above`, larger. The quantities:
PAIRS = 0  # the number of relayed pairs
COLUMN = 1  # 0 for a column that is relayed, 1 for a direct one
ROW = 2  # the position of a row's partner, which is N for a direct row


@step
def lift_restrictions(w: Record) -> None:
    """Allow every matching of the root node."""
    rows, columns = w.rows, w.columns
    for at in range(0, w.subcarriers, WIDTH):
        index = lanes.counting(at)
        store(rows.forced, at, lanes.where(load(rows.factor, at) > 0, 0, math.inf))
        store(columns.forced, at, lanes.where(index < w.subcarriers, 0, math.inf))
        store(rows.first, at, index if w.fixed_pairing else lanes.spread(0))
        store(rows.last, at, index if w.fixed_pairing else lanes.spread(w.subcarriers))
        store(rows.counted, at, 1)
        store(rows.position, at, 0)
        store(columns.first, at, 0)
        store(columns.last, at, 0)
        if not w.branched:
            store(columns.position, at, index)
    w.restricted, w.rows_only = w.fixed_pairing, not w.fixed_pairing
    w.fewest, w.most = -1, w.subcarriers + 1


@step
def fix_positions(w: Record) -> None:
    """Number the columns in their present order, for all decisions to come."""
    w.branched = True
    if not w.fixed_pairing:
        for place in range(w.subcarriers):
            w.columns.position[w.columns.order[place]] = place


@step
def _restrict_column(w: Record, column: int, direct: bool) -> bool:
    """Decide a column, and those that it dominates or is dominated by. False if that is a contradiction.

    Some optimum relays a column whenever it relays one with a lower rd and a higher sd.
    """
    forced, sign = (math.inf, 1.0) if direct else (-math.inf, -1.0)
    for other in range(w.subcarriers):
        rd_lead, sd_lead = sign * (w.rd[column] - w.rd[other]), sign * (w.sd[other] - w.sd[column])
        if w.fixed_pairing:
            follows = other == column
        elif sd_lead == 0 and rd_lead == 0:
            follows = sign * (other - column) >= 0
        else:
            follows = rd_lead >= 0 and (sd_lead == 0 if w.joins_relay else sd_lead >= 0)
        if follows:
            if w.columns.forced[other] == -forced:
                return False
            w.columns.forced[other] = forced
    return True


@step
def _restrict_row(w: Record, row: int, limit: int, above: bool) -> bool:
    """Decide a row and its equals, which some optimum keeps in order. False if that is a contradiction."""
    rows = w.rows
    for other in range(row, w.subcarriers) if above else range(row + 1):
        if (
            w.sr[other] != w.sr[row]
            or w.sd[other] != w.sd[row]
            or (w.fixed_pairing and w.rd[other] != w.rd[row])
        ):
            continue
        if not above or limit == w.subcarriers - 1:
            forced = math.inf if above else -math.inf
            if rows.forced[other] == -forced:
                return False
            rows.forced[other] = forced
        if limit < w.subcarriers - 1:
            w.restricted = True
            if above:
                rows.first[other] = max(rows.first[other], limit + 1.0)
            else:
                rows.last[other] = min(rows.last[other], float(limit))
    return True


@step
def restrict(w: Record, nodes: Any, index: int) -> bool:
    """Put all decisions from the root to this node in force. False if they contradict each other."""
    lift_restrictions(w)
    while index > 0:
        node = nodes[index]
        w.rows_only &= node.kind == ROW
        if node.kind == PAIRS and node.above:
            w.fewest = max(w.fewest, node.limit + 1)
        elif node.kind == PAIRS:
            w.most = min(w.most, node.limit)
        elif node.kind == COLUMN:
            if not _restrict_column(w, node.index, node.above):
                return False
        elif not _restrict_row(w, node.index, node.limit, node.above):
            return False
        index = node.parent
    forced = 0
    for row in range(w.subcarriers):
        forced += w.rows.forced[row] == -math.inf
    if max(forced, w.fewest) == w.subcarriers:  # spares the bound the rounding in columns' direct terms
        w.rows_only = False
        for column in range(w.subcarriers):
            if not _restrict_column(w, column, False):
                return False
    return bool(w.fewest <= w.most)


@step
def quantity(w: Record, matching: Record, kind: int, index: int) -> int:
    """The quantity that a decision limits, for one matching."""
    if kind == PAIRS:
        return int(matching.relayed)
    if kind == ROW:
        column = matching.partner[index]
        return int(w.subcarriers if column == DIRECT else w.columns.position[column])
    direct = 1
    for row in range(w.subcarriers):
        direct -= matching.partner[row] == index
    return direct
