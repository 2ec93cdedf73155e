"""The general solver on one relay and one user, for what the kernels do not take: pairs under a mask."""

from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ofdmrelay.model.allocation import FIELDS
from ofdmrelay.model.network import Network
from ofdmrelay.model.phases import rate_to_nats
from ofdmrelay.model.protocols import PROTOCOLS
from ofdmrelay.solver.batch import Batch
from ofdmrelay.solver.network.driver import check_snr
from ofdmrelay.solver.network.problem import Problem
from ofdmrelay.solver.network.search import Search
from ofdmrelay.solver.network.sharing import sharing_of
from ofdmrelay.solver.solution import with_bound
from ofdmrelay.support.errors import InputError
from ofdmrelay.support.progress import progress_line


def optimal(batch: Batch) -> dict[str, Any]:
    """The best allocation found for each snapshot, with its bound."""
    sharing, facts = sharing_of(batch.forwarding), []
    if sharing.size(1, 1, batch.subcarriers) > sharing.most:
        raise InputError(
            f"{batch.subcarriers} subcarriers are too many to pair under a mask; use block forwarding"
        )
    check_snr(batch.budget, batch.links)
    with threadpool_limits(1), progress_line(batch.label, batch.snapshots) as advance:
        for row, (sd, sr, rd) in enumerate(zip(*batch.links, strict=True)):
            network = Network(sd[None], sr[None], rd[None, None])
            problem = Problem(network, batch.budget, PROTOCOLS[batch.protocol], np.ones(1))
            allocation, *found = Search(problem, batch.forwarding, batch.tolerance).run(batch.node_limit)
            for name, array in zip(FIELDS, batch.allocation, strict=True):
                array[row] = getattr(allocation, name)
            facts.append(found)
            advance(1)
    names, rates = ("upper_bound", "dual_bound", "iterations", "nodes"), batch.rates()
    columns = dict(zip(names, map(np.array, zip(*facts, strict=True)), strict=True))
    return with_bound({"rate": rate_to_nats(rates)} | columns, batch.tolerance, "limit") | {"rate": rates}
