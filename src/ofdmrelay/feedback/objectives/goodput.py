"""The mean goodput: a stream delivers its named rate R if it can carry that much, C ≥ R, and else nothing.

With an MCS table it delivers R·(1 - BLER) on average.

The gradient of that step function is a kernel estimate, with a triangular kernel in C - R: only draws with C
near R contribute. Each counts with its *stake*, which is what the whole codebook would lose on that draw if
the stream failed.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.feedback.codebook.scoring import Draws
from ofdmrelay.feedback.objectives.base import Objective, Totals
from ofdmrelay.feedback.objectives.rate_quantiser import best_fixed_rate, rate_ladder
from ofdmrelay.feedback.scheme import Decision, decide
from ofdmrelay.model import Allocation, Channel, stream_rates
from ofdmrelay.model.delivery import Delivery
from ofdmrelay.model.mcs import NO_MCS, McsTable
from ofdmrelay.model.mcs_streams import choose_mcs, mcs_goodputs, mcs_rates, stream_sizes
from ofdmrelay.model.streams import delivered
from ofdmrelay.support.arrays import Floats, Ints, Singles
from ofdmrelay.support.jit import kernel

_GAINS_AT_A_TIME = 2**15
_HOPELESS = 0.01  # a chance of getting through, below which a stream had better name no MCS


class Goodput(Objective):
    """Its codewords name their rates."""

    name = "goodput"
    share_label = "goodput over the perfect-CSI rate"
    names_rates = True
    learns_rates = True

    def score(self, rates: Any, carried: Floats) -> Floats:
        return delivered(rates, carried)

    def coded_score(self, rates: Floats, bler: Floats) -> Floats:
        return Delivery(rates, bler).goodput

    def gradient(self, totals: Totals, rates: Singles, width: np.float32, known: Totals) -> Singles:
        sums = np.zeros((2, *rates.shape), np.float32)
        _smoothed_gradient(totals, rates, width, sums[0], sums[1], np.empty_like(rates[0]))
        return sums

    def measure(self, decision: Decision, present: Channel) -> Floats:
        return decision.required_delivery(present).goodput

    def starting_rates(self, carried: Singles, rng: np.random.Generator) -> Singles:
        _, count, draws = carried.shape
        return carried[:, np.arange(count), rng.integers(draws, size=count)]

    def named_for(self, decision: Decision, mcs: McsTable | None, perfect_csi: bool, training: Any) -> Any:
        """Each stream is sent as fast as the known gains allow, or at the rate that did best in training."""
        if perfect_csi:
            sent = decision.for_each_draw(), decision.known
            return stream_rates(*sent) if mcs is None else choose_mcs(*sent, mcs).index
        tried = decide(decision.scheme, training).for_each_draw()
        if mcs is None:
            return best_fixed_rate(stream_rates(tried, training).T)
        return mcs.index[_total_goodputs(tried, training, mcs).argmax(axis=-1)]

    def best_named(self, word: Allocation, channel: Channel, mcs: McsTable | None, common: bool) -> Any:
        if mcs is None:
            carried = stream_rates(word, channel)
            return best_fixed_rate(carried.reshape(1, -1) if common else carried.T) * carried.any(axis=0)
        goodput = _total_goodputs(word, channel, mcs)
        goodput = goodput.sum(axis=0) * (stream_sizes(word) > 0)[:, None] if common else goodput
        return np.where(goodput.any(axis=1), mcs.index[goodput.argmax(axis=1)], NO_MCS)

    def ladder(self, word: Allocation, draws: Draws, mcs: McsTable | None, size: int, rough: bool) -> Any:
        return rate_ladder(word, draws, mcs, size, rough)

    def mcs_options(self, word: Allocation, channel: Channel, mcs: McsTable) -> tuple[Ints, NDArray[Any]]:
        """Those that are most often the best for a draw."""
        goodput = np.pad(mcs_goodputs(word, channel, mcs), ((0, 0), (0, 0), (1, 0)))
        hopeful = goodput > _HOPELESS * np.pad(mcs_rates(word, mcs), ((0, 0), (1, 0)))
        options, counts = np.unique((goodput * hopeful).argmax(axis=2), axis=0, return_counts=True)
        options = options[np.argsort(-counts, kind="stable")[: 2 * len(mcs)]]
        values = goodput[:, np.arange(goodput.shape[1]), options].sum(axis=2)
        return np.append(NO_MCS, mcs.index)[options], values.T


def _total_goodputs(sent: Allocation, channel: Channel, mcs: McsTable) -> Floats:
    """What each stream would deliver with each MCS, summed over the draws: (streams, MCSs)."""
    step, is_batch = max(_GAINS_AT_A_TIME // channel.subcarriers, 1), sent.pairing.ndim == 2
    parts = (slice(start, start + step) for start in range(0, len(channel), step))
    sums = (mcs_goodputs(sent[part] if is_batch else sent, channel[part], mcs).sum(axis=0) for part in parts)
    return np.asarray(sum(sums))


@kernel(reorder=True, allocates=False)
def _smoothed_gradient(
    totals: Totals, rates: Singles, width: np.float32, served: Singles, lost: Singles, scores: Singles
) -> None:
    """Count the draws `served` by each stream, and sum its slopes in `lost`."""
    at_relay, at_destination, direct = totals
    zero, steep = np.float32(0), np.float32(1) / (width * width)
    first, second, lost_first, lost_second = rates[0], rates[1], lost[0], lost[1]
    for draw in range(len(direct)):
        heard, combined, alone = at_relay[draw], at_destination[draw], direct[draw]
        for k in range(len(scores)):
            paid = first[k] if min(heard[k], combined[k]) >= first[k] else zero
            scores[k] = paid + (second[k] if alone[k] >= second[k] else zero)
        best, runner_up, chosen = zero, zero, -1
        for k in range(len(scores)):
            if scores[k] > runner_up:
                runner_up = min(scores[k], best)
                if scores[k] > best:
                    best, chosen = scores[k], k
        if chosen >= 0:
            served[0, chosen] += min(heard[chosen], combined[chosen]) >= first[chosen]
            served[1, chosen] += alone[chosen] >= second[chosen]
        for k in range(len(scores)):
            other, relayed = runner_up if k == chosen else best, min(heard[k], combined[k])
            # A stream's stake is its rate, less the lead that the best other codeword has without it.
            lead_first = max(other - (second[k] if alone[k] >= second[k] else zero), zero)
            lead_second = max(other - (first[k] if relayed >= first[k] else zero), zero)
            slope = max(first[k] - lead_first, zero) * max(width - abs(relayed - first[k]), zero) * steep
            alone[k] = (
                max(second[k] - lead_second, zero) * max(width - abs(alone[k] - second[k]), zero) * steep
            )
            relay_binds = heard[k] < combined[k]
            heard[k], combined[k] = slope if relay_binds else zero, zero if relay_binds else slope
            lost_first[k] += slope
            lost_second[k] += alone[k]
