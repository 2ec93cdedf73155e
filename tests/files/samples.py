"""One channel, and writers of the formats that no library here can write."""

import struct
from pathlib import Path

import h5py
import numpy as np

import ofdmrelay as rl

LINKS = ("sd", "sr", "rd")


def coefficients(*shape, seed=0):
    stream = np.random.default_rng(seed)
    return stream.standard_normal(shape) + 1j * stream.standard_normal(shape)


H = dict(zip(LINKS, coefficients(3, 5, 4), strict=True))
GAINS = {link: abs(h) ** 2 for link, h in H.items()}


def assert_gains(channel, gains=GAINS):
    for link in LINKS:
        np.testing.assert_allclose(getattr(channel, link), np.asarray(gains[link], float), 1e-12, strict=True)


def save_v73(path, variables):
    """As MATLAB does it: a text header, reversed axes, and complex numbers as records."""

    def add(group, name, value):
        if isinstance(value, dict):
            node = group.create_group(name)
            for field, item in value.items():
                add(node, field, item)
        else:
            value = np.ascontiguousarray(np.atleast_2d(value).T)
            pairs = [("real", float), ("imag", float)]
            node = group.create_dataset(name, data=value.view(pairs) if value.dtype.kind == "c" else value)
        node.attrs["MATLAB_class"] = np.bytes_("struct" if isinstance(value, dict) else "double")

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            add(file, name, value)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def whole_coefficients(*shape, seed=0):
    stream = np.random.default_rng(seed)
    return stream.integers(20, 60, shape) - 1j * stream.integers(20, 60, shape)


def _bits(fields, length):
    packed = position = 0
    for value, width in fields:
        packed |= (int(value) % 2**width) << position
        position += width
    return packed.to_bytes(length, "little")


def intel_log(csi, rssi=40, agc=30, noise=-90):
    """From (packets, 30, receivers, streams)."""
    log = b""
    for packet in csi:
        fields = []
        for tone in packet:
            fields += [(0, 3), *((part, 8) for value in tone.ravel() for part in (value.real, value.imag))]
        length = 60 * packet[0].size + 12
        header = struct.pack("<8xBBBBBbBBHH", *packet.shape[1:], rssi, 0, 0, noise, agc, 0b100100, length, 0)
        log += struct.pack(">HB", 21 + length, 0xBB) + header + _bits(fields, length)
    return log


def atheros_log(csi, order="<", payload=b"payload"):
    """From (packets, 56 or 114, receivers, streams)."""
    log = b""
    for packet in csi:
        by_tone = packet.swapaxes(1, 2).ravel()  # tone, stream, receiver, as in the tool's csi_fun.c
        body = _bits([(part, 10) for h in by_tone for part in (h.imag, h.real)], packet.size * 5 // 2)
        sizes = 25 + len(body) + len(payload), len(body), *packet.shape, len(payload)
        log += struct.pack(f"{order}H8xH6xBBB4xH", *sizes) + body + payload
    return log


def nexmon_packets(csi, sender=b"ABCDEF", core=0, chip=0x65):
    """From (packets, 64, 128 or 256), with no file header."""
    log = b""
    for packet in csi:
        frame = (b"\xff" * 6 + b"NEXMON").ljust(42, b"\0") + b"\x11" * 4 + sender
        frame += struct.pack("<HHHH", 0, core, 0, chip) + packet.view(float).astype("<i2").tobytes()
        log += struct.pack("<8xII", len(frame), len(frame)) + frame
    return log


PCAP = struct.pack("<IHH8xII", 0xA1B2C3D4, 2, 4, 2**18, 1)


def esp32_log(csi, sender="AA:BB:CC:00:11:22", joint=" "):
    """From (packets, 64)."""
    rows = (joint.join(f"{part:.0f}" for h in packet for part in (h.imag, h.real)) for packet in csi)
    return "".join(f"CSI_DATA,AP,{sender},-70,11,128,[{row}]\n" for row in rows)


def read_as_each_link(content, name="link.txt", **options):
    """Text or bytes as the file of all three links; None takes the file as it is."""
    if content is not None:
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return rl.read_channel(**dict.fromkeys(LINKS, name), **options)
