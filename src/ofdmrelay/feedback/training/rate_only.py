"""The baseline: one allocation with flat powers, and an index that names only the rate, as a CQI does."""

from dataclasses import replace

import numpy as np

from ofdmrelay.feedback.codebook.codewords import Codewords
from ofdmrelay.feedback.codebook.scoring import Draws
from ofdmrelay.feedback.training.fitting import backed_off
from ofdmrelay.feedback.training.gradient.projection import BudgetProjection, by_mask
from ofdmrelay.feedback.training.task import Task
from ofdmrelay.model import Allocation
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.support.threads import map_chunks

_RELAY_SHARES = np.linspace(0.05, 0.95, 19)
_TRIAL_DRAWS, _TRIAL_GAINS, _TRIAL_SIZE = 4096, 2**19, 64


def rate_only(task: Task) -> Codewords:
    """The flat allocation that does best on a sample of the draws, with its best rates on them all."""
    words = _flat_allocations(task)
    sample = task.known.at_most(min(_TRIAL_DRAWS, _TRIAL_GAINS // task.subcarriers))

    def trial(k: int, _: int) -> float:
        book = _with_ladder(task, words[k], sample, min(task.size, _TRIAL_SIZE), rough=True)
        return float(task.goal.utility(book.select(sample)[1]).mean())

    best = int(np.argmax(map_chunks(trial, len(words.pairing), 1, None)))
    return backed_off(task, _with_ladder(task, words[best], task.known, task.size), task.known, common=True)


def _with_ladder(task: Task, word: Allocation, draws: Draws, size: int, rough: bool = False) -> Codewords:
    book = task.codewords(word[:][np.zeros(size, np.int64)])
    return replace(book, named=task.goal.ladder(word, draws, task.mcs, size, rough), mcs=task.mcs)


def _flat_allocations(task: Task) -> Allocation:
    """The allocations with flat powers: all direct, and all relayed with each split of a shared budget.

    What a mask clips goes to the other subcarriers.
    """
    split = np.append(0.5, _RELAY_SHARES if FORWARDINGS[task.forwarding].uses_relay else [])[:, None]
    relayed = np.arange(len(split))[:, None] > 0
    sizes = by_mask(task, np.array([task.subcarriers]))
    shares = np.array([np.ones_like(relayed), ~relayed, relayed], float).repeat(len(sizes), axis=2)
    amplitudes = np.sqrt([1 - split, 1 - split, split]).repeat(len(sizes), axis=2)
    powers = BudgetProjection(task, sizes).final(amplitudes, shares)
    kinds = np.column_stack([relayed, (powers.max(axis=2) / (powers.max() or 1)).T.round(9)])
    rows = np.sort(np.unique(kinds, axis=0, return_index=True)[1])
    modes = np.repeat(relayed[rows], task.subcarriers, axis=1)
    return task.unpaired(modes, np.ascontiguousarray(powers[:, rows]))
