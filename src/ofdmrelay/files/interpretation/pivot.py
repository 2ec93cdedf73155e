"""From one row for each snapshot and subcarrier to a matrix."""

from dataclasses import dataclass

import numpy as np

from ofdmrelay.files import names
from ofdmrelay.files.variable import Frequencies, Variable, check_entries, printable
from ofdmrelay.support.arrays import Floats, Ints
from ofdmrelay.support.errors import InputError

_SURELY_HERTZ = 1e6


@dataclass(frozen=True)
class Grid:
    """The rows of a table, taken in `order`, fill `shape`: (snapshots, N), or (N,) without snapshots."""

    order: Ints | slice
    shape: tuple[int, ...]
    numbers: Ints | None = None
    frequencies: Frequencies | None = None

    def apply(self, column: Variable) -> Variable:
        """The column as a matrix."""
        return column.but(
            shape=self.shape,
            load=lambda: column.load().ravel()[self.order].reshape(self.shape),
            numbers=self.numbers,
            frequencies=self.frequencies,
            arranged=True,
            lines=None if column.lines is None else column.lines.ravel()[self.order].reshape(self.shape),
        )


def as_frequencies(name: str, values: Floats) -> Frequencies:
    """In Hz, where the name or the size of the values shows their unit."""
    factor = next((names.HERTZ[word] for word in names.words_of(name) if word in names.HERTZ), None)
    return Frequencies(values * (factor or 1.0), bool(factor or np.abs(values).max() >= _SURELY_HERTZ))


def beside(variable: Variable, variables: list[Variable]) -> list[Variable]:
    """The others in its table, struct or group."""
    group = variable.group
    return [other for other in variables if other.group == group and other.name != variable.name]


def vectors_beside(variable: Variable, variables: list[Variable], count: int) -> list[Variable]:
    """Those of them that are a row or column of `count` values."""
    return [other for other in beside(variable, variables) if other.size == count and count in other.shape]


def companions(variable: Variable, variables: list[Variable], wanted: tuple[str, ...]) -> list[Variable]:
    """The variables beside it that have one of `wanted`, and speak of no other link. Its own come first."""
    found = [v for v in beside(variable, variables) if v.numeric and v.bare in wanted]
    found = [v for v in found if names.link_in(v.name) in (None, names.link_in(variable.name))]
    return sorted(found, key=lambda other: names.link_in(other.name) != names.link_in(variable.name))


def frequencies_beside(variable: Variable, variables: list[Variable], count: int) -> Frequencies | None:
    """The frequencies of `count` subcarriers, if a vector beside it has as many different ones."""
    for other in companions(variable, variables, names.FREQUENCY_NAMES):
        values = other.load().ravel() if other.size == count > 1 and other.is_vector else np.zeros(0)
        if values.dtype.kind in "iuf" and len(np.unique(values[np.isfinite(values)])) == count:
            return as_frequencies(other.leaf, values)
    return None


def index_columns(column: Variable, variables: list[Variable]) -> tuple[Variable | None, Variable | None]:
    """The snapshot and subcarrier columns that stand beside `column`."""
    if column.arranged or column.size not in column.shape:
        return None, None
    columns = vectors_beside(column, variables, column.size)
    return first_named(columns, names.SNAPSHOT_NAMES), first_named(columns, names.SUBCARRIER_NAMES)


def numbers_beside(matrix: Variable, variables: list[Variable], count: int) -> Ints | None:
    """The numbers of a matrix's `count` subcarriers, if a vector beside it gives them."""
    index = first_named(vectors_beside(matrix, variables, count), names.SUBCARRIER_NAMES[:5])
    if index is None:
        return None
    values = index_labels(index)
    if len(np.unique(values)) < count:
        raise InputError(f"{printable(index.name)} names a subcarrier twice")
    return _as_numbers(index, values)


def find_grid(snapshot: Variable | None, subcarrier: Variable | None, count: int) -> Grid:
    """Sort `count` rows by their indices, and refuse a row that is missing or doubled."""
    slow = index_labels(snapshot) if snapshot else np.zeros(count)
    if subcarrier is None:
        return _in_file_order(*_ranks(slow))
    fast = index_labels(subcarrier)
    if width := _sorted_width(slow, fast):
        return _grid(slice(None), count // width if snapshot else None, subcarrier, fast[:width])
    (snapshots, row_snapshot), (subcarriers, row_subcarrier) = _ranks(slow), _ranks(fast)
    places = row_snapshot * len(subcarriers) + row_subcarrier
    rows = np.argsort(places, kind="stable")
    places = places[rows]

    def place(position: int) -> str:
        first, second = divmod(position, len(subcarriers))
        named = f"{printable(subcarrier.leaf)} {subcarriers[second]:.15g}"
        if snapshot and snapshot.place:
            return f"{snapshot.place(first)}, {named}"
        return f"{printable(snapshot.leaf)} {snapshots[first]:.15g}, {named}" if snapshot else named

    if len(doubled := np.flatnonzero(places[1:] == places[:-1])):
        pair = rows[doubled[0] : doubled[0] + 2]
        lines = "" if subcarrier.lines is None else ", on lines {} and {}".format(*subcarrier.lines[pair])
        hint = "" if snapshot else "; several snapshots need a column called snapshot"
        raise InputError(f"the row for {place(places[doubled[0]])} stands twice{lines}{hint}")
    if count < len(snapshots) * len(subcarriers):
        missing = int(np.searchsorted(places - np.arange(count), 1))
        raise InputError(f"the row for {place(missing)} is missing")
    return _grid(rows, len(snapshots) if snapshot else None, subcarrier, subcarriers)


def _sorted_width(slow: Floats, fast: Floats) -> int:
    """The number of subcarriers, if the rows are whole and in order already; else 0."""
    width = int(np.argmax(slow != slow[0])) or len(slow)
    if len(slow) % width:
        return 0
    slow, fast = slow.reshape(-1, width), fast.reshape(-1, width)
    rising = (slow[1:, 0] > slow[:-1, 0]).all() and (fast[0, 1:] > fast[0, :-1]).all()
    return width if rising and (slow == slow[:, :1]).all() and (fast == fast[0]).all() else 0


def _grid(order: Ints | slice, snapshots: int | None, index: Variable, labels: Floats) -> Grid:
    shape = (len(labels),) if snapshots is None else (snapshots, len(labels))
    if names.index_name(index.leaf) in names.FREQUENCY_NAMES:
        return Grid(order, shape, frequencies=as_frequencies(index.leaf, labels))
    return Grid(order, shape, _as_numbers(index, labels))


def rows_by_snapshot(snapshot: Variable) -> Ints:
    """The rows of each snapshot in the order of the file. Where one has fewer than the most, -1 fills up."""
    row_snapshot = _ranks(index_labels(snapshot))[1]
    counts = np.bincount(row_snapshot)
    check_entries("the table", (len(counts), counts.max()))
    rows = np.full((len(counts), counts.max()), -1)
    rows[np.arange(counts.max()) < counts[:, None]] = np.argsort(row_snapshot, kind="stable")
    return rows


def first_named(variables: list[Variable], wanted: tuple[str, ...]) -> Variable | None:
    """The variable with the earliest of `wanted`."""
    ranked = [(wanted.index(name), v) for v in variables if (name := names.index_name(v.leaf)) in wanted]
    ranked.sort(key=lambda pair: (pair[1].saved_as is None, pair[0]))
    if len(ranked) > 1 and ranked[0][1].name == ranked[1][1].name:
        raise InputError(f"two columns are called {printable(ranked[0][1].name)}")
    return ranked[0][1] if ranked else None


def index_labels(index: Variable) -> Floats:
    """The values of an index column, as finite numbers."""
    values = index.load().ravel()
    if (
        values.dtype.kind == "U" and names.index_name(index.leaf) in names.SNAPSHOT_NAMES
    ):  # in the order of the file
        _, firsts, codes = np.unique(values, return_index=True, return_inverse=True)
        return np.asarray(firsts[codes], dtype=float)
    if values.dtype.kind not in "iuf":
        raise InputError(f"{printable(index.name)} must hold real numbers")
    if not (finite := np.isfinite(values)).all():
        row = int(np.argmin(finite))
        place = f"entry {row}" if index.lines is None else f"line {index.lines[row]}"
        raise InputError(f"{place}: {printable(index.name)} is empty or not finite")
    return values


def _ranks(labels: Floats) -> tuple[Floats, Ints]:
    distinct = np.unique(labels)
    return distinct, np.searchsorted(distinct, labels)


def is_whole(values: Floats) -> bool:
    """Whether all are whole numbers."""
    return values.dtype.kind != "c" and bool(np.all((np.abs(values) < 1e15) & (values == np.floor(values))))


def _as_numbers(index: Variable, values: Floats) -> Ints:
    if not is_whole(values):
        wrong = next(value for value in values if not is_whole(value))
        raise InputError(f"{printable(index.name)} must hold whole numbers, not {wrong:g}")
    return values.astype(np.int64)


def _in_file_order(snapshots: Floats, row_snapshot: Ints) -> Grid:
    counts = np.bincount(row_snapshot)
    if (odd := counts != counts[0]).any():
        other = np.argmax(odd)
        raise InputError(
            f"snapshot {snapshots[0]:.15g} has {counts[0]} rows, but snapshot {snapshots[other]:.15g} has "
            f"{counts[other]}: a row is missing or doubled"
        )
    return Grid(np.argsort(row_snapshot, kind="stable"), (len(snapshots), int(counts[0])))
