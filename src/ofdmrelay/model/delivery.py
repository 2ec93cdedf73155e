"""What streams deliver that are sent at named rates: the expected goodput, and the probability of outage."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.model.allocation import Allocation
from ofdmrelay.model.channel import Channel
from ofdmrelay.model.mcs import McsTable
from ofdmrelay.model.mcs_streams import named_blers, named_mcs_rates
from ofdmrelay.model.streams import ROUNDING, stream_rates
from ofdmrelay.support.arrays import Floats

_ENUMERATED = 6  # streams


class Delivery(NamedTuple):
    """Each stream's rate and block error rate (BLER), both of shape (snapshots, streams).

    With Shannon codes a BLER is 0 or 1. Given the channel, streams fail independently.
    """

    rates: Floats
    bler: NDArray[Any]

    @classmethod
    def of(cls, allocation: Allocation, channel: Channel, named: Any, mcs: McsTable | None) -> "Delivery":
        """On a batch, for streams that name a rate or, with `mcs`, the index of an MCS."""
        if mcs is None:
            bler = stream_rates(allocation, channel) < named * (1 - ROUNDING)
            return cls(*np.broadcast_arrays(named, bler))
        bler = named_blers(allocation, channel, mcs, named)
        return cls(*np.broadcast_arrays(named_mcs_rates(allocation, mcs, named), bler))

    @classmethod
    def certain(cls, rates: Floats) -> "Delivery":
        """One stream that never fails, with this rate on each snapshot."""
        return cls(rates[:, None], np.zeros((len(rates), 1), bool))

    @property
    def goodput(self) -> Floats:
        """The expected rate that gets through on each snapshot."""
        return np.asarray((self.rates * (1.0 - self.bler)).sum(axis=-1))

    def outage(self, target_rate: float | None = None) -> Floats:
        """For each snapshot, the probability that less than `target_rate` gets through, or else nothing.

        The outcomes of the six least certain streams are enumerated. The sum of any others is taken as
        Gaussian, which matters only for pairs with an MCS table.
        """
        from scipy.special import ndtr

        if target_rate is None:
            return np.asarray(np.where(self.rates > 0, self.bler, 1.0).prod(axis=-1))
        target, bler = target_rate * (1 - ROUNDING), self.bler.astype(float)
        if not (doubt := self.rates**2 * bler * (1 - bler)).any():
            return (self.goodput < target).astype(float)
        order = np.argsort(-doubt, axis=-1)
        rates, bler, doubt = (np.take_along_axis(each, order, axis=-1) for each in (self.rates, bler, doubt))
        sums = (rates * (1 - bler))[:, _ENUMERATED:].sum(axis=1, keepdims=True)
        chances, spread = np.ones_like(sums), np.sqrt(doubt[:, _ENUMERATED:].sum(axis=1, keepdims=True))
        for rate, lost in zip(rates.T[:_ENUMERATED, :, None], bler.T[:_ENUMERATED, :, None], strict=True):
            sums, chances = np.hstack([sums, sums + rate]), np.hstack([chances * lost, chances * (1 - lost)])
        with np.errstate(all="ignore"):
            short = np.where(spread > 0, ndtr((target - sums) / spread), sums < target)
        return np.asarray((chances * short).sum(axis=1).clip(max=1))
