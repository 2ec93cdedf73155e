"""A codebook's work on some snapshots, beside what perfect CSI would do."""

from dataclasses import dataclass

from ofdmrelay.feedback.codebook.book import Codebook
from ofdmrelay.feedback.codebook.selecting import best_codewords
from ofdmrelay.feedback.evaluation.shares import PerfectCsi
from ofdmrelay.feedback.intervals import Estimate
from ofdmrelay.feedback.scheme import Decision
from ofdmrelay.model import Channel, rate
from ofdmrelay.model.delivery import Delivery
from ofdmrelay.solver import Solution
from ofdmrelay.solver.solution import without_bound
from ofdmrelay.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Selection:
    """The arrays have an entry for each snapshot, even if there is only one.

    `share` is that of the goodput if the codebook names rates, and otherwise that of the rate. With
    a target rate, it is the share of the snapshots that reach it with perfect CSI.
    """

    book: Codebook
    channel: Channel
    index: Ints
    rate: Floats
    delivery: Delivery | None
    optimal_rate: Floats | None
    share: Estimate | None

    @classmethod
    def of(cls, book: Codebook, channel: Channel, *, compare: bool, delay: int = 0) -> "Selection":
        """Select for each snapshot, use the codeword `delay` later and, if `compare`, solve that one too."""
        index, rates = best_codewords(book, channel, None, None)
        delivery, known = None, channel[:]
        if book.rates is not None:
            decision = Decision.of(book, known, index, index)
            if delay:
                channel, index = channel[delay:], index[:-delay]
                rates = decision.rate(channel)
            delivery = decision.delivery(channel[:])
        if not compare:
            return cls(book, channel, index, rates, delivery, None, None)
        perfect = PerfectCsi(
            channel, book.budget, book.protocol, book.forwarding, book._goal, book.time_split
        )
        share = perfect.share(rates if delivery is None else book._goal.measure(decision, channel[:]))
        return cls(book, channel, index, rates, delivery, perfect.rate, share)

    @property
    def goodput(self) -> Floats | None:
        """What is expected to get through, if the codebook names rates."""
        return None if self.delivery is None else self.delivery.goodput

    def codeword_of(self) -> Ints:
        """The index that governs each subcarrier, shaped like the channel."""
        return self.index.reshape(len(self.index), -1)[:, self.book.subband_of].reshape(self.channel.shape)

    def solution(self) -> Solution:
        """The selected allocations and their physical rates, for what writes or draws a Solution."""
        allocation = self.book[self.index if len(self.channel.shape) == 2 else self.index[0]]
        return Solution(
            allocation=allocation,
            budget=self.book.budget,
            protocol=self.book.protocol,
            method="codebook",
            **without_bound(rate(allocation, self.channel)),
        )
