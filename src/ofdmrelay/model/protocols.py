"""Protocols: what the source may send in phase 2."""

from typing import NamedTuple


class Protocol(NamedTuple):
    """Whether the source may send new data where the relay is silent, and join the relay where it sends."""

    sends_new_data: bool
    joins_relay: bool


PROTOCOLS = {
    "selective": Protocol(sends_new_data=False, joins_relay=False),
    "enhanced": Protocol(sends_new_data=True, joins_relay=False),
    "beamforming": Protocol(sends_new_data=True, joins_relay=True),
}
