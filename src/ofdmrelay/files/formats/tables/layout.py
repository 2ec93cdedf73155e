"""Finding the separator, the header and the first row of a table from its first lines."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice, pairwise, zip_longest

from ofdmrelay.files.formats.tables.cells import STYLES, Style, find_style, is_number, join_pairs
from ofdmrelay.files.names import SNAPSHOT_NAMES, SUBCARRIER_NAMES, index_name, is_quantity, meaning
from ofdmrelay.files.variable import printable
from ofdmrelay.model.channel import LINKS
from ofdmrelay.support.errors import InputError

SEPARATORS = ("\t", ";", "|", ",", None)  # None is any run of blanks
_COMMENT = re.compile(
    r"""\s*"?(?:#(?!N/A|NUM!|DIV/0!|VALUE!|REF!|NAME\?|##+(?:[,;\t]\d))|%|!|//|```)[#%]* *"""
)
_BLOCK_MARK = re.compile(r'[\s"]*(?:BEGIN(?: \w+)?|END)[\s",;]*$')  # as network analysers frame their rows
_REMARK = re.compile(r"\s[#%!](?:\s|[a-z]).*")
_BLANK_CELL = re.compile(
    r"""(?x) "[^"]*" | (?: \([^()]*\) | \S )+
        (?: (?: \s+ (?: [+-]\s+\S+[ij] | [(\[](?i:db\w?|lin\w*|\w?hz|\w?s)[)\]] | dB )
              | (?<=\d) [ ] [+-][\d.]+ (?:[eE][+-]?\d+)? [ij] ) (?=\s|$) )?"""
)
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|])"[^"]*$')
_CAPTION = re.compile(r"^\w+: *")
_UNIT = re.compile(r"[(\[]?(db\w?|lin|linear|re|im|real|imag|\w?hz|\w?s|-|#|)[)\]]?", re.IGNORECASE)
_ONE_OR_TWO_NUMBERS = re.compile(r"\s*[+-]?\d+,\d+(e[+-]?\d+)?\s*", re.IGNORECASE)
_ROWS_SEARCHED = 500
_CELLS_SAMPLED = 2000


@dataclass(frozen=True)
class Layout:
    """`names` is None where there is no header; `start` counts the lines above the first row of numbers."""

    separator: str | None
    style: Style
    names: list[str] | None
    width: int
    start: int


def split(line: str, separator: str | None) -> list[str]:
    """The cells of a line, without their quotes and without a remark at the end."""
    line = join_pairs(line)
    if '"' not in line and ("#" in line or "%" in line or "!" in line):
        line = _REMARK.sub("", line)
    if separator is None:
        return [cell.strip('"') for cell in _BLANK_CELL.findall(line)]
    if '"' not in line:
        return line.rstrip("\n").split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def is_row(line: str) -> bool:
    """False for a comment and for a line with nothing in its cells."""
    return bool(line.strip(' \t\n,;|"\xa0\x1a\ufeff')) and not (
        _COMMENT.match(line) or _BLOCK_MARK.match(line)
    )


def join_quoted(lines: list[str]) -> list[str]:
    """Mend cells with line breaks in them. Empty lines take the place of those that were moved up."""
    lines = lines.copy()
    odd = [index for index, line in enumerate(lines) if '"' in line and line.count('"') % 2 and is_row(line)]
    for first, last in zip(odd[::2], odd[1::2], strict=False):
        if _OPEN_QUOTE.search(lines[first]):
            joined = " ".join(line.rstrip("\n") for line in lines[first : last + 1])
            lines[first : last + 1] = [f"{joined}\n", *["\n"] * (last - first)]
    return lines


def find_layout(lines: list[str], decimal: str | None, separator: str | None = None) -> Layout:
    """The layout of a table that starts with `lines`."""
    rows = list(islice((index for index, line in enumerate(lines) if is_row(line)), _ROWS_SEARCHED))
    separator = separator or _find_separator([lines[index] for index in rows[-12:]], decimal)
    leads = [meaning((split(lines[index], separator) or [""])[0]).link for index in rows[-4:]]
    if set(leads[-3:]) == set(LINKS) and not any(leads[:-3]):
        raise InputError("sd, sr and rd are rows here, but must be columns; transpose the table")
    start, names = _find_start(lines, rows, separator)
    body: list[list[str]] = []
    for index in rows[rows.index(start) :]:
        body.append(split(lines[index], separator))
        if len(body) * len(body[0]) > _CELLS_SAMPLED:
            break
    unsettled = names is None and separator == "," and not decimal
    if unsettled and all(_ONE_OR_TWO_NUMBERS.fullmatch(",".join(row)) for row in body):
        raise InputError(
            f"line {start + 1}: '{printable(lines[start].strip())}' could be one number or two; "
            "give --decimal , for one or --decimal . for two"
        )
    if names is not None and separator != "," and _has_row_names(names, body):
        names = ["", *names]
    elif names is None and _is_numbered_header(body) and len(rows) > rows.index(start) + 1:
        names, start = body.pop(0), start + 1
    cells = (cell for row in body for cell in row)
    style = STYLES[decimal] if decimal else find_style(cells, separator)
    width = len(names) if names else len(body[0]) - all(not row[-1].strip() for row in body)
    return Layout(separator, style, names, width, start)


def _numbers(cells: list[str]) -> tuple[int, int]:
    """How many of the first cells are numbers, and how many are filled."""
    filled = [cell for cell in cells[:40] if cell.strip()]
    return sum(map(is_number, filled)), len(filled)


def _find_separator(lines: list[str], decimal: str | None) -> str | None:
    votes: Counter[str | None] = Counter()
    for line in lines:
        shares = {}
        for separator in SEPARATORS:
            if separator == decimal == "," and '"' not in line:
                continue
            numbers, filled = _numbers(split(line[:2000], separator))
            if numbers and (filled > 1 or separator is None):
                shares[separator] = numbers / filled, numbers
        if shares:
            # Decimal commas split into more numbers than there are, so a tab or semicolon goes first.
            strong = [mark for mark in "\t;" if mark in shares and shares[mark][1] > 1]
            best = strong[0] if strong else max(shares, key=lambda mark: shares[mark][0])
            votes[best] += shares[best][1]
    return votes.most_common(1)[0][0] if votes else None


def _find_start(lines: list[str], rows: list[int], separator: str | None) -> tuple[int, list[str] | None]:
    """The first row of numbers and the names above it. Titles and settings may hold numbers too."""
    best: tuple[int, int, list[str] | None] = (0, -1, None)
    after_numbers = False
    for position, index in enumerate(rows):
        numbers, filled = _numbers(cells := split(lines[index], separator))
        is_data = numbers >= min(3, max(filled / 3, 1))
        if is_data and (not after_numbers or index > rows[position - 1] + 1):
            above = rows[position - 1] if position else -1
            score, names = _names_above(lines, index, above + after_numbers, separator)
            if score > best[0]:
                best = score, index, names
            elif best[1] < 0 and (numbers > filled / 2 or _fills(names, cells)):
                best = 0, index, names if _fills(names, cells) else None
        if best[0] >= 6 or (best[1] >= 0 and index > best[1] + 40):
            break
        after_numbers = is_data
    if best[1] < 0:
        raise InputError("it has no rows of numbers")
    return best[1], best[2]


def _fills(names: list[str] | None, cells: list[str]) -> bool:
    return names is not None and len(_trimmed(cells)) <= len(names) <= len(cells)


def _names_above(lines: list[str], row: int, top: int, separator: str | None) -> tuple[int, list[str] | None]:
    """The best header among the lines from `top` down to `row`: the last line of text, or a comment."""
    best: tuple[int, list[str] | None] = (0, None)
    for index in range(max(top, 0), row):
        line = lines[index]
        if _BLOCK_MARK.match(line):
            continue
        comment = _COMMENT.match(line)
        if comment:
            line = '"' * comment[0].count('"') + _CAPTION.sub("", line[comment.end() :])
        # A header behind a "#" is often typed with another separator than the rows have.
        for mark in (separator, ",", None) if comment else (separator,):
            names = _trimmed(split(line, mark))
            if not comment and index > 0 and names and all(map(_UNIT.fullmatch, names)):
                names = _under(_trimmed(split(lines[index - 1], mark)), names)
            excess = len(names) - len(_trimmed(split(lines[row], separator)))
            if comment and abs(excess) > 1:
                continue
            score = _score(names) or int(not excess and all(map(is_quantity, names)))
            if score > best[0] or (best[1] is None and names and not comment):
                best = score, names
    return best


def _under(upper: list[str], units: list[str]) -> list[str]:
    """Names from a header of two rows. One name may span a real and an imaginary part."""
    names, last = [], ""
    for name, unit in zip_longest(upper, units, fillvalue=""):
        last = name or (last if meaning(unit).part == "im" else "")
        names.append(f"{last} {unit}".strip())
    return names


def _score(names: list[str]) -> int:
    indices = sum(index_name(name) in (*SNAPSHOT_NAMES, *SUBCARRIER_NAMES) for name in names[:40])
    links = {found.link: 1 + found.exact for found in map(meaning, names[:40]) if found.link}
    # One loose word, as in the title "Gains of the sd link", makes no header.
    return sum(links.values()) + indices if sum(links.values()) + indices > 1 else 0


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip().strip("'\ufeff") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _has_row_names(names: list[str], body: list[list[str]]) -> bool:
    """Whether the rows start with a running number that has no name, as R and pandas print them."""
    firsts = [row[0].strip() for row in body]
    counts = [[str(number + start) for number in range(len(body))] for start in (0, 1)]
    return len(body) > 1 and firsts in counts and all(len(_trimmed(row)) == len(names) + 1 for row in body)


def _is_numbered_header(body: list[list[str]]) -> bool:
    """Whether the first row counts the columns: after the name of an index, or from 0 above fractions."""
    corner, *names = (cell.strip() for cell in body[0])
    if not names or not all(re.fullmatch(r"-?\d{1,9}", name) for name in names):
        return False
    steps = {int(right) - int(left) for left, right in pairwise(names)}
    if steps - {1}:  # as where DC is left out
        return min(steps) > 0 and index_name(corner) in ("", *SNAPSHOT_NAMES) and not is_number(corner)
    fractions = any(not cell.strip().isdigit() for row in body[1:] for cell in row)
    return not is_number(corner) or ((corner, names[0]) == ("0", "1") and len(names) > 2 and fractions)
