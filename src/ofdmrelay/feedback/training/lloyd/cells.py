"""Each codeword's rate, summed over each cell of training draws."""

import numpy as np

from ofdmrelay.feedback.codebook.records import Words
from ofdmrelay.feedback.codebook.scoring import LANES, shift_sums
from ofdmrelay.feedback.training.task import Task
from ofdmrelay.support.arrays import Floats, Ints, aligned
from ofdmrelay.support.threads import map_chunks

_GAINS_AT_A_TIME = 2**19
_WORDS_IN_A_CHUNK = 256


def move_draws(task: Task, words: Words, old: Ints, new: Ints, sums: Floats, share: float) -> None:
    """Update `sums[word, cell]` as draws go from the cells `old` (-1 for none) to `new`.

    `share` is the part of the task's progress that this stands for.
    """
    moved = np.flatnonzero(old != new)
    moved = moved[np.lexsort((old[moved], new[moved]))]
    scored = task.scored(words)

    def move(part: Ints) -> None:
        tiles, left, entered = task.draws[part].tiles(), old[part], new[part]

        def work(start: int, stop: int) -> None:
            space = aligned(LANES)
            shift_sums(tiles, left, entered, scored[start:stop], task.paper, space, sums[start:stop])
            task.advance(share * (stop - start) / len(words) * len(part) / len(moved))

        map_chunks(work, len(words), _WORDS_IN_A_CHUNK, None)

    step = _GAINS_AT_A_TIME // task.subcarriers
    for start in range(0, len(moved), step):
        move(moved[start : start + step])
