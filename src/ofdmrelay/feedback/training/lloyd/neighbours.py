"""Training on one subcarrier for each run of neighbours, where a wide band fades in such runs."""

from dataclasses import replace

import numpy as np

from ofdmrelay.feedback.codebook.records import Words
from ofdmrelay.feedback.codebook.scoring import Draws
from ofdmrelay.feedback.codebook.subbands import contiguous
from ofdmrelay.feedback.training.task import Task
from ofdmrelay.support.arrays import Floats, frozen

_FEWEST_RUNS = 48
_LEAST_CORRELATION = 0.88  # of a run's middle with its ends
_SAMPLED_GAINS = 2**19


def run_count(task: Task) -> int:
    """The fewest runs within each of which all links are alike; N if neighbours are not."""
    size, reach = task.subcarriers, 0
    samples = [link[:: max(1, link.size // _SAMPLED_GAINS)] for link in task.draws.links]
    while size // (2 * reach + 3) >= _FEWEST_RUNS and all(_alike(gains, reach + 1) for gains in samples):
        reach += 1
    return size // (2 * reach + 1)


def _alike(gains: Floats, lag: int) -> bool:
    """By the mean square difference, which also counts a step between the mean gains of neighbours."""
    scaled = gains / (gains.max() or 1)
    return bool(
        np.mean((scaled[:, lag:] - scaled[:, :-lag]) ** 2) <= 2 * (1 - _LEAST_CORRELATION) * scaled.var()
    )


def coarse_task(task: Task, runs: int) -> Task:
    """The task on the middle subcarrier of each run, with their part of the budget."""
    widths = np.bincount(contiguous(task.subcarriers, runs))
    middles = widths.cumsum() - (widths + 1) // 2
    sd, sr, rd = (frozen(np.take(link, middles, axis=1)) for link in task.draws.links)
    budget = task.budget.scaled(runs / task.subcarriers)
    return replace(task, draws=Draws((sd, sr, rd), task.draws.rows), budget=budget)


def split_runs(coarse: Words, subcarriers: int) -> Words:
    """Codewords for the whole band, in which each subcarrier does as its run does.

    The k-th subcarrier of a run pairs with the k-th of the partner run. Where widths differ, the one left
    over pairs with itself. The powers keep to the budget only once they are fitted.
    """
    run_of = contiguous(subcarriers, coarse.shape[1])
    widths = np.bincount(run_of)
    starts, every = widths.cumsum() - widths, np.arange(subcarriers)
    place = every - starts[run_of]
    words = np.take(coarse, run_of, axis=1)
    words["partner"] = np.where(place < widths.min(), starts[words["partner"]] + place, every)
    return words
