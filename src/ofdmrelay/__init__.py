"""Subcarrier pairing, power allocation and limited feedback for OFDM decode-and-forward relays.

The public interface is the names in ``__all__`` and the functions of ``ofdmrelay.plots``.
"""

from importlib import import_module
from typing import Any

from ofdmrelay.support.version import __version__ as __version__

# Names load on first use, so that `ofdmrelay --help` pays for neither NumPy nor Numba.
_NAMES = {
    "support.errors": ["InputError", "InputWarning"],
    "model": ["Allocation", "Channel", "IndividualPower", "SumPower", "rate"],
    "fading": ["rayleigh", "tdl"],
    "solver": ["Solution", "allocate"],
    "feedback": ["Codebook", "size_codebook", "train_codebook"],
    "link": ["DelayCurve", "LinkResult", "link_rate", "rate_against_delay", "simulate_link"],
    "files": ["read_channel", "write_channel", "write_solution"],
    "study": ["run_study"],
}
_HOMES = {name: home for home, names in _NAMES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
