"""A few figures that show whether a link was read as it was meant."""

from dataclasses import dataclass

import numpy as np

from ofdmrelay.support.arrays import Floats


@dataclass(frozen=True)
class Levels:
    """Gains over all snapshots and subcarriers, in dB. The mean is taken of the linear gains."""

    mean_db: float
    min_db: float
    median_db: float
    max_db: float


def levels(gains: Floats) -> Levels:
    """The levels of one link; a gain of zero is minus infinity."""
    with np.errstate(divide="ignore"):
        figures = 10 * np.log10([gains.mean(), gains.min(), np.median(gains), gains.max()])
    return Levels(*figures.tolist())
