"""95 % confidence intervals of means and shares over snapshots."""

import math
from dataclasses import dataclass

import numpy as np

from ofdmrelay.support.arrays import Bools, Floats

_RUNS = 20


@dataclass(frozen=True)
class Estimate:
    """A figure, `value`, and the ends of its 95 % confidence interval, `low` and `high`, in the same unit."""

    value: float
    low: float
    high: float


def mean_interval(values: Floats, *, ordered: bool = False) -> float:
    """Half the width of the interval around the mean; infinite for a single value.

    Neighbours in a time series are alike, so `ordered` uses the method of batch means: the means of 20 runs
    count as the observations.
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


def share_interval(events: Bools, *, ordered: bool = False) -> tuple[float, float]:
    """The ends of the interval of how often an event occurs: Clopper-Pearson, which holds for rare ones too.

    With `ordered`, events may come in bursts. The counts are then divided by the factor by which the bursts
    raise the variance over 20 runs, or by their mean length if that is more.
    """
    count, size, burst = float(events.sum()), float(len(events)), 1.0
    if ordered and 0 < count < size:
        rare = events if count <= size / 2 else ~events
        plain = count * (size - count) / size**3
        burst = (mean_interval(events.astype(float), ordered=True) / 1.96) ** 2 / plain
        burst = max(burst, rare.sum() / (np.diff(rare, prepend=False) & rare).sum())
    return clopper_pearson(count / burst, (size - count) / burst)


def clopper_pearson(events: float, others: float) -> tuple[float, float]:
    """The exact interval of a probability, from the counts of independent trials."""
    from scipy.special import betaincinv

    low = betaincinv(events, others + 1, 0.025) if events else 0.0
    return float(low), float(betaincinv(events + 1, others, 0.975) if others else 1.0)
