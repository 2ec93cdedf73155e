"""Excel workbooks. Each sheet is read as a text table would be."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ofdmrelay.files.formats.file import File
from ofdmrelay.files.formats.tables.delimited import parse_table
from ofdmrelay.files.variable import Variable, child_name, printable
from ofdmrelay.support.errors import InputError

MAX_CELLS = 2**25

_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]{1,9})(\d{1,18})["'][^>]*?(?<!/)>""")
_BARE_CELL = re.compile(rb"<(?:\w+:)?c(?=[\s/>])(?![^>]*\br=)[^>]*>")
_ROW_OR_BARE_CELL = re.compile(
    rb"""(?P<row><(?:\w+:)?row(?=[\s/>])(?:[^>]*?\br=["'](?P<number>\d{1,18}))?)|""" + _BARE_CELL.pattern
)
_ROWS_AT_A_TIME = 2**13


def read_workbook(file: File) -> list[Variable]:
    """The columns of every sheet that holds a table. With several such sheets, each is a group."""
    sheets = sheet_lines(file)
    variables, problems = [], []
    for title, blocks in sheets.items():
        group = child_name("", title) if len(sheets) > 1 else ""
        try:
            variables += parse_table(("\n".join(lines) + "\n" for lines in blocks), file.options, "\t", group)
        except InputError as error:
            problems.append(f"sheet {printable(title)}: {error}")
    if not variables:
        raise InputError(problems[0] if problems else "the workbook is empty")
    return variables


def sheet_lines(file: File) -> dict[str, Iterator[list[str]]]:
    """Each sheet that is not empty, as blocks of lines with tabs between their cells."""
    _check_extent(file.path)
    return {title: _blocks(rows) for title, rows in _load(file.path).items()}


def _check_extent(path: Path) -> None:
    """calamine fills the whole rectangle around a sheet's cells, and aborts if memory runs out.

    Reading each part to its end also checks its CRC.
    """
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            rows, letters, bare = 0, {b""}, False
            with archive.open(member) as stream:
                tail = b""
                while block := stream.read(2**22):
                    cells = _CELL.findall(tail + block) if "worksheets/" in member.filename else []
                    rows = max([rows, *(int(row) for _, row in cells)])
                    letters |= {column for column, _ in cells}
                    bare |= "worksheets/" in member.filename and bool(_BARE_CELL.search(tail + block))
                    tail = block[-200:]
            columns = max(map(_column_number, letters))
            if bare:
                last_row, longest_run = _bare_extent(archive, member)
                rows, columns = max(rows, last_row), columns + longest_run
            if rows * columns > MAX_CELLS:
                raise InputError(
                    f"a sheet spans {rows} rows and {columns} columns, past the limit of {MAX_CELLS} cells; "
                    "save the table as CSV"
                )


def _bare_extent(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> tuple[int, int]:
    """A cell or row with no reference follows the one before it: the last row, and the most in a row."""
    row = run = last_row = longest_run = 0
    with archive.open(member) as stream:
        rest = b""
        while block := stream.read(2**22):
            whole, mark, rest = (rest[-(2**16) :] + block).rpartition(b">")
            for tag in _ROW_OR_BARE_CELL.finditer(whole + mark):
                if tag["row"]:
                    row, run = int(tag["number"] or row + 1), 0
                else:
                    run += 1
                    last_row, longest_run = max(last_row, row), max(longest_run, run)
    return last_row, longest_run


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def _load(path: Path) -> dict[str, list[list[Any]]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
        sheets = [book.get_sheet_by_name(title) for title in book.sheet_names]
        return {sheet.name: _rows(sheet) for sheet in sheets if sheet.start}
    except BaseException as error:
        # A panic in calamine arrives as a class that cannot be imported, and is no Exception.
        if not isinstance(error, CalamineError) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"the workbook is damaged: {printable(str(error))}") from error


def _rows(sheet: Any) -> list[list[Any]]:
    """A cell that is merged down a column counts for each of its rows, as in an index that pandas writes."""
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right < len(rows[0]) and top < len(rows) and isinstance(rows[top][left], float):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return rows


def _blocks(rows: list[list[Any]]) -> Iterator[list[str]]:
    margin = min(next((place for place, cell in enumerate(row) if cell != ""), len(row)) for row in rows)
    for start in range(0, len(rows), _ROWS_AT_A_TIME):
        yield ["\t".join(map(_text, row[margin:])) for row in rows[start : start + _ROWS_AT_A_TIME]]


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        # With an exponent, 1.234 cannot pass for a thousand among cells that were typed as text.
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else f"{cell:.16e}"
    return " ".join(str(cell).replace('"', "").split())
