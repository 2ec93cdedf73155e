"""JSON: nested lists under names, lists of records, and one record a line."""

import json
import math
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from ofdmrelay.files.formats.file import File
from ofdmrelay.files.formats.tables.cells import Style, join_pairs
from ofdmrelay.files.formats.text import text_encoding
from ofdmrelay.files.names import meaning
from ofdmrelay.files.variable import MAX_DEPTH, Variable, child_name, loaded, printable, unreadable
from ofdmrelay.support.errors import NOT_UTF8, InputError

_COMMENT = r"(?://|#).*|/\*[\s\S]*?\*/"
_WHOLE = re.compile(r"-?[0-9]{1,15}")
_NOT_BLANK = re.compile(r"\S")


def is_json(file: File) -> bool:
    """Whether it starts as JSON does. Only the suffix tells a flat list from a table in brackets."""
    opening = r"[\[{]" if "json" in file.suffix else r"\{|\[\s*[\[{]"
    return "\0" not in file.start and bool(re.match(rf"(?:\s|{_COMMENT})*+(?:{opening})", file.start))


def read_json(file: File) -> list[Variable]:
    """Each array. null stands for NaN, and a complex number is text or an object with re and im."""
    try:
        value = _parse(file.text())
        if (columns := _table(value)) is None:
            return list(_variables("", value, 0))
        group = "data" if isinstance(value.get("data"), list) else ""
        found = [
            v for key, column in columns for v in _variables(child_name(group, key or "index"), column, 1)
        ]
        is_column = [
            len(v.shape) == 1 and v.group == group and (v.numeric or v.leaf != "index") for v in found
        ]
        return [v.but(header=v.leaf) if is_one else v for v, is_one in zip(found, is_column, strict=True)]
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        if text_encoding(file.path.read_bytes()) == "cp1252":
            raise InputError(f"{place}: {NOT_UTF8}") from error
        if re.match(_COMMENT, error.doc[error.pos :]):
            raise InputError(f"{place}: JSON allows no comments; remove this one") from error
        is_whole = error.doc[error.pos :].strip() and "Unterm" not in error.msg
        fault = "is not valid" if is_whole else "is cut short"
        raise InputError(f"the JSON {fault} at {place}: {error.msg}") from error
    except RecursionError as error:
        raise InputError("the JSON is nested too deeply") from error


def _parse(text: str) -> Any:
    decoder = json.JSONDecoder(object_pairs_hook=_object, parse_int=float)
    values, position = [], 0
    while start := _NOT_BLANK.search(text, position):
        value, position = decoder.raw_decode(text, start.start())
        values.append(value)
    return values[0] if len(values) == 1 else values


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any] | list[Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        keys = sorted(key for key, _ in pairs)
        doubled = next(key for key, following in pairwise(keys) if key == following)
        raise InputError(f"the key '{printable(doubled)}' stands twice in one object")
    if members and all(str(row) in members for row in range(len(members))):  # a column as pandas writes it
        return [members[str(row)] for row in range(len(members))]
    return members


def _table(value: Any) -> list[tuple[str, Any]] | None:
    """The columns, if it is a table as pandas writes it: split, with a schema, or under its row numbers."""
    if not isinstance(value, dict) or not value:
        return None
    names, rows = value.get("columns"), value.get("data")
    if isinstance(names, list) and isinstance(rows, list):
        if not all(isinstance(row, list) and len(row) == len(names) for row in rows):
            raise InputError(f"each row of data must have a value for each of the {len(names)} columns")
        names = [f"{name:g}" if isinstance(name, float) else str(name) for name in names]
        return [
            *_row_index(value.get("index")),
            *zip(names, map(list, zip(*rows, strict=True)), strict=False),
        ]
    if set(value) == {"schema", "data"} and isinstance(rows, list) and rows and isinstance(rows[0], dict):
        return [(key, _member(rows, key)) for key in rows[0]]
    first = next(iter(value.values()))
    if not all(isinstance(part, dict) and part.keys() == first.keys() for part in value.values()):
        return None
    if all(map(_WHOLE.fullmatch, value)) and all(isinstance(cell, float | str) for cell in first.values()):
        columns = [(key, _member(list(value.values()), key)) for key in first]
        return [*_row_index(list(map(float, value))), *columns]
    if all(map(_WHOLE.fullmatch, first)) and all(isinstance(cell, float | str) for cell in _cells(value)):
        columns = [(name, [column[row] for row in first]) for name, column in value.items()]
        return [*_row_index(list(map(float, first))), *columns]
    return None


def _cells(value: dict[str, dict[str, Any]]) -> Iterator[Any]:
    return (cell for column in value.values() for cell in column.values() if cell is not None)


def _row_index(index: Any) -> list[tuple[str, Any]]:
    if isinstance(index, list) and index and isinstance(index[0], list):
        raise InputError("its index has several levels and no names; call reset_index() before to_json()")
    return [("index", index)] if isinstance(index, list) else []


def _variables(name: str, value: Any, depth: int) -> Iterator[Variable]:
    if depth > MAX_DEPTH:
        return
    first = value
    while isinstance(first, list) and first:
        first = first[0]
    if isinstance(first, dict):
        for key in first:
            yield from _variables(child_name(name, key), _member(value, key), depth + 1)
    else:
        yield _array(name, value)


def _member(value: Any, key: str) -> Any:
    """The member `key` of each object in nested lists, or a mark that fails as a number."""
    if isinstance(value, list):
        return [_member(item, key) for item in value]
    return (
        value.get(key, "(missing)") if isinstance(value, dict) else None if value is None else "(no object)"
    )


def _array(name: str, value: Any) -> Variable:
    if isinstance(value, str):
        return loaded(name, np.array(value[:100]))
    label = printable(name) or "the array"
    try:
        cells = np.array(value, dtype=object)
    except ValueError:
        cells = np.array([[], 0], dtype=object)
    kinds = set(map(type, cells.reshape(-1)))
    if list in kinds:
        return unreadable(name, f"the rows of {label} differ in length")
    if kinds <= {float}:
        return loaded(name, cells.astype(float))
    if kinds == {str} and cells.ndim == 1 and meaning(cells[0]).exact:  # a column that names the links
        return loaded(name, cells.astype("U40"))
    numbers = [_number(cell) for cell in cells.reshape(-1)]
    if None in numbers:
        wrong = numbers.index(None)
        place = "".join(f"[{index}]" for index in np.unravel_index(wrong, cells.shape))
        found = printable(json.dumps(cells.reshape(-1)[wrong]))
        return unreadable(name, f"{label}{place} is {found}, which is not a number", cells.shape)
    return loaded(name, np.array(numbers).reshape(cells.shape))


def _number(cell: Any) -> float | complex | None:
    if isinstance(cell, str):
        return Style().parse(join_pairs(cell))
    return math.nan if cell is None else cell if isinstance(cell, float) else None
