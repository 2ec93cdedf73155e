"""Some snapshots of an amplify problem, in nats and in units where each limit of the budget is 1."""

from dataclasses import dataclass, replace

import numpy as np

from ofdmrelay.model.protocols import PROTOCOLS
from ofdmrelay.solver.batch import Batch
from ofdmrelay.support.arrays import Floats, Ints

_LEAST_GAIN = 1e-120  # raising a gain keeps the bound true


@dataclass(frozen=True)
class Problem:
    """The gains have the shape (rows, N). Powers and their multipliers come in the order p1, p2, pr."""

    sd: Floats
    sr: Floats
    rd: Floats
    sends_new_data: bool
    together: Floats  # (3, 3): 1 where two kinds of power count against the same limit

    @classmethod
    def of(cls, batch: Batch, start: int, stop: int) -> "Problem":
        """These snapshots of a batch."""
        most, account, _ = batch.budget.limits
        units = zip(batch.links, most, strict=True)
        sd, sr, rd = (np.maximum(link[start:stop] * unit, _LEAST_GAIN) for link, unit in units)
        return cls(
            sd, sr, rd, PROTOCOLS[batch.protocol].sends_new_data, 1.0 * np.equal.outer(account, account)
        )

    def __getitem__(self, rows: Ints) -> "Problem":
        return replace(self, sd=self.sd[rows], sr=self.sr[rows], rd=self.rd[rows])

    def by_limit(self, amounts: Floats) -> Floats:
        """From (3, rows, N) to (3, rows, 1): for each kind of power, the total under its limit."""
        return np.asarray((self.together[:, :, None] * amounts.sum(axis=2)).sum(axis=1)[:, :, None])
