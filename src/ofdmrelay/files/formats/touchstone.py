"""Touchstone files of versions 1 and 2, as network analysers and field solvers write them."""

import math
import re

import numpy as np

from ofdmrelay.files.formats.file import File
from ofdmrelay.files.names import HERTZ
from ofdmrelay.files.variable import Variable, loaded, printable
from ofdmrelay.support.arrays import Floats, Ints
from ofdmrelay.support.errors import InputError

_SUFFIX = re.compile(r"\.s(\d{1,3})p")
_OPTION_LINE = re.compile(
    r"(?im)^[ \t]*(?:#(?:[ \t]*(?:[kmg]?hz|[syzgh]|db|ma|ri)\b)+[ \t]+r[ \t]+\d|\[version\] *2)"
)

_Rows = list[tuple[int, list[float]]]  # the number of each line of data, and its values


def is_touchstone(file: File) -> bool:
    """Whether its name, its option line or its version says so."""
    return "\0" not in file.start and bool(_SUFFIX.fullmatch(file.suffix) or _OPTION_LINE.search(file.start))


def read_touchstone(file: File) -> list[Variable]:
    """The frequencies, and a complex vector for each S-parameter: S21 is what port 2 hears of port 1."""
    options, keywords, rows = _sections(file.text())
    if other := {"y", "z", "g", "h"} & set(options):
        raise InputError(f"it holds {other.pop().upper()}-parameters; export it as S-parameters")
    if "mixed-mode order" in keywords:
        raise InputError("it holds mixed-mode parameters; export it as single-ended S-parameters")
    ports, triangle = _ports(file, keywords, rows), keywords.get("matrix format", "full")
    if ports == 2 and not keywords:  # in version 1, noise data start where the frequency falls back
        falls = (
            i for i in range(1, len(rows)) if len(rows[i][1]) == 5 and rows[i][1][0] <= rows[i - 1][1][0]
        )
        rows = rows[: next(falls, None)] if len(rows[0][1]) == 9 else rows
    width = 1 + (ports * (ports + 1) if triangle in ("lower", "upper") else 2 * ports**2)
    table, lines = _table(rows, width, ports)
    if keywords.get("number of frequencies", str(len(table))).lstrip("0") != str(len(table)):
        stated = printable(keywords["number of frequencies"])
        raise InputError(f"it announces {stated} frequencies, but has {len(table)}; is it cut short?")
    places = [(to, of) for to in range(1, ports + 1) for of in range(1, ports + 1)]
    if triangle in ("lower", "upper"):
        places = [(to, of) for to, of in places if (of <= to if triangle == "lower" else of >= to)]
    elif ports == 2 and keywords.get("two-port data order") != "12_21":
        places = [(of, to) for to, of in places]
    first, second = table[:, 1::2], table[:, 2::2]
    with np.errstate(over="ignore", invalid="ignore"):
        size = 10 ** (first / 20) if "db" in options else first
        values = first + 1j * second if "ri" in options else size * np.exp(1j * np.radians(second))
        hertz = table[:, 0] * next((HERTZ[word] for word in options if word in HERTZ), 1e9)
    columns = dict(zip(places, values.T, strict=True))
    columns |= {(of, to): column for (to, of), column in columns.items() if (of, to) not in columns}
    named = {f"S{to}{'_' * (ports > 9)}{of}": columns[to, of] for to, of in sorted(columns)}
    return [loaded(name, column, lines=lines) for name, column in {"frequency_hz": hertz, **named}.items()]


def _sections(text: str) -> tuple[list[str], dict[str, str], _Rows]:
    """The words of the option line, the keywords of version 2, and the network data."""
    options: list[str] | None = None
    keywords, rows, section = {}, [], "network data"
    for number, whole in enumerate(text.lower().splitlines(), 1):
        line = whole.partition("!")[0].strip(" \t\x1a\ufeff")
        if keyword := re.match(r"\[(.*?)\](.*)", line):
            keywords[section := keyword[1].strip()] = keyword[2].strip()
        elif line.startswith("#"):
            options = line[1:].split() if options is None else options
        elif line and section == "network data":
            cells = re.split(r"[\s,]+", line.strip(",")) if "." in line else line.replace(",", ".").split()
            try:
                rows.append((number, list(map(float, cells))))
            except ValueError:
                raise InputError(
                    f"line {number}: '{printable(whole.strip())}' is no row of numbers"
                ) from None
    if options is None or not rows:
        raise InputError("a Touchstone file needs a line such as '# GHz S MA R 50', and then rows of numbers")
    if unknown := [word for word in options if not re.fullmatch(r"[kmg]?hz|[syzghr]|db|ma|ri|[\d(].*", word)]:
        raise InputError(f"'{printable(unknown[0])}' has no meaning in the option line of a Touchstone file")
    return options, keywords, rows


def _ports(file: File, keywords: dict[str, str], rows: _Rows) -> int:
    """As stated, or else by the values up to the second frequency: only its lines have an odd count."""
    suffix = _SUFFIX.fullmatch(file.suffix)
    if re.fullmatch(r"[1-9]\d{0,2}", stated := keywords.get("number of ports", suffix[1] if suffix else "")):
        return int(stated)
    second = next((index for index, (_, row) in enumerate(rows) if index and len(row) % 2), None)
    return max(1, math.isqrt(sum(len(row) for _, row in rows[:second]) // 2))


def _table(rows: _Rows, width: int, ports: int) -> tuple[Floats, Ints]:
    """A row for each frequency, and the line that it starts on."""
    lines, filled = [], 0
    for number, row in rows:
        lines += [number] * (not filled)
        if (filled := filled + len(row)) > width:
            break
        filled %= width
    if filled:
        raise InputError(
            f"line {lines[-1]}: with {ports} ports each frequency needs {width} numbers, but this one has "
            "not; is the file cut short?"
        )
    return np.array([value for _, row in rows for value in row]).reshape(-1, width), np.array(lines)
