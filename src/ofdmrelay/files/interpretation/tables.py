"""What the columns of a table mean together: families such as sd_0, sd_1, row numbers, and a link column."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ofdmrelay.files import names
from ofdmrelay.files.interpretation.pivot import (
    find_grid,
    first_named,
    index_columns,
    is_whole,
    vectors_beside,
)
from ofdmrelay.files.variable import Variable, child_name, loaded, printable, unreadable
from ofdmrelay.model.channel import LINKS
from ofdmrelay.support.arrays import Floats, Ints
from ofdmrelay.support.errors import InputError

# The hyphen of sd-1 is no minus sign, but that of sd_-1 is.
_NUMBER = r"((?:(?<![^ _(\[])-)?\d{1,9})[)\]]?"
_AFTER_SUBCARRIER = re.compile(rf"(?i)(.*?(?<![a-z])(?:sub|subcarrier|sc|tone|bin)[ _(\[]?){_NUMBER}[ _](.+)")
_AT_THE_END = re.compile(rf"(?i)(|.*?\D){_NUMBER}(?:[ _][(\[]?(db|re|im|real|imag|mag)[)\]]?)?")


def join_columns(variables: list[Variable]) -> list[Variable]:
    """Add a matrix for each family of columns, and make the row numbers a subcarrier column if they are."""
    tables: dict[str, list[Variable]] = {}
    for variable in variables:
        if variable.header is not None:
            tables.setdefault(variable.group, []).append(variable)
    joined = [variable for group, columns in tables.items() for variable in _table(group, columns)]
    return joined + [variable for variable in variables if variable.header is None]


def _table(group: str, columns: list[Variable]) -> list[Variable]:
    index = next((column for column in columns if column.is_row_index), None)
    columns = [column for column in columns if column.header]
    matrices: list[Variable] = []
    parts: dict[Variable, str] = {}
    for stem, members in _families(columns):
        name = child_name(group, stem) if stem else group
        matrices.append(_matrix(name, members, [column for column in columns if column not in members]))
        parts |= dict.fromkeys(members, name)
    single = [column for column in columns if column not in parts]
    if index and not matrices:
        single += _as_subcarriers(index, columns, group)
    return [*single, *matrices, *(column.but(part_of=name) for column, name in parts.items())]


def _families(columns: list[Variable]) -> Iterator[tuple[str, dict[Variable, int]]]:
    families: dict[str, dict[Variable, int]] = {}
    for column in columns:
        header = str(column.header)[:200]
        if numbered := _AFTER_SUBCARRIER.fullmatch(header) or _AT_THE_END.fullmatch(header):
            stem = "_".join(filter(None, [numbered[1].rstrip(" _([-"), numbered[3]]))
            families.setdefault(stem, {})[column] = int(numbered[2])
    for stem, members in families.items():
        are_ports = all(max(names.ports_in(column.leaf) or (9,)) <= 4 for column in members)  # S11, S21, ...
        if len(set(members.values())) == len(members) > 1 and not are_ports:
            yield stem, dict(sorted(members.items(), key=lambda member: member[1]))


def _matrix(name: str, members: dict[Variable, int], others: list[Variable]) -> Variable:
    """Rows are snapshots, unless a column numbers them as subcarriers. Either index sorts them."""
    first, numbers = next(iter(members)), np.array(list(members.values()))
    snapshot, subcarrier = index_columns(first, others)
    try:
        values = np.stack([column.load() for column in members], axis=1)
        grid = find_grid(None if subcarrier else snapshot, subcarrier, first.size)
    except InputError as error:
        return unreadable(name, str(error), (first.size, len(members)), numeric=True)
    values, lines = values[grid.order], first.lines
    lines = None if lines is None else np.broadcast_to(lines[grid.order, None], values.shape)
    facts = {"notices": first.notices, "title_says_db": first.title_says_db}
    if subcarrier is None:
        is_one_link = bool(snapshot) or "rxtx" in names.words_of(name)  # as CSIKit names a pair of antennas
        matrix = loaded(name, values, numbers=numbers, lines=lines, **facts)
        return matrix.but(arranged=bool(snapshot), is_one_link=is_one_link)
    matrix = loaded(name, values.T, numbers=grid.numbers, frequencies=grid.frequencies, **facts)
    return matrix.but(lines=None if lines is None else lines.T, arranged=True)


def _as_subcarriers(index: Variable, columns: list[Variable], group: str) -> list[Variable]:
    """The row index as the subcarrier column of a table that has none; nothing where it cannot be that."""
    if first_named(columns, names.SUBCARRIER_NAMES) or (index.numeric and not is_whole(index.load())):
        return []
    if any(names.is_delay(column.leaf) or column.bare in names.TAP_NAMES for column in columns):
        return []
    index = index.but(name=child_name(group, "subcarrier index"))
    if snapshot := first_named(columns, names.SNAPSHOT_NAMES):
        try:
            find_grid(snapshot, index, index.size)
        except InputError:  # it runs on through all the snapshots
            return []
    return [index]


def split_by_link(variables: list[Variable]) -> list[Variable]:
    """Where a column says which link each row is of, the other columns become sd.gain, sr.gain and so on."""
    for labels in variables:
        if len(rows := _links_of(labels)) < 2:
            continue
        beside = vectors_beside(labels, variables, labels.size)
        if any(v.numeric and names.meaning(v.leaf).link for v in beside):
            continue
        columns = [v for v in beside if v.leaf.lower() not in names.ROW_INDEX_NAMES]
        if others := labels.size - sum(map(len, rows.values())):
            notice = f"left out {others} rows whose {printable(labels.leaf)} is not sd, sr or rd"
            columns = [column.but(notice) for column in columns]
        parts = [_rows_of(column, link, rows[link]) for link in rows for column in columns]
        return parts + split_by_link([v for v in variables if v not in (labels, *beside)])
    return variables


def _links_of(column: Variable) -> dict[str, Ints]:
    """The rows of each link, if it is text that starts with the name of one."""
    may_name_links = column.first_text is None or names.meaning(column.first_text).exact
    with suppress(InputError):
        if not column.numeric and column.size > 1 and column.is_vector and may_name_links:
            labels = column.load().ravel()
            if labels.dtype.kind == "U" and names.meaning(str(labels[0])).exact:
                distinct, codes = np.unique(labels, return_inverse=True)
                meanings = map(names.meaning, distinct.tolist())
                links = np.array([found.link if found.exact else "" for found in meanings])
                return {link: np.flatnonzero((links == link)[codes]) for link in LINKS if link in links}
    return {}


def _rows_of(column: Variable, link: str, rows: Ints) -> Variable:
    return column.but(
        name=child_name(child_name(column.group, link), column.leaf),
        shape=rows.shape,
        load=lambda: column.load().ravel()[rows],
        lines=None if column.lines is None else column.lines[rows],
        header=column.header or column.leaf,
    )


def counts_up(values: Floats) -> bool:
    """Whether they are whole numbers that rise."""
    return is_whole(values.real) and not values.imag.any() and bool(np.all(np.diff(values.real) > 0))
