"""Logs of the Intel 5300 (Linux 802.11n CSI Tool)."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.files.formats.file import File
from ofdmrelay.files.formats.wifi.packets import capture, damaged, signed_fields
from ofdmrelay.files.variable import Variable

_CSI = 0xBB  # records with any other code are skipped
_TONES = 30
_HEADER = 23  # with the length and the code
_RECEIVERS, _STREAMS, _PERMUTATION, _CSI_LENGTH, _RATE_FLAGS = 11, 12, 18, 19, 22
_SIGNAL, _NOISE, _GAIN_CONTROL = slice(13, 16), 16, 17
_WIDE = 0x08
_NO_NOISE, _USUAL_NOISE = -127, -92  # dBm; the card reports none in monitor mode
_SIGNAL_OFFSET = 44  # dB
_SPLIT_POWER = {1: 1, 2: 2, 3: 10**0.45}  # the sender divides its power among its streams by these


def is_intel(file: File) -> bool:
    """Whether it has a CSI record among its first few."""
    head, offset = file.head, 0
    while offset + 2 < len(head) and head[offset + 2] != _CSI and any(head[offset : offset + 2]):
        offset += 2 + int.from_bytes(head[offset : offset + 2])
    record = head[offset : offset + 2 + int.from_bytes(head[offset : offset + 2])]
    return len(record) >= _HEADER and record[2] == _CSI and _csi_length(record) is not None


def read_intel(file: File) -> list[Variable]:
    """One variable for each bandwidth, scaled so that |h|² is the SNR."""
    groups: dict[str, list[bytes]] = {}
    for record in _records(file.path.read_bytes()):
        groups.setdefault("40MHz" if record[_RATE_FLAGS] & _WIDE else "20MHz", []).append(record)
    variables = []
    for name, records in groups.items():
        receivers = 1 + max(max(_antennas(record)) for record in records)
        shape = len(records), _TONES, receivers, max(record[_STREAMS] for record in records)
        variables.append(capture(name, shape, partial(_decode, records, shape), absolute=True))
    return variables


def _csi_length(record: bytes) -> int | None:
    receivers, streams = record[_RECEIVERS], record[_STREAMS]
    length = int.from_bytes(record[_CSI_LENGTH : _CSI_LENGTH + 2], "little")
    valid = 1 <= receivers <= 3 and 1 <= streams <= 3 and length == 60 * receivers * streams + 12
    return length if valid else None


def _antennas(record: bytes) -> set[int]:
    return {record[_PERMUTATION] >> 2 * chain & 3 for chain in range(record[_RECEIVERS])}


def _records(data: bytes) -> Iterator[bytes]:
    offset = 0
    while offset < len(data):
        length = 2 + int.from_bytes(data[offset : offset + 2])
        record = data[offset : offset + length]
        if len(record) < length:
            raise damaged(offset, "is cut short")
        if length > _HEADER and record[2] == _CSI and _csi_length(record) == length - _HEADER:
            if len(_antennas(record) - {3}) < record[_RECEIVERS]:
                raise damaged(offset, "is damaged: it names no valid antennas")
            if not any(record[_HEADER:]) or not any(record[_SIGNAL]):
                raise damaged(offset, "is damaged: it has no signal strength or no CSI")
            yield record
        elif length < 3 or record[2] == _CSI:
            raise damaged(offset, "is damaged")
        offset += length


def _decode(records: list[bytes], shape: tuple[int, ...]) -> NDArray[Any]:
    kinds: dict[tuple[int, int, int], list[int]] = {}
    for row, record in enumerate(records):
        kinds.setdefault((record[_RECEIVERS], record[_STREAMS], record[_PERMUTATION]), []).append(row)
    values = np.zeros(shape, complex)
    for (receivers, streams, permutation), rows in kinds.items():
        packets, parts = [records[row] for row in rows], 2 * receivers * streams
        # Each tone has three spare bits, and then a byte for each real and imaginary part.
        starts = 8 * _HEADER + 3 + (3 + 8 * parts) * np.arange(_TONES)[:, None] + 8 * np.arange(parts)
        csi = signed_fields(packets, starts.ravel(), 8).astype(float, order="C").view(complex)
        csi = (csi * _scale(packets, csi, streams)[:, None]).reshape(len(rows), _TONES, receivers, streams)
        for chain in range(receivers):
            values[rows, :, permutation >> 2 * chain & 3, :streams] = csi[:, :, chain]
    return values


def _scale(packets: list[bytes], csi: NDArray[Any], streams: int) -> NDArray[Any]:
    """What makes |h|² the SNR: the received power, over thermal noise and that of quantising."""
    heads = np.array([list(packet[:_HEADER]) for packet in packets])
    strength = np.where(heads[:, _SIGNAL] > 0, 10 ** (heads[:, _SIGNAL] / 10), 0).sum(axis=1)
    received = strength / 10 ** ((_SIGNAL_OFFSET + heads[:, _GAIN_CONTROL]) / 10)
    power = np.square(csi.view(float)).sum(axis=1) / _TONES
    step = received / np.where(power > 0, power, 1)
    noise_dbm = heads[:, _NOISE].astype(np.int8)
    noise = 10 ** (np.where(noise_dbm == _NO_NOISE, _USUAL_NOISE, noise_dbm) / 10)
    return np.asarray(np.sqrt(_SPLIT_POWER[streams] * step / (noise + step * csi.shape[1] / _TONES)))
