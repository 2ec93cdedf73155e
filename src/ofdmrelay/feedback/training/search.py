"""The core of every training: it hands out batches, keeps the best codebook offered, and numbers it."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from ofdmrelay.feedback.codebook.codewords import Codewords
from ofdmrelay.feedback.intervals import RUNS, mean_interval
from ofdmrelay.feedback.training.numbering import index_order
from ofdmrelay.feedback.training.task import BatchSampler, Task
from ofdmrelay.support.arrays import Floats

_SAMPLED_GAINS = 2**22


class Search:
    """One band's training. A method calls `offer` with each codebook that it finds.

    Attributes:
        best, history: The best codebook so far, and the best mean utility after each offer.
        optimal_rate: The mean rate with perfect CSI, where the method solved every draw.
    """

    best: Codewords

    def __init__(self, task: Task, rng: np.random.Generator) -> None:
        self.task, self.sampler = task, BatchSampler(task, len(task.known), True, rng)
        self.history: list[float] = []
        self.stop_reason, self.optimal_rate = "schedule finished", math.nan

    def offer(self, book: Codewords) -> None:
        """Keep `book` if its mean utility on the training draws, after the delay, is the highest so far."""
        task = self.task
        index, scores = book.select(task.known)
        if task.delay:
            parts = book.over(task.later(task.known), lambda own, rows: own[index[rows], range(own.shape[1])])
            scores = np.concatenate(parts)
        mean, highest = float(task.goal.utility(scores).mean()), max(self.history, default=-math.inf)
        if mean > highest:
            self.best = book
        self.history.append(max(mean, highest))

    def stop_mixing(self, trial: Callable[[BatchSampler], Iterable[Codewords]]) -> bool:
        """Sample whole snapshots from now on, if the links do not fade independently.

        `trial` is a short training. It is run both ways, and validated on the last quarter of the draws.
        """
        split = self.sampler.snapshots * 3 // 4
        if split < self.task.size:
            return False

        def validate(mixed: bool) -> list[Floats]:
            books = trial(replace(self.sampler, snapshots=split, mixed=mixed))
            return [book.objective.utility(book.select(self.task.known[split:])[1]) for book in books]

        baseline = validate(True)[0]
        is_dependent = any(_clearly_better(scores, baseline) for scores in validate(False))
        self.sampler = replace(self.sampler, mixed=not is_dependent)
        return is_dependent

    def numbered(self) -> Codewords:
        """The best codebook, in the order that loses least when one bit of an index is wrong."""
        task = self.task
        draws = task.known.at_most(_SAMPLED_GAINS // task.subcarriers)
        cells, sums = self.best.select(draws)[0], np.zeros((task.size, task.size))
        step = max(_SAMPLED_GAINS // task.size, 1)
        for row in range(0, len(draws), step):
            scores = self.best.over(task.later(draws[row : row + step]), lambda scores, _: scores)
            np.add.at(sums, cells[row : row + step], task.goal.utility(np.hstack(scores)).T)
        return self.best[index_order(sums / (sums.max() or 1))]


def _clearly_better(scores: Floats, baseline: Floats) -> bool:
    """Whether one codebook beats another on the same draws, by more than their luck explains."""
    gain = scores - baseline
    return bool(gain.mean() > 1.5 * mean_interval(gain, runs=RUNS) + 1e-3 * baseline.mean())
