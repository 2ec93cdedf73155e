"""The codewords of one band: the score of each on a draw, and which of them the destination selects."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pkgutil import resolve_name
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.feedback.codebook.scoring import LANES, Draws
from ofdmrelay.feedback.objectives import Objective
from ofdmrelay.model import Allocation
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.model.mcs import McsTable
from ofdmrelay.model.mcs_streams import named_mcs_rates
from ofdmrelay.support.arrays import Floats, Ints
from ofdmrelay.support.threads import map_chunks

Result = TypeVar("Result")

_VALUES_IN_A_CHUNK = 2**18  # draws times subcarriers and codewords


@dataclass(frozen=True, eq=False)
class Codewords(ABC):
    """A vector quantiser of the channel, with the objective's score in place of a distance.

    Attributes:
        named: For each stream of each codeword, its rate or, with `mcs`, its MCS; None if they name none.
        thresholds, protocol, scoring: As for `Codebook`.
    """

    words: Allocation
    objective: Objective
    named: NDArray[Any] | None = None
    mcs: McsTable | None = None
    thresholds: NDArray[Any] | None = None
    protocol: str = "enhanced"
    scoring: str = "physical"

    @staticmethod
    def of(words: Allocation, *fields: Any, **more: Any) -> "Codewords":
        """An instance of the subclass for the words' forwarding."""
        kind: type[Codewords] = resolve_name(FORWARDINGS[words.forwarding].codewords)
        return kind(words, *fields, **more)

    def __len__(self) -> int:
        return len(self.words.pairing)

    def __getitem__(self, rows: Ints) -> Self:
        named, thresholds = (None if one is None else one[rows] for one in (self.named, self.thresholds))
        return replace(self, words=self.words[rows], named=named, thresholds=thresholds)

    @cached_property
    def rates(self) -> Any:
        """What is named, as rates."""
        if self.named is None or self.mcs is None:
            return self.named
        return named_mcs_rates(self.words, self.mcs, self.named)

    @abstractmethod
    def scores(self, draws: Draws) -> Floats:
        """The score of each codeword on each of a few draws, of shape (codewords, draws)."""

    def over(self, draws: Draws, use: Callable[[Floats, slice], Result]) -> list[Result]:
        """`use(scores, rows)` for a few rows of the draws at a time."""
        chunk = LANES * max(1, _VALUES_IN_A_CHUNK // (LANES * (len(self) + self.words.pairing.shape[1])))
        return map_chunks(lambda a, b: use(self.scores(draws[a:b]), slice(a, b)), len(draws), chunk, None)

    def select(self, draws: Draws) -> tuple[Ints, Floats]:
        """For each draw, the first codeword with the highest score, and that score.

        If none scores anything, it is the safest: the first whose rates have the least sum.
        """
        if self.thresholds is not None:
            return replace(self, named=self.thresholds, thresholds=None).select(draws)
        safest = 0 if self.named is None else self.rates.sum(axis=1).argmin()
        parts = self.over(draws, lambda scores, _: (scores.argmax(axis=0), scores.max(axis=0)))
        index, best = (np.concatenate(column) for column in zip(*parts, strict=True))
        return np.where(best > 0, index, safest), best
