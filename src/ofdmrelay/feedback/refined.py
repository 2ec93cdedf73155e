"""Lloyd's rules with free centroids, annealed by the size of the batch.

Plain Lloyd steps stop in the first local optimum: a cell is made of the draws that suit its codeword, so
they confirm it. Each round here fits the codewords to a new batch instead. Small batches are noisy
enough to shake a codeword out of its modes and pairing, and large ones settle it.

A batch takes its three links from different snapshots, which turns M snapshots into M³ channels and
keeps small cells from being learnt by heart. That is right only if the links fade independently, so it
is tried against whole snapshots on a held-out quarter first.
"""

from dataclasses import dataclass, replace

import numpy as np

from ofdmrelay.feedback.centroids import improve
from ofdmrelay.feedback.intervals import mean_interval
from ofdmrelay.feedback.lloyd import lloyd
from ofdmrelay.feedback.powers import limits_of
from ofdmrelay.feedback.scoring import Draws
from ofdmrelay.feedback.task import Task, Trained
from ofdmrelay.feedback.words import PAIR, Words
from ofdmrelay.support.arrays import Floats

_HOT, _WARM, _COLD = 4, 256, 8192  # draws in a cell
_COOLING_ROUNDS = 120  # from hot to warm
_SETTLING_STEPS, _ROUNDS_IN_A_STEP = 4, 5  # from warm to cold
_TRIAL_ROUNDS = 10
_SOLVED_DRAWS, _SOLVED_PAIRS = 1024, 2**21
_MAX_BATCH = 2**19


@dataclass(frozen=True)
class _Source:
    """Batches from the first `snapshots` training draws, with their links kept together or not."""

    task: Task
    snapshots: int
    mixed: bool
    rng: np.random.Generator

    def batch(self, size: int) -> Draws:
        if self.mixed:
            return Draws(self.task.draws.links, self.rng.integers(self.snapshots, size=(size, 3)))
        return self.task.draws[self.rng.choice(self.snapshots, min(size, self.snapshots), replace=False)]

    def rounds(self, words: Words, cell_sizes: Floats, share: float) -> Words:
        for size in cell_sizes:
            batch = self.batch(min(int(size * len(words)), _MAX_BATCH, 32 * self.snapshots))
            words = improve(self.task, words, batch, self.rng)
            self.task.advance(share / len(cell_sizes))
        return words


def refine(task: Task, rng: np.random.Generator) -> Trained:
    """Train, keeping at each step the codebook with the highest rate on the training draws so far."""
    source = _Source(task, len(task.draws), True, rng)
    best = _seeds(task, source.batch(task.size))
    rates = [float(task.cells(best)[1].mean())]

    def keep_if_better(words: Words) -> None:
        nonlocal best
        rate = float(task.cells(words)[1].mean())
        best = words if rate >= rates[-1] else best
        rates.append(max(rate, rates[-1]))

    restarts, rounds = _effort(task.size * task.subcarriers)
    hot = np.geomspace(_HOT, _WARM, rounds)
    for restart in range(restarts):
        keep_if_better(source.rounds(_seeds(task, source.batch(task.size)), hot, 0.6 / restarts))
        if restart == 0 and _links_are_dependent(task, best, rng):
            source = _Source(task, len(task.draws), False, rng)
    if (start := _lloyd_start(source)) is not None:
        keep_if_better(start)
        keep_if_better(source.rounds(start, np.full(_TRIAL_ROUNDS, _WARM), 0.0))
    words = best
    for sizes in np.split(np.geomspace(_WARM, _COLD, _SETTLING_STEPS * _ROUNDS_IN_A_STEP), _SETTLING_STEPS):
        words = source.rounds(words, sizes, 0.4 / _SETTLING_STEPS)
        keep_if_better(words)
    return Trained(best, rates, "schedule finished")


def _effort(pairs: int) -> tuple[int, int]:
    """Restarts, and cooling rounds in each, for a codebook of this many pairs.

    A small one has a few local optima that differ much. A large one has many that are all alike.
    """
    restarts = min(max(256 // pairs, 1), 8)
    return restarts, max(min(_COOLING_ROUNDS // restarts, 2**19 // pairs), _COOLING_ROUNDS // 4)


def _seeds(task: Task, draws: Draws) -> Words:
    """For each draw, even powers and the pairing that is best at high SNR: sr - sd sorted against rd."""
    sd, sr, rd = draws.gains()
    source, relay, shared = limits_of(task.budget)
    words = np.zeros(sd.shape, PAIR)
    ranks = np.argsort(sr - sd, kind="stable"), np.argsort(rd, kind="stable")
    np.put_along_axis(words["partner"], *ranks, axis=1)
    parts = task.subcarriers * (2 if shared else 1)
    words["relayed"], words["first"], words["second"] = relay > 0, source / parts, relay / parts
    return words


def _lloyd_start(source: _Source) -> Words | None:
    """Algorithm 2 on a batch of bounded size, unless the band is too wide to solve enough draws.

    It does better than annealing where the channel hardly fades, or where rare draws need other modes.
    """
    task = source.task
    draws = source.batch(min(_SOLVED_DRAWS, _SOLVED_PAIRS // task.subcarriers**2))
    if len(draws) < task.size:
        return None
    small = replace(task, draws=draws, advance=lambda _: None)
    return lloyd(small, small.solve(max_nodes=1), source.rng).words


def _links_are_dependent(task: Task, words: Words, rng: np.random.Generator) -> bool:
    """Whether whole snapshots teach clearly more than mixed ones, judged on the last quarter."""
    split = len(task.draws) * 3 // 4
    if split < 4 * task.size:
        return False
    sizes = np.geomspace(32, 512, _TRIAL_ROUNDS)
    held_out = task.draws[split:]
    whole, mixed = (
        task.cells(_Source(task, split, mix, rng).rounds(words, sizes, 0.0), held_out)[1]
        for mix in (False, True)
    )
    gain = whole - mixed
    return bool(gain.mean() > 1.5 * mean_interval(gain, ordered=True) + 1e-3 * mixed.mean())
