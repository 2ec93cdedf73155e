"""Files in formats that are not read: what they are, and how to convert them."""

import re
import struct

import numpy as np

from ofdmrelay.files.formats.file import File

_SAVE = "save the array with np.savez"
_BY_FIRST_BYTES = {
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel file; save it as .xlsx or CSV",
    rb"\x0a\x0d\x0d\x0a": "pcapng; convert it with editcap -F pcap",
    rb"\x1f\x8b": "a compressed file; unpack it with gunzip",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "a compressed file; unpack it first",
    rb"PK\x03\x04.{26,200}data\.pkl": f"a PyTorch file, which is never unpickled; load it, and {_SAVE}",
    rb"PK\x03\x04": "an archive, but neither .npz nor .xlsx; unpack it, or save the table as .xlsx or CSV",
    rb"\x80[\x02-\x05]": f"a pickle, which is never loaded; load it yourself, and {_SAVE}",
    rb"Octave-1-[LB]": "Octave's binary format; write it with save -v7",
    rb"FEA1": "Feather of version 1; save it again with a newer Arrow",
    rb"(..|....)\x15\x03\x15\x20": f"a PicoScenes capture; read it with the PicoScenes toolbox, and {_SAVE}",
    rb"CITIFILE": "a CITIfile; export the sweep as Touchstone",
    rb"(?:#[^\n]*\n)+ *\d+ *\r?\n *\d+ +\d+ *\r?\n *1 +\S+ +\S+ +\S+ *\r?\n": (
        "a .cir.p2m file of Wireless InSite; copy one receiver's rows of four numbers to a file with the "
        "first line 'path phase_deg delay_s power_dbm'"
    ),
    rb"version https://git-lfs": "a Git LFS pointer, not the data; fetch them with git lfs pull",
    rb"[\0\x0a\x14\x1e\x28\x32\x01]\0{3}.{8}[\0\x01]\0{3}.\0{3}[A-Za-z]\w*\0": (
        "a MAT-file of version 4; write it with save -v7"
    ),
}
_RAW_SUFFIXES = (".cf32", ".fc32", ".cfile", ".c64")
_FEITCSI_HEADER = 272


def foreign_format(file: File) -> str | None:
    """The format's name and the way to convert it, if it is one that is known."""
    for pattern, advice in _BY_FIRST_BYTES.items():
        if re.match(pattern, file.head, re.DOTALL):
            return f"this is {advice}"
    if _is_feitcsi(file.head):
        return f"this is a FeitCSI capture; read it with CSIKit, and {_SAVE}"
    if file.suffix in _RAW_SUFFIXES or _are_floats(file):
        return (
            "this looks like raw complex64 values, which do not say how many make a snapshot; convert them "
            'with np.save("h.npy", np.fromfile(FILE, np.complex64).reshape(-1, SUBCARRIERS))'
        )
    return None


def _is_feitcsi(head: bytes) -> bool:
    if len(head) < _FEITCSI_HEADER:
        return False
    length, receivers, streams, tones = struct.unpack_from("<I42xBB4xI", head)
    return bool(0 < length == 4 * receivers * streams * tones)


def _are_floats(file: File) -> bool:
    """Random bytes and 64-bit numbers, read as 32-bit ones, spread over all the exponents."""
    if len(file.head) % 8 or len(file.head) < 64 or file.head.isascii():
        return False
    with np.errstate(invalid="ignore"):
        sizes = np.abs(np.frombuffer(file.head, "<f4"))
        return bool(sizes.any() and np.all((sizes == 0) | ((sizes > 1e-15) & (sizes < 1e6))))
