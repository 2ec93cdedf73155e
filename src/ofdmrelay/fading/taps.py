"""How the taps of a profile change from one snapshot to the next.

Both generators yield, without end, blocks of shape (BLOCK, taps) in which each tap has mean power 1.
Their constants and the order of their draws fix what a seed gives, so neither may change.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from ofdmrelay.support.arrays import Bools, Complexes

BLOCK = 64

_WAVES = 256
_LINE_OF_SIGHT_SHIFT = 0.7  # of the largest Doppler shift, as TR 38.901 has it


def independent_taps(line_of_sight: Bools, stream: np.random.Generator) -> Iterator[Complexes]:
    """Complex Gaussian taps, new in each snapshot. A line-of-sight tap keeps only the random phase."""
    while True:
        taps = stream.standard_normal((BLOCK, 2 * len(line_of_sight))).view(np.complex128) * np.sqrt(0.5)
        taps[:, line_of_sight] = np.exp(1j * np.angle(taps[:, line_of_sight]))
        yield taps


def jakes_taps(
    line_of_sight: Bools, stream: np.random.Generator, cycles: float, draws: int
) -> Iterator[Complexes]:
    """Taps with the Jakes spectrum; `cycles` is the largest Doppler shift times the snapshot interval.

    A tap is a sum of equal waves with random phases, one from a random angle in each of equal sectors.
    Over seeds its autocorrelation is exactly J0. The sectors make that hold closely within one series too,
    and, unlike filtered noise, the sum suits any interval and does not depend on the length of the series.
    Only the first `draws` snapshots are valid, which saves most of the work on a short series.
    """
    shape = len(line_of_sight), _WAVES
    shifts = np.cos(np.pi * (np.arange(_WAVES) + stream.random(shape)) / _WAVES)
    waves = np.exp(2j * np.pi * stream.random(shape)) / np.sqrt(_WAVES)
    shifts[line_of_sight] = _LINE_OF_SIGHT_SHIFT
    waves[line_of_sight] = waves[line_of_sight, :1] / np.sqrt(_WAVES)
    turns = 2j * np.pi * (cycles * shifts % 1)
    within_block = np.zeros((len(turns), BLOCK, _WAVES), complex)
    within_block[:, :draws] = np.exp(turns[:, None, :] * np.arange(min(draws, BLOCK))[:, None])
    for start in count(0, BLOCK):
        yield (within_block @ (waves * np.exp(turns * start))[:, :, None])[:, :, 0].T
