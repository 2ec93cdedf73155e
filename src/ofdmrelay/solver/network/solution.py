"""The result of `allocate` on a network."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ofdmrelay.model.network import jain_index
from ofdmrelay.model.network_allocation import NETWORK_FIELDS, NetworkAllocation
from ofdmrelay.solver.solution import Solution
from ofdmrelay.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class NetworkSolution(Solution):
    """A `Solution` whose rate and bounds are the weighted sum Σ w_u·R_u, in bit/s/Hz.

    Attributes:
        allocation, budget, protocol, method, rate, gap, dual_bound, converged, repaired: As in `Solution`.
        upper_bound: As in `Solution`, for these weights and this selection.
        status: As in `Solution`. Under fair weights a snapshot that is not "optimal" is "feasible".
        iterations, nodes: The general solver's temperatures and nodes, or the sums over all links of those
            of a single link's solver.
        user_rates: The rate R_u of each user in bit/s/Hz, of shape (U,) or (snapshots, U).
        weights: The w_u, of shape (U,): those given, or the fair ones, whose mean is 1.
        selection: "subcarrier" or "band".
        fair_bound: Under fair weights, no allocation of the batch has a higher geometric mean of the users'
            mean rates, in bit/s/Hz. Otherwise None.
    """

    allocation: NetworkAllocation  # type: ignore[assignment]
    user_rates: Floats
    weights: Floats
    selection: str
    fair_bound: float | None

    @property
    def jain_index(self) -> float:
        """Jain's index (Σ R)² / (U·Σ R²) of the users' mean rates: 1 if equal, 1/U if one has it all."""
        return jain_index(self.user_rates)


class Outcome(NamedTuple):
    """A batch solved for one set of weights. The fields are as in NetworkSolution."""

    allocation: NetworkAllocation
    user_rates: Floats
    weights: Floats
    upper_bound: Floats
    dual_bound: Floats
    iterations: Ints
    nodes: Ints

    @property
    def rate(self) -> Floats:
        return self.user_rates @ self.weights

    def taking(self, snapshots: Ints, allocation: NetworkAllocation, user_rates: Floats) -> "Outcome":
        """With another allocation, and its rates, in place of its own on these snapshots."""

        def mixed(own: Any, other: Any) -> Any:
            result = own.copy()
            result[snapshots] = other
            return result

        arrays = {
            name: mixed(getattr(self.allocation, name), getattr(allocation, name)) for name in NETWORK_FIELDS
        }
        return self._replace(
            allocation=replace(self.allocation, **arrays), user_rates=mixed(self.user_rates, user_rates)
        )
