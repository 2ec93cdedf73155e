"""Symbols through both phases, feedback that comes late or wrong, and retransmissions."""

from ofdmrelay.link.delay import DelayCurve, rate_against_delay
from ofdmrelay.link.harq import HarqResult, simulate_harq
from ofdmrelay.link.loop import link_goodput, link_rate
from ofdmrelay.link.network import select_link
from ofdmrelay.link.result import LinkResult
from ofdmrelay.link.simulate import simulate_link

__all__ = [
    "DelayCurve",
    "HarqResult",
    "LinkResult",
    "link_goodput",
    "link_rate",
    "rate_against_delay",
    "select_link",
    "simulate_harq",
    "simulate_link",
]
