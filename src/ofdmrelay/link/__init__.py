"""Symbols through both phases, and feedback that comes late or wrong."""

from ofdmrelay.link.delay import DelayCurve, rate_against_delay
from ofdmrelay.link.intervals import ber_interval
from ofdmrelay.link.modulation import MODULATIONS
from ofdmrelay.link.result import LinkResult
from ofdmrelay.link.simulate import RELAYS, link_rate, simulate_link

__all__ = [
    "MODULATIONS",
    "RELAYS",
    "DelayCurve",
    "LinkResult",
    "ber_interval",
    "link_rate",
    "rate_against_delay",
    "simulate_link",
]
