"""The search for the place at which a link just has the availability asked for."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from scipy.special import ndtri

from ofdmrelay.feedback.intervals import Estimate, mean_interval
from ofdmrelay.study.planning.trials import Place, Score

STEPS = 20  # of the relay's position, from the source to the destination

_FIRST_STEP, _PRECISION = 0.1, 0.004  # in the logarithm of the distance
_NEARLY_LINEAR = 0.4  # in standard deviations
_SUREST = 1e-9


@dataclass(frozen=True)
class Knob:
    """The field of a Place that is searched, with its limits."""

    field: str
    sign: float
    easiest: float
    hardest: float

    def level(self, value: float) -> float:
        """On a scale along which the availability falls, in like steps for either knob."""
        return self.sign * math.log(value)

    def turned(self, place: Place, level: float) -> Place:
        """The place with the field at this level."""
        return place._replace(**{self.field: math.exp(level / self.sign)})


DISTANCE = Knob("distance", 1.0, STEPS + 0.01, 1e6)  # each hop is a metre or more
POWER = Knob("scale", -1 / 3, 1e12, 1e-12)


class Curve:
    """The availability along a knob, from `place` on. It keeps the `points` that it has tried, by level."""

    def __init__(self, score: Callable[[Place], Score], knob: Knob, place: Place) -> None:
        self.score, self.knob, self.place = score, knob, place
        self.points: dict[float, Estimate] = {}
        self.at(knob.level(getattr(place, knob.field)))

    def at(self, level: float) -> Estimate:
        """The availability there."""
        if level not in self.points:
            self.points[level] = self.score(self.knob.turned(self.place, level)).availability
        return self.points[level]

    def crossing(self, wanted: float, end: str = "value") -> float:
        """The level at which the availability, or that `end` of its interval, is `wanted`; infinite if none.

        It bisects, and then interpolates normal quantiles, which log-normal shadowing makes nearly linear.
        """

        def excess(level: float) -> float:
            return float(ndtri(min(max(getattr(self.at(level), end), _SUREST), 1 - _SUREST)) - ndtri(wanted))

        easiest, hardest = map(self.knob.level, (self.knob.easiest, self.knob.hardest))
        step = _FIRST_STEP
        while True:
            met = max((level for level in self.points if excess(level) >= 0), default=-math.inf)
            missed = min((level for level in self.points if level > met), default=math.inf)
            if missed <= easiest or met >= hardest:
                return math.copysign(math.inf, met - easiest)
            if math.isinf(missed - met):
                self.at(min(met + step, hardest) if met > -math.inf else max(missed - step, easiest))
                step *= 2
            elif (fall := excess(met) - excess(missed)) > _NEARLY_LINEAR and missed - met > _PRECISION:
                self.at((met + missed) / 2)
            else:
                return met + (missed - met) * excess(met) / fall

    def just_met(self, wanted: float) -> Place:
        """The place of that crossing, or the nearest within the knob's limits."""
        level = min(max(self.crossing(wanted), min(self.points)), max(self.points))
        return self.knob.turned(self.place, level)

    def estimate(self, wanted: float) -> Estimate:
        """The knob's value at the crossing. Its interval is where that of the availability holds `wanted`."""
        value, *ends = (
            math.exp(self.crossing(wanted, end) / self.knob.sign) for end in ("value", "low", "high")
        )
        return Estimate(value, min(value, *ends), max(value, *ends))


def best_position(score: Callable[[Place], Score], place: Place) -> Estimate:
    """The relay's position of the highest availability, by a walk each way from that of `place`.

    A walk ends where the availability is below the best by more than the 95 % interval of their difference on
    the same draws. Those two ends are the interval.
    """

    def at(step: int) -> Score:
        return score(place._replace(relay_position=step / STEPS))

    def is_worse(step: int) -> bool:
        loss = at(best).served - at(step).served
        return bool(loss.mean() > mean_interval(loss, runs=at(step).runs))

    best = round(place.relay_position * STEPS)
    ends = {}
    for way in (1, -1, 1):  # the best may move on the second walk, and the first end with it
        step = best + way
        while 0 < step < STEPS and not is_worse(step):
            best = max(best, step, key=lambda own: at(own).served.mean())
            step += way
        ends[way] = step
    return Estimate(best / STEPS, ends[-1] / STEPS, ends[1] / STEPS)
