"""`allocate`: check the problem, hand it to a method, and report in bits."""

from typing import Any

import numpy as np

from ofdmrelay.model import Budget, Channel, rate
from ofdmrelay.model.allocation import BITS_PER_NAT, trusted_allocation
from ofdmrelay.model.budget import check_budget
from ofdmrelay.model.channel import batch_links, check_channel
from ofdmrelay.model.limits import PROTOCOLS
from ofdmrelay.solver.solution import METHODS, Solution, without_bound
from ofdmrelay.support.checks import choice, number, whole
from ofdmrelay.support.errors import InputError
from ofdmrelay.support.threads import worker_count

LEAST_TOLERANCE = 1e-12
MOST_NODES = 100_000
_NO_RATE = 1e-100  # the kernels raise zero gains a little, which can lift a bound of zero this far


def allocate(
    channel: Channel,
    budget: Budget,
    protocol: str = "enhanced",
    method: str = "optimal",
    tolerance: float = 1e-6,
    workers: int | None = None,
    *,
    max_nodes: int | None = None,
    progress: bool = False,
) -> Solution:
    """Choose the pairing, the relayed pairs and the powers for each snapshot, to maximise `rate`.

    Args:
        channel: Linear gains over noise, of shape (N,) or (snapshots, N).
        budget: `SumPower` or `IndividualPower`. It holds for each snapshot.
        protocol: What the source sends in phase 2. "selective": nothing. "enhanced": new data on pairs
            that are not relayed. "beamforming": that, and the relay's symbol on pairs that are.
        method: "optimal", or one of the paper's: "subgradient" (Algorithm 1, not for beamforming),
            "waterfill" (each subcarrier paired with itself, best modes and powers), "uniform" (each with
            itself, all relayed, equal powers) or "uniform-paired" (those powers, best pairing).
        tolerance: The relative gap between rate and bound that counts as a proof; 1e-12 to 1.
        workers: Threads for a batch; all cores by default. The result does not depend on it.
        max_nodes: The most nodes of branch and bound for one snapshot. By default 2,000, or
            128,000 / N if that is less.
        progress: Show the progress of long work on standard error.

    >>> from ofdmrelay import Channel, SumPower
    >>> solution = allocate(Channel(sd=[0, 0], sr=[1, 9], rd=[9, 1]), SumPower(1))
    >>> solution.allocation.pairing, round(solution.rate, 4), solution.status
    (array([1, 0]), 1.2297, 'optimal')
    """
    check_channel(channel)
    check_budget(budget)
    protocol, method = choice("protocol", protocol, PROTOCOLS), choice("method", method, METHODS)
    if method == "subgradient" and protocol == "beamforming":
        raise InputError(
            "the subgradient method is the paper's, for the selective and enhanced protocols only"
        )
    tolerance = number("tolerance", tolerance, LEAST_TOLERANCE, 1)
    if max_nodes is None:
        max_nodes = min(2000, 128_000 // channel.subcarriers)
    max_nodes = whole("max_nodes", max_nodes, 1, MOST_NODES)

    from ofdmrelay.solver.batch import Batch

    label = "Allocating" if progress else None
    batch = Batch(batch_links(channel), budget, protocol, tolerance, worker_count(workers), label)
    if method.startswith("uniform"):
        from ofdmrelay.solver.uniform import fill_uniform

        fill_uniform(batch, paired=method == "uniform-paired")
        facts = without_bound(rate(trusted_allocation(*batch.allocation), channel))
    else:
        if method == "subgradient":
            from ofdmrelay.solver.subgradient import run_subgradient

            facts = run_subgradient(batch)
        else:
            from ofdmrelay.solver.search import run_search

            facts = run_search(batch, max_nodes, fixed_pairing=method == "waterfill")
        facts["rate"] *= BITS_PER_NAT
        if method == "waterfill":  # its bound holds for one pairing only
            facts = without_bound(facts["rate"])
        else:
            _judge(facts, tolerance, "limit" if method == "optimal" else "feasible")

    allocation = trusted_allocation(*batch.allocation)
    if len(channel.shape) == 1:
        allocation = allocation[0]
        facts = {name: values[0].item() for name, values in facts.items()}
    return Solution(allocation=allocation, budget=budget, protocol=protocol, method=method, **facts)


def _judge(facts: dict[str, Any], tolerance: float, otherwise: str) -> None:
    """Turn the bounds into bits, and add the gap and the status."""
    rates = facts["rate"]
    for name in "upper_bound", "dual_bound":
        facts[name] = np.where((facts[name] < _NO_RATE) & (rates == 0), 0.0, facts[name] * BITS_PER_NAT)
    bounds = facts["upper_bound"]
    facts["gap"] = (bounds - rates) / np.where(bounds > 0, bounds, 1.0)
    facts["status"] = np.where(facts["gap"] <= tolerance, "optimal", otherwise)
