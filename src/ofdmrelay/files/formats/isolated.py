"""Reading in a process of its own, for libraries that can crash or loop for ever on a damaged file.

A worker is a script, `python WORKER FILE [KEY]`, that imports nothing of ofdmrelay. Without a key it writes
one line of JSON that lists the name, shape and state of each array, and then as .npy those whose state is
"sent". One that is "large" is written when asked for by its key, which is its place in the list unless it
names one. Any other state is the reason why the array cannot be read.
"""

import io
import json
import math
import signal
import subprocess
import sys
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.files.formats.file import File
from ofdmrelay.files.variable import Variable, check_entries, loaded, printable, unreadable
from ofdmrelay.support.errors import InputError

_PATIENCE = 20.0  # seconds
_SLOWEST_READ = 5e6  # bytes a second


def is_hdf5(file: File) -> bool:
    """Whether it has the signature, which may stand behind a header of the writer's own."""
    return any(file.head.startswith(b"\x89HDF\r\n\x1a\n", offset) for offset in (0, 512, 1024, 2048, 4096))


def _read(worker: str, file: File) -> list[Variable]:
    """The arrays that the script `worker`, which lies beside this module, finds in the file."""
    stream = _ask(worker, file.path)
    variables = []
    for place, entry in enumerate(json.loads(stream.readline())):
        name, shape, text = entry["name"], tuple(entry["shape"]), entry.get("first_text")
        if entry["state"] == "sent":
            variables.append(loaded(name, np.load(stream), header=entry.get("header")))
        elif entry["state"] == "large":
            load = partial(_load, worker, file.path, entry.get("key", [place]), name, shape)
            variables.append(
                Variable(name, shape, cache(load) if text else load, text is None, first_text=text)
            )
        else:
            variables.append(unreadable(name, f"{printable(name)} cannot be read: {_short(entry['state'])}"))
    return variables


read_hdf5 = partial(_read, "hdf5_worker.py")  # also MAT-files of version 7.3, and Octave's -hdf5
read_arrow = partial(_read, "arrow_worker.py")  # Parquet and Feather


def _load(worker: str, path: Path, key: list[int], name: str, shape: tuple[int, ...]) -> NDArray[Any]:
    check_entries(name, shape)
    return np.asarray(np.load(_ask(worker, path, *map(str, key), size=8 * math.prod(shape))))


def _ask(worker: str, path: Path, *key: str, size: int = 0) -> io.BytesIO:
    command = [sys.executable, "-P", str(Path(__file__).with_name(worker)), str(path), *key]
    seconds = _PATIENCE + max(size, path.stat().st_size) / _SLOWEST_READ
    try:
        result = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=seconds)
    except subprocess.TimeoutExpired:
        raise InputError(
            f"reading it did not end in {seconds:.0f} s; try again on an idle machine, or save it in parts"
        ) from None
    if -result.returncode in (signal.SIGILL, getattr(signal, "SIGKILL", signal.SIGILL)):
        raise InputError("its reader was stopped: the machine lacks memory, or its processor is too old")
    if result.returncode:
        lines = result.stderr.decode(errors="replace").strip().splitlines()
        reason = _short(lines[-1]) if lines and result.returncode == 1 else "its reader crashed"
        raise InputError(f"it cannot be read; is it damaged or cut short? ({reason})")
    return io.BytesIO(result.stdout)


def _short(reason: str) -> str:
    return " ".join(map(printable, reason.split()[:30]))
