"""Subcarrier pairing, power allocation and limited feedback for OFDM decode-and-forward relays.

The public names are listed in ``__init__.pyi``, and load on first use.
"""

import lazy_loader

from ofdmrelay.support.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
