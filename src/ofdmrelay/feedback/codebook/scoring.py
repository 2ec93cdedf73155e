"""Rates of codewords on many draws, in nats and without the half for the two phases.

Draws lie along the last axis of a tile, so that one vector instruction serves several. A sum of
log(1 + x) is taken as one logarithm of a product. The product is carried as its excess over 1, which
keeps every digit at tiny SNR.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ofdmrelay.feedback.codebook.records import Words
from ofdmrelay.model.inlined import relayed_snrs
from ofdmrelay.support import lanes
from ofdmrelay.support.arrays import Floats, Ints, aligned
from ofdmrelay.support.jit import inlined, kernel, step
from ofdmrelay.support.lanes import WIDTH
from ofdmrelay.support.threads import map_chunks

LANES = 4 * WIDTH
SD, SR, RD = range(3)
DIRECT, RELAYED, AS_THE_PAPER = range(3)
TERMS_IN_A_PRODUCT = 32  # overflows past an SNR of 48 dB at worst; such a draw is scored term by term

_TERMS_IN_A_CHUNK = 2**23


Links = tuple[Floats, Floats, Floats]


@dataclass(frozen=True)
class Draws:
    """Channels picked from `links`: draw i takes each link from the snapshot `rows[i, link]`."""

    links: Links
    rows: Ints

    @classmethod
    def all_of(cls, links: Links) -> "Draws":
        """The snapshots as they are."""
        return cls(links, np.repeat(np.arange(len(links[0])), 3).reshape(-1, 3))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, picked: slice | Ints) -> "Draws":
        return Draws(self.links, self.rows[picked])

    def at_most(self, count: int) -> "Draws":
        """Evenly spaced draws."""
        return self[:: -(-len(self) // count)]

    def gains(self) -> list[Floats]:
        """sd, sr and rd, each of shape (draws, N)."""
        return [link[rows] for link, rows in zip(self.links, self.rows.T, strict=True)]

    def tiles(self) -> Floats:
        """A row for each LANES draws, by subcarrier, link and lane. Spare lanes hold zero gains."""
        tiles = aligned(-(-len(self) // LANES), 3 * self.links[0].shape[1] * LANES)
        _gather(self.links, self.rows, tiles)
        return tiles


def best_words(draws: Draws, words: Words, paper: bool) -> tuple[Ints, Floats]:
    """For each draw, the first codeword with the highest rate, and that rate."""
    index, best = np.zeros((2, -(-len(draws) // LANES) * LANES))

    def work(start: int, stop: int) -> None:
        space = aligned(1, 3 * words.shape[1] * LANES), aligned(LANES)
        _best(draws.links, draws.rows[start:stop], words, paper, *space, index[start:], best[start:])

    chunk = LANES * max(1, _TERMS_IN_A_CHUNK // (LANES * (len(words) + 16) * words.shape[1]))
    map_chunks(work, len(draws), chunk, None)
    return index[: len(draws)].astype(np.int64), best[: len(draws)]


@inlined
def load(tile: Floats, subcarrier: int, link: int, lane: int) -> Any:
    """One vector of gains."""
    return lanes.load(tile, (3 * subcarrier + link) * LANES + lane)


@inlined
def joined(x: Any, y: Any) -> Any:
    """The z for which 1 + z = (1 + x)(1 + y)."""
    return x * (1.0 + y) + y


@inlined
def equivalent_gain(sd: Any, sr: Any, rd: Any) -> Any:
    """The paper's eq. (9), with the mode of its eq. (4)."""
    return lanes.where((sr > sd) & (rd > sd), sr * (rd / (sr + rd - sd)), sd)


@inlined
def pair_snr(tile: Floats, lane: int, m: int, n: int, first: float, second: float, mode: int) -> Any:
    """The x for which the pair (m, n) carries log(1 + x)."""
    sd = load(tile, m, SD, lane)
    if mode == DIRECT:
        return joined(sd * first, load(tile, n, SD, lane) * second)
    sr, rd = load(tile, m, SR, lane), load(tile, n, RD, lane)
    if mode == RELAYED:
        at_relay, at_destination = relayed_snrs(sd, sr, first, rd * second)
        return lanes.smaller(at_relay, at_destination)
    return equivalent_gain(sd, sr, rd) * (first + second)


@inlined
def _mode(pair: Any, paper: bool) -> int:
    return DIRECT if not pair["relayed"] else AS_THE_PAPER if paper else RELAYED


@inlined
def _times_pair(products: Any, tile: Floats, m: int, pair: Any, mode: int) -> Any:
    """Four products at once: they stay in registers, and none waits for another."""
    n, first, second = pair["partner"], pair["first"], pair["second"]
    return (
        joined(products[0], pair_snr(tile, 0, m, n, first, second, mode)),
        joined(products[1], pair_snr(tile, WIDTH, m, n, first, second, mode)),
        joined(products[2], pair_snr(tile, 2 * WIDTH, m, n, first, second, mode)),
        joined(products[3], pair_snr(tile, 3 * WIDTH, m, n, first, second, mode)),
    )


@step
def _term_by_term(tile: Floats, lane: int, word: Words, paper: bool) -> Any:
    rates = lanes.spread(0.0)
    for m, pair in enumerate(word):
        n, first, second, mode = pair["partner"], pair["first"], pair["second"], _mode(pair, paper)
        if mode == DIRECT:
            rates += lanes.log1p(load(tile, n, SD, lane) * second)
            second = 0.0
        rates += lanes.log1p(pair_snr(tile, lane, m, n, first, second, mode))
    return rates


@step
def score(tile: Floats, word: Words, paper: bool, rates: Floats) -> float:
    """Leave the rate of `word` on each draw of `tile` in `rates`, and return their sum."""
    zero = lanes.spread(0.0)
    for lane in range(0, LANES, WIDTH):
        lanes.store(rates, lane, zero)
    for start in range(0, len(word), TERMS_IN_A_PRODUCT):
        products = zero, zero, zero, zero
        for m in range(start, min(start + TERMS_IN_A_PRODUCT, len(word))):
            products = _times_pair(products, tile, m, word[m], _mode(word[m], paper))
        for part in range(4):
            lanes.store(rates, part * WIDTH, lanes.load(rates, part * WIDTH) + lanes.log1p(products[part]))
    total = zero
    for lane in range(0, LANES, WIDTH):
        found = lanes.load(rates, lane)
        if lanes.count(found < np.inf) < WIDTH:
            found = lanes.where(found < np.inf, found, _term_by_term(tile, lane, word, paper))
            lanes.store(rates, lane, found)
        total += found
    return float(lanes.total(total))


@kernel(allocates=False)
def _gather(links: Links, rows: Ints, tiles: Floats) -> None:
    for t in range(len(tiles)):
        tile = tiles[t]
        for lane in range(LANES):
            used = t * LANES + lane < len(rows)
            for link in range(3):
                gains = links[link][rows[t * LANES + lane, link] if used else 0]
                for m in range(len(gains)):
                    at = np.uint64((3 * m + link) * LANES + lane)  # spares the test for a negative index
                    tile[at] = gains[m] if used else 0.0


@kernel(allocates=False)
def _best(
    links: Links,
    rows: Ints,
    words: Words,
    paper: bool,
    tiles: Floats,
    rates: Floats,
    index: Floats,
    best: Floats,
) -> None:
    for start in range(0, len(rows), LANES):
        _gather(links, rows[start : start + LANES], tiles)
        for k in range(len(words)):
            score(tiles[0], words[k], paper, rates)
            for lane in range(0, LANES, WIDTH):
                at, rate = start + lane, lanes.load(rates, lane)
                better = rate > lanes.load(best, at)
                lanes.store(index, at, lanes.where(better, k, lanes.load(index, at)))
                lanes.store(best, at, lanes.larger(rate, lanes.load(best, at)))


@kernel(allocates=False)
def shift_sums(
    tiles: Floats, old: Ints, new: Ints, words: Words, paper: bool, space: Floats, sums: Floats
) -> None:
    """In `sums[word, cell]`, move each draw's rate from its old cell (or -1) to its new one, in runs."""
    for t in range(len(tiles)):
        first, last = t * LANES, min((t + 1) * LANES, len(new)) - 1
        alike = old[first] == old[last] and new[first] == new[last]
        for k in range(len(words)):
            total = score(tiles[t], words[k], paper, space)
            run = 0.0
            for draw in range(last if alike else first, last + 1):
                run += total if alike else space[draw - first]
                if draw == last or old[draw] != old[draw + 1] or new[draw] != new[draw + 1]:
                    sums[k, new[draw]] += run
                    if old[draw] >= 0:
                        sums[k, old[draw]] -= run
                    run = 0.0
