"""Block codewords for an MCS table, chosen by the decoder's own model.

A table has few MCSs, but a block's rate is its MCS times its symbols, so leaving out the weakest
subcarriers gives the rates in between. No gradient sees that, so variants of the codewords are tried instead.
"""

import numpy as np

from ofdmrelay.feedback.codebook.codewords import Codewords
from ofdmrelay.feedback.codebook.scoring import Draws
from ofdmrelay.feedback.objectives.best_set import best_set
from ofdmrelay.feedback.training.gradient.projection import BudgetProjection
from ofdmrelay.feedback.training.task import Task
from ofdmrelay.model import Allocation, Channel
from ofdmrelay.model.allocation import batch_arrays, concatenate
from ofdmrelay.model.budget import BY_RELAY, FIRST, SECOND
from ofdmrelay.support.arrays import Ints, Singles
from ofdmrelay.support.threads import map_chunks

_GAINS, _FEWEST_DRAWS, _MOST_DRAWS = 2**20, 1024, 4096
_GENERATIONS, _VARIANTS = 4, 16
_MOST_OPTIONS = 4096  # of all codewords together


def best_variants(
    task: Task, words: Allocation, draws: Draws, rng: np.random.Generator, share: float
) -> Codewords:
    """The best set of `words` and their variants, each with any MCSs. `share` is its part of progress."""
    assert task.mcs is not None
    mcs, wanted = task.mcs, np.clip(_GAINS // task.subcarriers, _FEWEST_DRAWS, _MOST_DRAWS)
    channel = Channel(*draws[:: max(len(draws) // wanted, 1)].gains())
    most = max(_MOST_OPTIONS // len(words.pairing), 2)

    def options(k: int, _: int) -> tuple[Ints, Singles]:
        index, values = task.goal.mcs_options(words[k], channel, mcs)
        return index[:most], values[:most].astype(np.float32)

    found = map_chunks(options, len(words.pairing), 1, None)
    for generation in range(_GENERATIONS + 1):
        task.advance(share / (_GENERATIONS + 1))
        owners = np.repeat(np.arange(len(found)), [len(index) for index, _ in found])
        index, scores = (np.concatenate(column) for column in zip(*found, strict=True))
        rows = best_set(scores, task.size)
        book = Codewords.of(words[owners[rows]], task.goal, index[rows], mcs)
        if generation < _GENERATIONS:
            parents = book.words[np.resize(rng.permutation(task.size), _VARIANTS)]
            words = concatenate([_variants(task, parents, rng), book.words])
            found = map_chunks(options, _VARIANTS, 1, None) + [(index[[row]], scores[[row]]) for row in rows]
    return book


def _variants(task: Task, words: Allocation, rng: np.random.Generator) -> Allocation:
    """Each codeword with another share for the relay and, mostly, without its faintest symbols."""
    pairing, relayed, *rest = batch_arrays(words)
    powers = np.array(rest)
    powers[BY_RELAY] *= np.exp(0.3 * rng.standard_normal((len(pairing), 1)))
    for k, (left_out, phase) in enumerate(rng.uniform([-0.05, 0], [0.25, 1], (len(pairing), 2))):
        sent = powers[SECOND if phase < 0.5 and powers[SECOND, k].any() else FIRST, k]
        rising = np.argsort(sent, kind="stable")[np.count_nonzero(sent == 0) :]
        sent[rising[: max(round(left_out * len(rising)), 0)]] = 0
    powers = BudgetProjection(task, np.ones(task.subcarriers, np.int64)).powers(
        np.sqrt(powers), np.sign(powers)
    )
    return task.unpaired(relayed & (powers[FIRST] > 0), powers)
