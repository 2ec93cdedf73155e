"""What the rest of the package may ask of a forwarding."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.model.limits import MAX_GAINS
from ofdmrelay.model.mcs import McsTable
from ofdmrelay.model.phases import EQUAL_SHARE, check_split
from ofdmrelay.model.protocols import PROTOCOLS, Protocol
from ofdmrelay.support.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from ofdmrelay.model.allocation import Allocation


class Frames(NamedTuple):
    """The arrays of an allocation and of the channel that it is sent on, of shape (snapshots, N)."""

    pairing: Ints
    relayed: Bools
    source_power_1: Floats
    source_power_2: Floats
    relay_power: Floats
    sd: Floats
    sr: Floats
    rd: Floats
    time_split: Floats  # (snapshots, 1)


class Forwarding(ABC):
    """One way for the relay to work: its separately coded streams, what they carry, and who optimises them.

    The parts for solvers and for codebooks are given as "module:name", so that each loads on first use.

    Attributes:
        name, description: The value of `forwarding`, and what it means in words.
        blocks: The names of its streams if they are coded across subcarriers; empty if each has its own.
        uses_relay: Whether the relay may send at all.
        solvers: The methods of `allocate` that are its own, of which "optimal" must be one.
        masked_solvers: Those that take their place under a mask.
        node_factor: By how much to raise the usual limit on nodes of branch and bound; 0 if it has none.
        optimum: What to call the result of "optimal".
        sharing: Its `Sharing`, by which the general solver shares a network's subcarriers; empty if none.
        codewords: Its subclass of `Codewords`, which scores codewords on draws.
        trainer: The function that offers the method "refined" its codebooks.
    """

    name: str
    description: str
    blocks: tuple[str, ...] = ()
    uses_relay = True
    solvers: ClassVar[dict[str, str]]
    masked_solvers: ClassVar[dict[str, str]] = {}
    node_factor = 1
    optimum = "optimal"
    sharing: str
    codewords: str
    trainer: str

    def protocol(self, name: str) -> Protocol:
        """What the source may send in phase 2 under the protocol of this name."""
        return PROTOCOLS[name]

    def time_split(self, asked: object) -> float | str:
        """The time split that is asked for, checked. With no relay, both phases are alike and stay equal."""
        split = check_split(asked)
        return split if self.uses_relay else EQUAL_SHARE

    def check(self, allocation: "Allocation") -> None:  # noqa: B027
        """Refuse an allocation that this forwarding cannot send."""

    @abstractmethod
    def relay_sends_on(self, sent: "Allocation | Frames") -> Bools:
        """For each subcarrier of phase 2, whether it is the relay's, so that it holds no new data."""

    @abstractmethod
    def stream_sizes(self, sent: "Allocation | Frames") -> Ints:
        """The symbols that each stream's data fill in both phases: ([snapshots,] streams)."""

    def stream_symbols(self, sent: "Allocation | Frames") -> NDArray[Any]:
        """The same, with each symbol weighted by the length of its phase."""
        return self.stream_sizes(sent)

    @abstractmethod
    def relayed_streams(self, sent: "Allocation") -> Bools:
        """Whether each stream goes through the relay."""

    @abstractmethod
    def stream_nats(self, frames: Frames) -> Floats:
        """The Shannon capacity of each stream in nats, over its weighted symbols: (snapshots, streams)."""

    @abstractmethod
    def blers(self, frames: Frames, table: McsTable) -> Floats:
        """The probability that a receiver on a stream's way fails, by snapshot, stream and MCS."""

    def bler(self, frames: Frames, table: McsTable, position: Ints) -> Floats:
        """The same for the MCS at one `position` of the table for each snapshot and stream."""
        return np.take_along_axis(self.blers(frames, table), position[..., None], axis=-1)[..., 0]

    @abstractmethod
    def highest_rank(self, frames: Frames, table: McsTable, order: Ints) -> Ints:
        """The last place in `order`, from 1, whose MCS no receiver loses over 10 % of; 0 if there is none."""

    @abstractmethod
    def subcarrier_counts(self, sent: "Allocation") -> dict[str, Ints]:
        """For each row of a batch, how many subcarriers have each use, by the name that JSON gives it."""

    @abstractmethod
    def table_columns(self, frames: Frames, numbers: Ints) -> tuple[dict[str, NDArray[Any]], ...]:
        """For a solution's table, its own columns before and after the powers. `numbers` name subcarriers."""

    def sample_size(self, subcarriers: int, masked: bool) -> int:
        """The most snapshots that a quick comparison should ask its solver for."""
        return MAX_GAINS

    def stream_count(self, subcarriers: int) -> int:
        """The length of the last axis of `stream_rates`."""
        return len(self.blocks) or 2 * subcarriers

    @property
    def stream_groups(self) -> tuple[str, ...]:
        """Names for equal parts of that axis: the blocks, or the phase in which a stream starts."""
        return self.blocks or ("1", "2")


def coherent_snr(by_relay: Floats, by_source: Floats) -> Floats:
    """The SNR of one symbol that both senders send in phase: (√by_relay + √by_source)²."""
    return np.asarray(by_relay + by_source + 2 * np.sqrt(by_relay) * np.sqrt(by_source))
