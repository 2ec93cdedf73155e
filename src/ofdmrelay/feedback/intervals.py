"""95 % confidence intervals of means over snapshots."""

import math

import numpy as np

from ofdmrelay.support.arrays import Floats

_RUNS = 20


def mean_interval(values: Floats, *, ordered: bool = False) -> float:
    """Half the width of the interval around the mean; infinite for a single value.

    Neighbours in a time series are alike, so with `ordered` the means of 20 runs of them count as the
    observations.
    """
    from scipy.special import stdtrit  # selecting from a codebook needs no SciPy

    if ordered and len(values) > _RUNS:
        values = np.array([run.mean() for run in np.array_split(values, _RUNS)])
    if len(values) < 2:
        return math.inf
    return float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / math.sqrt(len(values)))


def ratio_interval(top: Floats, bottom: Floats, *, ordered: bool = False) -> float:
    """The same for mean(top) / mean(bottom), where both were taken on the same snapshots."""
    return mean_interval((top - top.mean() / bottom.mean() * bottom) / bottom.mean(), ordered=ordered)
