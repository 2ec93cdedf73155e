"""Writing a row for each snapshot and subcarrier: CSV, Parquet and Feather."""

import io
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.files.interpretation.units import unit_entries
from ofdmrelay.model.channel import Channel, units_of
from ofdmrelay.support.atomic import PathLike, atomic_write
from ofdmrelay.support.progress import progress_line

TABLE_SUFFIXES = (".csv", ".parquet", ".feather")

_ROWS_AT_A_TIME = 2**16
_LARGE = 2**16  # rows; from here on Polars saves more time than its import takes

Arrays = dict[str, NDArray[Any]]
_Part = tuple[Arrays, tuple[int, int]]  # columns, and the shape to which each is to be repeated


def parts(snapshots: int, subcarriers: int) -> Iterator[slice]:
    """The snapshots, a few at a time."""
    step = max(1, _ROWS_AT_A_TIME // subcarriers)
    return (slice(start, min(start + step, snapshots)) for start in range(0, snapshots, step))


def write_table(path: PathLike, channel: Channel, values: Callable[[slice], Arrays], progress: bool) -> None:
    """`values` gives the columns for some snapshots, in shapes that broadcast to (snapshots, N)."""
    label, suffix = f"Writing {path}" if progress else None, Path(path).suffix.lower()
    with atomic_write(path) as stream, progress_line(label, channel.snapshots) as advance:

        def each_part() -> Iterator[_Part]:
            for part in parts(channel.snapshots, channel.subcarriers):
                columns = {"subcarrier": channel.subcarrier_numbers, **values(part)}
                columns |= {name: np.array(value) for name, value in unit_entries(units_of(channel)).items()}
                if len(channel.shape) == 2:
                    columns = {"snapshot": np.arange(part.start, part.stop)[:, None], **columns}
                yield columns, (part.stop - part.start, channel.subcarriers)
                advance(part.stop - part.start)

        if suffix != ".csv":
            _write_arrow(stream, each_part(), suffix)
            return
        rows = _rows_by_polars if channel.sd.size > _LARGE else _rows
        for index, (columns, shape) in enumerate(each_part()):
            stream.write(b"" if index else f"{','.join(columns)}\n".encode())
            stream.write(rows(columns, shape))


def _rows(columns: Arrays, shape: tuple[int, int]) -> bytes:
    """Text first and repeats second, since turning a number into text is the slow part."""
    texts = (np.array(list(map(str, c.ravel().tolist())), object).reshape(c.shape) for c in columns.values())
    rows = zip(*(np.broadcast_to(text, shape).ravel().tolist() for text in texts), strict=True)
    return ("\n".join(map(",".join, rows)) + "\n").encode()


def _rows_by_polars(columns: Arrays, shape: tuple[int, int]) -> memoryview:
    _frame(columns, shape).write_csv(text := io.BytesIO(), include_header=False)
    return text.getbuffer()


def _write_arrow(stream: BinaryIO, each_part: Iterable[_Part], suffix: str) -> None:
    import polars

    table, data = polars.concat([_frame(*part) for part in each_part]), io.BytesIO()
    if suffix == ".parquet":
        table.write_parquet(data)
    else:  # the oldest kind of text column is the one that every reader knows
        table.write_ipc(data, compat_level=polars.CompatLevel.oldest())
    stream.write(data.getbuffer())  # so that a full disk is our error, and not one of Polars


def _frame(columns: Arrays, shape: tuple[int, int]) -> Any:
    import polars

    def series(column: NDArray[Any]) -> Any:
        if column.dtype.kind in "iuf":
            return polars.Series(np.broadcast_to(column, shape).ravel())
        places = np.broadcast_to(np.arange(column.size).reshape(column.shape), shape).ravel()
        return polars.Series(list(map(str, column.ravel().tolist()))).gather(places)

    return polars.DataFrame({name: series(column) for name, column in columns.items()})
