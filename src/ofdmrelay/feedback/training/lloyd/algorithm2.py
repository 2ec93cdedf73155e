"""The paper's Algorithm 2: every centroid is the optimal allocation of some training draw.

The centroid rule needs each candidate's rate summed over each cell. These sums are kept from step to
step, and only the draws that changed cell are scored again. No table of draws against draws is stored.
"""

import numpy as np

from ofdmrelay.feedback.codebook.records import Words, to_allocation, to_words
from ofdmrelay.feedback.training.fitting import with_rates
from ofdmrelay.feedback.training.lloyd.cells import move_draws
from ofdmrelay.feedback.training.search import Search
from ofdmrelay.feedback.training.task import Task
from ofdmrelay.model import Channel
from ofdmrelay.model.phases import nats_to_rate, rate_to_nats
from ofdmrelay.solver import Solution, allocate
from ofdmrelay.support.arrays import Floats, Ints

_MAX_STEPS = 100
_TOLERANCE = 1e-6  # the paper's ε, as a fraction of the mean optimal rate


def offer_lloyd(search: Search, optimal: Solution | None) -> None:
    """The method "lloyd". `optimal` holds the draws' own optimal allocations, if they are known."""
    task = search.task
    optimal = optimal or allocate(Channel(*task.draws.gains()), task.budget, task.protocol)
    words, rates, converged = lloyd(task, optimal, search.sampler.rng)
    search.stop_reason = "converged" if converged else "step limit"
    if task.goal.names_rates:
        search.offer(with_rates(task, to_allocation(words), task.cells(words, task.known)[0]))
    else:
        search.best, search.optimal_rate = task.codewords(to_allocation(words)), float(np.mean(optimal.rate))
        search.history = list(map(nats_to_rate, rates))


def lloyd(task: Task, solution: Solution, rng: np.random.Generator) -> tuple[Words, list[float], bool]:
    """The codewords, the mean rate in nats after each step, and whether that has converged."""
    candidates, optimal = to_words(solution.allocation), rate_to_nats(np.atleast_1d(solution.rate))
    tolerance = _TOLERANCE * optimal.mean()
    chosen = rng.choice(len(candidates), task.size, replace=False)
    sums = np.zeros((len(candidates), task.size))
    before = np.full(len(candidates), -1)
    rates: list[float] = []
    left = 1.0
    for _ in range(_MAX_STEPS + 1):
        cells, rate = _fill_cells(task, candidates, chosen, optimal, tolerance)
        rates.append(rate)
        converged = len(rates) > 1 and rates[-1] - rates[-2] <= tolerance
        if converged or len(rates) > _MAX_STEPS:
            break
        left /= 2
        move_draws(task, candidates, before, cells, sums, left)
        used = np.unique(cells)
        chosen[used] = sums.argmax(axis=0)[used]
        before = cells
    task.advance(left)
    return candidates[chosen], rates, converged


def _fill_cells(
    task: Task, candidates: Words, chosen: Ints, optimal: Floats, tolerance: float
) -> tuple[Ints, float]:
    """The cells and the mean rate, once unused codewords have gone to the draws that lose the most."""
    while True:
        cells, rates = task.cells(candidates[chosen], task.draws)
        empty = np.flatnonzero(np.bincount(cells, minlength=task.size) == 0)
        loss = optimal - rates
        loss[chosen] = 0
        worst = np.argsort(-loss, kind="stable")[: len(empty)]
        worst = worst[loss[worst] > tolerance]
        if len(worst) == 0:
            return cells, float(rates.mean())
        chosen[empty[: len(worst)]] = worst
