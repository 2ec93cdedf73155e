"""The time split of a codebook, by a direct search over whole trainings."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace

import numpy as np

from ofdmrelay.feedback.training.search import Search
from ofdmrelay.feedback.training.task import Task
from ofdmrelay.model.phases import BEST, EQUAL_SHARE, LONGEST, SHORTEST

_FIRST_SPLITS = EQUAL_SHARE, 0.3, 0.7
_TRAININGS = 8


def trained(task: Task, rng: np.random.Generator, run: Callable[[Search], None]) -> Search:
    """The search that `run` makes at the task's split or, for "best", the best of several splits.

    Each further split halves the wider gap beside the best so far. All get the same random numbers.
    """
    if task.time_split != BEST:
        run(search := Search(task, rng))
        return search
    part = replace(task, advance=lambda fraction: task.advance(fraction / _TRAININGS))
    found = {split: trained(replace(part, time_split=split), deepcopy(rng), run) for split in _FIRST_SPLITS}
    while True:
        best = max(found, key=lambda split: found[split].history[-1])
        if len(found) == _TRAININGS:
            return found[best]
        below = max((split for split in found if split < best), default=SHORTEST)
        above = min((split for split in found if split > best), default=LONGEST)
        split = round((best + (above if above - best > best - below else below)) / 2, 3)
        found[split] = trained(replace(part, time_split=split), deepcopy(rng), run)
