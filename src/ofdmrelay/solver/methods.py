"""`allocate`: check the problem, and hand it to a method."""

from functools import cache, partial
from pkgutil import resolve_name

from numpy.typing import ArrayLike

from ofdmrelay.model import Budget, Channel
from ofdmrelay.model.budget import check_budget
from ofdmrelay.model.channel import check_channel
from ofdmrelay.model.compatibility import check_together
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.model.network import Network
from ofdmrelay.model.phases import EQUAL_SHARE, split_kind
from ofdmrelay.model.protocols import PROTOCOLS
from ofdmrelay.solver.batch import Batch
from ofdmrelay.solver.solution import Solution
from ofdmrelay.support.checks import choice, number, whole
from ofdmrelay.support.errors import InputError
from ofdmrelay.support.threads import worker_count

LEAST_TOLERANCE = 1e-12
MOST_NODES = 100_000

# Each function fills a Batch's allocation, and returns `with_bound(...)` or `without_bound(...)`.
# They are named, not imported, so that a method loads only its own kernels.
METHODS = {
    "optimal": "",  # each forwarding has its own
    "subgradient": "ofdmrelay.solver.subgradient:subgradient",
    "waterfill": "ofdmrelay.solver.pairs.search:unpaired",
    "uniform-paired": "ofdmrelay.solver.baselines:uniform_paired",
    "uniform": "ofdmrelay.solver.baselines:uniform",
    "direct": "ofdmrelay.solver.baselines:direct",
    "uniform-direct": "ofdmrelay.solver.baselines:uniform_direct",
}
_check_together = cache(check_together)  # reading the table takes longer than a small solve


def check_problem(
    budget: Budget, protocol: str, method: str, forwarding: str, time_split: object
) -> float | str:
    """Refuse settings of `allocate` that do not go together. Returns the time split that takes effect."""
    split = FORWARDINGS[forwarding].time_split(time_split)
    _check_together(
        method=method,
        protocol=protocol,
        forwarding=forwarding,
        budget=type(budget).__name__,
        mask=budget.mask is not None,
        time_split=split_kind(split),
    )
    return split


def allocate(
    channel: Channel | Network,
    budget: Budget,
    protocol: str = "enhanced",
    method: str = "optimal",
    tolerance: float = 1e-6,
    workers: int | None = None,
    *,
    forwarding: str = "pair",
    time_split: float | str = EQUAL_SHARE,
    max_nodes: int | None = None,
    progress: bool = False,
    weights: ArrayLike | None = None,
    selection: str = "subcarrier",
) -> Solution:
    """Choose the pairing, the relayed pairs and the powers for each snapshot, to maximise `rate`.

    Args:
        channel: Linear gains over noise, of shape (N,) or (snapshots, N). A `Network` gives a
            `NetworkSolution`.
        budget: `SumPower`, `IndividualPower` or `PeakPower`, with any mask. It holds for each snapshot, and
            a limit on the relay holds for each relay.
        protocol: What the source sends in phase 2. "selective": nothing. "enhanced": new data on pairs
            that are not relayed. "beamforming": that, and the relay's symbol on pairs that are.
        method: "optimal"; a link with no relay: "direct" (water-filling) or "uniform-direct" (equal
            powers); or one of the paper's: "uniform" (each subcarrier relayed on itself, equal powers)
            and, for pair forwarding only, "uniform-paired" (those powers, best pairing), "waterfill"
            (each with itself, best modes and powers) or "subgradient" (Algorithm 1).
        tolerance: The relative gap between rate and bound that counts as a proof; 1e-12 to 1.
        workers: Threads for a batch; all cores by default. The result does not depend on it.
        forwarding: How the relay works; see `Allocation`. For "pair", "block" and "none" the optimal
            method proves its result within that model. For "amplify" it gives the best found, and a bound.
        time_split: For block forwarding, the share of the frame that phase 1 takes, from 0.02 to 0.98; or
            "best" for each snapshot's own, proved over that whole range. With no relay it has no effect.
        max_nodes: The most nodes of branch and bound for one snapshot. By default 2,000, or
            128,000 / N if that is less; ten times as many for block forwarding, whose nodes are cheap.
            Where a network shares subcarriers, and for pairs under a mask, 1 + 4,000 / N²,
            and up to 200 more for a gap over 0.5 %.
        progress: Show the progress of long work on standard error.
        weights: For a network, the weight of each user's rate, of shape (U,); all 1 by default. "fair"
            maximises the sum of the logarithms of the users' mean rates over the batch.
        selection: For a network. "subcarrier" shares the subcarriers among relays and users, on one
            thread. "band" gives each snapshot to one relay and one user.

    >>> from ofdmrelay import Channel, SumPower
    >>> solution = allocate(Channel(sd=[0, 0], sr=[1, 9], rd=[9, 1]), SumPower(1))
    >>> solution.allocation.pairing, round(solution.rate, 4), solution.status
    (array([1, 0]), 1.2297, 'optimal')
    """
    check_budget(budget)
    protocol, method = choice("protocol", protocol, PROTOCOLS), choice("method", method, METHODS)
    forwarding = choice("forwarding", forwarding, FORWARDINGS)
    time_split = check_problem(budget, protocol, method, forwarding, time_split)
    tolerance = number("tolerance", tolerance, LEAST_TOLERANCE, 1)
    max_nodes = None if max_nodes is None else whole("max_nodes", max_nodes, 1, MOST_NODES)
    label, workers = "Allocating" if progress else None, worker_count(workers)
    if isinstance(channel, Network):
        from ofdmrelay.solver.network.driver import Request, allocate_network

        check_together(network=True, time_split=split_kind(time_split))
        request = Request(budget, protocol, method, tolerance, forwarding, max_nodes)
        solve_link = partial(allocate, **request._asdict(), workers=workers)
        return allocate_network(channel, request, weights, selection, solve_link, label)
    check_channel(channel)
    if weights is not None or selection != "subcarrier":
        raise InputError("weights and selection are for a Network, but this is a Channel, with one user")

    batch = Batch(channel, budget, protocol, forwarding, tolerance, max_nodes, workers, label, time_split)
    kind = FORWARDINGS[forwarding]
    solvers = kind.solvers | (kind.masked_solvers if budget.mask else {})
    facts = resolve_name(solvers.get(method, METHODS[method]))(batch)
    allocation = batch.filled()
    if len(channel.shape) == 1:
        allocation = allocation[0]
        facts = {name: values[0].item() for name, values in facts.items()}
    return Solution(allocation=allocation, budget=budget, protocol=protocol, method=method, **facts)
