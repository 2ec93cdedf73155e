"""The outage probability P(goodput < target), with every codeword sent at the target rate.

A codeword's score is its margin: the least C / R over its streams, which is 1 or more where all get through.
The destination selects the highest margin, which also holds up best when the feedback is late. Training
replaces the step at a margin of 1 by a logistic function.

With an MCS table, the score is the margin at which that function equals the probability that all streams get
through. The destination then selects the least outage probability, and training minimises its mean.
"""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.feedback.codebook.scoring import Draws
from ofdmrelay.feedback.objectives.base import Objective, Totals
from ofdmrelay.feedback.scheme import Decision
from ofdmrelay.model import Allocation, Channel, stream_rates
from ofdmrelay.model.channel import batch_links
from ofdmrelay.model.decoder import either
from ofdmrelay.model.mcs import NO_MCS, McsTable, positions
from ofdmrelay.model.mcs_streams import choose_mcs, mcs_blers, mcs_rates, named_mcs_rates, stream_sizes
from ofdmrelay.model.streams import ROUNDING
from ofdmrelay.support.arrays import Floats, Ints, Singles

_SHARPNESS = 60  # of `utility`, which goes from 0.23 to 0.77 as the margin goes from 0.98 to 1.02
_SPLITS = np.linspace(0, 1, 41)  # of the target, between two blocks
# Where outage is rarer or commoner than this, a batch has too few draws near the target to steer by. The
# gradient is then taken at this quantile of the margins.
_QUANTILES = 0.02, 0.9
_FITTED_GAINS = 2**21


class Outage(Objective):
    """Its codewords name rates that add up to the target, or MCSs that just reach it."""

    name = "outage"
    share_label = "availability over that with perfect CSI"
    names_rates = True
    backs_off = False
    target_rate: float

    def score(self, rates: Any, carried: Floats) -> Floats:
        return _margin(rates, carried) * (self.credited(rates.sum(axis=-1)) > 0)

    def coded_score(self, rates: Floats, bler: Floats) -> Floats:
        lost = reduce(either, np.moveaxis(bler * (rates > 0), -1, 0))
        odds = (1 - lost) / np.maximum(lost, 1e-300)
        return np.asarray(odds ** (1 / _SHARPNESS) * (self.credited(rates.sum(axis=-1)) > 0))

    def utility(self, scores: Floats) -> Floats:
        odds = np.minimum(scores, 2, dtype=float) ** _SHARPNESS
        return np.asarray(self.target_rate * odds / (1 + odds))

    def credited(self, delivered: Floats) -> Floats:
        return np.asarray(self.target_rate * (delivered >= self.target_rate * (1 - ROUNDING)))

    def measure(self, decision: Decision, present: Channel) -> Floats:
        return self.target_rate * (1 - decision.required_delivery(present).outage(self.target_rate))

    def gradient(self, totals: Totals, rates: Singles, width: np.float32, known: Totals) -> Singles:
        target, tiny = rates[:, 0].sum(), np.finfo(np.float32).tiny
        # A stream that names no rate is never the one that fails.
        scale, spare = target / np.where(rates > 0, rates, np.inf), np.where(rates > 0, 0, np.inf)
        scale, spare = scale.astype(np.float32)[[0, 0, 1]], spare.astype(np.float32)[[0, 0, 1]]
        margins = [total * factor + extra for total, factor, extra in zip(known, scale, spare, strict=True)]
        chosen = np.minimum(np.minimum(margins[0], margins[1]), margins[2]).argmax(axis=1)
        draws = np.arange(len(chosen))
        own = np.array([total[draws, chosen] for total in totals]) * scale[:, chosen] + spare[:, chosen]
        margin, binding = own.min(axis=0), own.argmin(axis=0)
        edge = np.clip(target, *np.quantile(margin, _QUANTILES))
        weight = 1 - np.tanh((margin - edge) / max(width, tiny)) ** 2
        for place, total in enumerate(totals):
            total[:] = 0
            total[draws, chosen] = weight * scale[place, chosen] * (binding == place)
        lost = np.stack([totals[0].sum(axis=0) + totals[1].sum(axis=0), totals[2].sum(axis=0)])
        # What one stream gives up the other must carry, so the multiplier of their sum stands for a gain.
        return np.stack([np.bincount(chosen, weight, rates.shape[1]) * (rates > 0), lost], dtype=np.float32)

    def starting_rates(self, carried: Singles, rng: np.random.Generator) -> NDArray[Any]:
        return _scaled(carried.mean(axis=-1, dtype=float).T, self.target_rate).T

    def moved_rates(self, rates: Floats, change: Floats) -> Floats:
        moved = super().moved_rates(rates, change)
        return np.where(moved.any(axis=0), _scaled(moved.T, rates.sum(axis=0)[:, None]).T, rates)

    def named_for(self, decision: Decision, mcs: McsTable | None, perfect_csi: bool, training: Any) -> Any:
        """The streams share the target as they would the rate on the known gains, or else on their means."""
        allocation, known = decision.for_each_draw(), decision.known
        if not perfect_csi:
            known = Channel(*(link.mean(axis=0) for link in batch_links(known)))
        shares = _scaled(stream_rates(allocation, known), self.target_rate)
        if mcs is None:
            return shares
        fastest = choose_mcs(allocation, known, mcs).rates
        is_enough = self.credited(fastest.sum(axis=1, keepdims=True)) > 0
        shares = np.where(is_enough, _scaled(fastest, self.target_rate), shares)
        return _slowest_reaching(mcs_rates(allocation, mcs), shares, mcs)

    def best_named(self, word: Allocation, channel: Channel, mcs: McsTable | None, common: bool) -> Any:
        options, values = (
            self._rate_options(word, channel) if mcs is None else self.mcs_options(word, channel, mcs)
        )
        return options[values.sum(axis=1).argmax()]

    def ladder(self, word: Allocation, draws: Draws, mcs: McsTable | None, size: int, rough: bool) -> Any:
        """With the powers and the rate both fixed, the bits have nothing to say."""
        channel = Channel(*draws.at_most(_FITTED_GAINS // len(word.pairing)).gains())
        return np.tile(self.best_named(word, channel, mcs, common=True), (size, 1))

    def mcs_options(self, word: Allocation, channel: Channel, mcs: McsTable) -> tuple[Ints, NDArray[Any]]:
        """For each rate that the first block may have, the slowest MCSs that make up the target."""
        by_mcs = mcs_rates(word, mcs)
        first = np.unique(np.append(by_mcs[0], [0, self.target_rate]).clip(max=self.target_rate))
        shares = np.column_stack([first, self.target_rate - first])[:, -len(by_mcs) :]
        options = np.unique(_slowest_reaching(by_mcs, shares, mcs), axis=0)
        bler = mcs_blers(word, channel, mcs)[:, np.arange(len(by_mcs)), positions(mcs, options)].swapaxes(
            0, 1
        )
        return options, self.utility(self.coded_score(named_mcs_rates(word, mcs, options)[:, None], bler))

    def _rate_options(self, word: Allocation, channel: Channel) -> tuple[Floats, Floats]:
        in_use = stream_sizes(word) > 0
        splits = np.column_stack([_SPLITS, 1 - _SPLITS]) if in_use.sum() > 1 else in_use[None]
        options = self.target_rate * splits.astype(float)
        return options, self.utility(self.score(options[:, None], stream_rates(word, channel)))


def _margin(rates: Floats, carried: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.asarray(np.where(rates > 0, carried / rates, np.finfo(np.float32).max).min(axis=-1))


def _scaled(rates: Floats, total: Any) -> Floats:
    """Rates in the same proportions with this sum along the last axis; in equal ones if all are zero."""
    rates = rates + ~rates.any(axis=-1, keepdims=True)
    return np.asarray(total * (rates / rates.sum(axis=-1, keepdims=True)))


def _slowest_reaching(by_mcs: Floats, wanted: Floats, mcs: McsTable) -> Ints:
    """For each stream, the slowest MCS whose rate reaches the wanted one; none if that is 0 or too high."""
    enough = np.where(by_mcs >= wanted[..., None] * (1 - ROUNDING / 2), by_mcs, np.inf)
    return np.where(
        (wanted > 0) & np.isfinite(enough).any(axis=-1), mcs.index[enough.argmin(axis=-1)], NO_MCS
    )
