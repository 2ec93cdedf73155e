"""Block codewords for gradient ascent.

Neighbouring subcarriers form groups, each with one power for each sender and phase. Whether the relay
listens and sends on a group, its mode, is relaxed to a share between 0 and 1, which a growing penalty drives
to one end. The objective gives the gradient by the blocks' mutual information; the chain rule does the rest.
"""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ofdmrelay.feedback.codebook.codewords import Codewords
from ofdmrelay.feedback.codebook.scoring import RD, SD, SR, Draws
from ofdmrelay.feedback.codebook.subbands import contiguous, fades_alike
from ofdmrelay.feedback.objectives import Rate
from ofdmrelay.feedback.objectives.base import Totals
from ofdmrelay.feedback.objectives.best_set import best_set
from ofdmrelay.feedback.training.fitting import with_rates
from ofdmrelay.feedback.training.gradient.ascent import Optimiser, Parametrisation, offer_ascents
from ofdmrelay.feedback.training.gradient.mcs import best_variants
from ofdmrelay.feedback.training.gradient.moments import Moments
from ofdmrelay.feedback.training.gradient.projection import BudgetProjection, by_mask
from ofdmrelay.feedback.training.gradient.starts import candidates, highest
from ofdmrelay.feedback.training.search import Search
from ofdmrelay.feedback.training.task import BatchSampler, Task
from ofdmrelay.model import Channel
from ofdmrelay.model.allocation import concatenate
from ofdmrelay.model.budget import BY_RELAY, FIRST, SECOND
from ofdmrelay.model.forwarding import FORWARDINGS, Block
from ofdmrelay.model.mcs_streams import stream_sizes
from ofdmrelay.model.phases import lengths, nats_to_rate
from ofdmrelay.solver import allocate
from ofdmrelay.support.arrays import Floats, Ints, Singles

# The sums of logarithms, by power and link: what the relay hears, and the destination from each sender.
_SUMS = (FIRST, SR), (FIRST, SD), (BY_RELAY, RD), (SECOND, SD)
_BOTH = Block()  # a state has both blocks, though a forwarding may leave one empty
_CANDIDATES, _SCORING_DRAWS, _BATCH = 2048, 4096, 2048
_SAMPLED_GAINS = 2**21
_WIDE, _NARROW = 0.3, 0.1  # the smoothing, in standard deviations of what a codeword carries
_LEAST_SPREADS = 0.5, 0.02  # of the mean: on a steady channel, a step must stay within the smoothing
_RATE_STEP, _MODE_STEP = 0.2, 0.15
_MOVE_EVERY, _IDLE = 20, 0.1
_MODES_SETTLE = 0.3, 0.7  # fractions of the steps
_STEADY, _STEADY_GAINS = 0.5, 2**20  # standard deviation over mean, which is 1 in Rayleigh fading; a sample


@dataclass(frozen=True)
class State:
    """Codewords by group. `modes` holds the shares on which the relay listens and sends."""

    amplitudes: Floats  # (3, codewords, groups)
    modes: Floats  # (2, codewords, groups)
    rates: Floats  # (2, codewords), in the trainer's unit

    @property
    def shares(self) -> Floats:
        """The part of each group on which each power is sent."""
        return np.stack([np.ones_like(self.modes[1]), 1 - self.modes[1], self.modes[1]])


def train(search: Search) -> None:
    """The method "refined"."""
    task = search.task
    # Under a delay, powers that follow old gains may do worse than flat ones.
    flat = [False, True] if task.delay else [False]
    share = 0.8 / len(flat) / (1 + (task.mcs is not None))
    offer_ascents(search, (Blocks(task, share, one) for one in flat), share)
    sample = task.known.at_most(_STEADY_GAINS // task.subcarriers).gains()
    means = [link.mean(axis=0) for link in sample]
    if all(link.std(axis=0).sum() <= _STEADY * mean.sum() for link, mean in zip(sample, means, strict=True)):
        # The gains hardly fade. An ascent seldom finds the exact modes of the optimum for their means.
        problem = Channel(*means), task.budget, task.protocol
        best = allocate(*problem, forwarding=task.forwarding, time_split=task.time_split).allocation[:]
        ranks = Codewords.of(best, Rate()).select(task.known)[1].argsort().argsort()
        search.offer(with_rates(task, best[np.zeros(task.size, np.int64)], ranks * task.size // len(ranks)))


class Blocks(Parametrisation):
    """`share` is the progress that the search for MCSs stands for. If `flat`, the band is one group."""

    def __init__(self, task: Task, share: float, flat: bool) -> None:
        self.forwarding, self.share = cast(Block, FORWARDINGS[task.forwarding]), share
        groups = 1 if flat else min(_groups(task), task.subcarriers)
        sizes = by_mask(task, np.bincount(contiguous(task.subcarriers, groups)))
        self.task, self.projection = task, BudgetProjection(task, sizes)
        even = self.projection.even[[FIRST, FIRST, BY_RELAY]]
        self.links = [Moments(task, link, self.projection.sizes, even[link]) for link in (SD, SR, RD)]
        self.unit = task.subcarriers * (max(link.top for link in self.links) or 1)  # keeps singles in range
        self.goal = task.goal.in_units_of(nats_to_rate(self.unit))
        self.spreads = 1.0, 1.0  # of what a codeword carries, as taken at the first and the last step

    def start(self, sampler: BatchSampler) -> State:
        """The best set of many candidates."""
        count, rng, goal = max(_CANDIDATES, self.task.size * 3 // 2), sampler.rng, self.goal
        gains = np.stack(
            [link.typical(rows) for link, rows in zip(self.links, sampler.batch(count).rows.T, strict=True)]
        )
        # Half of them relay on all groups, a fifth on none, and the rest where that gains most.
        kind, listening, sending = rng.random((3, count, 1))
        listening = np.select([kind < 0.5, kind < 0.7], [1, 0], 0.3 + 1.4 * listening)
        sending = np.where(kind < 0.7, listening, 0.2 + 0.8 * sending)
        listening, sending = np.multiply([listening, sending], self.forwarding.uses_relay)
        modes = highest(gains[SR] - gains[SD], listening), highest(gains[RD] - gains[SD], sending)
        pool = State(
            candidates(self.projection, gains, modes[0], rng), np.array(modes, float), np.zeros((2, count))
        )
        batch, scores = (
            self._moments(sampler.batch(_SCORING_DRAWS)),
            np.empty((count, _SCORING_DRAWS), np.float32),
        )
        for rows in np.array_split(np.arange(count), count // 256):
            part = _picked(pool, rows)
            carried = _BOTH.carried(*_totals(batch, self._weights(part)[0], part)).swapaxes(1, 2).clip(min=0)
            pool.rates[:, rows] = rates = goal.starting_rates(carried, rng)
            scores[rows] = goal.utility(goal.score(rates.T[:, None], np.moveaxis(carried, 0, -1)))
        state = _picked(pool, best_set(scores, self.task.size))
        carried = _BOTH.carried(*_totals(batch, self._weights(state)[0], state)).sum(axis=0, dtype=float)
        first, last = np.maximum(
            np.multiply(_LEAST_SPREADS, carried.mean()), max(carried.std(axis=0).mean(), 1e-15)
        )
        self.spreads = float(first), float(last)
        return state

    def step(self, state: State, sampler: BatchSampler, optimiser: Optimiser) -> State:
        size, done = max(min(_BATCH, 2**20 // self.task.size), 512), optimiser.done
        draws, (nats, slopes) = sampler.batch(size), self._weights(state)
        batch = self._moments(draws)
        totals = known = _totals(batch, nats, state)
        if self.task.delay and not self.goal.backs_off:
            batch = self._moments(self.task.later(draws))
            totals = _totals(batch, nats, state)
        spread = self.spreads[0] ** (1 - done) * self.spreads[1] ** done
        width = np.float32(spread * _WIDE * (_NARROW / _WIDE) ** done)
        served, lost = self.goal.gradient(totals, state.rates.astype(np.float32, order="C"), width, known)
        optimiser.count(served + lost)
        # A stream that none of many draws reaches has no gradient, so its rate falls until one does.
        unreached = (served + lost == 0) & (size >= 64 * self.task.size)
        moves = np.where(unreached, -1, (served - lost) / (optimiser.traffic + 1)).clip(-1, 1)
        rates = self.goal.moved_rates(state.rates, _RATE_STEP * spread * optimiser.learning_rate * moves)
        by_power, by_mode = self._gradients(state, batch, totals, nats, slopes)
        modes = state.modes.round()
        if done < _MODES_SETTLE[1]:
            penalty = 10 * max(done - _MODES_SETTLE[0], 0) * (state.modes - 0.5)
            direction = optimiser.direction("modes", by_mode).clip(-1, 1) + penalty
            modes = (state.modes + _MODE_STEP * direction).clip(0, self.forwarding.uses_relay)
        state = State(optimiser.amplitudes(state.amplitudes, by_power), modes, rates)
        if (optimiser.step + 1) % _MOVE_EVERY == 0 and done < _MODES_SETTLE[1] and optimiser.traffic.any():
            state, optimiser.traffic = _with_idle_moved(state, optimiser.traffic, sampler.rng)
        return state

    def finish(
        self, book: Codewords, draws: Draws, baseline: Codewords, rng: np.random.Generator
    ) -> Codewords:
        if self.task.mcs is None:
            return super().finish(book, draws, baseline, rng)
        return best_variants(self.task, concatenate([book.words, baseline.words[0]]), draws, rng, self.share)

    def codewords(self, state: State) -> Codewords:
        state = replace(state, modes=state.modes.round())
        first, second, relay = self.projection.final(state.amplitudes, state.shares)
        relayed = np.repeat(state.modes[0] > 0, self.projection.sizes, axis=1) & (first > 0)
        relay *= relayed.any(axis=1, keepdims=True)
        words = self.task.unpaired(relayed, np.stack([first, second, relay]))
        nats = self.forwarding.by_block(*state.rates).T * (stream_sizes(words) > 0) * self.unit
        return self.task.codewords(words, nats_to_rate(nats))

    def _moments(self, draws: Draws) -> list[Singles]:
        return [link.rows(rows) for link, rows in zip(self.links, draws.rows.T, strict=True)]

    def _weights(self, state: State) -> Floats:
        """For the nats and for their slopes, the weights of the `_SUMS`."""
        powers = self.projection.powers(state.amplitudes, state.shares)
        weights = np.stack([self.links[link].weights(powers[kind]) for kind, link in _SUMS], axis=1)
        by_sum = np.repeat(lengths(self.task.time_split), 2)[:, None, None, None]
        return np.asarray(weights * by_sum / self.unit)

    def _gradients(
        self, state: State, batch: list[Singles], by_total: Totals, nats: Floats, slopes: Floats
    ) -> tuple[Floats, Floats]:
        """Those of the Lagrangian, by the logarithm of each power and by the modes."""
        links = (0, SR), (1, SD), (1, RD), (2, SD)
        heard, copy, parity, direct = (
            (by_total[at].T @ batch[link]).reshape(nats[0].shape) for at, link in links
        )

        def parts(weights: Floats) -> Floats:
            """What the first power adds if relayed and if direct, the source's second, and the relay's."""
            terms = (
                heard * weights[0] + copy * weights[1],
                direct * weights[1],
                direct * weights[3],
                parity * weights[2],
            )
            return np.asarray(np.stack(terms) @ np.ones(weights.shape[-1]))

        relayed, alone, second, relay = parts(slopes)
        gains = np.stack([state.modes[0] * relayed + (1 - state.modes[0]) * alone, second, relay])
        powers = self.projection.powers(state.amplitudes, state.shares)
        costs = self.projection.costs(powers, state.shares, gains)
        relayed, alone, second, relay = parts(nats)
        by_power = self.projection.feasible(powers, gains - costs)
        return by_power, np.stack([relayed - alone, relay - costs[BY_RELAY] - second + costs[SECOND]])


def _groups(task: Task) -> int:
    """A few bits cannot follow finer detail, unless it stays in its place from draw to draw."""
    sample = task.draws[:: max(len(task.draws) * task.subcarriers // _SAMPLED_GAINS, 1)]
    return (16 if task.subcarriers <= 128 else 32) if fades_alike(Channel(*sample.gains())) else 128


def _picked(state: State, rows: Ints) -> State:
    return State(state.amplitudes[:, rows], state.modes[:, rows], state.rates[:, rows])


def _with_idle_moved(state: State, traffic: Floats, rng: np.random.Generator) -> tuple[State, Floats]:
    """Replace each codeword that hardly a draw uses by a shaken copy of a busy one."""
    load = traffic.sum(axis=0)
    idle = load < _IDLE * load.mean()
    rows = np.where(idle, rng.choice(len(load), len(load), p=load / load.sum()), np.arange(len(load)))
    state = _picked(state, rows)
    shaken = state.amplitudes * np.exp(0.1 * idle[:, None] * rng.standard_normal(state.amplitudes.shape))
    return replace(state, amplitudes=shaken), traffic[:, rows]


def _totals(batch: list[Singles], nats: Floats, state: State) -> Totals:
    """What the codewords carry on a batch."""
    listens, sends = state.modes[..., None]
    weights = (
        listens * nats[0],
        listens * nats[1],
        sends * nats[2],
        (1 - listens) * nats[1] + (1 - sends) * nats[3],
    )
    heard, copy, parity, direct = (each.reshape(len(each), -1).T.astype(np.float32) for each in weights)
    return batch[SR] @ heard, batch[SD] @ copy + batch[RD] @ parity, batch[SD] @ direct
