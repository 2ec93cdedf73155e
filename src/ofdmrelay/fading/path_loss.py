"""The mean gain of each link in each drop: from the relay's position, or from a link budget."""

import math
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ofdmrelay.fading.links import per_link
from ofdmrelay.fading.scenarios import SCENARIOS, SPEED_OF_LIGHT, TERMINAL_HEIGHT, carrier, height, model_name
from ofdmrelay.model.channel import LINKS
from ofdmrelay.model.units import link_noise_watts
from ofdmrelay.support.arrays import Floats
from ofdmrelay.support.checks import number, whole
from ofdmrelay.support.errors import InputError, InputWarning

PerLink: TypeAlias = float | Mapping[str, float]
Sight: TypeAlias = bool | str | Mapping[str, bool | str]

DEFAULT_POSITION = 0.4
DEFAULT_EXPONENT = 2.5
CLOSE_IN, DRAWN = "close-in", "drawn"

_NEAREST = 1e-6
_RELAY_HEIGHT = 10.0
_DROP_STREAM = 0x64726F70  # keeps these draws apart from the fading of the same seed
_PER_WATT = ("antenna_gain_db", "noise_figure_db", "relay_noise_figure_db", "shadowing_db")
_OF_SCENARIOS = ("line_of_sight", "source_height", "relay_height", "destination_height")
# The ways to set the mean gains, and the settings that go with each.
_WAYS = {
    "relay_position": ("path_loss_exponent",),
    "path_loss_db": _PER_WATT,
    "distance": ("carrier_frequency", "path_loss_exponent", "path_loss_model", *_OF_SCENARIOS, *_PER_WATT),
}
SETTINGS = (*_WAYS, *_WAYS["distance"])

_exponent = partial(number, low=0, high=10)


class State(NamedTuple):
    """A link's state in a drop, such as line of sight: its log-normal loss, and how likely it is."""

    loss_db: float
    shadowing_db: float = 0.0
    probability: float = 1.0


def mean_gains(arguments: Mapping[str, Any], spacing: float | None, drops: int) -> tuple[list[Floats], bool]:
    """From a generator's arguments: the means of sd, sr and rd, and whether they are per watt.

    Each has the shape (`drops`, 1), or (1, 1) if it is the same in all drops.
    """
    given = _given(arguments)
    if _way(given) == "relay_position":
        return [np.full((1, 1), mean) for mean in _on_the_unit_line(**given)], False
    if spacing is None:
        raise InputError("gains per watt need subcarrier_spacing, in Hz, since the noise grows with it")
    seed = whole("seed", arguments["seed"])
    losses = [_drawn(states, drops, link, seed) for link, states in enumerate(link_states(given))]
    antennas = per_link(
        "antenna_gain_db", given.get("antenna_gain_db", 0), partial(number, low=-99, high=199)
    )
    if "noise_figure_db" not in given:
        warnings.warn("no noise figure was given, so it is that of an ideal receiver, 0 dB", InputWarning, 3)
    noises = link_noise_watts(spacing, given.get("noise_figure_db", 0), given.get("relay_noise_figure_db"))
    links = zip(losses, antennas, noises, strict=True)
    return [np.reshape(10 ** ((gain - loss) / 10) / noise, (-1, 1)) for loss, gain, noise in links], True


def link_states(given: Mapping[str, Any]) -> list[list[State]]:
    """The states of sd, sr and rd, from `path_loss_db` or `distance` and the settings that go with it."""
    if "path_loss_db" in given:
        links = [[State(loss)] for loss in per_link("path_loss_db", given["path_loss_db"], _loss)]
    else:
        links = _by_distance(given)
    if "shadowing_db" not in given:
        return links
    deviations = per_link("shadowing_db", given["shadowing_db"], partial(number, low=0, high=30))
    return [
        [state._replace(shadowing_db=deviation) for state in states]
        for states, deviation in zip(links, deviations, strict=True)
    ]


def varies_by_drop(arguments: Mapping[str, Any]) -> bool:
    """Whether a generator with these arguments draws any shadowing or line of sight."""
    given = _given(arguments)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return bool(given.keys() & {"path_loss_db", "distance"}) and any(map(_varies, link_states(given)))


def _given(arguments: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: arguments[name] for name in SETTINGS if arguments.get(name) is not None}
    if isinstance(exponent := given.get("path_loss_exponent"), float) and exponent == DEFAULT_EXPONENT:
        del given["path_loss_exponent"]
    if arguments.get("speed_kmh") is not None and "distance" not in given:  # it is for the Doppler shift
        given.pop("carrier_frequency", None)
    return given


def _varies(states: list[State]) -> bool:
    return len(states) > 1 or states[0].shadowing_db > 0


def _drawn(states: list[State], drops: int, link: int, seed: int) -> Any:
    """The loss in each drop. The random numbers do not depend on the states, so that curves are smooth."""
    if not _varies(states):
        return states[0].loss_db
    sight, shadow = np.random.default_rng([_DROP_STREAM, link, seed]).spawn(2)
    loss, deviation, _ = np.array(states)[np.where(sight.random(drops) < states[0].probability, 0, -1)].T
    return loss + deviation * shadow.standard_normal(drops)


def _by_distance(given: Mapping[str, Any]) -> list[list[State]]:
    if "carrier_frequency" not in given:
        raise InputError("distance needs carrier_frequency too, in Hz")
    frequency, distances = carrier(given["carrier_frequency"]), _distances(given)
    models = per_link(
        "path_loss_model", given.get("path_loss_model", CLOSE_IN), lambda *named: model_name(*named, CLOSE_IN)
    )
    scenarios = [SCENARIOS[model] for model in models if model != CLOSE_IN]
    if not scenarios and (unused := [name for name in _OF_SCENARIOS if name in given]):
        raise InputError(f"{unused[0]} goes with path_loss_model UMa, UMi or RMa, and has no effect without")
    if CLOSE_IN not in models and "path_loss_exponent" in given:
        raise InputError("path_loss_exponent is for the close-in law, and these models have their own")
    exponents = per_link("path_loss_exponent", given.get("path_loss_exponent", DEFAULT_EXPONENT), _exponent)
    sights = per_link("line_of_sight", given.get("line_of_sight", False), _sight)
    first_metre = 20 * math.log10(4 * math.pi * frequency / SPEED_OF_LIGHT)
    links = []
    for link, model, metres, exponent, sight in zip(LINKS, models, distances, exponents, sights, strict=True):
        if model == CLOSE_IN:
            links.append([State(first_metre + 10 * exponent * math.log10(metres))])
            continue
        low, high = sorted(_heights(given, scenarios[0].usual_height)[node] for node in link)
        own = SCENARIOS[model](metres, frequency, high, low)
        own.warn_outside_range(sight is True, f"the {link} link: ")
        chance = own.line_of_sight_probability()
        chances = {True: chance, False: 1 - chance} if sight == DRAWN else {bool(sight): 1.0}
        links.append([State(float(own.loss_db(has)), own.shadowing_db(has), p) for has, p in chances.items()])
    return links


def _heights(given: Mapping[str, Any], mast: float) -> dict[str, float]:
    """By the letter that a node has in the names of its links."""
    usual = {"source_height": mast, "relay_height": _RELAY_HEIGHT, "destination_height": TERMINAL_HEIGHT}
    return {name[0]: height(name, given.get(name, default)) for name, default in usual.items()}


def _distances(given: Mapping[str, Any]) -> list[float]:
    sides = per_link("distance", given["distance"], _metres)
    if "relay_position" in given:
        position = _position(given["relay_position"])
        hops = {"the source": position * sides[0], "the destination": (1 - position) * sides[0]}
        return [sides[0], *(_metres(f"the relay's distance from {end}", hop) for end, hop in hops.items())]
    if 2 * max(sides) > 1.01 * sum(sides):
        warnings.warn(
            "one distance is longer than the other two together; are all in metres?", InputWarning, 6
        )
    return sides


def _sight(name: str, value: object) -> bool | str:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if not isinstance(value, str) or value != DRAWN:
        raise InputError(f'{name} must be true, false or "{DRAWN}", not {value!r}')
    return DRAWN


def _way(given: Mapping[str, Any]) -> str:
    names = list(given)
    if "distance" in given and "relay_position" in given and not isinstance(given["distance"], Mapping):
        names.remove("relay_position")  # it divides the one distance
    way, *others = [name for name in _WAYS if name in names] or ["relay_position"]
    if others:
        raise InputError(f"{way} and {others[0]} each set the links' mean gains; give only one of them")
    for name in names:
        if name not in (way, *_WAYS[way]):
            partners = " or ".join(other for other, settings in _WAYS.items() if name in settings)
            raise InputError(f"{name} goes with {partners}, and has no effect without")
    return way


def _position(value: object) -> float:
    position = number("relay_position", value)
    if not _NEAREST <= position <= 1 - _NEAREST:
        raise InputError(
            f"relay_position must lie between the source at 0 and the destination at 1, "
            f"at least {_NEAREST:g} from each, but is {position:g}"
        )
    return position


def _on_the_unit_line(
    relay_position: object = DEFAULT_POSITION, path_loss_exponent: object = DEFAULT_EXPONENT
) -> list[float]:
    position = _position(relay_position)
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
