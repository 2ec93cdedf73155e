"""What selection, training and reports may ask of an objective."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.feedback.codebook.scoring import Draws
from ofdmrelay.feedback.scheme import Decision
from ofdmrelay.model import Allocation, Channel
from ofdmrelay.model.mcs import McsTable
from ofdmrelay.support.arrays import Floats, Ints, Singles

# The mutual information of block codewords, by draw and codeword: the relayed block's at the relay and at
# the destination, and the direct block's.
Totals = tuple[Singles, Singles, Singles]


@dataclass(frozen=True)
class Objective(ABC):
    """A codeword's score on a snapshot, the smooth stand-in that gradients climb, and what is reported.

    If it `names_rates`, its codewords say how fast to send: a rate for each stream or, with an MCS table, the
    index of an MCS. Only then does it need the methods that are not abstract.
    """

    name: ClassVar[str]
    names_rates: ClassVar[bool]

    @abstractmethod
    def score(self, rates: Any, carried: Floats) -> Floats:
        """What the destination maximises, from each stream's named and carried rate on the last axis."""

    @abstractmethod
    def gradient(self, totals: Totals, rates: Singles, width: np.float32) -> Singles:
        """Replace `totals` by the derivatives of the score, with its steps smoothed over `width`.

        `rates` is by block and codeword. So are the two parts of the result: how much the draws would gain
        from a higher rate where it still gets through, and how much they would lose where it would not.
        """

    @abstractmethod
    def measure(self, decision: Decision, present: Channel) -> Floats:
        """The figure that is reported for each snapshot."""

    def starting_rates(self, carried: Singles, rng: np.random.Generator) -> Singles:
        """Rates by block and codeword for gradient ascent, from what those carry on some draws."""
        return np.zeros_like(carried[..., 0])

    def goodput_for(
        self, decision: Decision, present: Channel, mcs: McsTable | None, training: Channel | None
    ) -> Floats | None:
        """What a scheme delivers if rates are named for it. With no `training`, it has perfect CSI."""
        return None

    def best_named(self, word: Allocation, channel: Channel, mcs: McsTable | None, common: bool) -> Any:
        """What one codeword should name for these snapshots; if `common`, the same for all its streams."""
        raise NotImplementedError

    def ladder(self, word: Allocation, draws: Draws, mcs: McsTable | None, size: int, rough: bool) -> Any:
        """What `size` codewords should name if all have the same powers. If `rough`, a guess will do."""
        return None

    def mcs_options(self, word: Allocation, channel: Channel, mcs: McsTable) -> tuple[Ints, NDArray[Any]]:
        """A block codeword's likeliest MCSs by option and stream, and their score by option and draw."""
        raise NotImplementedError
