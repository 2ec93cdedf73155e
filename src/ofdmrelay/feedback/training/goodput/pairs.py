"""Gradient ascent on the goodput of pair codewords, by the stakes that `pulls.py` explains.

A stream is described by its *cut*: the SNR that it needs, over the source's power on it. Changing that power
then changes the stream's rate, but hardly the draws on which it decodes.
"""

from typing import NamedTuple

import numpy as np

from ofdmrelay.feedback.codebook.kernels import add_pairs
from ofdmrelay.feedback.codebook.rated import Rated
from ofdmrelay.feedback.codebook.records import PAIR, Words, to_allocation
from ofdmrelay.feedback.codebook.scoring import RD, SD, SR, Draws, Links
from ofdmrelay.feedback.training.goodput.goal import Goal, Source
from ofdmrelay.feedback.training.goodput.spending import Climber, Spending, pace
from ofdmrelay.feedback.training.goodput.starts import best_set, candidates, highest
from ofdmrelay.feedback.training.task import FIRST, RELAY, SECOND
from ofdmrelay.model.inlined import relayed_snrs
from ofdmrelay.model.phases import nats_to_rate
from ofdmrelay.model.streams import decoded_snr
from ofdmrelay.support.arrays import Bools, Floats, Ints
from ofdmrelay.support.jit import inlined, kernel

_CANDIDATES, _JUDGING_DRAWS, _BATCH = 1024, 4096, 1024
_EARLY_STEPS = 80
_GAINS_IN_A_BATCH = 2**18
_WIDE, _NARROW = 0.2, 0.07  # the edge, as (SNR - need) / (SNR + need)
_CUT_STEP = 0.15


class State(NamedTuple):
    """Codewords by pair, in the order of phase 1."""

    amplitudes: Floats  # (3, codewords, N)
    cuts: Floats  # (2, codewords, N): of the stream that starts in phase 1, and of the new data in phase 2
    partner: Ints
    relayed: Bools

    @property
    def shares(self) -> Floats:
        """Whether each power is sent."""
        return np.array([np.ones_like(self.relayed), ~self.relayed, self.relayed], float)


class PairTrainer:
    """Starts, improves and hands over codewords for one goal."""

    def __init__(self, goal: Goal) -> None:
        self.goal, self.spending = goal, Spending(goal, np.ones(goal.subcarriers, np.int64))
        self.means = np.array([link.mean(axis=0, keepdims=True) for link in goal.draws.links])

    def start(self, source: Source) -> State:
        """The best set from three codebooks, whose modes follow different rules.

        Each is improved a little first: an untrained codeword looks the worse, the more it has to gain.
        """
        books = [self.climb(self._drawn(source, rule), source, _EARLY_STEPS, 0) for rule in range(3)]
        joined = (np.concatenate(arrays, axis=-2) for arrays in zip(*books, strict=True))
        return self._best_of(State(*joined), source)

    def _best_of(self, pool: State, source: Source) -> State:
        draws = source.batch(min(_JUDGING_DRAWS, 8 * _GAINS_IN_A_BATCH // self.goal.subcarriers))
        worth = self._worth(pool, self.spending.powers(pool.amplitudes, pool.shares), draws)[0]
        rows = best_set((worth / (worth.max() or 1)).astype(np.float32), self.goal.size)
        return State(pool.amplitudes[:, rows], pool.cuts[:, rows], pool.partner[rows], pool.relayed[rows])

    def _drawn(self, source: Source, rule: int) -> State:
        """The best set of many candidates, each made for a blend of a random draw and the mean gains."""
        rng, count = (
            source.rng,
            max(min(_CANDIDATES, _GAINS_IN_A_BATCH // self.goal.subcarriers), self.goal.size),
        )
        trust, caution, share = rng.random((3, count, 1))
        sd, sr, rd = gains = trust * np.array(source.batch(count).gains()) + (1 - trust) * self.means
        if rule == 0:  # a few direct subcarriers, the same in both phases, since a strong sd serves both
            relayed = sends = highest(-sd, 0.75 + 0.2 * share)
        else:  # all or none are relayed; or any number, where that gains most
            share = (share > 0.3) * 1.0 if rule == 1 else share
            relayed, sends = highest(sr - sd, share), highest(rd - sd, share)
        amplitudes = candidates(self.spending, gains, relayed, rng)
        partner = np.empty(sd.shape, np.int64)
        np.put_along_axis(partner, np.lexsort((sr, relayed)), np.lexsort((rd, sends)), axis=1)
        amplitudes[1:] = np.take_along_axis(amplitudes[1:], partner[None], axis=2)
        pool = State(amplitudes, np.zeros((2, *sd.shape)), partner, relayed)
        powers = self.spending.powers(amplitudes, pool.shares)
        copy = np.take_along_axis(rd, partner, axis=1) * powers[RELAY] / np.maximum(powers[FIRST], 1e-300)
        pool.cuts[:] = (
            np.where(relayed, decoded_snr(sr, sd, copy), sd),
            np.take_along_axis(sd, partner, axis=1),
        )
        pool.cuts[:] *= 0.25 + 0.7 * caution
        return self._best_of(pool, source)

    def climb(self, state: State, source: Source, steps: int, share: float) -> State:
        """Improve the powers and cuts; `share` is the part of the goal's progress that this is."""
        climber, traffic = Climber(), np.zeros(state.cuts.shape)
        size = max(min(_BATCH, _GAINS_IN_A_BATCH // self.goal.subcarriers), 64)
        for step in range(steps):
            done, batch = step / steps, source.batch(size)
            powers = self.spending.powers(state.amplitudes, state.shares)
            worth, words, needs, nats, slopes = self._worth(state, powers, batch)
            sums = np.zeros((len(words), self.goal.subcarriers, 5))
            edge = _WIDE * (_NARROW / _WIDE) ** done
            _pull(batch.links, batch.rows, *_contenders(worth, nats), words, needs, nats, edge, sums)
            served, lost, by_relay = np.split(np.moveaxis(sums, -1, 0), [2, 4])
            earned = served * slopes
            gains = np.stack([earned[0] - by_relay[0], earned[1], by_relay[0]])
            profits = (gains - self.spending.costs(powers, state.shares, gains)) * state.shares
            traffic += max(0.1, 1 / (step + 1)) * (earned + lost - traffic)
            moves = ((earned - lost) / np.maximum(traffic, 1e-300)).clip(-2, 2) - (traffic == 0)
            cuts = state.cuts * np.exp(_CUT_STEP * pace(done) * moves)
            amplitudes = climber.amplitudes(state.amplitudes, profits / (nats.max() or 1), pace(done))
            state = State(amplitudes, cuts, state.partner, state.relayed)
            self.goal.advance(share / steps)
        return state

    def book(self, state: State) -> Rated:
        """The codewords with their rates."""
        powers = self.spending.final(state.amplitudes, state.shares)
        nats = self.goal.curve(state.cuts * powers[[FIRST, SECOND]])[0]
        return Rated(to_allocation(_words(state, powers)), nats_to_rate(_by_stream(nats, state)))

    def _worth(
        self, state: State, powers: Floats, draws: Draws
    ) -> tuple[Floats, Words, Floats, Floats, Floats]:
        """What each codeword delivers on each draw; and its pairs, needs, nats and the slopes of those."""
        needs = state.cuts * (powers * state.shares)[[FIRST, SECOND]]
        (nats, slopes), words, tiles = self.goal.curve(needs), _words(state, powers), draws.tiles()
        worth = np.zeros((len(words), tiles.size // (3 * self.goal.subcarriers)))
        add_pairs(tiles, words, _by_stream(needs, state), _by_stream(nats, state), worth)
        return worth[:, : len(draws)], words, needs, nats, slopes


def _words(state: State, powers: Floats) -> Words:
    words = np.zeros(state.partner.shape, PAIR)
    words["partner"], words["relayed"], words["first"] = state.partner, state.relayed, powers[FIRST]
    words["second"] = np.where(state.relayed, powers[RELAY], powers[SECOND])
    return words


def _by_stream(values: Floats, state: State) -> Floats:
    """Values for the two streams of each pair, in the order of `stream_rates`."""
    second = np.empty(state.partner.shape)
    np.put_along_axis(second, state.partner, values[1], axis=1)
    return np.hstack([values[0], second])


def _contenders(worth: Floats, nats: Floats) -> tuple[Ints, Floats]:
    """The codewords and draws where one stream could decide the choice, and the best rival's lead there."""
    chosen = worth.argmax(axis=0), np.arange(worth.shape[1])
    leads, others = np.maximum(worth[chosen] - worth, 1e-300), worth.copy()
    others[chosen] = 0
    leads[chosen] = others.max(axis=0) - worth[chosen]
    near = leads < nats.max(axis=(0, 2))[:, None]
    return np.ascontiguousarray(np.argwhere(near)), leads[near]


@inlined
def _edge_pull(snr: float, need: float, nats: float, lead: float, edge: float) -> float:
    """The pull on log(snr / need) of a stream, if the rival is ahead of the whole codeword by `lead`."""
    stake = nats - max(lead + (nats if snr >= need else 0.0), 0.0)
    place = (snr - need) / (snr + need + 1e-300)
    return max(stake, 0.0) * max(edge - abs(place), 0.0) * (1 - place * place) / (2 * edge * edge)


@kernel(allocates=False)
def _pull(
    links: Links,
    rows: Ints,
    near: Ints,
    leads: Floats,
    words: Words,
    needs: Floats,
    nats: Floats,
    edge: float,
    sums: Floats,
) -> None:
    """Sum for each pair the draws that its two streams serve, their pulls, and the relay's part of those.

    `near` lists the codewords and draws to visit, and `leads` how far the rival is ahead on each.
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
                sums[k, m, 3] += _edge_pull(second, needs[1, k, m], nats[1, k, m], lead, edge)
            pull = _edge_pull(snr, needs[0, k, m], nats[0, k, m], lead, edge)
            sums[k, m, 0] += (lead <= 0) & (snr >= needs[0, k, m])
            sums[k, m, 2] += pull
            sums[k, m, 4] += pull * by_relay
