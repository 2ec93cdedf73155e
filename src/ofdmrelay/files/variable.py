"""What every reader finds in a file: named arrays, loaded when they are asked for."""

import math
import shlex
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, NoReturn

from numpy.typing import NDArray

from ofdmrelay.files.names import ROW_INDEX_NAMES, bare_name, words_of
from ofdmrelay.model.limits import MAX_GAINS
from ofdmrelay.support.arrays import Floats, Ints
from ofdmrelay.support.errors import InputError

MAX_ENTRIES = 3 * MAX_GAINS
MAX_DEPTH = 16

_MOST_LISTED = 12


class Frequencies(NamedTuple):
    """In Hz if `in_hertz`, and otherwise in a unit that the file does not name."""

    values: Floats
    in_hertz: bool


@dataclass(frozen=True, eq=False)
class Variable:
    """An array in a file. Errors that it raises do not name the file; the caller adds that.

    Attributes:
        name: Dots join the names of the structs, groups or sheets that hold it.
        saved_as: Its name in the file, where --read-as gave it another.
        load: Gives the values. A value that cannot be read matters only if this is called.
        numeric: False for text and objects, which are never taken for a link unasked.
        numbers: The file's own number for each entry of the last axis, or of axis 1 in a capture.
        frequencies: The frequency of each subcarrier, where the file gives it.
        arranged: The shape is known to be (N,) or (snapshots, N).
        is_one_link: Its first axis runs over snapshots, even if there are three.
        is_picked: The user named it for a link.
        from_matlab: Its writer may well have put the subcarriers first.
        capture: The axes are (packets, subcarriers, receive antennas, transmit streams).
        absolute: False if the values have no known relation to the noise.
        nulls: The numbers of the bins on which, by the format, nothing is sent.
        may_be_part_empty: The receiver reports its whole band, even for a narrower frame.
        lines: The line or row that each value stands on, in a table.
        header: What stands above it, if it is a column of a table.
        first_text: The first value of a column of text that is costly to load.
        part_of: The name of the variable that joins it with others of its kind, as sd does sd_0 and sd_1.
        uneven: Names two of its parts that differ in shape. NaN fills up the smaller ones.
        unit: What its values are, if that is settled whatever its name says.
        how: The steps that made it, in words.
        title_says_db: The text above its table speaks of dB, but no column does.
        members: Lists what a struct or cell holds, if it is too large to be opened unasked.
        place: Words for one of its values, if it is an index that stands for several.
        notices: What the user must be told if this variable is used.
    """

    name: str
    shape: tuple[int, ...]
    load: Callable[[], NDArray[Any]]
    numeric: bool = True
    saved_as: str | None = None
    numbers: Ints | None = None
    frequencies: Frequencies | None = None
    arranged: bool = False
    is_one_link: bool = False
    is_picked: bool = False
    from_matlab: bool = False
    capture: bool = False
    absolute: bool = True
    nulls: Ints | None = None
    may_be_part_empty: bool = False
    lines: Ints | None = None
    header: str | None = None
    first_text: str | None = None
    part_of: str | None = None
    uneven: str | None = None
    unit: str | None = None
    how: tuple[str, ...] = ()
    title_says_db: bool = False
    members: Callable[[], list["Variable"]] | None = None
    place: Callable[[int], str] | None = None
    notices: tuple[str, ...] = ()

    @property
    def group(self) -> str:
        """The struct, group or sheet that holds it."""
        return self.name.rpartition(".")[0]

    @property
    def leaf(self) -> str:
        """The name within its group."""
        return self.name.rpartition(".")[2]

    @property
    def words(self) -> set[str]:
        """The words of its leaf."""
        return set(words_of(self.leaf))

    @property
    def bare(self) -> str:
        """Its leaf without links, units and counting words: "tau_sd (ns)" is "tau"."""
        return bare_name(self.leaf)

    @property
    def is_row_index(self) -> bool:
        """Whether it is the column with which pandas or R number the rows."""
        return str(self.header).lower() in ROW_INDEX_NAMES

    @property
    def size(self) -> int:
        """The number of values."""
        return math.prod(self.shape)

    @property
    def label(self) -> str:
        """What a message calls it."""
        return printable(self.saved_as or self.name) or "the array"

    @property
    def is_vector(self) -> bool:
        """Whether at most one of its axes is longer than 1."""
        return self.size == max(self.shape, default=1)

    def but(self, *notices: str | None, **changes: Any) -> "Variable":
        """A copy with more notices and other attributes."""
        changes.setdefault("notices", (*self.notices, *filter(None, notices)))
        return replace(self, **changes)

    def advice(self, *roles: str) -> str:
        """The options that say which of these roles it has."""
        return read_as_advice(self.saved_as or self.name, *roles)

    def __str__(self) -> str:
        kind = shape_text(self.shape) if self.numeric else "not numbers"
        return f"{printable(self.saved_as or self.name) or 'an unnamed array'} ({kind})"


def loaded(name: str, values: NDArray[Any], **facts: Any) -> Variable:
    """A variable whose values are at hand."""
    return Variable(name, values.shape, lambda: values, numeric=values.dtype.kind in "iufc", **facts)


def unreadable(name: str, reason: str, shape: tuple[int, ...] = (), numeric: bool = False) -> Variable:
    """A variable that raises `reason` if it is ever used."""

    def load() -> NoReturn:
        raise InputError(reason)

    return Variable(name, shape, load, numeric)


def child_name(parent: str, name: str) -> str:
    """The full name of a member. A dot within its own name, as in "sd.re", is kept apart from the joints."""
    name = name.strip().replace(".", "_")
    return f"{parent}.{name}" if parent else name


def check_entries(name: str, shape: tuple[int, ...]) -> None:
    """Refuse an array that is too large to load."""
    if math.prod(shape) > MAX_ENTRIES:
        raise InputError(
            f"{name or 'the array'} is {shape_text(shape)}, past the limit of {MAX_ENTRIES} values in one "
            "array; save it in parts"
        )


def read_as_advice(name: str, *roles: str) -> str:
    """Such as "--read-as 'IL (dB)=loss_db' (or =gain_db)"."""
    others = f" (or {', '.join(f'={role}' for role in roles[1:])})" if roles[1:] else ""
    return f"--read-as {shlex.quote(f'{printable(name)}={roles[0]}')}{others}"


def shape_text(shape: tuple[int, ...]) -> str:
    """Such as "99 x 256 x 4"."""
    return " x ".join(map(str, shape)) or "1"


def printable(text: str) -> str:
    """Text from a file, cut short and made safe for a one-line message."""
    text = "".join(letter if letter.isprintable() else "?" for letter in text[:61])
    return text if len(text) <= 60 else f"{text[:57]}..."


def listing(items: Iterable[object]) -> str:
    """The first few items, for a message."""
    items = list(items)
    more = f" and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
    return ", ".join(map(str, items[:_MOST_LISTED])) + more
