"""The relays and users of a network. On the way to it, each link has them folded into its snapshots."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.files import names
from ofdmrelay.files.interpretation.pivot import first_named, index_labels, vectors_beside
from ofdmrelay.files.options import LinkOptions
from ofdmrelay.files.variable import Variable, child_name, loaded, printable
from ofdmrelay.model.network import AXES
from ofdmrelay.support.errors import InputError


class Nodes(NamedTuple):
    """The labels along each axis that the rows of a link run over. An axis that it lacks has none."""

    snapshot: tuple[str, ...] = ()
    relay: tuple[str, ...] = ()
    user: tuple[str, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(labels) or 1 for labels in self)

    def place(self, row: int) -> str:
        """Such as "snapshot 0, relay 1, user 2"."""
        places = zip(self._fields, self, np.unravel_index(row, self.shape), strict=True)
        return ", ".join(f"{axis} {printable(labels[at])}" for axis, labels, at in places if labels)


def fold_tables(variables: list[Variable], is_stated: bool) -> tuple[list[Variable], dict[str, Nodes]]:
    """In each table of a network, one column in place of those for snapshot, relay and user.

    Unless it `is_stated`, a table is a network's only if it has both columns, and they vary in a snapshot.
    """
    found: dict[str, Nodes] = {}
    for first in [
        v for v in variables if names.index_name(v.leaf) in names.NODE_NAMES and v.is_vector and v.size > 1
    ]:
        if first not in variables:
            continue
        table = [first, *vectors_beside(first, variables, first.size)]
        columns = [first_named(table, wanted) for wanted in (names.SNAPSHOT_NAMES, ("relay",), ("user",))]
        if not (is_stated or all(columns[1:])):
            continue
        labels, codes = zip(*map(_ranked, columns, Nodes._fields), strict=True)
        nodes = Nodes(*labels)
        present, rows = np.unique(np.ravel_multi_index(codes, nodes.shape), return_inverse=True)
        if len(present) == nodes.shape[0]:
            continue
        if len(present) < math.prod(nodes.shape):
            missing = int(np.searchsorted(present - np.arange(len(present)), 1))
            raise InputError(f"the rows for {nodes.place(missing)} are missing{_of(first)}")
        index = loaded(child_name(first.group, "snapshot"), rows, header=first.header and "snapshot")
        index = index.but(lines=first.lines, saved_as="snapshot", place=nodes.place)
        variables, found[first.group] = [index, *(v for v in variables if v not in columns)], nodes
    return variables, found


def _of(column: Variable) -> str:
    return f" from {printable(column.group)}" if column.group else ""


def _ranked(column: Variable | None, axis: str) -> tuple[tuple[str, ...], NDArray[Any]]:
    """Its labels in order, and the place of each row among them. A column that is left empty has none."""
    if column is None:
        return (), np.zeros(1, int)
    values = column.load().ravel()
    is_text = values.dtype.kind == "U"
    is_empty = values == "" if is_text else values != values
    if is_empty.all():
        return (), np.zeros(len(values), int)
    if axis == "snapshot" or not is_text or is_empty.any():
        keys = index_labels(
            column.but(load=lambda: np.where(is_empty, np.nan, 0)) if is_empty.any() else column
        )
    else:  # the same order in every table, with R2 before R10
        keys = np.strings.rjust(values, np.strings.str_len(values).max())
    _, firsts, codes = np.unique(keys, return_index=True, return_inverse=True)
    return tuple(label if is_text else f"{label:.15g}" for label in values[firsts].tolist()), codes


def fold_array(variable: Variable, link: str, options: LinkOptions) -> tuple[Variable, Nodes]:
    """An array that is stated to have the axes of this link in a `Network`."""
    axes = AXES[link]
    if len(variable.shape) - len(axes) not in (0, 1):
        raise InputError(f"{variable} must have the axes ({', '.join(axes)}), or snapshots and then those")
    if (options.subcarrier_axis, options.snapshot_axis, options.complex_axis, options.antenna) != (None,) * 4:
        raise InputError("the arrays of a network have fixed axes, so no option for axes or antennas applies")
    lengths = zip(("snapshot", *axes)[-len(variable.shape) : -1], variable.shape, strict=False)
    nodes = Nodes(**{axis: tuple(map(str, range(length))) for axis, length in lengths})
    shape = math.prod(variable.shape[:-1]), variable.shape[-1]
    return variable.but(shape=shape, load=lambda: variable.load().reshape(shape), arranged=True), nodes
