"""What a trainer is asked for, and where its batches come from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ofdmrelay.feedback.codebook.codewords import Codewords
from ofdmrelay.feedback.codebook.records import Words, as_scored
from ofdmrelay.feedback.codebook.scoring import Draws, best_words
from ofdmrelay.feedback.settings import TrainingSettings
from ofdmrelay.model import Allocation, Budget
from ofdmrelay.model.allocation import trusted_allocation
from ofdmrelay.support.arrays import Bools, Floats, Ints


@dataclass(frozen=True, kw_only=True)
class Task(TrainingSettings):
    """Checked settings, with one band's draws and budget. Draw i selects for draw i + `delay`.

    `advance` takes the fraction of this task that was just done.
    """

    draws: Draws
    budget: Budget
    advance: Callable[[float], None] = lambda fraction: None

    @property
    def subcarriers(self) -> int:
        """The width of the band."""
        return int(self.draws.links[0].shape[1])

    @property
    def known(self) -> Draws:
        """The training draws on which the destination selects."""
        return self.draws[: len(self.draws) - self.delay]

    def later(self, draws: Draws) -> Draws:
        """The draws on which the choices for `draws` are used."""
        return Draws(draws.links, draws.rows + self.delay)

    def unpaired(self, relayed: Bools, powers: Floats) -> Allocation:
        """Allocations with each subcarrier paired with itself. `powers` has the shape (3, rows, N)."""
        pairing = np.tile(np.arange(self.subcarriers), (len(relayed), 1))
        return trusted_allocation(
            pairing, relayed, *powers, forwarding=self.forwarding, time_split=self.time_split
        )

    def codewords(self, words: Allocation, rates: Any = None) -> Codewords:
        """Codewords for ideal codes, which name `rates` if the objective wants that."""
        named = rates if self.goal.names_rates else None
        return Codewords.of(words, self.goal, named, protocol=self.protocol, scoring=self.scoring)

    @property
    def paper(self) -> bool:
        """Whether rates follow the paper's eq. (23)."""
        return self.scoring == "paper"

    def scored(self, words: Words) -> Words:
        """The records of pairs to hand to a scoring kernel."""
        return as_scored(words, self.protocol, self.scoring)

    def cells(self, words: Words, draws: Draws) -> tuple[Ints, Floats]:
        """The best of these records and its rate in nats, for each draw."""
        return best_words(draws, self.scored(words), self.paper)


@dataclass(frozen=True)
class BatchSampler:
    """Random batches from the first `snapshots` training draws.

    If `mixed`, each link of a draw comes from a snapshot of its own. That turns M snapshots into M³ channels
    and so prevents overfitting, but is right only if the links fade independently.
    """

    task: Task
    snapshots: int
    mixed: bool
    rng: np.random.Generator

    def batch(self, size: int, *, distinct: bool = False) -> Draws:
        """A batch. With `distinct`, no whole snapshot comes twice, so that the batch may be smaller."""
        if distinct and not self.mixed:
            return self.task.draws[self.rng.choice(self.snapshots, min(size, self.snapshots), replace=False)]
        rows = self.rng.integers(self.snapshots, size=(size, 3))
        return Draws(self.task.draws.links, rows if self.mixed else rows[:, [0, 0, 0]].copy())
