"""Subcarriers that fade independently."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from ofdmrelay.fading.links import batch_shape, link_streams, mean_gains, per_link
from ofdmrelay.model import Channel
from ofdmrelay.support.arrays import Floats
from ofdmrelay.support.checks import number

_GAINS_AT_A_TIME = 2**16


def rayleigh(
    subcarriers: int,
    draws: int = 1,
    relay_position: float = 0.4,
    seed: int = 0,
    *,
    path_loss_exponent: float = 2.5,
    rician_k: float | Mapping[str, float] = 0.0,
) -> Channel:
    """A batch of gains that fade independently on each link, subcarrier and draw.

    The same seed gives the same fading at any relay position, and more draws begin with the same ones.

    Args:
        subcarriers: N.
        draws: The number of snapshots.
        relay_position: d, on the line from the source at 0 to the destination at 1. The mean gains of sd,
            sr and rd are 1, d^-exponent and (1 - d)^-exponent.
        seed: Seed of the random numbers.
        path_loss_exponent: The exponent above.
        rician_k: Line-of-sight power over scattered power, linear; 0 is Rayleigh fading. One number, or a
            mapping with the keys "sd", "sr" and "rd". It leaves the mean gains as they are.

    >>> rayleigh(subcarriers=16, draws=1000, relay_position=0.4, seed=0)
    Channel(1000 snapshots of 16 subcarriers)
    """
    shape = batch_shape(draws, subcarriers)
    means = mean_gains(relay_position, path_loss_exponent)
    factors = per_link("rician_k", rician_k, partial(number, low=0))
    links = []
    for stream, mean, factor in zip(link_streams(seed), means, factors, strict=True):
        gains = stream.standard_exponential(shape)
        if factor > 0:
            _add_line_of_sight(gains.reshape(-1), factor, stream.spawn(1)[0])
        gains *= mean
        links.append(gains)
    return Channel(*links)


def _add_line_of_sight(gains: Floats, factor: float, phases: np.random.Generator) -> None:
    """Turn Rayleigh gains of mean 1 into Rician ones, in place."""
    steady = np.sqrt(factor / (factor + 1))
    for start in range(0, len(gains), _GAINS_AT_A_TIME):
        part = gains[start : start + _GAINS_AT_A_TIME]
        scattered = np.sqrt(part / (factor + 1)) * np.exp(2j * np.pi * phases.random(len(part)))
        part[:] = (steady + scattered.real) ** 2 + scattered.imag**2
