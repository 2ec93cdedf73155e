"""The table of formats, which tells a file's format from its content, whatever its name."""

import re
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from ofdmrelay.files.formats import json_files, matlab, numpy_files, octave, touchstone
from ofdmrelay.files.formats.file import File
from ofdmrelay.files.formats.foreign import foreign_format
from ofdmrelay.files.formats.isolated import is_hdf5, read_arrow, read_hdf5
from ofdmrelay.files.formats.tables import delimited, spreadsheet
from ofdmrelay.files.formats.wifi import atheros, esp32, intel, nexmon
from ofdmrelay.files.variable import Variable, printable
from ofdmrelay.support.errors import InputError

MATLAB, OCTAVE = "MAT-file", "Octave file"

# The name, the test, and the reader. The first format whose test holds is taken; other text is a table.
FORMATS: tuple[tuple[str, Callable[[File], object], Callable[[File], list[Variable]]], ...] = (
    ("NumPy array", lambda file: file.head.startswith(b"\x93NUMPY"), numpy_files.read_npy),
    ("Excel workbook", lambda file: "xl/workbook.xml" in file.members, spreadsheet.read_workbook),
    ("NumPy archive", lambda file: any(name.endswith(".npy") for name in file.members), numpy_files.read_npz),
    (MATLAB, lambda file: file.head.startswith(b"MATLAB") and is_hdf5(file), read_hdf5),
    (OCTAVE, lambda file: is_hdf5(file) and b"OCTAVE_NEW_FORMAT" in file.head, read_hdf5),
    ("HDF5", is_hdf5, read_hdf5),
    (MATLAB, lambda file: file.head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"), matlab.read_mat),
    ("Parquet table", lambda file: file.head.startswith(b"PAR1"), read_arrow),
    ("Feather table", lambda file: file.head.startswith(b"ARROW1"), read_arrow),
    ("Nexmon capture", lambda file: file.head[:4] in nexmon.PCAP_MARKS, nexmon.read_nexmon),
    ("Intel 5300 capture", intel.is_intel, intel.read_intel),
    ("Atheros capture", atheros.framing, atheros.read_atheros),
    (OCTAVE, octave.is_octave, octave.read_octave),
    ("OpenAirInterface dump", lambda file: octave.DUMP.match(file.start), octave.read_dump),
    ("Touchstone file", touchstone.is_touchstone, touchstone.read_touchstone),
    ("JSON", json_files.is_json, json_files.read_json),
    ("ESP32 capture", esp32.is_esp32, esp32.read_esp32),
)
_NOT_FOR_TABLES = re.compile(r"\.(npy|npz|mat|h5|hdf5|xlsx|pcap|jsonl?|parquet|feather)")
_DAMAGE = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, UnicodeError)


@contextmanager
def errors_of(path: object, hint: str = "") -> Iterator[None]:
    """Name the file in each error that reading it causes. `hint` ends one that lacks --read-as."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}{hint * ('--read-as' not in str(error))}") from error.__cause__
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror or error}") from error
    except _DAMAGE as error:
        raise InputError(f"{path}: the file is damaged or cut short ({printable(str(error))})") from error


def read_file(file: File) -> tuple[str, list[Variable]]:
    """The name of the format, and the variables in the file."""
    for name, matches, read in FORMATS:
        if matches(file):
            return name, read(file)
    if advice := foreign_format(file):
        raise InputError(advice)
    if not file.start.strip():
        raise InputError("the file is empty")
    is_text = "\0" not in file.start and not file.start.startswith("MATLAB 5")
    if _NOT_FOR_TABLES.fullmatch(file.suffix):
        with suppress(InputError):
            if is_text:
                return "table", delimited.read_table(file)
        raise InputError(f"it does not begin as a {file.path.suffix} file does: it is misnamed, or damaged")
    if not is_text:
        raise InputError(
            "its format is not one that can be read; load it with the program that wrote it, and save the "
            "values as .npz, .mat or CSV"
        )
    return "table", delimited.read_table(file)
