"""Picking codewords from candidates: the facility-location problem, by lazy greedy steps and exchanges."""

import heapq
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.support.arrays import Floats, Ints

_EXCHANGED_VALUES = 2**29  # codewords times candidates times draws


def best_set(values: NDArray[Any], size: int) -> Ints:
    """`size` rows of `values[candidate, draw]` whose best, draw by draw, has a high sum.

    They are added greedily, and then each is exchanged for the best in its place. Rows may repeat.
    """
    best, picked = np.zeros_like(values[0]), list[int]()
    # A row can only add less as others join, so its last gain bounds the next.
    queue = sorted((-gain, row) for row, gain in enumerate(values.sum(axis=1).tolist()))
    while queue and len(picked) < size:
        row = heapq.heappop(queue)[1]
        gain = float(np.maximum(values[row] - best, 0).sum())
        if queue and gain < -queue[0][0]:
            heapq.heappush(queue, (-gain, row))
        else:
            picked.append(row)
            best = np.maximum(best, values[row])
    rows = np.resize(picked, size)
    for _ in range(min(_EXCHANGED_VALUES // (size * values.size), 10)):
        before = rows.copy()
        for place in range(size):
            others = values[np.delete(rows, place)].max(axis=0, initial=0)
            totals = np.concatenate([np.maximum(part, others).sum(axis=1) for part in _parts(values)])
            rows[place] = totals.argmax() if totals.max() > totals[rows[place]] else rows[place]
        if (rows == before).all():
            break
    return rows


def _parts(values: Floats) -> list[Floats]:
    return np.array_split(values, -(-values.size // 2**18))
