"""Writing a row for each snapshot and subcarrier: CSV, Parquet and Feather."""

import io
import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.files.interpretation.units import unit_entries
from ofdmrelay.model.channel import Channel, units_of
from ofdmrelay.model.network import Network
from ofdmrelay.support.atomic import PathLike, atomic_write
from ofdmrelay.support.progress import progress_line

TABLE_SUFFIXES = (".csv", ".parquet", ".feather")

_ROWS_AT_A_TIME = 2**16
_LARGE = 2**16  # rows; from here on Arrow saves more time than its import takes

Arrays = dict[str, NDArray[Any]]
_Part = tuple[Arrays, tuple[int, ...]]  # columns, and the shape to which each is to be repeated


def parts(snapshots: int, subcarriers: int) -> Iterator[slice]:
    """The snapshots, a few at a time."""
    step = max(1, _ROWS_AT_A_TIME // subcarriers)
    return (slice(start, min(start + step, snapshots)) for start in range(0, snapshots, step))


def write_table(
    path: PathLike,
    channel: Channel | Network,
    values: Callable[[slice], Arrays],
    progress: bool,
    between: dict[str, int] | None = None,
) -> None:
    """`values` gives the columns for some snapshots, in shapes that broadcast to (snapshots, N).

    `between` has the names and lengths of any further axes between those two.
    """
    between = between or {}
    inner = (*between.values(), channel.subcarriers)
    label, suffix = f"Writing {path}" if progress else None, Path(path).suffix.lower()
    with atomic_write(path) as stream, progress_line(label, channel.snapshots) as advance:

        def each_part() -> Iterator[_Part]:
            for part in parts(channel.snapshots, math.prod(inner)):
                snapshots = np.arange(part.start, part.stop)
                indices = np.ix_(snapshots, *map(np.arange, inner[:-1]), channel.subcarrier_numbers)
                columns = dict(zip(("snapshot", *between, "subcarrier"), indices, strict=True)) | values(part)
                columns |= {name: np.array(value) for name, value in unit_entries(units_of(channel)).items()}
                if len(channel.shape) == 1:
                    del columns["snapshot"]
                yield columns, (len(snapshots), *inner)
                advance(len(snapshots))

        if suffix != ".csv":
            _write_arrow(stream, each_part(), suffix)
            return
        rows = _rows_by_arrow if channel.snapshots * math.prod(inner) > _LARGE else _rows
        for index, (columns, shape) in enumerate(each_part()):
            stream.write(b"" if index else f"{','.join(columns)}\n".encode())
            stream.write(rows(columns, shape))


def _rows(columns: Arrays, shape: tuple[int, ...]) -> bytes:
    """Text first and repeats second, since turning a number into text is the slow part."""
    texts = (np.array(list(map(str, c.ravel().tolist())), object).reshape(c.shape) for c in columns.values())
    rows = zip(*(np.broadcast_to(text, shape).ravel().tolist() for text in texts), strict=True)
    return ("\n".join(map(",".join, rows)) + "\n").encode()


def _rows_by_arrow(columns: Arrays, shape: tuple[int, ...]) -> memoryview:
    from pyarrow import csv

    options = csv.WriteOptions(include_header=False, quoting_style="none")
    csv.write_csv(_table(columns, shape, as_text=True), text := io.BytesIO(), options)
    return text.getbuffer()


def _write_arrow(stream: BinaryIO, each_part: Iterable[_Part], suffix: str) -> None:
    from pyarrow import concat_tables, feather, parquet

    table, data = concat_tables(_table(*part) for part in each_part), io.BytesIO()
    if suffix == ".parquet":
        repeating = [field.name for field in table.schema if field.type != "double"]
        parquet.write_table(table, data, compression="zstd", use_dictionary=repeating)
    else:
        feather.write_feather(table, data, compression="uncompressed")
    stream.write(data.getbuffer())  # so that a full disk is our error, and not one of Arrow


def _table(columns: Arrays, shape: tuple[int, ...], as_text: bool = False) -> Any:
    import pyarrow as pa

    def array(values: NDArray[Any]) -> Any:
        if values.dtype.kind not in "iuf":
            return pa.array(list(map(str, values.ravel().tolist())))
        kind, data = pa.from_numpy_dtype(values.dtype), pa.py_buffer(values.ravel())
        return pa.Array.from_buffers(kind, values.size, [None, data])  # pa.array would import pandas

    def repeated(column: NDArray[Any]) -> Any:
        places = np.broadcast_to(np.arange(column.size).reshape(column.shape), shape)
        values = array(column).cast("string") if as_text else array(column)
        return values if column.shape == shape else values.take(array(places))

    return pa.Table.from_arrays(list(map(repeated, columns.values())), list(columns))
