"""Scores of block codewords."""

from functools import cached_property
from typing import cast

import numpy as np

from ofdmrelay.feedback.codebook.codewords import Codewords
from ofdmrelay.feedback.codebook.scoring import LANES, RD, SD, SR, Draws, joined, load
from ofdmrelay.model import Allocation, Channel
from ofdmrelay.model.allocation import batch_arrays
from ofdmrelay.model.decoder import ROWS_AT_A_TIME
from ofdmrelay.model.forwarding import FORWARDINGS, Block
from ofdmrelay.model.mcs import positions
from ofdmrelay.model.mcs_streams import mcs_blers
from ofdmrelay.model.phases import lengths, nats_to_rate
from ofdmrelay.support import lanes
from ofdmrelay.support.arrays import Floats, Ints
from ofdmrelay.support.jit import kernel
from ofdmrelay.support.lanes import WIDTH

_LONGEST_RUN = 64
_LARGEST_LOG = 700  # of a double


class BlockCodewords(Codewords):
    """Codewords that differ only in what they name share one sum of mutual information."""

    def scores(self, draws: Draws) -> Floats:
        if self.mcs is not None:
            return self.objective.coded_score(self.rates[:, None], self._blers(draws))
        rates = None if self.named is None else self.rates[:, None]
        return self.objective.score(rates, self._with_ideal_codes(draws))

    @cached_property
    def _distinct(self) -> tuple[Allocation, Ints]:
        """The different allocations, and which of them each codeword has."""
        seen: dict[bytes, int] = {}
        rows = zip(*batch_arrays(self.words), strict=True)
        kinds = np.array([seen.setdefault(b"".join(map(np.ndarray.tobytes, row)), len(seen)) for row in rows])
        return self.words[np.unique(kinds, return_index=True)[1]], kinds

    @cached_property
    def _terms(self) -> list[tuple[int, int, float, Ints, Floats]]:
        """The sums of logarithms: each one's total, link, weight, allocations and powers."""
        _, relayed, first, second, relay = batch_arrays(self._distinct[0])
        one, two = lengths(self.words.time_split)
        terms = [(0, SR, one, first * relayed), (1, SD, one, first * relayed), (1, RD, two, relay)]
        terms += [(2, SD, one, first * ~relayed), (2, SD, two, second)]
        return [
            (at, link, length, np.flatnonzero(p.any(axis=1)), p[p.any(axis=1)])
            for at, link, length, p in terms
        ]

    def _with_ideal_codes(self, draws: Draws) -> Floats:
        """What the streams carry, by codeword, draw and stream."""
        tiles, kinds = draws.tiles(), self._distinct[1]
        totals, top = np.zeros((3, kinds.max() + 1, len(tiles) * LANES)), tiles.max()
        for at, link, length, rows, powers in self._terms:
            run = int(_LARGEST_LOG / max(np.log1p(top * powers.max(initial=0)), _LARGEST_LOG / _LONGEST_RUN))
            sums = totals[at, rows]
            _add_logs(tiles, link, powers, run, length, sums)
            totals[at, rows] = sums
        nats = cast(Block, FORWARDINGS[self.words.forwarding]).carried(*totals[..., : len(draws)])
        return np.moveaxis(np.take(nats_to_rate(nats), kinds, axis=1), 0, -1)

    def _blers(self, draws: Draws) -> Floats:
        """The block error rate with the MCS that each stream names, by codeword, draw and stream."""
        assert self.mcs is not None and self.named is not None
        (words, kinds), at = self._distinct, positions(self.mcs, self.named)
        bler, streams = np.empty((len(self), len(draws), at.shape[1])), np.arange(at.shape[1])
        count = len(words.pairing)
        # Few draws are scored for many allocations at once, as an outer loop needs it.
        step = count if count * len(draws) <= ROWS_AT_A_TIME else 1
        channel = Channel(*draws[np.tile(np.arange(len(draws)), step)].gains())
        for first in range(0, count, step):
            sent = words[first] if step == 1 else words[np.repeat(np.arange(count), len(draws))]
            found = mcs_blers(sent, channel, self.mcs).reshape(step, len(draws), len(streams), -1)
            own = np.flatnonzero((kinds >= first) & (kinds < first + step))
            bler[own] = found[kinds[own, None] - first, :, streams, at[own]].swapaxes(1, 2)
        return bler


@kernel(allocates=False)
def _add_logs(tiles: Floats, link: int, powers: Floats, run: int, length: float, out: Floats) -> None:
    """Add length·Σ log(1 + gain·power) over the subcarriers, with one logarithm for each `run` of them."""
    for start in range(0, powers.shape[1], run):
        for t in range(len(tiles)):
            tile = tiles[t]
            for k in range(len(powers)):
                a = b = c = d = lanes.spread(0.0)
                for m in range(start, min(start + run, powers.shape[1])):
                    a = joined(a, load(tile, m, link, 0) * powers[k, m])
                    b = joined(b, load(tile, m, link, WIDTH) * powers[k, m])
                    c = joined(c, load(tile, m, link, 2 * WIDTH) * powers[k, m])
                    d = joined(d, load(tile, m, link, 3 * WIDTH) * powers[k, m])
                for part, product in enumerate((a, b, c, d)):
                    at = t * LANES + part * WIDTH
                    lanes.store(out[k], at, lanes.load(out[k], at) + length * lanes.log1p(product))
