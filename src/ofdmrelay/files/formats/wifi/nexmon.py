"""pcap files of nexmon_csi (Broadcom chips)."""

import struct
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.files.formats.file import File
from ofdmrelay.files.formats.wifi.packets import capture, damaged
from ofdmrelay.files.options import CHIPS
from ofdmrelay.files.variable import Variable
from ofdmrelay.support.errors import InputError

PCAP_MARKS = (b"\xd4\xc3\xb2\xa1", b"\x4d\x3c\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\xa1\xb2\x3c\x4d")

_CHIP_CODES = {1: "4339", 0x65: "43455c0", 0xA6DC: "43455c0", 3: "4358", 0xDEAD: "4358"}
_CHIP_CODES |= {0x6A: "4366c0", 0xE834: "4366c0"}
_FLOATS = {"4358": (9, 5), "4366c0": (12, 6)}  # bits of each signed mantissa, and of the shared exponent
_FILE_HEADER, _RECORD_HEADER = 24, 16
_MAGIC, _SENDER, _ANTENNAS, _CHIP, _CSI = 42, 46, 54, 58, 60  # offsets in an Ethernet frame
_LONGEST_FRAME = 2**18
# By FFT size: the bandwidth in MHz, and the least and greatest distance from DC at which 802.11ac sends.
_BANDS = {64: (20, 1, 28), 128: (40, 2, 58), 256: (80, 2, 122)}
_STATUS_BINS = {64: 28, 128: 0, 256: 0}  # the first of three bins over which the firmware writes its status

_Frames = dict[tuple[int, int], list[bytes]]  # by core and spatial stream


def read_nexmon(file: File) -> list[Variable]:
    """One variable for each sender and bandwidth, with its bins in FFT order. The scale is the chip's own."""
    groups: dict[tuple[str, int], _Frames] = {}
    for frame in _frames(file.path.read_bytes()):
        sender, bins = frame[_SENDER : _SENDER + 6].hex(), (len(frame) - _CSI) // 4
        antennas = frame[_ANTENNAS] | frame[_ANTENNAS + 1]  # routers differ in byte order
        groups.setdefault((sender, bins), {}).setdefault((antennas & 7, antennas >> 3 & 7), []).append(frame)
    if not groups:
        raise InputError("this pcap file holds no Nexmon CSI packets")
    return [_variable(*key, frames, file.options.chip) for key, frames in groups.items()]


def _frames(data: bytes) -> Iterator[bytes]:
    order = "<" if data[:4] in PCAP_MARKS[:2] else ">"
    offset = _FILE_HEADER
    while offset < len(data):
        start = offset + _RECORD_HEADER
        if start > len(data):
            raise damaged(offset, "is cut short")
        length, original = struct.unpack_from(f"{order}II", data, offset + 8)
        if not 0 < length <= min(original, _LONGEST_FRAME):
            raise damaged(offset, "is damaged")
        if len(frame := data[start : start + length]) < length:
            raise damaged(offset, "is cut short")
        if frame[6:12] == b"NEXMON":
            bins = next((bins for bins in _BANDS if 0 <= length - _CSI - 4 * bins < 32), None)
            if bins is None or frame[_MAGIC : _MAGIC + 2] != b"\x11\x11":
                raise damaged(offset, "is damaged, or is no CSI of 20, 40 or 80 MHz")
            yield frame[: _CSI + 4 * bins]
        offset = start + length


def _variable(sender: str, bins: int, frames: _Frames, chip: str | None) -> Variable:
    bandwidth, inner, outer = _BANDS[bins]
    counts = [len(packets) for packets in frames.values()]
    shape = min(counts), bins, 1 + max(core for core, _ in frames), 1 + max(stream for _, stream in frames)
    distance = np.abs(np.fft.fftfreq(bins, 1 / bins))
    is_status = np.isin(np.arange(bins) - _STATUS_BINS[bins], range(3))
    uneven = f"the antennas have {min(counts)} to {max(counts)} packets; kept the first {min(counts)}"
    return capture(
        f"{sender}-{bandwidth}MHz",
        shape,
        partial(_decode, frames, shape, chip),
        nulls=np.flatnonzero((distance < inner) | (distance > outer) | is_status),
        may_be_part_empty=True,
        notices=(uneven,) if min(counts) < max(counts) else (),
    )


def _decode(frames: _Frames, shape: tuple[int, ...], chip: str | None) -> NDArray[Any]:
    values = np.zeros(shape, complex)
    for (core, stream), packets in frames.items():
        code = int.from_bytes(packets[0][_CHIP : _CHIP + 2], "little")
        if chip is None and code not in _CHIP_CODES:
            raise InputError(f"the chip code {code:#06x} is not known; give --chip {', '.join(CHIPS)}")
        data = b"".join(frame[_CSI:] for frame in packets[: shape[0]])
        values[:, :, core, stream] = _unpack(data, chip or _CHIP_CODES[code]).reshape(shape[:2])
    return values


def _unpack(data: bytes, chip: str) -> NDArray[Any]:
    """Two 16-bit integers, or mantissas times 2^exponent. No packet is rescaled, so levels compare."""
    if chip not in _FLOATS:
        return np.frombuffer(data, "<i2").astype(float).view(complex)
    mantissa, exponent = _FLOATS[chip]
    words = np.frombuffer(data, "<u4").astype(np.int64)
    real, imaginary = (
        (part & 2 ** (mantissa - 1) - 1) * (1 - 2 * (part >> mantissa - 1 & 1))
        for part in (words >> exponent + mantissa, words >> exponent)
    )
    powers = (words + 2 ** (exponent - 1)) % 2**exponent - 2 ** (exponent - 1)
    return np.asarray((real + 1j * imaginary) * 2.0**powers)
