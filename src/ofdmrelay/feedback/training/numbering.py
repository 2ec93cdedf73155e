"""Index assignment: numbering codewords so that an index with one wrong bit still names a useful one."""

import numpy as np

from ofdmrelay.support.arrays import Floats, Ints
from ofdmrelay.support.jit import kernel

_STAGES = 50
_SWAPS_FOR_EACH_CODEWORD = 60  # at each stage
_FEWEST_SWAPS = 4000


def index_order(cell_rates: Floats) -> Ints:
    """The order in which to store the codewords: the new book is `codewords[index_order(...)]`.

    `cell_rates[i, j]` is the rate of codeword j, summed over the training channels that select codeword i.
    The order raises the rate that is left after a one-bit error. That is a quadratic assignment on the
    corners of a cube, here searched by simulated annealing. It is never worse than the given order.
    """
    size = len(cell_rates)
    order = np.arange(size)
    if size < 4:
        return order
    loss = np.diag(cell_rates)[:, None] - cell_rates
    loss += loss.T
    bits = size.bit_length() - 1
    # The spread that is left once each codeword's own mean loss, which no order can change, is taken out.
    heat = np.sqrt(max(loss.var() - 2 * loss.mean(axis=1).var(), 0.0))
    stream = np.random.default_rng(0)
    swaps = max(_SWAPS_FOR_EACH_CODEWORD * size, _FEWEST_SWAPS)
    best, excess, least = order.copy(), 0.0, 0.0
    for temperature in heat * np.geomspace(2, 0.05, _STAGES):
        places = stream.integers(size, size=(swaps, 2))
        excess += _try_swaps(loss, bits, order, places, temperature * stream.standard_exponential(swaps))
        if excess < least:
            best, least = order.copy(), excess
    return best


@kernel
def _try_swaps(loss: Floats, bits: int, order: Ints, places: Ints, allowed: Floats) -> float:
    """Make each swap that raises the loss by less than it is allowed to; return the change in loss."""
    total = 0.0
    for trial in range(len(places)):
        here, there = places[trial, 0], places[trial, 1]
        first, second = order[here], order[there]
        change = 0.0
        for bit in range(bits):
            if here ^ (1 << bit) != there:
                near, far = order[here ^ (1 << bit)], order[there ^ (1 << bit)]
                change += loss[second, near] - loss[first, near] + loss[first, far] - loss[second, far]
        if change < allowed[trial]:
            order[here], order[there] = second, first
            total += change
    return total
