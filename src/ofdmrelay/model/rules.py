"""What protocols and budgets allow, for checking a batch of allocations that a user made."""

import numpy as np

from ofdmrelay.model.allocation import Allocation
from ofdmrelay.model.budget import Budget, SumPower
from ofdmrelay.support.arrays import Floats

BUDGET_SLACK = 1e-9  # relative; for rounding


def protocol_breach(batch: Allocation, protocol: str) -> tuple[int, int] | None:
    """The first row and phase-2 subcarrier where the source sends but may not, if there is one."""
    sends = np.take_along_axis(batch.source_power_2, batch.pairing, axis=1) > 0
    wrong = sends if protocol == "selective" else sends & batch.relayed
    if protocol == "beamforming" or not wrong.any():
        return None
    row, first = np.argwhere(wrong)[0]
    return int(row), int(batch.pairing[row, first])


def accounts(batch: Allocation, budget: Budget) -> list[tuple[str, Floats, float]]:
    """Each limit of a budget: whose it is, the powers that count against it, and its size."""
    source, relay = batch.source_power_1 + batch.source_power_2, batch.relay_power
    if isinstance(budget, SumPower):
        return [("the", source + relay, budget.total)]
    return [("the source's", source, budget.source), ("the relay's", relay, budget.relay)]
