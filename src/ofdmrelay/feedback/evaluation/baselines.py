"""The simple schemes that a codebook is set beside. Each keeps its objective, codes and delay."""

from dataclasses import replace
from typing import Any

from ofdmrelay.feedback.checks import MAX_PAIRS
from ofdmrelay.feedback.settings import TrainingSettings
from ofdmrelay.model import Channel
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.model.limits import MAX_BITS
from ofdmrelay.model.mcs import find_table, with_margin

CQI_BITS = 4
_ENOUGH_BITS = 8  # of the one index that stands for several subbands'; it gains little from more


def no_relay(settings: TrainingSettings, training: Channel) -> TrainingSettings:
    """The same link without its relay, with as many bits as one index can be trained for."""
    most = min(len(training) - settings.delay, MAX_PAIRS // training.subcarriers).bit_length() - 1
    bits = min(settings.bits * settings.subbands, max(settings.bits, _ENOUGH_BITS), most, MAX_BITS)
    return _plain(settings, bits=bits, forwarding="none", method="refined")


def no_feedback(settings: TrainingSettings) -> TrainingSettings:
    """The best fixed allocation with the same forwarding."""
    return _plain(settings, bits=0, method="refined")


def standard_cqi(settings: TrainingSettings) -> TrainingSettings:
    """Flat power and one block, with the CQI table that goes with the MCS table of the settings."""
    assert settings.mcs is not None
    table = find_table("cqi2" if settings.mcs.bits_per_symbol.max() == 8 else "cqi1")
    table = with_margin(table, settings.mcs.margin_db)
    forwarding = settings.forwarding if FORWARDINGS[settings.forwarding].blocks else "block"
    for_goodput = replace(settings, objective="goodput", target_rate=None)
    return _plain(for_goodput, bits=CQI_BITS, method="rate-only", forwarding=forwarding, mcs=table)


def _plain(settings: TrainingSettings, **changes: Any) -> TrainingSettings:
    return replace(settings, subbands=1, scoring="physical", parameters={}, **changes).for_codebook()
