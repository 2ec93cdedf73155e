"""Running the block solver's kernel over a batch, on threads that Ctrl-C can stop."""

from typing import Any

import numpy as np

from ofdmrelay.model import Budget
from ofdmrelay.model.budget import RELAY, SOURCE_2, limits_of
from ofdmrelay.model.phases import rate_to_nats
from ofdmrelay.model.protocols import PROTOCOLS, Protocol
from ofdmrelay.solver.batch import Batch
from ofdmrelay.solver.blocks.branching import NODE
from ofdmrelay.solver.blocks.search import solve_snapshots
from ofdmrelay.solver.blocks.workspace import CONSTRAINTS, FIRST_ACCOUNT, WORKSPACE
from ofdmrelay.solver.solution import with_bound
from ofdmrelay.support.arrays import aligned
from ofdmrelay.support.threads import map_chunks

_GAINS_AT_A_TIME = 2**15
_BRIEF = 2**22  # subcarriers times nodes: about half a second at worst, which needs no thread to be stopped


def _problem(budget: Budget, protocol: Protocol) -> dict[str, Any]:
    """The workspace fields that state the budget and the protocol."""
    place = {name: FIRST_ACCOUNT + k for k, account in enumerate(budget.accounts) for name in account.powers}
    second = place[SOURCE_2] if protocol.sends_new_data else FIRST_ACCOUNT
    limits = np.zeros(CONSTRAINTS)
    limits[[FIRST_ACCOUNT, second, place[RELAY]]] = 1
    source, relay, _ = limits_of(budget)
    fields = {"second_account": second, "relay_account": place[RELAY], "limits": limits}
    return fields | {"source_unit": source, "relay_unit": relay} | protocol._asdict()


def run(batch: Batch, cut_set: bool = False) -> dict[str, Any]:
    """The bounds in nats and the counts of work, as in a Solution. Fills the allocation, unless `cut_set`."""
    facts = {name: np.empty(batch.snapshots) for name in ("upper_bound", "dual_bound")}
    facts |= {name: np.empty(batch.snapshots, np.int64) for name in ("iterations", "nodes")}
    fields = _problem(batch.budget, PROTOCOLS[batch.protocol]) | {"cut_set": cut_set}
    fields |= {name: getattr(batch, name) for name in ("subcarriers", "tolerance", "max_nodes")}
    report, stop = tuple(facts.values()), np.zeros(1, bool)

    def work(start: int, end: int) -> None:
        workspace, room = aligned(1, dtype=WORKSPACE), 3 * batch.max_nodes + 1
        for name, value in fields.items():
            workspace[name] = value
        nodes, queue = np.empty(room, NODE), np.empty(room, np.int64)
        solve_snapshots(workspace, nodes, queue, stop, batch.links, batch.allocation, report, start, end)

    chunk, cancel = _GAINS_AT_A_TIME // batch.subcarriers, None
    if batch.snapshots * batch.subcarriers * batch.max_nodes > _BRIEF:
        work(0, 0)  # compiles in this thread, where Ctrl-C is heard
        cancel = lambda: stop.fill(True)  # noqa: E731
    map_chunks(work, batch.snapshots, chunk, batch.workers, batch.label, cancel)
    return facts


def optimal(batch: Batch) -> dict[str, Any]:
    """The best allocation for block forwarding, scored by the model's formula."""
    facts = run(batch)
    rates = batch.rates()
    return with_bound({"rate": rate_to_nats(rates)} | facts, batch.tolerance, "limit") | {"rate": rates}
