"""The columns of a study's results: those that every study has, and then its own."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ofdmrelay.study.axes import (
    CHANNEL_AXES,
    POWER_AXES,
    SCHEME_AXES,
    Axis,
    argument_axis,
    plain_axis,
)
from ofdmrelay.study.metrics import METRICS, PERCENTILES, Metric

Row = dict[str, Any]

# Programs may read these by position, so all other columns come after them.
FORMAT_1_COLUMNS = (
    *("scheme", "method", "protocol", "budget", "snr_db", *CHANNEL_AXES),
    *("bits", "source_share", "delay", "index_error_rate", "subbands", "scoring"),
    *("rate", "rate_low", "rate_high", "draws", "training_draws", "feedback_bits"),
    *("share_proved", "duality_gap", "share_with_gap", "share_converged", "share_repaired"),
    *("ber", "ber_low", "ber_high"),
    *("mutual_information", "mutual_information_low", "mutual_information_high"),
)
TEXT_SETTINGS = ("method", "protocol", "budget", "scoring", "forwarding", "objective", "mcs", "selection")
SETTINGS = (*TEXT_SETTINGS, *POWER_AXES, *CHANNEL_AXES, *SCHEME_AXES, "subbands", "trained_delay")
COUNTS = ("draws", "training_draws", "trainings", "drops")


def result_columns(metrics: dict[str, Metric]) -> list[str]:
    """The columns that hold what is measured."""
    return [*(column for name, metric in metrics.items() for column in metric.columns(name)), *PERCENTILES]


def users_metric(name: str) -> Metric:
    """The entry of a metric that is known only by its name."""
    return Metric(name, interval=True)


@dataclass(frozen=True)
class Columns:
    """What one study adds to the columns of all.

    Attributes:
        arguments: The generator's arguments that it sweeps.
        parameters: The parameters of users' schemes that it sets.
        users_metrics: The names of users' metrics.
        per_watt: Whether its powers are in watts.
    """

    arguments: tuple[str, ...] = ()
    parameters: tuple[str, ...] = ()
    users_metrics: tuple[str, ...] = ()
    per_watt: bool = False

    @cached_property
    def point_axes(self) -> dict[str, Axis]:
        """The axes that all schemes share: the power and the channel."""
        powers = {name: axis.of_watts() if self.per_watt else axis for name, axis in POWER_AXES.items()}
        return powers | CHANNEL_AXES | {name: argument_axis(name) for name in self.arguments}

    @cached_property
    def scheme_axes(self) -> dict[str, Axis]:
        """The axes that a scheme may have no use for."""
        return SCHEME_AXES | {name: plain_axis(name) for name in self.parameters}

    @cached_property
    def axes(self) -> dict[str, Axis]:
        """All axes."""
        return self.point_axes | self.scheme_axes

    @cached_property
    def metrics(self) -> dict[str, Metric]:
        """All metrics."""
        return METRICS | {name: users_metric(name) for name in self.users_metrics}

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The header of results.csv."""
        common = (*FORMAT_1_COLUMNS, *SETTINGS, *COUNTS, *result_columns(METRICS))
        return tuple(dict.fromkeys((*common, *self.axes, *result_columns(self.metrics))))


def varied(rows: list[Row], names: Iterable[str]) -> list[str]:
    """Those of `names` that take more than one value in `rows`."""
    return [name for name in names if len({row[name] for row in rows} - {None}) > 1]
