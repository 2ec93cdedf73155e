"""Whether a real decoder decodes one block. docs/link-budget.md says whose, and where the model holds.

A block decodes if the bitwise information of its symbols, at SNRs lowered by a margin, reaches its data bits.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ofdmrelay.model.limits import MAX_MAGNITUDE
from ofdmrelay.model.mcs import McsTable, find_table, positions
from ofdmrelay.model.qam import information
from ofdmrelay.support.arrays import Floats, first_place, frozen, numeric
from ofdmrelay.support.checks import whole
from ofdmrelay.support.errors import InputError


class Fit(NamedTuple):
    """The constants that were fitted to the decoder's thresholds, for a code of rate r."""

    margin_db: float = 1.12  # the SNRs are lowered by margin_db + margin_slope_db·r
    margin_slope_db: float = 0.22
    imbalance: float = 1.48  # see `combined`


FIT = Fit()

# Information is nearly linear in log(1 + SNR). On this grid, up to 39 dB, interpolation is within 0.02 dB.
_STEPS_PER_NAT = 24
_NODES = 9 * _STEPS_PER_NAT + 1
_WIDEST_DB = 1200.0


def combined(first: Floats, second: Floats, code_rate: Any, fit: Fit = FIT) -> Floats:
    """The information that counts when a block arrives as two copies, each with its own parity.

    Beside the stronger copy's s, the weaker's w counts as w·(1 - imbalance·r·(1 - w/s)), never below 0: a
    code of high rate r has little use for bits that are far less reliable than the rest.
    """
    strong, weak = np.maximum(first, second), np.minimum(first, second)
    ratio = weak / np.where(strong > 0, strong, 1)
    worth = np.maximum(1 - fit.imbalance * code_rate * (1 - ratio), 0)
    # At high rates the fit dips just past s = w, but making one copy stronger cannot hurt.
    return np.asarray(np.maximum(strong + weak * worth, 2 * weak))


def summed_information(snr: Floats, table: McsTable) -> Floats:
    """For SNRs of shape (rows, symbols), the bits that the decoder can use with each entry: (rows, entries).

    Each SNR is shared between its two neighbours on a grid, so that the symbols are visited once, and not
    once for each entry.
    """
    rows, used = len(snr), snr.any(axis=0)
    place = np.log((snr if used.all() else snr.compress(used, axis=1)) + 1)
    place *= _STEPS_PER_NAT
    np.minimum(place, _NODES - 1, out=place)
    below = place.astype(np.intp)
    place -= below
    below += _NODES * np.arange(rows)[:, None]
    counts = np.bincount(below.ravel(), minlength=rows * _NODES).reshape(rows, _NODES)
    excess = np.bincount(below.ravel(), place.ravel(), rows * _NODES).reshape(rows, _NODES)
    shares = counts - excess
    shares[:, 1:] += excess[:, :-1]
    return np.asarray(shares @ _on_the_grid(table))


@cache
def least_snrs(table: McsTable) -> Floats:
    """For each entry, the linear SNR from which it decodes when all of its symbols have that SNR."""
    return frozen(np.array([10 ** (-decoding_margin_db(mcs, 1.0, table=table) / 10) for mcs in table.index]))


def decoding_margin_db(
    mcs: int, snr: ArrayLike, relay_snr: ArrayLike | None = None, table: str | McsTable = "nr1"
) -> Any:
    """By how many dB all SNRs could fall before a 5G LDPC decoder loses 10 % of its blocks.

    Above 0 the block decodes. The result is a float, or an array for a batch; it is minus infinity where no
    power would do. The model is for blocks of about 2,000 bits; see docs/link-budget.md.

    Args:
        mcs: The entry's index in the table.
        snr: The linear SNR on each subcarrier that carries the block: (N,), or (snapshots, N).
        relay_snr: The linear SNRs at which the same receiver hears the relay's fresh parity, if it sends any:
            (M,) or (snapshots, M). To see whether the relay itself decodes, pass its SNRs as `snr`.
        table: "nr1", "nr2", "cqi1", "cqi2" or an `McsTable`.

    >>> round(decoding_margin_db(13, snr=[10.0] * 24), 1)
    3.8
    """
    table = find_table(table)
    at = int(positions(table, whole("mcs", mcs, high=2**31)))
    copies = [_snrs("snr", snr), _snrs("relay_snr", 0 if relay_snr is None else relay_snr)]
    if len({len(copy) for copy in copies if copy.ndim == 2}) > 1:
        raise InputError(f"snr has {len(copies[0])} snapshots, but relay_snr has {len(copies[1])}")
    margins = margins_db(int(table.bits_per_symbol[at]), table.code_rate[at], copies[0], copies[1])
    return margins if margins.ndim else float(margins)


def margins_db(
    bits_per_symbol: int, code_rate: float, first: Floats, parity: Floats, fit: Fit = FIT
) -> Floats:
    """`decoding_margin_db` on clean arrays, by bisection."""
    needed = bits_per_symbol * code_rate * first.shape[-1]
    margin = np.zeros(np.broadcast_shapes(first.shape[:-1], parity.shape[:-1]))
    for step in _WIDEST_DB / 2.0 ** np.arange(1, 36):
        scale = 10 ** (-margin[..., None] / 10)
        one, other = (
            _usable(scale * snr, bits_per_symbol, code_rate, fit).sum(-1) for snr in (first, parity)
        )
        margin += np.where(combined(one, other, code_rate, fit) >= needed, step, -step)
    return np.where(margin > 1 - _WIDEST_DB, margin, -np.inf)


def _usable(snr: Floats, bits_per_symbol: int, code_rate: float, fit: Fit = FIT) -> Floats:
    lowered = snr * 10 ** (-(fit.margin_db + fit.margin_slope_db * code_rate) / 10)
    if bits_per_symbol == 1:  # BPSK is one axis of QPSK, with the power of both
        return information(2 * lowered, 1) / 2
    return information(lowered, bits_per_symbol // 2, bitwise=True)


@cache
def _on_the_grid(table: McsTable) -> Floats:
    snr = np.expm1(np.arange(_NODES) / _STEPS_PER_NAT)
    entries = zip(table.bits_per_symbol.tolist(), table.code_rate, strict=True)
    return np.stack([_usable(snr, bits, rate) for bits, rate in entries], axis=1)


def _snrs(name: str, values: ArrayLike) -> Floats:
    snr = np.atleast_1d(numeric(name, values))
    if snr.dtype.kind == "c" or snr.ndim > 2 or snr.size == 0:
        raise InputError(f"{name} must be real, of shape (subcarriers,) or (snapshots, subcarriers)")
    snr = snr.astype(np.float64)
    if (wrong := ~((snr >= 0) & (snr <= MAX_MAGNITUDE))).any():
        raise InputError(
            f"{first_place(name, snr, wrong)}, but must be linear, not in dB: 0 to {MAX_MAGNITUDE}"
        )
    return snr
