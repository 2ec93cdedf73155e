"""The draws that a point is scored on, what the destination knows of them, and the training draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ofdmrelay.model import Channel
from ofdmrelay.model.channel import batch_links, with_gains
from ofdmrelay.model.limits import check_size
from ofdmrelay.model.network import Network
from ofdmrelay.study.spec.channels import generate, independent
from ofdmrelay.study.spec.settings import Settings
from ofdmrelay.study.spec.tables import MAX_TRAININGS, SEEDS
from ofdmrelay.study.spec.values import MAX_DELAY
from ofdmrelay.support.arrays import Ints

_ERROR_STREAM = 0x65737469  # keeps estimation errors apart from a channel that was drawn with the same seed
_DROP_SEEDS = SEEDS * (MAX_TRAININGS + 1)  # apart from those of the trainings


@dataclass(frozen=True)
class Draws:
    """The test draws of a point: these `rows` of the `snapshots`. Late feedback looks back on the others."""

    snapshots: Channel | Network
    rows: Ints
    is_series: bool

    @cached_property
    def present(self) -> Channel | Network:
        """The test draws."""
        return self.snapshots[self.rows]

    def known(self, settings: Settings) -> Channel | Network:
        """For each test draw, the gains that the scheme decides on: older ones, or estimates."""
        rows, error_db = self.rows - (settings.delay or 0), settings.estimation_error_db
        if error_db is None:
            return self.snapshots[rows] if settings.delay else self.present
        if settings.drops > 1:  # how many earlier snapshots there are depends on the other points
            return estimated(self.snapshots[rows], error_db, settings.seed)
        return estimated(self.snapshots, error_db, settings.seed)[rows]


def estimated(channel: Any, error_db: float, seed: int) -> Channel | Network:
    """|h + e|², with each e complex Gaussian, `error_db` above the mean gain of its link.

    The phase of h does not matter, as that of e is uniform. Errors of other sizes differ only by a factor.
    """
    links = []
    for index, gains in enumerate(batch_links(channel)):
        errors = np.random.default_rng([_ERROR_STREAM, index, seed]).standard_normal((*gains.shape, 2))
        errors *= np.sqrt(gains.mean(axis=(0, -1), keepdims=True) * 10 ** (error_db / 10) / 2)[..., None]
        links.append((np.sqrt(gains) + errors[..., 0]) ** 2 + errors[..., 1] ** 2)
    estimate: Channel | Network = with_gains(channel, *links)
    return estimate


def draw_tests(settings: Settings, measured: Channel | Network | None, longest_delay: int) -> Draws:
    """The draws that a point is scored on, drop after drop. They do not depend on the longest delay."""
    if measured is not None:
        start = settings.channel["first_test_snapshot"]
        return Draws(measured[: start + settings.draws], start + np.arange(settings.draws), is_series=True)
    is_series = "snapshot_interval" in settings.channel
    if settings.drops == 1:
        start = MAX_DELAY * is_series
        snapshots = generate(settings.channel, start + settings.draws, settings.seed)
        return Draws(snapshots, start + np.arange(settings.draws), is_series)
    # Fading is the same backwards in time. So each drop is reversed, and a longer past only adds to its end.
    sizes = np.array([len(run) for run in np.array_split(np.arange(settings.draws), settings.drops)])
    length = sizes[0] + longest_delay
    places = np.arange(settings.drops * length).reshape(settings.drops, length)
    snapshots = _drops(settings.channel, settings.drops, length, settings.seed)[places[:, ::-1].ravel()]
    return Draws(snapshots, places[np.arange(length) >= length - sizes[:, None]], is_series)


def draw_training(settings: Settings, measured: Channel | Network | None, turn: int) -> Channel | Network:
    """The draws of one training: a file's first snapshots, or fresh ones.

    Fresh ones are independent, which teaches the most, unless the scheme is to learn how the channel ages.
    The drops then take turns: first snapshot 0 of each, then snapshot 1 of each, and so on.
    """
    assert settings.training_draws is not None
    if measured is not None:
        return measured[: settings.training_draws]
    point = settings.channel if settings.trained_delay else independent(settings.channel)
    seed, drops = settings.seed + SEEDS * (turn + 1), settings.drops
    if drops == 1 or not settings.trained_delay:
        return generate(point, settings.training_draws, seed)
    length = -(-settings.training_draws // drops) + settings.trained_delay
    return _drops(point, drops, length, seed)[np.arange(drops * length).reshape(drops, length).T.ravel()]


def _drops(point: Mapping[str, Any], drops: int, length: int, seed: int) -> Channel | Network:
    """Independent runs of `length` snapshots, one after the other."""
    check_size(f"the channel of {drops} drops, each with its delay,", drops * length, point["subcarriers"])
    runs = [generate(point, length, seed + _DROP_SEEDS * drop) for drop in range(drops)]
    series: Channel | Network = joined(runs)
    return series


def joined(runs: Sequence[Any]) -> Any:
    """Channels, or networks, one after the other."""
    return with_gains(runs[0], *map(np.concatenate, zip(*map(batch_links, runs), strict=True)))
