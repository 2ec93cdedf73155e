"""Gradient ascent on the goodput of block codewords, a random batch of draws at a time.

The gradient comes from `pulls.py`. The modes of a group are shares between 0 and 1, which are driven to
one end on the way.
"""

from dataclasses import dataclass, replace

import numpy as np

from ofdmrelay.feedback.codebook.rated import Rated
from ofdmrelay.feedback.codebook.scoring import RD, SD, SR
from ofdmrelay.feedback.codebook.subbands import contiguous, fades_alike
from ofdmrelay.feedback.training.goodput.goal import Goal, Source
from ofdmrelay.feedback.training.goodput.moments import Moments, Singles
from ofdmrelay.feedback.training.goodput.pulls import Totals, pull_for_goodput, pull_for_rate
from ofdmrelay.feedback.training.goodput.spending import Climber, Spending, pace
from ofdmrelay.feedback.training.goodput.starts import best_set, candidates, highest
from ofdmrelay.feedback.training.task import FIRST, RELAY, SECOND
from ofdmrelay.model import Channel
from ofdmrelay.model.allocation import trusted_allocation
from ofdmrelay.model.mcs_streams import stream_sizes
from ofdmrelay.model.phases import nats_to_rate
from ofdmrelay.support.arrays import Floats, Ints

# The sums of logarithms, by power and link: what the relay hears, and the destination from each sender.
_SUMS = (FIRST, SR), (FIRST, SD), (RELAY, RD), (SECOND, SD)
_CANDIDATES, _JUDGING_DRAWS, _BATCH = 2048, 4096, 2048
_SAMPLED_GAINS = 2**21
_WIDE, _NARROW = 0.3, 0.1  # the edge, in standard deviations of what a codeword carries
_LEAST_SPREADS = 0.5, 0.02  # of the mean: on a steady channel, a step must not carry a stream off its edge
_RATE_STEP, _MODE_STEP = 0.2, 0.15
_MOVE_EVERY, _IDLE = 20, 0.1
_MODES_SETTLE = 0.3, 0.7  # fractions of the steps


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


class BlockTrainer:
    """Starts, improves and hands over codewords for one goal. If `flat`, the band is a single group."""

    def __init__(self, goal: Goal, flat: bool = False) -> None:
        groups = 1 if flat else min(_groups(goal), goal.subcarriers)
        self.goal, self.spending = goal, Spending(goal, np.bincount(contiguous(goal.subcarriers, groups)))
        even = self.spending.even[[FIRST, FIRST, RELAY]]
        self.links = [Moments(goal, link, self.spending.sizes, even[link]) for link in (SD, SR, RD)]
        self.unit = goal.subcarriers * (max(link.top for link in self.links) or 1)  # keeps singles in range
        self.spreads = 1.0, 1.0  # of what a codeword carries, as taken at the first and the last step

    def start(self, source: Source) -> State:
        """The best set of many candidates, each with the rates that it carries on some random draw."""
        count, rng = max(_CANDIDATES, self.goal.size * 3 // 2), source.rng
        gains = np.stack(
            [link.typical(rows) for link, rows in zip(self.links, source.rows(count).T, strict=True)]
        )
        # Half of them relay on all groups, a fifth on none, and the rest where that gains most.
        kind, listening, sending = rng.random((3, count, 1))
        listening = np.select([kind < 0.5, kind < 0.7], [1, 0], 0.3 + 1.4 * listening)
        sending = np.where(kind < 0.7, listening, 0.2 + 0.8 * sending)
        modes = highest(gains[SR] - gains[SD], listening), highest(gains[RD] - gains[SD], sending)
        pool = State(
            candidates(self.spending, gains, modes[0], rng), np.array(modes, float), np.zeros((2, count))
        )
        batch, worth = self._batch(source, _JUDGING_DRAWS), np.empty((count, _JUDGING_DRAWS), np.float32)
        for rows in np.array_split(np.arange(count), count // 256):
            part = _picked(pool, rows)
            at_relay, at_destination, direct = _totals(batch, self._weights(part)[0], part)
            carried = np.stack([np.minimum(at_relay, at_destination).T, direct.T]).clip(min=0)
            if self.goal.objective == "goodput":
                pool.rates[:, rows] = named = carried[
                    :, np.arange(len(rows)), rng.integers(_JUDGING_DRAWS, size=len(rows))
                ]
                carried = (carried >= named[..., None]) * named[..., None]
            worth[rows] = carried.sum(axis=0)
        state = _picked(pool, best_set(worth, self.goal.size))
        at_relay, at_destination, direct = _totals(batch, self._weights(state)[0], state)
        carried = np.minimum(at_relay, at_destination).astype(float) + direct
        first, last = np.maximum(
            np.multiply(_LEAST_SPREADS, carried.mean()), max(carried.std(axis=0).mean(), 1e-15)
        )
        self.spreads = float(first), float(last)
        return state

    def climb(self, state: State, source: Source, steps: int, share: float) -> State:
        """Improve all parts of the codewords; `share` is the part of the goal's progress that this is."""
        powers, modes, traffic = Climber(), Climber(), np.zeros(state.rates.shape)
        size = max(min(_BATCH, 2**20 // self.goal.size), 512)
        for step in range(steps):
            done, batch, (nats, slopes) = step / steps, self._batch(source, size), self._weights(state)
            pulls, rates = _totals(batch, nats, state), state.rates
            if self.goal.objective == "goodput":
                served, lost = np.zeros((2, *rates.shape), np.float32)
                spread = self.spreads[0] ** (1 - done) * self.spreads[1] ** done
                edge = np.float32(spread * _WIDE * (_NARROW / _WIDE) ** done)
                pull_for_goodput(
                    pulls, rates.astype(np.float32, order="C"), edge, served, lost, np.empty_like(served[0])
                )
                traffic += max(0.1, 1 / (step + 1)) * (served + lost - traffic)
                # A stream that none of many draws reaches has no gradient, so its rate falls until one does.
                moves = np.where(
                    (served + lost == 0) & (size >= 64 * self.goal.size), -1, (served - lost) / (traffic + 1)
                ).clip(-1, 1)
                rates = (rates + _RATE_STEP * spread * pace(done) * moves).clip(min=0)
            else:
                pull_for_rate(*pulls)
            profits, leanings = self._gradients(state, batch, pulls, nats, slopes)
            moved = state.modes.round()
            if done < _MODES_SETTLE[1]:
                push = 10 * max(done - _MODES_SETTLE[0], 0) * (state.modes - 0.5)
                moved = (state.modes + _MODE_STEP * (modes.direction(leanings).clip(-1, 1) + push)).clip(0, 1)
            state = State(powers.amplitudes(state.amplitudes, profits, pace(done)), moved, rates)
            if step % _MOVE_EVERY == _MOVE_EVERY - 1 and done < _MODES_SETTLE[1] and traffic.any():
                state, traffic = _with_idle_moved(state, traffic, source.rng)
            self.goal.advance(share / steps)
        return state

    def book(self, state: State) -> Rated:
        """The codewords by subcarrier, with their rates."""
        state = replace(state, modes=state.modes.round())
        first, second, relay = self.spending.final(state.amplitudes, state.shares)
        relayed = np.repeat(state.modes[0] > 0, self.spending.sizes, axis=1) & (first > 0)
        relay *= relayed.any(axis=1, keepdims=True)
        pairing = np.tile(np.arange(self.goal.subcarriers), (len(first), 1))
        words = trusted_allocation(pairing, relayed, first, second, relay, forwarding="block")
        rates = nats_to_rate(state.rates.T * (stream_sizes(words) > 0) * self.unit)
        return Rated(words, rates if self.goal.objective == "goodput" else None)

    def _batch(self, source: Source, size: int) -> list[Singles]:
        return [link.rows(rows) for link, rows in zip(self.links, source.rows(size).T, strict=True)]

    def _weights(self, state: State) -> Floats:
        """For the nats and for their slopes, the weights of the `_SUMS`."""
        powers = self.spending.powers(state.amplitudes, state.shares)
        return np.stack([self.links[link].weights(powers[kind]) for kind, link in _SUMS], axis=1) / self.unit

    def _gradients(
        self, state: State, batch: list[Singles], pulls: Totals, nats: Floats, slopes: Floats
    ) -> tuple[Floats, Floats]:
        """The gain less the cost of each power, and the derivatives by the modes."""
        pulled = (0, SR), (1, SD), (1, RD), (2, SD)
        heard, copy, parity, direct = (
            (pulls[at].T @ batch[link]).reshape(nats[0].shape) for at, link in pulled
        )

        def parts(weights: Floats) -> Floats:
            """What the first power earns if relayed and if direct, the source's second, and the relay's."""
            terms = (
                heard * weights[0] + copy * weights[1],
                direct * weights[1],
                direct * weights[3],
                parity * weights[2],
            )
            return np.asarray(np.stack(terms) @ np.ones(weights.shape[-1]))

        relayed, alone, second, relay = parts(slopes)
        gains = np.stack([state.modes[0] * relayed + (1 - state.modes[0]) * alone, second, relay])
        costs = self.spending.costs(self.spending.powers(state.amplitudes, state.shares), state.shares, gains)
        relayed, alone, second, relay = parts(nats)
        return gains - costs, np.stack([relayed - alone, relay - costs[RELAY] - second + costs[SECOND]])


def _groups(goal: Goal) -> int:
    """A few bits cannot follow finer detail, unless it stays in its place from draw to draw."""
    sample = goal.draws[:: max(len(goal.draws) * goal.subcarriers // _SAMPLED_GAINS, 1)]
    return (16 if goal.subcarriers <= 128 else 32) if fades_alike(Channel(*sample.gains())) else 128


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
