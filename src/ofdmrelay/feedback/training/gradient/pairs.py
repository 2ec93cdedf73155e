"""Pair codewords for gradient ascent on the goodput, with the kernel estimate of `objectives/goodput.py`.

A stream is described by its *cutoff* gain: the SNR that it needs, over the source's power on it. Changing
that power then changes the stream's rate, but hardly the draws on which it decodes.
"""

from typing import NamedTuple

import numpy as np

from ofdmrelay.feedback.codebook.codewords import Codewords
from ofdmrelay.feedback.codebook.pairs import add_goodput
from ofdmrelay.feedback.codebook.records import PAIR, Words, to_allocation
from ofdmrelay.feedback.codebook.scoring import RD, SD, SR, Draws, Links
from ofdmrelay.feedback.objectives.best_set import best_set
from ofdmrelay.feedback.training.gradient.ascent import Optimiser, Parametrisation, offer_ascents, symbol_nats
from ofdmrelay.feedback.training.gradient.projection import BudgetProjection
from ofdmrelay.feedback.training.gradient.starts import candidates, highest
from ofdmrelay.feedback.training.lloyd.annealed import offer_annealed
from ofdmrelay.feedback.training.search import Search
from ofdmrelay.feedback.training.task import BatchSampler, Task
from ofdmrelay.model.budget import BY_RELAY, FIRST, SECOND
from ofdmrelay.model.forwarding.pair import decoded_snr
from ofdmrelay.model.inlined import relayed_snrs
from ofdmrelay.model.phases import nats_to_rate
from ofdmrelay.support.arrays import Bools, Floats, Ints
from ofdmrelay.support.jit import inlined, kernel

_CANDIDATES, _SCORING_DRAWS, _BATCH = 1024, 4096, 1024
_EARLY_STEPS = 80
_GAINS_IN_A_BATCH = 2**18
_WIDE, _NARROW = 0.2, 0.07  # the smoothing, in (SNR - need) / (SNR + need)
_CUTOFF_STEP = 0.15


class State(NamedTuple):
    """Codewords by pair, in the order of phase 1."""

    amplitudes: Floats  # (3, codewords, N)
    cutoffs: Floats  # (2, codewords, N): of the stream that starts in phase 1, and of the new data in phase 2
    partner: Ints
    relayed: Bools

    @property
    def shares(self) -> Floats:
        """Whether each power is sent."""
        return np.array([np.ones_like(self.relayed), ~self.relayed, self.relayed], float)


def train(search: Search) -> None:
    """The method "refined". For the rate, Lloyd's rules also find the pairing, which no gradient sees."""
    if search.task.goal.names_rates:
        offer_ascents(search, [Pairs(search.task)], 0.8)
    else:
        offer_annealed(search)


class Pairs(Parametrisation):
    """The pairing and the modes stay those of the start."""

    def __init__(self, task: Task) -> None:
        self.task, self.projection = task, BudgetProjection(task, np.ones(task.subcarriers, np.int64))
        self.means = np.array([link.mean(axis=0, keepdims=True) for link in task.draws.links])

    def start(self, sampler: BatchSampler) -> State:
        """The best set from three codebooks, whose modes follow different rules.

        Each is improved a little first: an untrained codeword looks the worse, the more it has to gain.
        """
        books = [self.ascend(self._drawn(sampler, rule), sampler, _EARLY_STEPS, 0) for rule in range(3)]
        joined = (np.concatenate(arrays, axis=-2) for arrays in zip(*books, strict=True))
        return self._best_of(State(*joined), sampler)

    def _best_of(self, pool: State, sampler: BatchSampler) -> State:
        draws = sampler.batch(min(_SCORING_DRAWS, 8 * _GAINS_IN_A_BATCH // self.task.subcarriers))
        scores = self._scores(pool, self.projection.powers(pool.amplitudes, pool.shares), draws)[0]
        rows = best_set((scores / (scores.max() or 1)).astype(np.float32), self.task.size)
        return State(pool.amplitudes[:, rows], pool.cutoffs[:, rows], pool.partner[rows], pool.relayed[rows])

    def _drawn(self, sampler: BatchSampler, rule: int) -> State:
        """The best set of many candidates, each made for a blend of a random draw and the mean gains."""
        rng, count = (
            sampler.rng,
            max(min(_CANDIDATES, _GAINS_IN_A_BATCH // self.task.subcarriers), self.task.size),
        )
        trust, caution, share = rng.random((3, count, 1))
        sd, sr, rd = gains = trust * np.array(sampler.batch(count).gains()) + (1 - trust) * self.means
        if rule == 0:  # a few direct subcarriers, the same in both phases, since a strong sd serves both
            relayed = sends = highest(-sd, 0.75 + 0.2 * share)
        else:  # all or none are relayed; or any number, where that gains most
            share = (share > 0.3) * 1.0 if rule == 1 else share
            relayed, sends = highest(sr - sd, share), highest(rd - sd, share)
        amplitudes = candidates(self.projection, gains, relayed, rng)
        partner = np.empty(sd.shape, np.int64)
        np.put_along_axis(partner, np.lexsort((sr, relayed)), np.lexsort((rd, sends)), axis=1)
        amplitudes[1:] = np.take_along_axis(amplitudes[1:], partner[None], axis=2)
        pool = State(amplitudes, np.zeros((2, *sd.shape)), partner, relayed)
        powers = self.projection.powers(amplitudes, pool.shares)
        copy = np.take_along_axis(rd, partner, axis=1) * powers[BY_RELAY] / np.maximum(powers[FIRST], 1e-300)
        pool.cutoffs[:] = (
            np.where(relayed, decoded_snr(sr, sd, copy), sd),
            np.take_along_axis(sd, partner, axis=1),
        )
        pool.cutoffs[:] *= 0.25 + 0.7 * caution
        return self._best_of(pool, sampler)

    def step(self, state: State, sampler: BatchSampler, optimiser: Optimiser) -> State:
        batch = sampler.batch(max(min(_BATCH, _GAINS_IN_A_BATCH // self.task.subcarriers), 64))
        powers = self.projection.powers(state.amplitudes, state.shares)
        scores, words, needs, nats, slopes = self._scores(state, powers, batch)
        sums = np.zeros((len(words), self.task.subcarriers, 5))
        width = _WIDE * (_NARROW / _WIDE) ** optimiser.done
        _sum_gradients(batch.links, batch.rows, *_contenders(scores, nats), words, needs, nats, width, sums)
        served, lost, by_relay = np.split(np.moveaxis(sums, -1, 0), [2, 4])
        won = served * slopes
        gains = np.stack([won[0] - by_relay[0], won[1], by_relay[0]])
        by_power = (gains - self.projection.costs(powers, state.shares, gains)) * state.shares
        optimiser.count(won + lost)
        moves = ((won - lost) / np.maximum(optimiser.traffic, 1e-300)).clip(-2, 2) - (optimiser.traffic == 0)
        return state._replace(
            amplitudes=optimiser.amplitudes(state.amplitudes, by_power / (nats.max() or 1)),
            cutoffs=state.cutoffs * np.exp(_CUTOFF_STEP * optimiser.learning_rate * moves),
        )

    def codewords(self, state: State) -> Codewords:
        powers = self.projection.final(state.amplitudes, state.shares)
        nats = symbol_nats(state.cutoffs * powers[[FIRST, SECOND]], self.task.mcs)[0]
        return self.task.codewords(
            to_allocation(_words(state, powers)), nats_to_rate(_by_stream(nats, state))
        )

    def _scores(
        self, state: State, powers: Floats, draws: Draws
    ) -> tuple[Floats, Words, Floats, Floats, Floats]:
        """What each codeword delivers on each draw; and its pairs, needs, nats and the slopes of those."""
        needs = state.cutoffs * (powers * state.shares)[[FIRST, SECOND]]
        (nats, slopes), words, tiles = symbol_nats(needs, self.task.mcs), _words(state, powers), draws.tiles()
        scores = np.zeros((len(words), tiles.size // (3 * self.task.subcarriers)))
        add_goodput(tiles, words, _by_stream(needs, state), _by_stream(nats, state), scores)
        return scores[:, : len(draws)], words, needs, nats, slopes


def _words(state: State, powers: Floats) -> Words:
    words = np.zeros(state.partner.shape, PAIR)
    words["partner"], words["relayed"], words["first"] = state.partner, state.relayed, powers[FIRST]
    words["second"] = np.where(state.relayed, powers[BY_RELAY], powers[SECOND])
    return words


def _by_stream(values: Floats, state: State) -> Floats:
    """Values for the two streams of each pair, in the order of `stream_rates`."""
    second = np.empty(state.partner.shape)
    np.put_along_axis(second, state.partner, values[1], axis=1)
    return np.hstack([values[0], second])


def _contenders(scores: Floats, nats: Floats) -> tuple[Ints, Floats]:
    """The codewords and draws where one stream could decide the choice, and the best other one's lead."""
    chosen = scores.argmax(axis=0), np.arange(scores.shape[1])
    leads, others = np.maximum(scores[chosen] - scores, 1e-300), scores.copy()
    others[chosen] = 0
    leads[chosen] = others.max(axis=0) - scores[chosen]
    near = leads < nats.max(axis=(0, 2))[:, None]
    return np.ascontiguousarray(np.argwhere(near)), leads[near]


@inlined
def _slope(snr: float, need: float, nats: float, lead: float, width: float) -> float:
    """A stream's derivative by log(snr / need), if the best other codeword is ahead of its own by `lead`."""
    stake = nats - max(lead + (nats if snr >= need else 0.0), 0.0)
    place = (snr - need) / (snr + need + 1e-300)
    return max(stake, 0.0) * max(width - abs(place), 0.0) * (1 - place * place) / (2 * width * width)


@kernel(allocates=False)
def _sum_gradients(
    links: Links,
    rows: Ints,
    near: Ints,
    leads: Floats,
    words: Words,
    needs: Floats,
    nats: Floats,
    width: float,
    sums: Floats,
) -> None:
    """Sum for each pair the draws that its two streams serve, their slopes, and the relay's part of those.

    `near` lists the codewords and draws to visit, and `leads` how far the best other codeword is ahead.
    """
    for visit in range(len(near)):
        k, row, lead = near[visit, 0], rows[near[visit, 1]], leads[visit]
        sd, sr, rd = links[SD][row[SD]], links[SR][row[SR]], links[RD][row[RD]]
        for m in range(words.shape[1]):
            pair = words[k, m]
            snr, by_relay = sd[m] * pair["first"], 0.0
            if pair["relayed"]:
                copy = rd[pair["partner"]] * pair["second"]
                at_relay, at_destination = relayed_snrs(sd[m], sr[m], pair["first"], copy)
                snr = min(at_relay, at_destination)
                by_relay = (at_destination < at_relay) * copy / (at_destination + 1e-300)
            else:
                second = sd[pair["partner"]] * pair["second"]
                sums[k, m, 1] += (lead <= 0) & (second >= needs[1, k, m])
                sums[k, m, 3] += _slope(second, needs[1, k, m], nats[1, k, m], lead, width)
            slope = _slope(snr, needs[0, k, m], nats[0, k, m], lead, width)
            sums[k, m, 0] += (lead <= 0) & (snr >= needs[0, k, m])
            sums[k, m, 2] += slope
            sums[k, m, 4] += slope * by_relay
