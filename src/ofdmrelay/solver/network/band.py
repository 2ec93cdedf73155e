"""Whole-band selection: each snapshot goes to one user through one relay, by the solvers of a single link."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ofdmrelay.model import Channel
from ofdmrelay.model.allocation import FIELDS, batch_arrays, relay_sends_on
from ofdmrelay.model.network import Network
from ofdmrelay.model.network_allocation import NONE, NetworkAllocation
from ofdmrelay.solver.network.solution import Outcome
from ofdmrelay.solver.solution import Solution
from ofdmrelay.support.arrays import Floats
from ofdmrelay.support.progress import progress_line

SolveLink = Callable[[Channel], Solution]


class WholeBand:
    """Solves each link of a batch once. The best link for any weights then follows from the rates."""

    def __init__(self, network: Network, solve_link: SolveLink, label: str | None) -> None:
        self.network, self.solve_link = network, solve_link
        shape = network.snapshots, network.relays, network.users
        self.facts = {
            name: np.empty(shape) for name in ("rate", "upper_bound", "dual_bound", "iterations", "nodes")
        }
        with progress_line(label, network.relays * network.users) as advance:
            for relay, user in np.ndindex(shape[1:]):
                solution = solve_link(network.link(relay, user))
                for name, values in self.facts.items():
                    values[:, relay, user] = getattr(solution, name)
                advance(1)

    def solve(self, weights: Floats) -> Outcome:
        """The link with the best weighted rate in each snapshot. Its bound holds for whole-band selection."""
        rates = self.facts["rate"]
        relay, user = np.divmod((rates * weights).reshape(len(rates), -1).argmax(axis=1), self.network.users)
        solution = self.solve_link(self.network.link(relay, user))  # again, to keep no K·U allocations
        link = solution.allocation
        arrays: dict[str, Any] = dict(zip(FIELDS, batch_arrays(link), strict=True))
        sends_1, sends_2 = link.source_power_1 > 0, link.source_power_2 + link.relay_power > 0
        allocation = NetworkAllocation(
            **arrays,
            user_1=np.where(sends_1, user[:, None], NONE),
            user_2=np.where(sends_2, user[:, None], NONE),
            relay_1=np.where(link.relayed, relay[:, None], NONE),
            relay_2=np.where(relay_sends_on(link), relay[:, None], NONE),
            forwarding=link.forwarding,
        )
        user_rates = solution.rate[:, None] * (user[:, None] == np.arange(self.network.users))
        counted = weights > 0
        bounds = (
            (self.facts[name][..., counted] * weights[counted]).max(axis=(1, 2))
            for name in ("upper_bound", "dual_bound")
        )
        counts = (self.facts[name].sum(axis=(1, 2)).astype(np.int64) for name in ("iterations", "nodes"))
        return Outcome(allocation, user_rates, weights, *bounds, *counts)
