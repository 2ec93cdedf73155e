"""Random channels."""

from ofdmrelay.fading.independent import rayleigh

__all__ = ["rayleigh"]
