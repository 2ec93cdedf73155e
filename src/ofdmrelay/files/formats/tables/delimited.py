"""Reading the rows of a table, a block at a time."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.files.formats.file import File
from ofdmrelay.files.formats.tables.bulk import plain_numbers
from ofdmrelay.files.formats.tables.cells import Style, is_number
from ofdmrelay.files.formats.tables.layout import Layout, find_layout, is_row, join_quoted, split
from ofdmrelay.files.formats.text import text_encoding
from ofdmrelay.files.names import NODE_NAMES, ROW_INDEX_NAMES, SNAPSHOT_NAMES, index_name, meaning
from ofdmrelay.files.options import Options
from ofdmrelay.files.variable import Variable, check_entries, child_name, loaded, printable, unreadable
from ofdmrelay.support.arrays import Ints
from ofdmrelay.support.errors import InputError
from ofdmrelay.support.progress import progress_line

_HEAD = 2**20  # characters, in which the layout is sought
_BLOCK = 2**22
_LONG = re.compile(r"\s*[0-9]{16,19}\s*")  # times in nanoseconds, which a float would blur
_DECIBELS = re.compile(r"(?i)(?<![a-z])(dbm?|decibels?)(?![a-z])")


def read_table(file: File) -> list[Variable]:
    """The columns of a text table, or one unnamed array if it has no header."""
    label, size = f"Reading {file.path}" if file.options.progress else None, file.path.stat().st_size
    with (
        file.path.open(encoding=text_encoding(file.head), errors="replace") as stream,
        progress_line(label, size) as advance,
    ):

        def blocks() -> Iterator[str]:
            length = _HEAD
            while text := stream.read(length) + stream.readline():
                yield text
                advance(len(text))
                length = _BLOCK

        return parse_table(blocks(), file.options)


def parse_table(
    blocks: Iterator[str], options: Options, separator: str | None = None, group: str = ""
) -> list[Variable]:
    """As `read_table`, from blocks of whole lines."""
    head = _lines(next(blocks, ""))
    head = join_quoted([*head, *_lines(next(blocks, ""))] if len(head) < 3 else head)
    layout = find_layout(head, options.decimal, separator)
    columns = [_Column(name, layout.style, options) for name in layout.names or [""] * layout.width]
    places, line = [], layout.start + 1
    for block in chain(["".join(head[layout.start :])], blocks):
        count = block.count("\n") + (not block.endswith("\n"))
        table = None if any(c.codes for c in columns) else plain_numbers(block, count, layout)
        for at, (column, values) in enumerate(zip(columns, table or (), strict=False)):
            if column.is_snapshot and values.max() > 2**53:
                with suppress(ValueError):
                    values = np.loadtxt(_lines(block), int, delimiter=layout.separator, usecols=at, ndmin=1)
            column.parts.append(values)
        places.append(np.arange(line, line + count) if table else _read_cells(block, line, layout, columns))
        line += count
        check_entries("the table", (line, layout.width))
    lines = np.concatenate(places)
    if not len(lines):
        raise InputError("it has no rows of numbers")
    variables = list(_named(columns, lines, group)) if layout.names else [_matrix(group, columns, lines)]
    if not block.endswith("\n") and _seems_cut(block.rsplit("\n", 10)[-10:], layout):
        doubt = f"line {line - 1} has no line end, and its last number is short: is the file cut short?"
        variables = [variable.but(doubt) for variable in variables]
    if not any(meaning(v.leaf).unit for v in variables) and any(map(_DECIBELS.search, head[: layout.start])):
        return [variable.but(title_says_db=True) for variable in variables]
    return variables


def _lines(text: str) -> list[str]:
    return io.StringIO(text, newline="\n").readlines()


def _seems_cut(lines: list[str], layout: Layout) -> bool:
    """A file that is cut within its last number is still a whole table, so only its looks can tell."""
    *others, last = (len("".join(split(line, layout.separator)[-1:])) for line in lines)
    return len(lines) == 10 and is_row(lines[-1]) and last < min(others) - 1


class _Column:
    """The values of one column so far, or the reason that it has none."""

    def __init__(self, name: str, style: Style, options: Options) -> None:
        self.name, self.style = name, style
        self.is_snapshot = index_name(options.read_as.get(name, name)) in SNAPSHOT_NAMES
        self.is_node = index_name(options.read_as.get(name, name)) in NODE_NAMES
        self.parts: list[NDArray[Any]] = []
        self.problem: str | None = None
        self.codes: dict[str, int] = {}
        self.starts_with_text = self.is_labels = False

    def add(self, cells: tuple[str, ...], lines: list[int]) -> None:
        if self.problem:
            return
        if not self.parts:
            self.starts_with_text = self.style.parse(cells[0]) is None and not is_number(cells[0])
            self.is_labels = self.starts_with_text and bool(self.name) and meaning(cells[0]).exact
            self.is_labels |= self.is_node and any(self.style.parse(cell) is None for cell in cells)
        if self.is_labels or (self.starts_with_text and self.is_snapshot):
            self.parts.append(np.array([self.codes.setdefault(c.strip(), len(self.codes)) for c in cells]))
            return
        values = [int(c) if self.is_snapshot and _LONG.fullmatch(c) else self.style.parse(c) for c in cells]
        if None in values:
            row = values.index(None)
            self.problem = f"line {lines[row]}: {self._fault(cells[row].strip())}"
        else:
            self.parts.append(np.array(values))

    def _fault(self, cell: str) -> str:
        place = f"'{printable(cell)}'" + (f" in column {printable(self.name)}" if self.name else "")
        if is_number(cell):
            return f"the decimal mark of {place} is unclear; use one throughout, or give --decimal , or ."
        return f"{place} is not a number"

    def values(self) -> NDArray[Any]:
        self.parts = [np.concatenate(self.parts)]
        if self.is_labels:
            return np.array([label[:40] for label in self.codes]).take(self.parts[0])
        return self.parts[0]


def _read_cells(block: str, first: int, layout: Layout, columns: list[_Column]) -> Ints:
    """The careful way: add the rows of `block` to `columns`, and return the lines that they stood on."""
    rows, lines = [], []
    for line, text in enumerate(join_quoted(_lines(block)), first):
        if is_row(text):
            cells = split(text, layout.separator)
            if len(cells) < layout.width or any(map(str.strip, cells[layout.width :])):
                raise InputError(_wrong_width(line, len(cells), layout))
            rows.append(cells)
            lines.append(line)
    for column, column_cells in zip(columns, zip(*rows, strict=False), strict=False):
        column.add(column_cells, lines)
    return np.array(lines, dtype=np.int64)


def _wrong_width(line: int, cells: int, layout: Layout) -> str:
    fault = f"line {line} has {cells} cells, but the {'header' if layout.names else 'first row'} has "
    if cells < layout.width:
        return f"{fault}{layout.width}; is the file cut short?"
    hint = "; decimal commas need quotes, another separator or --decimal ," if layout.separator == "," else ""
    return f"{fault}{layout.width}{hint}"


def _matrix(name: str, columns: list[_Column], lines: Ints) -> Variable:
    shape = len(lines), len(columns)
    if problem := next((column.problem for column in columns if column.problem), None):
        return unreadable(name, problem, shape, numeric=True)
    values = np.stack([column.values() for column in columns], axis=1)
    return loaded(name, values, lines=np.broadcast_to(lines[:, None], shape))


def _named(columns: list[_Column], lines: Ints, group: str) -> Iterator[Variable]:
    for place, column in enumerate(columns):
        name = child_name(group, column.name)
        header = None if column.starts_with_text and column.name.lower() in ROW_INDEX_NAMES else column.name
        if not column.name and (place or header is None):
            continue
        if column.problem:
            yield unreadable(name, column.problem, lines.shape).but(header=header)
        else:
            yield loaded(name, column.values(), lines=lines, header=header)
