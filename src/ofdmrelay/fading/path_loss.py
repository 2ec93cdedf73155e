"""The mean gain of each link: from the relay's position, or in physical units from a link budget."""

import math
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any, TypeAlias

from ofdmrelay.fading.links import per_link
from ofdmrelay.model.units import link_noise_watts
from ofdmrelay.support.checks import number, positive
from ofdmrelay.support.errors import InputError, InputWarning

PerLink: TypeAlias = float | Mapping[str, float]

DEFAULT_POSITION = 0.4
DEFAULT_EXPONENT = 2.5

_SPEED_OF_LIGHT = 299_792_458.0
_NEAREST = 1e-6
_LOWEST_CARRIER = 1e6
_RECEIVERS = ("antenna_gain_db", "noise_figure_db", "relay_noise_figure_db")
# The ways to set the mean gains, and the settings that go with each.
_WAYS = {
    "relay_position": ("path_loss_exponent",),
    "path_loss_db": _RECEIVERS,
    "distance": ("carrier_frequency", "path_loss_exponent", *_RECEIVERS),
}
SETTINGS = (*_WAYS, *_WAYS["distance"])

_exponent = partial(number, low=0, high=10)


def mean_gains(arguments: Mapping[str, Any], spacing: float | None) -> tuple[list[float], bool]:
    """The means of sd, sr and rd, and whether they are per watt, from a generator's arguments."""
    given = {name: arguments[name] for name in SETTINGS if arguments.get(name) is not None}
    if isinstance(exponent := given.get("path_loss_exponent"), float) and exponent == DEFAULT_EXPONENT:
        del given["path_loss_exponent"]
    if _way(given) == "relay_position":
        return _on_the_unit_line(**given), False
    if spacing is None:
        raise InputError("gains per watt need subcarrier_spacing, in Hz, since the noise grows with it")
    losses = path_losses_db(given)
    if "distance" in given and 2 * max(sides := per_link("", given["distance"], number)) > 1.01 * sum(sides):
        warnings.warn(
            "one distance is longer than the other two together; are all in metres?", InputWarning, 3
        )
    antennas = per_link(
        "antenna_gain_db", given.get("antenna_gain_db", 0), partial(number, low=-99, high=199)
    )
    if "noise_figure_db" not in given:
        warnings.warn("no noise figure was given, so it is that of an ideal receiver, 0 dB", InputWarning, 3)
    noises = link_noise_watts(spacing, given.get("noise_figure_db", 0), given.get("relay_noise_figure_db"))
    links = zip(losses, antennas, noises, strict=True)
    return [10 ** ((antenna - loss) / 10) / noise for loss, antenna, noise in links], True


def path_losses_db(given: Mapping[str, Any]) -> list[float]:
    """The losses of sd, sr and rd: as given, or by the close-in law, which is free space up to one metre."""
    if "path_loss_db" in given:
        return per_link("path_loss_db", given["path_loss_db"], _loss)
    if "carrier_frequency" not in given:
        raise InputError("distance needs carrier_frequency too, in Hz")
    carrier = positive("carrier_frequency", given["carrier_frequency"], 1e15)
    if carrier < _LOWEST_CARRIER:
        raise InputError(f"carrier_frequency is {carrier:g}, but must be in Hz: 3.5 GHz is 3.5e9")
    distances = per_link("distance", given["distance"], _metres)
    exponents = per_link("path_loss_exponent", given.get("path_loss_exponent", DEFAULT_EXPONENT), _exponent)
    first_metre = 20 * math.log10(4 * math.pi * carrier / _SPEED_OF_LIGHT)
    return [first_metre + 10 * n * math.log10(metres) for n, metres in zip(exponents, distances, strict=True)]


def _way(given: Mapping[str, Any]) -> str:
    way, *others = [name for name in _WAYS if name in given] or ["relay_position"]
    if others:
        raise InputError(f"{way} and {others[0]} each set the links' mean gains; give only one of them")
    for name in given:
        if name not in (way, *_WAYS[way]):
            partners = " or ".join(other for other, settings in _WAYS.items() if name in settings)
            raise InputError(f"{name} goes with {partners}, and has no effect without")
    return way


def _on_the_unit_line(
    relay_position: object = DEFAULT_POSITION, path_loss_exponent: object = DEFAULT_EXPONENT
) -> list[float]:
    position = number("relay_position", relay_position)
    if not _NEAREST <= position <= 1 - _NEAREST:
        raise InputError(
            f"relay_position must lie between the source at 0 and the destination at 1, "
            f"at least {_NEAREST:g} from each, but is {position:g}"
        )
    if isinstance(path_loss_exponent, Mapping):
        raise InputError("path_loss_exponent may differ by link only together with distance")
    return [relative_gain(length, path_loss_exponent) for length in (1.0, position, 1 - position)]


def relative_gain(length: float, exponent: object) -> float:
    """The mean gain of a link, where one of length 1 has a mean gain of 1."""
    return float(length ** -_exponent("path_loss_exponent", exponent))


def _loss(name: str, value: object) -> float:
    loss = number(name, value, high=500)
    if loss < 0:
        raise InputError(f"{name} is {loss:g}, but a loss is positive: a gain of {loss:g} dB is {-loss:g}")
    return loss


def _metres(name: str, value: object) -> float:
    metres = number(name, value, high=1e9)
    if metres < 1:
        raise InputError(f"{name} is {metres:g}, but must be in metres, and the law holds from 1 m on")
    return metres
