"""Octave's text format, which its `save` writes unless told otherwise; and OpenAirInterface's dumps."""

import math
import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.files.formats.file import File
from ofdmrelay.files.variable import (
    MAX_DEPTH,
    Variable,
    check_entries,
    child_name,
    loaded,
    printable,
    unreadable,
)
from ofdmrelay.support.errors import InputError

_START = re.compile(r"^[#%] name: *(.*?)\s*\n[#%] type: *(?:global )?(.*?)\s*$", re.MULTILINE)
_COMMENT = re.compile(r"^[#%] *(?:(\w+): *(\d{1,18})\b)?.*", re.MULTILINE)
_NUMERIC = re.compile(r"(float )?(complex )?(matrix|scalar)|u?int\d+ (matrix|scalar)|(double_)?range")
_DUMPED = re.compile(r"(-?[\d.]+) \+ j\*\((-?[\d.]+)\)")
DUMP = re.compile(rf"\w+ = \[\s*{_DUMPED.pattern}")

_Blocks = Iterator[tuple[str, str, str]]  # the name, the type, and the text up to the next name


def is_octave(file: File) -> bool:
    """Whether a name and a type stand above the first numbers. The banner may be switched off."""
    start = _START.search(text := file.start.replace("\r\n", "\n").replace("\r", "\n"))
    return bool(start and not _COMMENT.sub("", text[: start.start()]).strip())


def read_octave(file: File) -> list[Variable]:
    """Each array, with those in structs and cells."""
    _, *parts = _START.split("\n".join(file.text().splitlines()))
    blocks = zip(parts[::3], parts[1::3], parts[2::3], strict=True)
    return [
        found for name, kind, text in blocks for found in _walk(child_name("", name), kind, text, blocks, 0)
    ]


def read_dump(file: File) -> list[Variable]:
    """The vector in a MATLAB script of the form h = [1 + j*(-2) ...]; which is not run."""
    name, _, body = file.text().partition(" = [")
    if _DUMPED.sub("", body).split() != ["];"]:
        raise InputError(f"{printable(name)} is cut short, or is not one list of numbers such as 1 + j*(-2)")
    parts = [part for pair in _DUMPED.findall(body) for part in pair]
    return [loaded(name, _array(name, "complex", {"rows": len(parts) // 2}, parts))]


def _walk(name: str, kind: str, text: str, blocks: _Blocks, depth: int) -> Iterator[Variable]:
    sizes = {key: int(value) for key, value in _COMMENT.findall(text) if key}
    if kind in ("cell", "struct", "scalar struct") and depth < MAX_DEPTH:
        members = math.prod(_shape(name, sizes, _cells(text))) if kind == "cell" else sizes.get("length", 0)
        for index, (field, its_kind, its_text) in zip(range(1, members + 1), blocks, strict=False):
            member = f"{name}{{{index}}}" if kind == "cell" else child_name(name, field)
            yield from _walk(member, its_kind, its_text, blocks, depth + 1)
    elif _NUMERIC.fullmatch(kind):
        yield loaded(name, _array(name, kind, sizes, _cells(text)))
    else:
        yield unreadable(name, f"{printable(name)} is no plain array of numbers, but {printable(kind)}")


def _cells(text: str) -> list[str]:
    return re.sub(r"[(,)]", " ", _COMMENT.sub("", text)).replace("NA", "nan").split()


def _shape(name: str, sizes: dict[str, int], cells: list[str]) -> tuple[int, ...]:
    """With `ndims` the lengths stand first among the cells, and are taken off."""
    if "ndims" not in sizes:
        return sizes.get("rows", 1), sizes.get("columns", 1)
    lengths, cells[:] = cells[: sizes["ndims"]], cells[sizes["ndims"] :]
    if not 0 < len(lengths) <= 32 or not all(re.fullmatch(r"[0-9]{1,9}", length) for length in lengths):
        raise InputError(f"the size of {printable(name)} is damaged")
    return tuple(map(int, lengths))


def _array(name: str, kind: str, sizes: dict[str, int], cells: list[str]) -> NDArray[np.number]:
    shape = _shape(name, sizes, cells)
    try:
        values = np.array(cells, dtype=float)
        if kind.endswith("range"):
            base, limit, step = values[:3].tolist()
            check_entries(name, (length := math.floor((limit - base) / step + 1e-9) + 1,))
            return np.asarray(base + step * np.arange(length)[None])
        values = values.view(complex) if "complex" in kind else values
        return values.reshape(shape, order="F" if "ndims" in sizes else "C")
    except (ValueError, ArithmeticError):
        raise InputError(f"{printable(name)} is damaged or cut short: its numbers do not fill it") from None
