"""A checked problem, and the arrays that a method fills."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ofdmrelay.model import Allocation, Budget, Channel, rate
from ofdmrelay.model.allocation import trusted_allocation
from ofdmrelay.model.channel import batch_links
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.model.phases import EQUAL_SHARE
from ofdmrelay.support.arrays import Floats


@dataclass
class Batch:
    """All arrays have the shape (snapshots, N). `allocation` holds those of an Allocation, not yet set."""

    channel: Channel
    budget: Budget
    protocol: str
    forwarding: str
    tolerance: float
    node_limit: int | None  # as it was asked for; `max_nodes` has the kernels' default in place of None
    workers: int
    label: str | None  # of the progress line
    time_split: Any = EQUAL_SHARE  # a method that is asked for the best one puts its choices here

    def __post_init__(self) -> None:
        self.links = batch_links(self.channel)
        self.snapshots, self.subcarriers = shape = self.links[0].shape
        usual = min(2000, 128_000 // self.subcarriers) * (FORWARDINGS[self.forwarding].node_factor or 1)
        self.max_nodes = self.node_limit or usual
        self.allocation = tuple(np.empty(shape, kind) for kind in (np.int64, bool, float, float, float))

    def filled(self) -> Allocation:
        """The allocation, once a method has set its arrays. They are read-only from then on."""
        return trusted_allocation(*self.allocation, forwarding=self.forwarding, time_split=self.time_split)

    def rates(self) -> Floats:
        """The model's rate of each snapshot of the filled allocation."""
        return np.asarray(rate(self.filled(), self.channel))
