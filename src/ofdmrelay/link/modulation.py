"""The constellations that a simulated link can send. `model/qam.py` has their geometry and information."""

import numpy as np

from ofdmrelay.model.allocation import Allocation
from ofdmrelay.model.channel import Channel
from ofdmrelay.model.forwarding.base import Frames
from ofdmrelay.model.forwarding.pair import Pair
from ofdmrelay.model.phases import EQUAL_SHARE
from ofdmrelay.model.qam import amplitudes, gray_labels, information
from ofdmrelay.model.streams import by_parts
from ofdmrelay.support.arrays import Floats, Ints
from ofdmrelay.support.checks import choice

AXIS_BITS = {"qpsk": 1, "16qam": 2, "64qam": 3}
MODULATIONS = tuple(AXIS_BITS)


def check_modulation(modulation: object) -> str:
    """The name as MODULATIONS has it; "16-QAM" and "QPSK" are understood too."""
    plain = modulation.lower().replace("-", "") if isinstance(modulation, str) else None
    return plain if plain in AXIS_BITS else choice("modulation", modulation, MODULATIONS)


def axis_levels(modulation: str) -> Floats:
    """The amplitudes on one axis, in rising order."""
    return amplitudes(AXIS_BITS[modulation])


def wrong_bits(modulation: str) -> Ints:
    """At [i, j], the bits that are wrong when level i is taken for level j, under Gray labels."""
    labels = gray_labels(AXIS_BITS[modulation])
    return np.asarray(np.bitwise_count(labels[:, None] ^ labels), np.int64)


def symbol_information(snr: Floats, modulation: str) -> Floats:
    """The mutual information of equally likely symbols in Gaussian noise, in bits a symbol."""
    return information(snr, AXIS_BITS[modulation])


def mutual_information(allocation: Allocation, channel: Channel, modulation: str) -> Floats:
    """What `rate` becomes with this constellation in place of Gaussian symbols, for each snapshot."""

    def bits(forwarding: Pair, frames: Frames) -> Floats:
        return np.asarray(symbol_information(np.hstack(forwarding.pair_snrs(frames)), modulation).sum(axis=1))

    return np.asarray(EQUAL_SHARE * by_parts(allocation, channel[:], bits))
