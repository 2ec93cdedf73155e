"""What all generators share: the size of the batch, the geometry, and a random stream for each link."""

from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np

from ofdmrelay.model.channel import LINKS
from ofdmrelay.model.limits import check_size
from ofdmrelay.support.checks import number, whole
from ofdmrelay.support.errors import InputError

Setting = TypeVar("Setting")

_NEAREST = 1e-6


def batch_shape(draws: int, subcarriers: int) -> tuple[int, int]:
    """(draws, subcarriers), checked."""
    shape = whole("draws", draws, 1), whole("subcarriers", subcarriers, 1)
    check_size("the channel", *shape)
    return shape


def mean_gains(relay_position: float, path_loss_exponent: float) -> tuple[float, float, float]:
    """The means of sd, sr and rd, with the relay on the unit line from source to destination."""
    position = number("relay_position", relay_position)
    if not _NEAREST <= position <= 1 - _NEAREST:
        raise InputError(
            f"relay_position must lie between the source at 0 and the destination at 1, "
            f"at least {_NEAREST:g} from each, but is {position:g}"
        )
    exponent = number("path_loss_exponent", path_loss_exponent, 0, 10)
    return 1.0, position**-exponent, (1 - position) ** -exponent


def link_streams(seed: int) -> list[np.random.Generator]:
    """A stream for each link, so that the settings of one never move the fading of another."""
    sequences = np.random.SeedSequence(whole("seed", seed)).spawn(len(LINKS))
    return [np.random.Generator(np.random.PCG64(sequence)) for sequence in sequences]


def per_link(name: str, value: object, check: Callable[[str, object], Setting]) -> list[Setting]:
    """A checked setting for sd, sr and rd, from one value or from a mapping with those keys."""
    if not isinstance(value, Mapping):
        return [check(name, value)] * len(LINKS)
    if set(value) != set(LINKS):
        found = ", ".join(map(repr, value)) or "none"
        raise InputError(f"{name} for each link needs the keys 'sd', 'sr' and 'rd', but has {found}")
    return [check(f"{name} of {link}", value[link]) for link in LINKS]
