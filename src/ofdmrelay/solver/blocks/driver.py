"""From a batch to the workspace of the block solver's kernel."""

from typing import Any

import numpy as np

from ofdmrelay.model.phases import rate_to_nats
from ofdmrelay.model.protocols import PROTOCOLS
from ofdmrelay.solver.batch import Batch
from ofdmrelay.solver.blocks.branching import NODE
from ofdmrelay.solver.blocks.search import solve_snapshots
from ofdmrelay.solver.blocks.workspace import CONSTRAINTS, FIRST_ACCOUNT, WORKSPACE
from ofdmrelay.solver.kernel_driver import run_kernel
from ofdmrelay.solver.solution import with_bound

_GAINS_AT_A_TIME = 2**15
_BRIEF = 2**22  # subcarriers times nodes: about half a second at worst


def run(batch: Batch, cut_set: bool = False) -> dict[str, Any]:
    """The bounds in nats and the counts of work, as in a Solution. Fills the allocation, unless `cut_set`."""
    _, second, relay = (FIRST_ACCOUNT + number for number in batch.budget.limits.account)
    second = second if PROTOCOLS[batch.protocol].sends_new_data else FIRST_ACCOUNT
    limits = np.zeros(CONSTRAINTS)
    limits[[FIRST_ACCOUNT, second, relay]] = 1
    fields = {"second_account": second, "relay_account": relay, "limits": limits, "cut_set": cut_set}
    report = {"upper_bound": float, "dual_bound": float, "iterations": np.int64, "nodes": np.int64}

    def solve(*arguments: Any) -> None:
        room = 3 * batch.max_nodes + 1
        solve_snapshots((np.empty(room, NODE), np.empty(room, np.int64)), *arguments)

    brief = batch.snapshots * batch.subcarriers * batch.max_nodes <= _BRIEF
    return run_kernel(batch, solve, WORKSPACE, fields, report, _GAINS_AT_A_TIME // batch.subcarriers, brief)


def optimal(batch: Batch) -> dict[str, Any]:
    """The best allocation for block forwarding, scored by the model's formula."""
    facts = run(batch)
    rates = batch.rates()
    return with_bound({"rate": rate_to_nats(rates)} | facts, batch.tolerance, "limit") | {"rate": rates}
