"""Rates of codewords on many draws, in nats and without the half for the two phases.

Draws lie along the last axis of a tile, so that one vector instruction serves several. A sum of
log(1 + x) is taken as one logarithm of a product. The product is carried as its excess over 1, which
keeps every digit at tiny SNR.
"""

import math
from dataclasses import dataclass

import numpy as np

from ofdmrelay.feedback.words import Words
from ofdmrelay.support.arrays import Floats, Ints
from ofdmrelay.support.jit import kernel
from ofdmrelay.support.threads import map_chunks

LANES = 64
SD, SR, RD = 0, 1, 2
TERMS_IN_A_PRODUCT = 32  # overflows past an SNR of 48 dB at worst; such a draw is scored term by term

_TERMS_IN_A_CHUNK = 2**25
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_LN_2 = 0.6931471805599453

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

    def gains(self) -> list[Floats]:
        """sd, sr and rd, each of shape (draws, N)."""
        return [link[rows] for link, rows in zip(self.links, self.rows.T, strict=True)]

    def tiles(self) -> Floats:
        """Gains of shape (tiles, link, subcarrier, LANES). Spare lanes hold zeros, and so earn no rate."""
        tiles = aligned(-(-len(self) // LANES), 3, self.links[0].shape[1], LANES)
        _gather(self.links, self.rows, tiles)
        return tiles


def aligned(*shape: int) -> Floats:
    """An empty array that starts on a cache line, so that no vector load straddles two."""
    size = int(np.prod(shape))
    spare = np.empty(size + 8)
    start = -spare.ctypes.data % 64 // 8
    return spare[start : start + size].reshape(shape)


def best_words(draws: Draws, words: Words, paper: bool, workers: int | None) -> tuple[Ints, Floats]:
    """For each draw, the first codeword with the highest rate, and that rate."""
    index, rates = np.empty(len(draws), np.int64), np.empty(len(draws))

    def work(start: int, stop: int) -> None:
        space = aligned(1, 3, words.shape[1], LANES), aligned(2 * LANES)
        _best(draws.links, draws.rows[start:stop], words, paper, *space, index[start:stop], rates[start:stop])

    chunk = LANES * max(1, _TERMS_IN_A_CHUNK // (LANES * (len(words) + 16) * words.shape[1]))
    map_chunks(work, len(draws), chunk, workers)
    return index, rates


@kernel(inner=True)
def log1p(x: float) -> float:
    """log(1 + x) for x ≥ 0, to a few units in the last place. Unlike the library's, it vectorises."""
    bits = np.float64(1.0 + x).view(np.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    rest = x if exponent == 0 else np.int64(bits - (exponent << 52)).view(np.float64) - 1.0
    s = rest / (2.0 + rest)
    z = s * s
    zz = z * z
    even = 1.0 + zz * (1 / 5 + zz * (1 / 9 + zz * (1 / 13 + zz * (1 / 17))))
    odd = 1 / 3 + zz * (1 / 7 + zz * (1 / 11 + zz * (1 / 15 + zz * (1 / 19))))
    return float(exponent * _LN_2 + 2.0 * s * (even + z * odd)) if x < 1e305 else np.inf


@kernel(inner=True)
def joined(x: float, y: float) -> float:
    """The z for which 1 + z = (1 + x)(1 + y)."""
    return x * (1.0 + y) + y


@kernel(inner=True)
def equivalent_gain(sd: float, sr: float, rd: float) -> float:
    """The paper's eq. (9), with the mode of its eq. (4)."""
    return sr * (rd / (sr + rd - sd)) if (sr > sd) & (rd > sd) else sd


@kernel(inner=True)
def relayed_snr(sd: float, sr: float, rd: float, source: float, relay: float) -> float:
    """The weaker of what the relay and the destination receive."""
    at_relay, at_destination = sr * source, sd * source + rd * relay
    return at_relay if at_relay < at_destination else at_destination


@kernel(inner=True)
def _score_term_by_term(tiles: Floats, t: int, word: Words, paper: bool, lane: int) -> float:
    rate = 0.0
    for m in range(len(word)):
        n, first, second = word[m]["partner"], word[m]["first"], word[m]["second"]
        sd, sr, rd = tiles[t, SD, m, lane], tiles[t, SR, m, lane], tiles[t, RD, n, lane]
        if not word[m]["relayed"]:
            rate += math.log1p(sd * first) + math.log1p(tiles[t, SD, n, lane] * second)
        elif paper:
            rate += math.log1p(equivalent_gain(sd, sr, rd) * (first + second))
        else:
            rate += math.log1p(relayed_snr(sd, sr, rd, first, second))
    return rate


@kernel(inner=True, reorder=True)
def score(tiles: Floats, t: int, word: Words, paper: bool, space: Floats) -> float:
    """Leave the rates of `word` on tile `t` in `space[:LANES]`, and return their sum."""
    for lane in range(2 * LANES):
        space[lane] = 0.0
    for start in range(0, len(word), TERMS_IN_A_PRODUCT):
        for m in range(start, min(start + TERMS_IN_A_PRODUCT, len(word))):
            n, first, second = word[m]["partner"], word[m]["first"], word[m]["second"]
            if first + second == 0:
                continue
            if not word[m]["relayed"]:
                for lane in range(LANES):
                    x, y = tiles[t, SD, m, lane] * first, tiles[t, SD, n, lane] * second
                    space[LANES + lane] = joined(space[LANES + lane], joined(x, y))
            elif paper:
                for lane in range(LANES):
                    sd, sr, rd = tiles[t, SD, m, lane], tiles[t, SR, m, lane], tiles[t, RD, n, lane]
                    x = equivalent_gain(sd, sr, rd) * (first + second)
                    space[LANES + lane] = joined(space[LANES + lane], x)
            else:
                for lane in range(LANES):
                    sd, sr, rd = tiles[t, SD, m, lane], tiles[t, SR, m, lane], tiles[t, RD, n, lane]
                    space[LANES + lane] = joined(space[LANES + lane], relayed_snr(sd, sr, rd, first, second))
        for lane in range(LANES):
            space[lane] += log1p(space[LANES + lane])
            space[LANES + lane] = 0.0
    total = 0.0
    for lane in range(LANES):
        total += space[lane]
    if total == np.inf:
        total = 0.0
        for lane in range(LANES):
            if space[lane] == np.inf:
                space[lane] = _score_term_by_term(tiles, t, word, paper, lane)
            total += space[lane]
    return total


@kernel
def _gather(links: Links, rows: Ints, tiles: Floats) -> None:
    for t in range(len(tiles)):
        used = min(LANES, len(rows) - t * LANES)
        for link in range(3):
            gains = links[link]
            for lane in range(used):
                row = rows[t * LANES + lane, link]
                for m in range(gains.shape[1]):
                    tiles[t, link, m, lane] = gains[row, m]
            for lane in range(used, LANES):
                for m in range(gains.shape[1]):
                    tiles[t, link, m, lane] = 0.0


@kernel
def _best(
    links: Links,
    rows: Ints,
    words: Words,
    paper: bool,
    tile: Floats,
    space: Floats,
    index: Ints,
    best: Floats,
) -> None:
    for start in range(0, len(rows), LANES):
        _gather(links, rows[start : start + LANES], tile)
        chosen, highest = index[start : start + LANES], best[start : start + LANES]
        for k in range(len(words)):
            score(tile, np.int64(0), words[k], paper, space)
            for lane in range(len(chosen)):
                better = (k == 0) | (space[lane] > highest[lane])
                chosen[lane] = k if better else chosen[lane]
                highest[lane] = space[lane] if better else highest[lane]
