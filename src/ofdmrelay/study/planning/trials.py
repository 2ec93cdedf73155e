"""A study's scheme, trained at one place and scored at others, on fading that is drawn once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from ofdmrelay.fading.links import per_link
from ofdmrelay.fading.multipath import doppler_shifts
from ofdmrelay.fading.path_loss import SETTINGS, mean_gains
from ofdmrelay.fading.profiles import find_profile
from ofdmrelay.feedback.intervals import Estimate, share_interval
from ofdmrelay.model import Budget, Channel
from ofdmrelay.model.channel import batch_links
from ofdmrelay.study.metrics import outage
from ofdmrelay.study.running.draws import Draws, draw_tests
from ofdmrelay.study.running.measure import make_schemes, try_schemes
from ofdmrelay.study.spec.parse import read_spec
from ofdmrelay.study.spec.plan import Case, make_plan
from ofdmrelay.study.spec.settings import POWER_FORMS, Settings
from ofdmrelay.study.spec.tables import SEEDS
from ofdmrelay.support.arrays import Floats
from ofdmrelay.support.errors import InputError

MOST_RUNS, FEWEST_RUNS = 100, 20  # independent time series; each takes a while to draw
BLOCKS_IN_A_DROP = 3  # with HARQ, of those that use all their transmissions

_FEWEST_POINTS = 48
_ALIKE = 0.125  # bandwidth times RMS delay spread; the usual coherence bandwidth is at 0.2


class Place(NamedTuple):
    """The distance in metres, the relay's position from 0 to 1, and the multiple of the budget."""

    distance: float
    relay_position: float
    scale: float = 1.0


class Score(NamedTuple):
    """The probability that each draw gets the target rate, in so many independent `runs` if not None."""

    served: Floats
    runs: int | None
    residual_bler: Estimate | None

    @property
    def availability(self) -> Estimate:
        """Their mean."""
        return Estimate(float(self.served.mean()), *share_interval(self.served, runs=self.runs))


def case_at(study: Mapping[str, Any], scheme: Mapping[str, Any], budget: Budget, place: Place) -> Case:
    """The one row of a study of this scheme at this place."""
    budget = budget.scaled(place.scale)
    limits = budget.masked().record()
    kind = type(budget).__name__.removesuffix("Power").lower()
    form = next(form for form, own in reversed(POWER_FORMS.items()) if own == kind)
    channel = {**study["channel"], "distance": place.distance, "relay_position": place.relay_position}
    spec = {**study, "channel": channel, "sweep": dict(zip(form, limits.values(), strict=True))}
    spec["scheme"] = [{key: value for key, value in scheme.items() if value is not None}]
    try:
        (case,) = make_plan(*read_spec(spec)).cases
    except InputError as error:  # the caller gave arguments, and knows of no spec
        raise InputError(str(error).partition(": ")[2]) from error
    return replace(case, settings=replace(case.settings, mask=budget.mask and budget.mask.given()))


def thinned(study: dict[str, Any], asked: Settings) -> tuple[dict[str, Any], Budget]:
    """The study and its budget on fewer and wider subcarriers, each for neighbours that fade almost alike.

    The band, the power and the noise stay as they are, and so do the SNRs and the Mbit/s.
    """
    point, budget, size = asked.channel, asked.limits, asked.subcarriers
    masks = budget.mask.given() if budget.mask else {}
    if "profile" not in point or any(map(np.ndim, masks.values())):
        return study, budget
    profiles = per_link("profile", point["profile"], find_profile)
    spread = max(profile.rms_delay(point.get("delay_spread", 0.0)) for profile in profiles)
    alike = (
        k for k in range(1, size // _FEWEST_POINTS + 1) if k * point["subcarrier_spacing"] * spread <= _ALIKE
    )
    width = max((k for k in alike if size % k == 0), default=1)
    assert asked.trained_target is not None
    band = {"subcarriers": size // width, "subcarrier_spacing": point["subcarrier_spacing"] * width}
    study = study | {"channel": study["channel"] | band, "target_rate": asked.trained_target / width}
    return study, budget.masked(**{sender: width * np.array(level) for sender, level in masks.items()})


class Fading:
    """Test draws of mean 1, cut into drops that each get their own shadowing and line of sight.

    Without HARQ a drop is one draw. With it, a drop is one stop-and-wait process, whose draws are a round
    trip apart. Many drops then come from one time series, and only the series count as independent.
    """

    def __init__(self, settings: Settings, draws: int, turn: int) -> None:
        self.point, self.seed = settings.channel, (settings.seed + turn * SEEDS // 3) % SEEDS
        harq, shifts = settings.harq, doppler_shifts(self.point)
        self.length, stride = (BLOCKS_IN_A_DROP * harq.max_transmissions, harq.round_trip) if harq else (1, 1)
        unit = {name: value for name, value in self.point.items() if name not in (*SETTINGS, "speed_kmh")}
        unit["path_loss_exponent"], self.runs = 0, None
        if shifts is not None:
            unit["doppler"] = dict(zip(("sd", "sr", "rd"), shifts, strict=True))
            span = self.length * stride
            self.runs = min(max(draws // span, FEWEST_RUNS), MOST_RUNS)
            draws = -(-draws // (span * self.runs)) * span * self.runs
        own = replace(settings, channel=unit, draws=draws, drops=self.runs or 1, seed=self.seed)
        tests = draw_tests(own, None, settings.delay or 0)
        self.draws = replace(tests, rows=tests.rows.reshape(-1, self.length, stride).swapaxes(1, 2).ravel())
        self.drops = draws // self.length

    def at(self, place: Place) -> Draws:
        """With the mean gains of this place, times its `scale`."""
        arguments = self.point | place._asdict() | {"seed": self.seed}
        means, _ = mean_gains(arguments, self.point["subcarrier_spacing"], self.drops)
        means = [
            np.broadcast_to(mean * place.scale, (self.drops, 1)).repeat(self.length, 0) for mean in means
        ]
        return _Placed(**vars(self.draws), means=means)


@dataclass(frozen=True)
class _Placed(Draws):
    means: list[Floats]

    @cached_property
    def present(self) -> Channel:
        return self._scaled(self.rows)

    def known(self, settings: Settings) -> Channel:
        return self._scaled(self.rows - settings.delay) if settings.delay else self.present

    def _scaled(self, rows: Any) -> Channel:
        links = (
            link[rows] * mean for link, mean in zip(batch_links(self.snapshots), self.means, strict=True)
        )
        return Channel(*links, subcarrier_spacing=self.snapshots.subcarrier_spacing, per_watt=True)


def trained(case: Case, at: Place) -> Callable[[Fading, Place], Score]:
    """Make the scheme of a case that is `at` a place. Another power is tried by scaling the gains."""
    made = list(make_schemes(case, None))

    @cache
    def score(fading: Fading, place: Place) -> Score:
        settings = replace(case.settings, drops=fading.drops if case.settings.harq else 1)
        if settings.harq:
            settings = replace(settings, round_trip=1)
        draws = fading.at(place._replace(scale=place.scale / at.scale))
        trial = try_schemes(made, replace(case, settings=settings), draws)
        return Score(1.0 - outage(trial), fading.runs, trial.facts.get("residual_bler"))

    return score
