"""The [channel] table: a generator with its arguments, or measured snapshots."""

import hashlib
import inspect
import itertools
import os
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ofdmrelay.fading import random_network, rayleigh, tdl
from ofdmrelay.fading.links import per_link
from ofdmrelay.fading.multipath import DEFAULT_DELAY_SPREAD, doppler_shifts
from ofdmrelay.fading.path_loss import DEFAULT_POSITION, varies_by_drop
from ofdmrelay.fading.profiles import find_profile
from ofdmrelay.feedback.evaluation.shares import warn_if_frozen
from ofdmrelay.files import read_channel
from ofdmrelay.files.read import read_links
from ofdmrelay.model import Channel
from ofdmrelay.model.channel import LINKS, batch_links, units_of
from ofdmrelay.model.limits import check_network_size, check_size
from ofdmrelay.model.network import Network
from ofdmrelay.model.units import Units
from ofdmrelay.study.axes import CHANNEL_AXES, split_link
from ofdmrelay.study.spec.network import NODES, node_settings, take_nodes
from ofdmrelay.study.spec.parse import Origin, unknown_key
from ofdmrelay.study.spec.tables import Spec
from ofdmrelay.study.spec.values import MAX_DELAY, as_list, plain, refuse_list
from ofdmrelay.support.errors import InputError, InputWarning

DEFAULT_DRAWS = 2000
DEFAULT_TRAINING_DRAWS = 10_000

_FEWEST_PERIODS = 20  # one for each run of snapshots that an interval comes from
_GENERATORS: dict[str, Callable[..., Channel]] = {"rayleigh": rayleigh, "tdl": tdl}
_ARGUMENTS = {
    model: {
        name: None if argument.default is argument.empty else argument.default
        for name, argument in inspect.signature(generator).parameters.items()
        if name not in ("draws", "seed")
    }
    | dict.fromkeys(NODES)
    for model, generator in _GENERATORS.items()
}


@dataclass(frozen=True)
class Channels:
    """Where draws come from. Each of `points` goes into a hash; `swept` are the columns that they add."""

    points: list[dict[str, Any]]
    swept: tuple[str, ...]
    units: Units
    draws: int
    training_draws: int
    longest_delay: int
    measured: Channel | Network | None = None
    account: tuple[str, ...] = ()


def open_channels(spec: Spec, origin: Origin, trains: bool, looks_back: bool) -> Channels:
    """Check the channel and read its file, if it has one. The flags say what any of the schemes does."""
    options = spec.channel.others
    from_file = spec.channel.gains is not None or bool(options.keys() & {"file", *LINKS})
    if spec.channel.model is not None and not from_file:
        return _generated(spec, spec.channel.model, origin, trains)
    if spec.channel.model is None and from_file:
        return _measured(spec, origin, trains or looks_back)
    if not from_file:
        _refuse_unknown(options, ["model", "file", *generator_keys(spec)], origin)
    raise origin.error(("channel", "model"), 'give either model = "rayleigh" or "tdl", or file = "PATH"')


def generator_keys(spec: Spec) -> list[str]:
    """The keys that any generator has in [sweep]: its arguments, and those that may differ by link."""
    names = {name: None for arguments in _ARGUMENTS.values() for name in arguments}
    by_link = (key for key in spec.sweep.others if isinstance(key, str) and split_link(key)[0] in names)
    return [*names, *by_link]


def generate(point: Mapping[str, Any], draws: int, seed: int) -> Channel | Network:
    """Draws of the generator that one of `Channels.points` names."""
    arguments = {name: value for name, value in point.items() if name not in ("model", "per_watt")}
    if nodes := take_nodes(arguments):
        return random_network(_GENERATORS[point["model"]], nodes[0], nodes[1], seed, **arguments, draws=draws)
    return _GENERATORS[point["model"]](**arguments, draws=draws, seed=seed)


def independent(point: Mapping[str, Any]) -> dict[str, Any]:
    """The same point with independent snapshots in place of a time series."""
    of_series = {"doppler", "speed_kmh", "snapshot_interval"}
    if "distance" not in point and "speed_kmh" in point and "relays_at" not in point:
        of_series.add("carrier_frequency")
    return {name: value for name, value in point.items() if name not in of_series}


@contextmanager
def without_flags() -> Iterator[None]:
    """Name a spec's keys in an error from the block, where it names a command's flags."""
    try:
        yield
    except InputError as error:
        text = re.sub(r"(?<!\S)--([a-z][a-z-]*)", lambda flag: flag[1].replace("-", "_"), str(error))
        raise InputError(text) from error


def _generated(spec: Spec, model: str, origin: Origin, trains: bool) -> Channels:
    fixed, swept = _given(spec, "channel"), _given(spec, "sweep")
    for table, keys in (("channel", fixed), ("sweep", swept)):
        for key in keys:
            name = split_link(key)[0] if table == "sweep" else key
            if name not in _ARGUMENTS[model]:
                others = " or ".join(f'"{other}"' for other in _ARGUMENTS if name in _ARGUMENTS[other])
                cause = f"{key} needs model = {others}" if others else unknown_key(key, [*_ARGUMENTS[model]])
                raise origin.error((table, key), cause)
    for key in (key for key in fixed if key not in NODES):
        with origin.at("channel"):
            refuse_list(key, fixed[key])
    for key in (key for key in swept if key not in NODES):
        name, link = split_link(key)
        if key in fixed or (isinstance(fixed.get(name), Mapping) and link in fixed[name]):
            raise origin.error(("sweep", key), f"{key} is in [channel] too; keep one of them")
    if "subcarriers" not in fixed | swept:
        raise origin.error(("channel",), "subcarriers is missing; give it in [channel] or in [sweep]")
    if model == "tdl" and "profile" not in fixed | swept:
        raise origin.error(("channel", "model"), 'the model "tdl" needs a profile, such as profile = "TDL-C"')
    axes = {key: as_list(key, values) for key, values in swept.items()}
    points = []
    for values in itertools.product(*axes.values()):
        try:
            points.append(_point(model, fixed, dict(zip(axes, values, strict=True))))
        except InputError as error:
            key = str(error).split()[0]
            is_swept = any(key == split_link(axis)[0] for axis in axes)
            raise origin.error(("sweep" if is_swept else "channel", key), str(error)) from error
    draws, training_draws = spec.draws or DEFAULT_DRAWS, spec.training_draws or DEFAULT_TRAINING_DRAWS
    longest_delay = MAX_DELAY if "snapshot_interval" in points[0] else 0
    largest = max(point["subcarriers"] for point in points)
    drops = spec.drops or 1
    if drops > min(draws, training_draws if trains else draws):
        raise origin.error(("drops",), f"{drops} drops need at least as many draws and training_draws")
    with origin.at("draws"):
        check_size("the channel", draws + longest_delay, largest)
        for point in (point for point in points if "relays" in point):
            most = max(draws + longest_delay, training_draws * trains)
            check_network_size(most, point["relays"], point["users"], point["subcarriers"])
    if trains:
        with origin.at("training_draws"):
            check_size("the training channel", training_draws, largest)
    if longest_delay:
        _warn_if_slow(points, draws, drops)
    columns = (
        name
        for key, values in axes.items()
        if key not in CHANNEL_AXES
        for name in (
            [f"{key}_{link}" for link in LINKS] if any(isinstance(v, Mapping) for v in values) else [key]
        )
    )
    units = Units(points[0].get("subcarrier_spacing"), "per_watt" in points[0])
    return Channels(points, tuple(dict.fromkeys(columns)), units, draws, training_draws, longest_delay)


def _given(spec: Spec, name: str) -> dict[str, Any]:
    """What the table of this name says about the generator."""
    table = getattr(spec, name)
    given = {key: getattr(table, key) for key in CHANNEL_AXES} | table.others
    wanted = given if name == "channel" else generator_keys(spec)
    return {key: value for key, value in given.items() if value is not None and key in wanted}


def _point(model: str, fixed: dict[str, Any], swept: dict[str, Any]) -> dict[str, Any]:
    """The generator's arguments, with the defaults that it would take. They are tried on it."""
    point = _ARGUMENTS[model] | plain(fixed)
    for key, value in sorted(swept.items()):
        name, link = split_link(key)
        if link is not None:
            rest = point[name] if isinstance(point[name], Mapping) else dict.fromkeys(LINKS, point[name])
            value = {other: own for other, own in rest.items() if own is not None} | {link: value}
        point[name] = value
    point = {"model": model} | {name: value for name, value in point.items() if value is not None}
    point |= node_settings(plain(fixed), swept)
    if "profile" in point:
        if any(found.scalable for found in per_link("profile", point["profile"], find_profile)):
            point.setdefault("delay_spread", DEFAULT_DELAY_SPREAD)
        elif "delay_spread" in point:  # or the rows would be labelled with spreads that they do not have
            raise InputError("delay_spread cannot be set: this profile's delays are fixed")
    per_watt = generate(point | {"subcarriers": 1}, 1, 0).per_watt
    if per_watt:
        return point | {"per_watt": True}
    return point if "relays_at" in point else {"relay_position": DEFAULT_POSITION} | point


def _warn_if_slow(points: list[dict[str, Any]], draws: int, drops: int) -> None:
    """A series with few fades is not typical of its model, and its own spread does not show that."""
    slowest = min(
        shift * point["snapshot_interval"] for point in points for shift in doppler_shifts(point) or ()
    )
    if drops < _FEWEST_PERIODS and any(map(varies_by_drop, points)):
        warnings.warn(
            f"a time series keeps one draw of shadowing and line of sight, and this study has only {drops}; "
            f"set drops = {10 * _FEWEST_PERIODS} or more",
            InputWarning,
            stacklevel=1,
        )
    elif max(periods := round(slowest * draws, 1), drops) < _FEWEST_PERIODS:
        warnings.warn(
            f"the test draws span {periods:g} Doppler periods of the slowest link; under {_FEWEST_PERIODS}, "
            "the means depend on the seed far more than their intervals show. For independent runs, set "
            f"drops = {10 * _FEWEST_PERIODS} or so",
            InputWarning,
            stacklevel=1,
        )


def _measured(spec: Spec, origin: Origin, looks_back: bool) -> Channels:
    if spec.drops is not None:
        raise origin.error(("drops",), "drops are for generated channels; a measured one is a single run")
    fixed = {key: value for key, value in _given(spec, "channel").items() if key in CHANNEL_AXES}
    options = spec.channel.others
    if "subcarriers" in fixed and spec.channel.gains is None:  # of the band that impulse responses become
        options["subcarriers"] = fixed.pop("subcarriers")
    for table, keys in (("channel", fixed), ("sweep", _given(spec, "sweep"))):
        for key in keys:
            raise origin.error((table, key), f"{key} is for generated channels; a measured one has its own")
    channel, account = _read(options, origin) if spec.channel.gains is None else (spec.channel.gains, [])
    start = spec.training_draws or (len(channel) // 2 if looks_back else 0)
    draws = spec.draws or max(len(channel) - start, 2)
    if start + draws > len(channel):
        raise origin.error(
            ("draws",) if spec.draws else ("training_draws",) if spec.training_draws else ("channel",),
            f"{start} training and {draws} test snapshots are needed, but the channel has {len(channel)}",
        )
    warn_if_frozen(channel)
    digest, units = hashlib.sha256(), units_of(channel)
    for link in batch_links(channel):
        digest.update(link.data)
    point = {"gains_sha256": digest.hexdigest(), "first_test_snapshot": start}
    point |= {"subcarriers": channel.subcarriers} | {key: v for key, v in units._asdict().items() if v}
    if isinstance(channel, Network):
        point |= {"relays": channel.relays, "users": channel.users}
    split = f"Testing on snapshots {start} to {start + draws - 1}"
    account = [*account, split + ", training on those before" * (start > 0)]
    return Channels([point], (), units, draws, start, start, channel[: start + draws], tuple(account))


def _read(options: dict[str, Any], origin: Origin) -> tuple[Channel | Network, list[str]]:
    """The channel of a file, and the lines that say how it was read."""
    known = [name for name in inspect.signature(read_channel).parameters if name not in ("path", "progress")]
    _refuse_unknown(options, ["file", "network", *known], origin)
    for name in (name for name in ("file", *LINKS) if name in options):
        if not isinstance(options[name], str | os.PathLike):
            raise origin.error(("channel", name), f"{name} must be a path in quotes, not {options[name]!r}")
        path = origin.path(options[name])
        # Beside a file, a link may name one of its variables.
        if name == "file" or "file" not in options or _names_a_file(path):
            options[name] = path
    with origin.at("channel"), without_flags():
        reading = read_links(options | {"path": options.get("file")})
        channel = reading.network() if options.get("network") else reading.channel_or_network()
    reading.warn()
    return channel, reading.account()


def _names_a_file(path: str) -> bool:
    return any(map(os.path.isfile, (path, path.rpartition(":")[0])))


def _refuse_unknown(options: dict[str, Any], known: list[str], origin: Origin) -> None:
    for key in options:
        if key not in known:
            raise origin.error(("channel", key), unknown_key(key, known))
