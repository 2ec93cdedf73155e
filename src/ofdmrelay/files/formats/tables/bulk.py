"""The fast ways through a block of a table in which every line is a full row of plain real numbers."""

from contextlib import suppress

import numpy as np

from ofdmrelay.files.formats.tables.layout import Layout
from ofdmrelay.support.arrays import Floats

_LARGE = 2**21  # characters; from here on Arrow saves more time than its import takes


def plain_numbers(block: str, rows: int, layout: Layout) -> list[Floats] | None:
    """The columns, or None if any line needs a closer look."""
    if layout.style.decimal == ",":
        if layout.separator == "," or "." in block:
            return None
        block = block.replace(",", ".")
    if not block or block.isspace():
        return None
    columns = _by_arrow(block, layout) if len(block) > _LARGE and layout.separator else None
    with suppress(ValueError):
        if columns is None:
            lines = block.split("\n")
            table = np.loadtxt(lines, delimiter=layout.separator, comments=None, quotechar='"', ndmin=2)
            columns = list(table.T.copy())
        return columns if (len(columns[0]), len(columns)) == (rows, layout.width) else None
    return None


def _by_arrow(block: str, layout: Layout) -> list[Floats] | None:
    from pyarrow import csv, py_buffer

    kinds = dict.fromkeys(map(str, range(layout.width)), "float64")
    with suppress(ValueError):
        table = csv.read_csv(
            py_buffer(block.encode()),
            csv.ReadOptions(column_names=list(kinds), use_threads=False),
            csv.ParseOptions(delimiter=layout.separator),
            csv.ConvertOptions(column_types=kinds, null_values=[]),
        )
        return [np.concatenate(list(map(np.from_dlpack, column.chunks))) for column in table.columns]
    return None
