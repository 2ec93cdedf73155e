"""Stochastic relaxation of Lloyd's algorithm, with free centroids, annealed by the size of the batch.

Plain Lloyd steps stop in the first local optimum: a cell is made of the draws that suit its codeword, so
they confirm it. Each round here fits the codewords to a new batch instead. Small batches are noisy
enough to shake a codeword out of its modes and pairing, and large ones settle it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ofdmrelay.feedback.codebook.codewords import Codewords
from ofdmrelay.feedback.codebook.records import PAIR, Words, to_allocation, to_words
from ofdmrelay.feedback.training.lloyd.algorithm2 import lloyd
from ofdmrelay.feedback.training.lloyd.centroids import improve, within_budget
from ofdmrelay.feedback.training.lloyd.neighbours import coarse_task, run_count, split_runs
from ofdmrelay.feedback.training.search import Search
from ofdmrelay.feedback.training.task import BatchSampler, Task
from ofdmrelay.model import Channel
from ofdmrelay.solver import allocate
from ofdmrelay.support.arrays import Floats

_HOT, _WARM, _COLD = 4, 256, 8192  # draws in a cell
_COOL, _POLISHING = 512, (256, 512)  # the same on runs of neighbours, and on the whole band after that
_STEPS, _ROUNDS_IN_A_STEP = 4, 5  # from warm to cold
_TRIAL_ROUNDS = 10
_SOLVED_DRAWS, _SOLVED_PAIRS = 1024, 2**21
_MAX_BATCH, _MAX_REUSE = 2**19, 32  # draws, and draws for each training snapshot


def offer_annealed(search: Search) -> None:
    """The method "refined" for the rate of pairs. A wide band is trained on runs of neighbours first."""
    task = search.task
    if (runs := run_count(task)) == task.subcarriers:
        _anneal(search, _COLD)
        return
    coarse = replace(coarse_task(task, runs), advance=lambda fraction: task.advance(0.7 * fraction))
    _anneal(first := Search(coarse, search.sampler.rng), _COOL)
    words = within_budget(task, split_runs(to_words(first.best.words), task.subcarriers))
    search.offer(task.codewords(to_allocation(words)))
    words = _rounds(replace(search.sampler, mixed=first.sampler.mixed), words, np.array(_POLISHING), 0.3)
    search.offer(task.codewords(to_allocation(words)))


def _anneal(search: Search, coldest: int) -> None:
    def offer(*books: Words) -> None:
        for words in books:
            search.offer(search.task.codewords(to_allocation(words)))

    def trial(sampler: BatchSampler) -> Iterator[Codewords]:
        books = [_rounds(sampler, to_words(search.best.words), np.geomspace(32, 512, _TRIAL_ROUNDS), 0.05)]
        books += [] if sampler.mixed else _lloyd_start(sampler)
        return (search.task.codewords(to_allocation(words)) for words in books)

    offer(_seeds(search.sampler), *_starts(search.sampler, 0.4))
    if search.stop_mixing(trial):
        offer(*_starts(search.sampler, 0.0))
    words, cell_sizes = to_words(search.best.words), np.geomspace(_WARM, coldest, _STEPS * _ROUNDS_IN_A_STEP)
    for sizes in cell_sizes.reshape(_STEPS, -1):
        offer(words := _rounds(search.sampler, words, sizes, 0.5 / _STEPS))


def _rounds(sampler: BatchSampler, words: Words, cell_sizes: Floats, share: float = 0.0) -> Words:
    """A round for each cell size; `share` is the part of the task's progress that they stand for."""
    for size in cell_sizes:
        draws = min(int(size * len(words)), _MAX_BATCH, _MAX_REUSE * sampler.snapshots)
        words = improve(sampler.task, words, sampler.batch(draws, distinct=True), sampler.rng)
        sampler.task.advance(share / len(cell_sizes))
    return words


def _starts(sampler: BatchSampler, share: float) -> Iterator[Words]:
    """Codebooks worth settling: some annealed, and one from Algorithm 2, as it is and improved."""
    restarts, cooling = _cooling(sampler.task)
    for _ in range(restarts):
        yield _rounds(sampler, _seeds(sampler), cooling, share / restarts)
    for words in _lloyd_start(sampler):
        yield words
        yield _rounds(sampler, words, np.full(_TRIAL_ROUNDS, _WARM))


def _cooling(task: Task) -> tuple[int, Floats]:
    """How often to anneal, and the cell size in each round; as measured best for the time taken.

    A few codewords have a few local optima that differ much, and need restarts. Many codewords have many
    that are alike, and gain more from one slow run, which in a narrow band freezes early.
    """
    pairs = task.size * task.subcarriers
    if task.size <= 4 and pairs <= 128:
        restarts = min(256 // pairs, 8)
        return restarts, np.geomspace(_HOT, _WARM, max(120 // restarts, 30))
    if task.size > 4 and pairs <= 256:
        return 1, np.append(np.geomspace(_HOT, _WARM / 4, 400), [_WARM / 2, _WARM, _WARM])
    return 1, np.geomspace(_HOT, _WARM, min(max(2**19 // pairs, 30), 120))


def _seeds(sampler: BatchSampler) -> Words:
    """For random draws, even powers and the pairing that is best at high SNR: sr - sd sorted against rd."""
    task = sampler.task
    sd, sr, rd = sampler.batch(task.size, distinct=True).gains()
    limits = task.budget.limits
    words = np.zeros(sd.shape, PAIR)
    ranks = np.argsort(sr - sd, kind="stable"), np.argsort(rd, kind="stable")
    np.put_along_axis(words["partner"], *ranks, axis=1)
    parts = task.subcarriers * (2 if limits.shared else 1)
    words["relayed"] = limits.relay > 0
    words["first"], words["second"] = limits.source / parts, limits.relay / parts
    return words


def _lloyd_start(sampler: BatchSampler) -> list[Words]:
    """Algorithm 2 on a batch of bounded size, unless the band is too wide to solve enough draws.

    It does better than annealing where the channel hardly fades, or where rare draws need other modes.
    """
    task = sampler.task
    draws = sampler.batch(min(_SOLVED_DRAWS, _SOLVED_PAIRS // task.subcarriers**2), distinct=True)
    if len(draws) < task.size:
        return []
    solution = allocate(Channel(*draws.gains()), task.budget, task.protocol, max_nodes=1)
    return [lloyd(replace(task, draws=draws, advance=lambda _: None), solution, sampler.rng)[0]]
