"""A checked problem, and the arrays that a method fills."""

import numpy as np

from ofdmrelay.model import Budget
from ofdmrelay.support.arrays import Floats


class Batch:
    """All arrays have the shape (snapshots, N). `allocation` holds those of an Allocation, not yet set."""

    def __init__(
        self,
        links: tuple[Floats, Floats, Floats],
        budget: Budget,
        protocol: str,
        tolerance: float,
        workers: int,
        label: str | None,
    ) -> None:
        self.links, self.budget, self.protocol = links, budget, protocol
        self.tolerance, self.workers, self.label = tolerance, workers, label
        self.snapshots, self.subcarriers = shape = links[0].shape
        self.allocation = tuple(np.empty(shape, kind) for kind in (np.int64, bool, float, float, float))
