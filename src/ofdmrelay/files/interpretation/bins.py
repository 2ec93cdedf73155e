"""Finding bins that hold no channel: guards, DC and junk."""

from collections.abc import Iterable

import numpy as np

from ofdmrelay.files.options import Ranges
from ofdmrelay.support.arrays import Bools, Floats, Ints

_MANY_SNAPSHOTS = 8
_BINS_IN_20_MHZ = 64
_MOST_RANGES = 24


def in_ranges(numbers: Ints, ranges: Ranges) -> Bools:
    """Which of `numbers` lie in one of the ranges, ends included."""
    inside = np.zeros(len(numbers), bool)
    for low, high in ranges:
        inside |= (numbers >= low) & (numbers <= high)
    return inside


def ranges_text(numbers: Iterable[int]) -> str:
    """The numbers as --keep-subcarriers takes them.

    >>> ranges_text([5, 0, 1, 2, -3, -2])
    '-3..-2,0-2,5'
    """
    runs: list[list[int]] = []
    for number in sorted(map(int, numbers)):
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    parts = [f"{low}{'..' if low < 0 else '-'}{high}" if low < high else str(low) for low, high in runs]
    return ",".join(parts[:_MOST_RANGES]) + (",..." if len(parts) > _MOST_RANGES else "")


def towering(gains: Floats) -> Bools:
    """The bins whose mean is far above that of most others: 10 dB, or 15 dB with few snapshots to average."""
    levels = gains.mean(axis=0)
    if np.count_nonzero(levels) < 4:
        return np.zeros(len(levels), bool)
    margin = 10 if len(gains) >= _MANY_SNAPSHOTS else 10**1.5
    return np.asarray(levels > margin * _upper_quartile(levels))


def empty(gains: Floats) -> Bools:
    """Runs of bins that lie 20 dB below the strong ones, behind a step of 10 dB.

    A fade has slopes, and seldom hits several independent bins in a row; a guard band does neither.
    """
    levels = gains.mean(axis=0)
    found = np.zeros(len(levels), bool)
    if np.count_nonzero(levels) < 8:
        return found
    edges = np.flatnonzero(np.diff(levels < _upper_quartile(levels) / 100, prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2):
        steep_before = start == 0 or levels[start - 1] > 10 * levels[start]
        steep_after = stop == len(levels) or levels[stop] > 10 * levels[stop - 1]
        found[start:stop] = stop - start >= (3 if len(gains) > 1 else 5) and steep_before and steep_after
    return found


def holes(gains: Floats) -> Bools:
    """Single bins whose mean over many snapshots is 15 dB below that of both neighbours, as DC is."""
    levels = gains.mean(axis=0)
    found = np.zeros(len(levels), bool)
    if len(gains) >= _MANY_SNAPSHOTS and len(levels) >= 8:
        found[1:-1] = 10**1.5 * levels[1:-1] < np.minimum(levels[:-2], levels[2:])
        found[1:-1] |= found[:-2] & found[2:]  # the receiver's own offset, amid three bins of DC
    return found


def unused_band(gains: Floats, numbers: Ints) -> Bools:
    """The `empty` bins of a Wi-Fi capture, and the rest of each 20 MHz channel that is mostly empty."""
    found = empty(gains)
    for channel in np.unique(numbers // _BINS_IN_20_MHZ):
        inside = numbers // _BINS_IN_20_MHZ == channel
        found[inside] |= found[inside].mean() > 0.75
    return found


def outside_frames(gains: Floats) -> Ints:
    """The bins of a whole FFT that narrower frames leave empty: 20 MHz channels, guards, and a lone one's DC.

    A fade can weaken a channel too, but only the edge of a frame falls by 10 dB within a few bins.
    """
    levels = gains.mean(axis=0).reshape(-1, _BINS_IN_20_MHZ)
    middle = np.median(levels, axis=1)
    is_weak = middle < middle.max() / 10
    guards = np.median([levels[~is_weak, 1:4], levels[~is_weak, 61:]], axis=2)
    beside = np.median([levels[~is_weak, 6:11], levels[~is_weak, 54:59]], axis=2)
    if not is_weak.any() or not (10 * guards < beside).any():
        return np.arange(0)
    found = np.zeros(levels.shape, bool)
    edges = np.r_[:6, 59:64]
    found[:, edges] = levels[:, edges] <= np.sqrt(middle.max() * np.median(levels[is_weak]))
    found[:, _BINS_IN_20_MHZ // 2] = np.count_nonzero(~is_weak) == 1
    found[is_weak] = True
    return np.flatnonzero(found)


def _upper_quartile(levels: Floats) -> float:
    return float(np.quantile(levels[levels > 0], 0.75, method="lower"))
