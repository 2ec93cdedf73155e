"""Scalar quantisation of the rate that an allocation carries, for the most mean goodput.

With rates R_1 < ... < R_K, a snapshot that carries C is sent at the highest R_k ≤ C. The best rates maximise
Σ (R_k - R_k-1)·P(C ≥ R_k), which dynamic programming over the sorted samples of C finds exactly.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.feedback.codebook.scoring import Draws
from ofdmrelay.feedback.objectives.best_set import best_set
from ofdmrelay.model import Allocation, Channel, stream_rates
from ofdmrelay.model.mcs import NO_MCS, McsTable
from ofdmrelay.model.mcs_streams import mcs_goodputs, stream_sizes
from ofdmrelay.support.arrays import Floats, Ints
from ofdmrelay.support.jit import kernel

_MOST_STATES = 2**24  # of the dynamic programme: rates times samples
_GRID, _GRID_DRAWS = 128, 2**14
_GAINS_AT_A_TIME = 2**18


def best_fixed_rate(carried: Floats) -> Floats:
    """For each row of samples of C, the R that maximises R·P(C ≥ R)."""
    ranked = np.sort(carried)
    best = (ranked * np.arange(ranked.shape[1], 0, -1)).argmax(axis=1)
    return np.asarray(ranked[np.arange(len(ranked)), best])


def rate_ladder(word: Allocation, draws: Draws, mcs: McsTable | None, size: int, rough: bool) -> NDArray[Any]:
    """`Objective.ladder` for goodput: each codeword names one rate or MCS for all the streams in use."""
    in_use, step = stream_sizes(word) > 0, max(_GAINS_AT_A_TIME // len(word.pairing), 1)
    parts = (Channel(*draws[row : row + step].gains()) for row in range(0, len(draws), step))
    if mcs is not None:
        goodput = np.concatenate([mcs_goodputs(word, part, mcs).sum(axis=1) for part in parts]).T
        return np.where(in_use, _best_mcss(mcs, goodput, size)[:, None], NO_MCS)
    if in_use.sum() <= 1 or len(word.pairing) == 1:  # the streams in use all carry the same
        carried = np.concatenate([stream_rates(word, part).max(axis=1) for part in parts])
        return best_rates(carried, size)[:, None] * in_use
    most = min(_GRID_DRAWS // (16 if rough else 1), 16 * step)
    carried = stream_rates(word, Channel(*draws.at_most(most).gains()))[:, in_use]
    return _common_rates(carried, size)[:, None] * in_use


def _best_mcss(mcs: McsTable, goodput: Floats, size: int) -> Ints:
    """No MCS and then the whole table, as the standard has it, if they fit; or else the best of the table."""
    if size > len(mcs):
        return np.append(NO_MCS, np.pad(mcs.index, (0, size - len(mcs) - 1), mode="edge"))
    return mcs.index[np.sort(best_set(np.ascontiguousarray(goodput), size))]


def _common_rates(carried: Floats, size: int) -> Floats:
    """Rates from a grid, for streams that carry different rates but are all sent at one."""
    ranked = np.sort(carried)
    grid = np.quantile(best_fixed_rate(ranked), np.linspace(0, 1, _GRID), method="lower")
    reached = np.searchsorted(grid, ranked, "right") + (_GRID + 1) * np.arange(len(ranked))[:, None]
    counts = np.bincount(reached.ravel(), minlength=len(ranked) * (_GRID + 1)).reshape(len(ranked), -1)
    goodput = grid * counts[:, :0:-1].cumsum(axis=1)[:, ::-1]
    return np.sort(grid[best_set(np.ascontiguousarray(goodput.T), size)])


def best_rates(carried: Floats, size: int) -> Floats:
    """The `size` rates, in rising order, that deliver most if each draw gets the highest that it carries.

    That is exact up to 2²⁴ / size draws. Past that, the rates are picked from as many quantiles.
    """
    ranked = np.sort(carried)
    values = np.unique(ranked[:: -(-len(ranked) * size // _MOST_STATES)])
    if len(values) <= size:
        return np.pad(values, (0, size - len(values)), mode="edge")
    reach = len(ranked) - np.searchsorted(ranked, values).astype(float)
    scaled = values / values[-1]
    best, below = scaled * reach, np.empty((size - 1, len(values)), np.int32)
    for step in range(size - 1):
        best, before = np.empty_like(best), best
        _add_rate(scaled, reach, before, best, below[step], np.empty(len(values), np.int32))
    picked = [int(best.argmax())]
    for row in below[::-1]:
        picked.append(int(row[picked[-1]]))
    return values[picked[::-1]]


@kernel(allocates=False)
def _add_rate(values: Floats, reach: Floats, before: Floats, best: Floats, below: Ints, hull: Ints) -> None:
    """best[j] is the most, over i = below[j] ≤ j, of before[i] + (values[j] - values[i])·reach[j].

    `reach[j]` draws carry `values[j]`. Each i is a line in the reach, and only their upper hull matters.
    """
    head = tail = 0
    for j in range(len(values)):
        while tail - head > 1:
            a, b = hull[tail - 2], hull[tail - 1]
            if (before[b] - before[a]) * (values[j] - values[b]) > (before[j] - before[b]) * (
                values[b] - values[a]
            ):
                break
            tail -= 1
        hull[tail] = j
        tail += 1
        while tail - head > 1:
            a, b = hull[head], hull[head + 1]
            if before[b] - before[a] < (values[b] - values[a]) * reach[j]:
                break
            head += 1
        below[j] = hull[head]
        best[j] = before[below[j]] + (values[j] - values[below[j]]) * reach[j]
