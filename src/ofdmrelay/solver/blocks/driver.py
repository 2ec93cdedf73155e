"""From a batch to the workspace of the block solver's kernel."""

from typing import Any

import numpy as np

from ofdmrelay.model.budget import BY_RELAY, FIRST
from ofdmrelay.model.phases import BEST, LONGEST, SHORTEST, rate_to_nats
from ofdmrelay.model.protocols import PROTOCOLS
from ofdmrelay.solver.batch import Batch
from ofdmrelay.solver.blocks.branching import NODE
from ofdmrelay.solver.blocks.search import solve_snapshots
from ofdmrelay.solver.blocks.workspace import CONSTRAINTS, FIRST_ACCOUNT, WORKSPACE
from ofdmrelay.solver.kernel_driver import run_kernel
from ofdmrelay.solver.solution import with_bound
from ofdmrelay.support.arrays import frozen

_GAINS_AT_A_TIME = 2**15
_NO_MASK = 1e40  # times the whole budget
_BRIEF = 2**22  # subcarriers times nodes: about half a second at worst


def _split_and_mask(batch: Batch) -> dict[str, Any]:
    """These fields of the workspace."""
    limits, masked = batch.budget.limits, batch.budget.mask is not None
    shortest, longest = (SHORTEST, LONGEST) if batch.time_split == BEST else [batch.time_split] * 2
    fields = {"shortest": shortest, "longest": longest, "per_phase": limits.per_phase, "masked": masked}
    fields["whole_budget"] = 1 / min(*limits.costs(shortest), *limits.costs(longest))
    if masked:
        units = np.maximum(limits.most, 1e-250)[:, None]
        caps = np.zeros((3, *WORKSPACE["source_mask"].shape))
        caps[:, : batch.subcarriers] = (
            np.minimum(batch.budget.caps(batch.subcarriers), _NO_MASK * units) / units
        )
        fields |= {"source_mask": caps[FIRST], "relay_mask": caps[BY_RELAY]}
    return fields


def run(batch: Batch, cut_set: bool = False) -> dict[str, Any]:
    """The bounds in nats and the counts of work, as in a Solution. Fills the allocation, unless `cut_set`."""
    _, second, relay = (FIRST_ACCOUNT + number for number in batch.budget.limits.account)
    second = second if PROTOCOLS[batch.protocol].sends_new_data else FIRST_ACCOUNT
    limits = np.zeros(CONSTRAINTS)
    limits[[FIRST_ACCOUNT, second, relay]] = 1
    fields = {"second_account": second, "relay_account": relay, "limits": limits, "cut_set": cut_set}
    fields |= _split_and_mask(batch)
    report = {"upper_bound": float, "dual_bound": float, "iterations": np.int64, "nodes": np.int64}
    report["time_split"] = float

    def solve(*arguments: Any) -> None:
        room = 3 * batch.max_nodes + 1
        solve_snapshots((np.empty(room, NODE), np.empty(room, np.int64)), *arguments)

    brief = batch.snapshots * batch.subcarriers * batch.max_nodes <= _BRIEF and batch.time_split != BEST
    facts = run_kernel(batch, solve, WORKSPACE, fields, report, _GAINS_AT_A_TIME // batch.subcarriers, brief)
    if cut_set or batch.budget.mask:  # the kernel raises zero gains a little, so a cut link is found here
        source, _, relay = np.minimum(batch.budget.caps(batch.subcarriers).T, batch.budget.limits.most).T > 0
        sd, sr, rd = (
            (link * on).any(axis=1) for link, on in zip(batch.links, (source, source, relay), strict=True)
        )
        facts |= {name: facts[name] * (sd | (sr & rd)) for name in ("upper_bound", "dual_bound")}
    return facts


def optimal(batch: Batch) -> dict[str, Any]:
    """The best allocation for block forwarding, scored by the model's formula."""
    facts = run(batch)
    splits = frozen(facts.pop("time_split"))
    if batch.time_split == BEST:
        batch.time_split = splits
    if batch.budget.mask:  # the change of units may pass it in the last digit
        for powers, caps in zip(batch.allocation[2:], batch.budget.caps(batch.subcarriers), strict=True):
            np.minimum(powers, caps, out=powers)
    rates = batch.rates()
    return with_bound({"rate": rate_to_nats(rates)} | facts, batch.tolerance, "limit") | {"rate": rates}
