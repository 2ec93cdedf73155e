"""Subcarriers that fade independently."""

import numpy as np

from ofdmrelay.model import Channel
from ofdmrelay.model.limits import check_size
from ofdmrelay.support.checks import number, whole


def rayleigh(
    subcarriers: int,
    draws: int = 1,
    relay_position: float = 0.4,
    seed: int = 0,
    *,
    path_loss_exponent: float = 2.5,
) -> Channel:
    """A batch of independent Rayleigh gains with means 1, d^-exponent and (1 - d)^-exponent."""
    shape = whole("draws", draws, 1), whole("subcarriers", subcarriers, 1)
    check_size("the channel", *shape)
    position = number("relay_position", relay_position, 1e-6, 1 - 1e-6)
    exponent = number("path_loss_exponent", path_loss_exponent, 0, 10)
    streams = np.random.default_rng(whole("seed", seed)).spawn(3)
    means = 1.0, position**-exponent, (1 - position) ** -exponent
    return Channel(*(rng.exponential(mean, shape) for rng, mean in zip(streams, means, strict=True)))
