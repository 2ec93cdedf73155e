"""The link model: channels, budgets, allocations and the one formula that scores them."""

from ofdmrelay.model.allocation import Allocation, rate
from ofdmrelay.model.budget import Budget, IndividualPower, SumPower
from ofdmrelay.model.channel import Channel

__all__ = ["Allocation", "Budget", "Channel", "IndividualPower", "SumPower", "rate"]
