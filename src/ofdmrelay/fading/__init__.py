"""Random channels."""

from ofdmrelay.fading.independent import rayleigh
from ofdmrelay.fading.multipath import tdl
from ofdmrelay.fading.profiles import PROFILES

__all__ = ["PROFILES", "rayleigh", "tdl"]
