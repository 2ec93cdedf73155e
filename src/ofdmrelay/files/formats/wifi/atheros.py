"""Logs of the Atheros CSI Tool."""

import struct
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.files.formats.file import File
from ofdmrelay.files.formats.wifi.packets import capture, damaged, signed_fields
from ofdmrelay.files.variable import Variable

_FIELDS = "H8xH6xBBB4xH"
_HEADER = struct.calcsize(f"<{_FIELDS}")
_BANDWIDTHS = {56: "20MHz", 114: "40MHz"}
_BYTES_PER_VALUE = 2.5


class _Header(NamedTuple):
    length: int
    csi_length: int
    tones: int
    receivers: int
    streams: int
    payload_length: int

    @property
    def valid(self) -> bool:
        if 2 + self.length != _HEADER + self.csi_length + self.payload_length:
            return False
        spare = self.csi_length - self.tones * self.receivers * self.streams * _BYTES_PER_VALUE
        antennas = 1 <= self.receivers <= 3 and 1 <= self.streams <= 3
        return self.csi_length == 0 or (self.tones in _BANDWIDTHS and antennas and 0 <= spare < 64)


def read_atheros(file: File) -> list[Variable]:
    """One variable for each bandwidth. The scale is the chip's own."""
    groups: dict[int, list[tuple[_Header, bytes]]] = {}
    for header, record in _records(file.path.read_bytes(), *framing(file) or (0, "<")):
        groups.setdefault(header.tones, []).append((header, record))
    variables = []
    for tones, members in groups.items():
        headers = [header for header, _ in members]
        shape = len(members), tones, max(h.receivers for h in headers), max(h.streams for h in headers)
        variables.append(capture(_BANDWIDTHS[tones], shape, partial(_decode, members, shape)))
    return variables


def framing(file: File) -> tuple[int, str] | None:
    """Where the records start and their byte order, if the first is valid. A byte may stand before it."""
    head = file.head
    for start, order in ((0, "<"), (0, ">"), (1, "<"), (1, ">")):
        if len(head) >= start + _HEADER and _Header(*struct.unpack_from(order + _FIELDS, head, start)).valid:
            return start, order
    return None


def _records(data: bytes, offset: int, order: str) -> Iterator[tuple[_Header, bytes]]:
    """The header and the CSI of each record that holds some."""
    while offset < len(data):
        if offset + _HEADER > len(data):
            raise damaged(offset, "is cut short")
        header = _Header(*struct.unpack_from(order + _FIELDS, data, offset))
        if not header.valid:
            raise damaged(offset, "is damaged")
        if offset + 2 + header.length > len(data):
            raise damaged(offset, "is cut short")
        if header.csi_length:
            yield header, data[offset + _HEADER : offset + _HEADER + header.csi_length]
        offset += 2 + header.length


def _decode(members: list[tuple[_Header, bytes]], shape: tuple[int, ...]) -> NDArray[Any]:
    kinds: dict[tuple[int, int, int], list[int]] = {}
    for row, (header, _) in enumerate(members):
        kinds.setdefault((header.receivers, header.streams, header.csi_length), []).append(row)
    values = np.zeros(shape, complex)
    for (receivers, streams, _), rows in kinds.items():
        starts = 10 * np.arange(2 * shape[1] * receivers * streams)  # ten bits each, the imaginary part first
        parts = signed_fields([members[row][1] for row in rows], starts, 10)
        csi = parts[:, 1::2] + 1j * parts[:, 0::2]
        csi = csi.reshape(len(rows), -1, streams, receivers)  # the receiving antenna varies fastest
        values[rows, :, :receivers, :streams] = csi.swapaxes(2, 3)
    return values
