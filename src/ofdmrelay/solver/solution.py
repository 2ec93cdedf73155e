"""The result of `allocate`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ofdmrelay.model import Allocation, Budget
from ofdmrelay.model.phases import nats_to_rate

_NO_RATE = 1e-100  # the kernels raise zero gains a little, which can lift a bound of zero this far


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """An allocation and what is known of its quality. Rates are in bit/s/Hz, summed over subcarriers.

    All fields from `rate` on are plain values for a channel of shape (N,), and arrays with one entry for
    each snapshot for a batch.

    Attributes:
        allocation: Feasible, and shaped like the channel.
        budget, protocol, method: The problem that was solved, and how.
        rate: The rate of `allocation`.
        upper_bound: No allocation for this forwarding, protocol and budget has a higher rate. The
            baselines compute no bound, and give infinity.
        gap: (upper_bound - rate) / upper_bound, or infinity where there is no bound.
        status: "optimal" if the gap is within the tolerance. Otherwise "limit" if the optimal method ran
            out of nodes, and "feasible" for the other methods and for amplify forwarding.
        dual_bound: The Lagrangian dual bound, before any branching. For pair forwarding, its excess over
            the optimum is the duality gap, to within the tolerance.
        iterations: Assignments solved, multipliers tried for a block, or steps of the subgradient method.
        nodes: Nodes of branch and bound; 1 where the dual bound gave the proof, 0 for other methods.
        converged: Whether the subgradient method met its stopping rule. None for other methods.
        repaired: Whether its last pairing was no permutation and was mended. None for other methods.
    """

    allocation: Allocation
    budget: Budget
    protocol: str
    method: str
    rate: Any
    upper_bound: Any
    gap: Any
    status: Any
    dual_bound: Any
    iterations: Any
    nodes: Any
    converged: Any = None
    repaired: Any = None

    @property
    def forwarding(self) -> str:
        """How the relay works: the model that `upper_bound` and `status` speak of."""
        return self.allocation.forwarding


def with_bound(facts: dict[str, Any], tolerance: float, unproved: str) -> dict[str, Any]:
    """The fields from `rate` on, given all but `gap` and `status`, with the rate and both bounds in nats."""
    rates = nats_to_rate(facts["rate"])
    for name in "upper_bound", "dual_bound":
        facts[name] = np.where((facts[name] < _NO_RATE) & (rates == 0), 0.0, nats_to_rate(facts[name]))
    gap = (facts["upper_bound"] - rates) / np.where(facts["upper_bound"] > 0, facts["upper_bound"], 1.0)
    return facts | {"rate": rates, "gap": gap, "status": np.where(gap <= tolerance, "optimal", unproved)}


def without_bound(rates: Any) -> dict[str, Any]:
    """The fields from `rate` on, with an entry for each snapshot, for a method that proves nothing."""
    rates = np.atleast_1d(rates)
    return {
        "rate": rates,
        **{name: np.full(len(rates), np.inf) for name in ("upper_bound", "dual_bound", "gap")},
        **{name: np.zeros(len(rates), np.int64) for name in ("iterations", "nodes")},
        "status": np.full(len(rates), "feasible"),
    }
