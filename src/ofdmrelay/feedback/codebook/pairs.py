"""Scores of pair codewords. Kernels sum over their 2N streams, so each objective has one of its own."""

from functools import cached_property
from typing import Any

import numpy as np

from ofdmrelay.feedback.codebook.codewords import Codewords
from ofdmrelay.feedback.codebook.records import Words, as_scored, to_words
from ofdmrelay.feedback.codebook.scoring import LANES, RD, SD, SR, Draws, best_words, load, shift_sums
from ofdmrelay.model.decoder import WATERFALL, least_snrs, waterfalls
from ofdmrelay.model.inlined import relayed_snrs
from ofdmrelay.model.mcs import positions
from ofdmrelay.model.phases import nats_to_rate, rate_to_nats
from ofdmrelay.model.streams import ROUNDING
from ofdmrelay.support import lanes
from ofdmrelay.support.arrays import Floats, Ints, aligned
from ofdmrelay.support.jit import inlined, kernel
from ofdmrelay.support.lanes import WIDTH

_START = float(WATERFALL[0] / (WATERFALL[1] - WATERFALL[0]))


class PairCodewords(Codewords):
    """They score their goodput if they name rates, and otherwise their rate."""

    def scores(self, draws: Draws) -> Floats:
        tiles = draws.tiles()
        sums = np.zeros((len(self), len(tiles) * LANES))
        if self.named is None:  # each draw is a cell of its own
            cells = np.full(len(draws), -1), np.arange(len(draws))
            shift_sums(tiles, *cells, self._records, self.scoring == "paper", aligned(LANES), sums)
            return np.asarray(nats_to_rate(sums[:, : len(draws)]))
        rates = np.array(self.rates, order="C")
        if self.mcs is None:
            add_goodput(tiles, self._records, self._least_snrs, rates, sums)
        else:
            at = np.ascontiguousarray(positions(self.mcs, self.named))
            scales = 1 / (least_snrs(self.mcs) * (WATERFALL[1] - WATERFALL[0]))
            _add_expected_goodput(tiles, self._records, at, scales, 1 - waterfalls(self.mcs), rates, sums)
        return sums[:, : len(draws)]

    def select(self, draws: Draws) -> tuple[Ints, Floats]:
        if self.named is not None:
            return super().select(draws)
        index, nats = best_words(draws, self._records, self.scoring == "paper")
        return index, nats_to_rate(nats)

    @cached_property
    def _least_snrs(self) -> Floats:
        """From which each stream delivers with a Shannon code."""
        with np.errstate(over="ignore"):
            return np.asarray(np.expm1(self.rates * rate_to_nats(1 - ROUNDING)), order="C")

    @cached_property
    def _records(self) -> Words:
        return as_scored(to_words(self.words), self.protocol, self.scoring)


@inlined
def _delivered(tile: Floats, lane: int, m: int, pair: Any, needs: Floats, rates: Floats) -> Any:
    n, sd = pair["partner"], load(tile, m, SD, lane)
    if pair["relayed"]:
        copy = load(tile, n, RD, lane) * pair["second"]
        at_relay, at_destination = relayed_snrs(sd, load(tile, m, SR, lane), pair["first"], copy)
        return lanes.where(lanes.smaller(at_relay, at_destination) >= needs[m], rates[m], 0.0)
    second = len(needs) // 2 + n
    second_stream = lanes.where(load(tile, n, SD, lane) * pair["second"] >= needs[second], rates[second], 0.0)
    return second_stream + lanes.where(sd * pair["first"] >= needs[m], rates[m], 0.0)


@kernel(allocates=False)
def add_goodput(tiles: Floats, words: Words, needs: Floats, rates: Floats, out: Floats) -> None:
    """Add the `rates` of the streams whose SNR reaches their `needs`."""
    for t in range(len(tiles)):
        for k in range(len(words)):
            for lane in range(0, LANES, WIDTH):
                total = lanes.load(out[k], t * LANES + lane)
                for m in range(words.shape[1]):
                    total += _delivered(tiles[t], lane, m, words[k, m], needs[k], rates[k])
                lanes.store(out[k], t * LANES + lane, total)


@inlined
def _chance(snr: float, scale: float, curve: Floats) -> float:
    """1 - `flat_bler`, from its `curve` on the points of WATERFALL."""
    place = min(max(snr * scale - _START, 0.0), len(curve) - 1.0)
    below = min(int(place), len(curve) - 2)
    return float(curve[below] + (place - below) * (curve[below + 1] - curve[below]))


@kernel(allocates=False)
def _add_expected_goodput(
    tiles: Floats, words: Words, at: Ints, scales: Floats, curves: Floats, rates: Floats, out: Floats
) -> None:
    """Add the `rates` of the streams, each times its chance with the MCS `at` its position of the table."""
    size = words.shape[1]
    for t in range(len(tiles)):
        for k in range(len(words)):
            total = out[k, t * LANES :]
            for m in range(size):
                pair, n = words[k, m], words[k, m]["partner"]
                here, there = tiles[t, 3 * m * LANES :], tiles[t, 3 * n * LANES :]
                scale, curve = scales[at[k, m]], curves[at[k, m]]
                second_scale, second_curve = scales[at[k, size + n]], curves[at[k, size + n]]
                for lane in range(LANES):
                    sd = here[SD * LANES + lane]
                    if pair["relayed"]:
                        copy = there[RD * LANES + lane] * pair["second"]
                        heard, both = relayed_snrs(sd, here[SR * LANES + lane], pair["first"], copy)
                        total[lane] += (
                            rates[k, m] * _chance(heard, scale, curve) * _chance(both, scale, curve)
                        )
                    else:
                        second = there[SD * LANES + lane] * pair["second"]
                        total[lane] += rates[k, m] * _chance(sd * pair["first"], scale, curve)
                        total[lane] += rates[k, size + n] * _chance(second, second_scale, second_curve)
