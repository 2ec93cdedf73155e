"""`allocate` for a network: check what is particular to it, and take the batch through a solver."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from ofdmrelay.model import Budget
from ofdmrelay.model.compatibility import check_together
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.model.network import SELECTIONS, Network, checked_weights
from ofdmrelay.model.network_allocation import stack, user_rates
from ofdmrelay.model.phases import nats_to_rate
from ofdmrelay.model.protocols import PROTOCOLS
from ofdmrelay.solver.network.band import SolveLink, WholeBand
from ofdmrelay.solver.network.fairness import fair
from ofdmrelay.solver.network.problem import STRONGEST, Problem
from ofdmrelay.solver.network.search import Search
from ofdmrelay.solver.network.sharing import check_size
from ofdmrelay.solver.network.solution import NetworkSolution, Outcome
from ofdmrelay.support.arrays import Floats
from ofdmrelay.support.checks import choice
from ofdmrelay.support.errors import InputError
from ofdmrelay.support.progress import progress_line


class Request(NamedTuple):
    """The checked arguments of `allocate` that a network shares with a single link."""

    budget: Budget
    protocol: str
    method: str
    tolerance: float
    forwarding: str
    max_nodes: int | None


def allocate_network(
    network: Network,
    request: Request,
    weights: object,
    selection: object,
    solve_link: SolveLink,
    label: str | None,
) -> NetworkSolution:
    """See `allocate`. `label` names the progress line."""
    selection = choice("selection", selection, SELECTIONS)
    check_together(selection=selection, method=request.method, forwarding=request.forwarding)
    given, batch = checked_weights(weights, network.users), network[:]
    solve: Callable[[Floats], Outcome]
    band = cache(partial(WholeBand, batch, solve_link, label))
    if selection == "band":
        solve = band().solve
    else:
        _check_limits(batch, request)
        solve = partial(_share, batch, request, solve_link, label)
    if given is None:
        outcome, fair_bound = fair(solve, [band().solve(only) for only in np.eye(network.users)])
    else:
        outcome, fair_bound = solve(given), None

    branches = selection == "subcarrier" or FORWARDINGS[request.forwarding].node_factor
    runs_out = branches and request.method == "optimal" and given is not None
    facts = _facts(outcome, request.tolerance, "limit" if runs_out else "feasible")
    allocation, rates = outcome.allocation, outcome.user_rates
    if len(network.shape) == 1:
        allocation, rates = allocation[0], rates[0]
        facts = {name: values[0].item() for name, values in facts.items()}
    return NetworkSolution(
        allocation=allocation,
        budget=request.budget,
        protocol=request.protocol,
        method=request.method,
        user_rates=rates,
        weights=outcome.weights,
        selection=selection,
        fair_bound=fair_bound,
        **facts,
    )


def _share(
    batch: Network, request: Request, solve_link: SolveLink, label: str | None, weights: Floats
) -> Outcome:
    """The general solver on each snapshot. Where it proves nothing, whole-band selection is tried too."""
    results = []
    # One thread: the matrices are small, and the result must not depend on the number of cores.
    with threadpool_limits(1), progress_line(label, len(batch)) as advance:
        for snapshot in batch:
            problem = Problem(snapshot, request.budget, PROTOCOLS[request.protocol], weights)
            results.append(Search(problem, request.forwarding, request.tolerance).run(request.max_nodes))
            advance(1)
    allocations, *columns = zip(*results, strict=True)
    allocation, (upper, dual, iterations, nodes) = stack(list(allocations)), map(np.array, columns)
    rates = user_rates(allocation, batch)
    outcome = Outcome(allocation, rates, weights, nats_to_rate(upper), nats_to_rate(dual), iterations, nodes)
    unproved = np.flatnonzero(outcome.rate < outcome.upper_bound * (1 - request.tolerance))
    if len(unproved):
        band = WholeBand(batch[unproved], solve_link, None).solve(weights)
        if (better := band.rate > outcome.rate[unproved]).any():
            return outcome.taking(unproved[better], band.allocation[better], band.user_rates[better])
    return outcome


def _facts(outcome: Outcome, tolerance: float, unproved: str) -> dict[str, Any]:
    bound = np.maximum(outcome.upper_bound, outcome.rate)
    gap = np.where(np.isinf(bound), np.inf, 1 - outcome.rate / np.where(bound > 0, bound, 1)) * (bound > 0)
    return {
        "rate": outcome.rate,
        "upper_bound": bound,
        "dual_bound": np.maximum(outcome.dual_bound, bound),
        "gap": gap,
        "status": np.where(gap <= tolerance, "optimal", unproved),
        "iterations": outcome.iterations,
        "nodes": outcome.nodes,
    }


def _check_limits(network: Network, request: Request) -> None:
    check_size(request.forwarding, network.relays, network.users, network.subcarriers)
    check_snr(request.budget, (network.sd, network.sr, network.rd))


def check_snr(budget: Budget, links: tuple[Floats, ...]) -> None:
    """Refuse gains that take the closed forms out of range."""
    if (snr := max(budget.limits.most) * max(link.max() for link in links)) > STRONGEST:
        raise InputError(f"the budget gives an SNR of {snr:g} on one link, past the limit of {STRONGEST:g}")
