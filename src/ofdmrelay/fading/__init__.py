"""Random channels."""

from ofdmrelay.fading.independent import rayleigh
from ofdmrelay.fading.multipath import tdl
from ofdmrelay.fading.network import random_network
from ofdmrelay.fading.profiles import PROFILES

__all__ = ["PROFILES", "random_network", "rayleigh", "tdl"]
