"""Writing named arrays: .npz, .json and .mat."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.files.interpretation.own_files import FORMAT_VERSION
from ofdmrelay.files.interpretation.units import unit_entries
from ofdmrelay.files.writing.physical import PER_SNAPSHOT
from ofdmrelay.files.writing.tables import parts
from ofdmrelay.model.channel import Channel, units_of
from ofdmrelay.model.network import Network
from ofdmrelay.support.atomic import PathLike, atomic_write

if TYPE_CHECKING:
    from ofdmrelay.solver import Solution

RESULTS = ("rate", "upper_bound", "gap", "status", "converged", "repaired")
_MAT_HEADER = b"MATLAB 5.0 MAT-file, written by ofdmrelay".ljust(116)


def write_record(path: PathLike, kind: str, channel: Channel | Network, values: dict[str, Any]) -> None:
    """`kind` is the format's name, which the file states beside `values`."""
    record = {
        "format": kind,
        "version": FORMAT_VERSION,
        "shape": np.array(channel.shape),
        "subcarrier_numbers": channel.subcarrier_numbers,
        **unit_entries(units_of(channel)),
        **values,
    }
    with atomic_write(path) as stream:
        WRITERS[Path(path).suffix.lower()](stream, record)


def solution_record(solution: "Solution", fields: tuple[str, ...]) -> dict[str, Any]:
    """The problem, the results, and these `fields` of the allocation."""
    return {
        "protocol": solution.protocol,
        "method": solution.method,
        "forwarding": solution.forwarding,
        **{f"budget_{name}": power for name, power in solution.budget.record().items()},
        **{name: np.atleast_1d(value) for name in RESULTS if (value := getattr(solution, name)) is not None},
        "status": np.atleast_1d(solution.status).astype(str),
        **{name: getattr(solution.allocation, name) for name in fields},
    }


def _write_json(stream: BinaryIO, record: dict[str, Any]) -> None:
    for index, (name, value) in enumerate(record.items()):
        stream.write(f'{"," if index else "{"}\n "{name}": '.encode())
        if np.ndim(value) < 2:
            stream.write(_json_text(np.asarray(value)).encode())
            continue
        for part in parts(len(value), value[0].size):
            rows = _json_text(value[part])[1:-1].replace("], [", "],\n  [")
            stream.write(f"{',' if part.start else '['}\n  {rows}".encode())
        stream.write(b"\n ]")
    stream.write(b"\n}\n")


def _json_text(array: NDArray[Any]) -> str:
    values = array.tolist()
    if array.ndim == 1 and array.dtype.kind == "f":
        values = [value if math.isfinite(value) else None for value in values]
    return json.dumps(values, allow_nan=False)


def _write_mat(stream: BinaryIO, record: dict[str, Any]) -> None:
    from scipy.io import savemat

    variables = {}
    for name, value in record.items():
        array = np.asarray(value)
        if name == "pairing":
            name, array = "pairing_1based", array + 1
        if name in (*RESULTS, *PER_SNAPSHOT, "time_split"):
            array = array[:, None]
        if name == "status":
            array = array.astype(object)  # a cell array, since a char matrix pads with blanks
        # MATLAB rounds any arithmetic that touches an integer type.
        variables[name] = array.astype(float) if array.dtype.kind == "i" else array
    savemat(stream, variables)
    stream.seek(0)
    stream.write(_MAT_HEADER)  # with no date in it, the same data give the same bytes


WRITERS = {
    ".npz": lambda stream, record: np.savez(stream, **record),
    ".json": _write_json,
    ".mat": _write_mat,
}
