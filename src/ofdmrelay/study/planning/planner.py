"""The order of a plan's search, which spends two trainings on each figure.

Perfect CSI gives a first place. A codebook for Shannon codes is quick to train and to score, and keeps
working nearby, so it finds a better place. The real scheme is trained there, and measured on fresh draws.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from ofdmrelay.feedback.intervals import Estimate
from ofdmrelay.model import Budget
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.study.planning.result import Reach
from ofdmrelay.study.planning.search import DISTANCE, POWER, Curve, Knob, best_position
from ofdmrelay.study.planning.trials import Fading, Place, case_at, trained

_LIMITS = ("bits", "delay", "max_transmissions", "round_trip")
_PLOTTED = (-0.4, 0.25, 0.5)  # levels around the range


@dataclass
class Planner:
    """`study` is a spec without its power and schemes. Each search advances the progress by 1."""

    study: dict[str, Any]
    budget: Budget
    wanted: float
    start: Place
    moves_relay: bool
    advance: Callable[[float], None]
    searched: Fading
    final: Fading

    def reach(self, scheme: dict[str, Any], distance: float | None) -> Reach:
        """The range of a scheme, and its least power at any `distance`."""
        curve, position = self._search(scheme, DISTANCE, self.start)
        found, edge = curve.estimate(self.wanted), curve.just_met(self.wanted)
        residual = curve.score(edge).residual_bler if self.final.length > 1 else None
        for offset in _PLOTTED:
            curve.at(max(DISTANCE.level(edge.distance) + offset, DISTANCE.level(DISTANCE.easiest)))
        levels = sorted(curve.points)
        scale, position_for_power = None, None
        if distance is not None:
            power, position_for_power = self._search(scheme, POWER, self.start._replace(distance=distance))
            scale = power.estimate(self.wanted)
        return Reach(
            range=found,
            relay_position=position,
            residual_bler=None if residual is None else residual.value,
            scale=scale,
            scale_relay_position=position_for_power,
            distances=tuple(DISTANCE.turned(edge, level).distance for level in levels),
            availabilities=tuple(curve.points[level] for level in levels),
        )

    def _search(self, scheme: dict[str, Any], knob: Knob, place: Place) -> tuple[Curve, Estimate | None]:
        """The curve on the final draws, and the relay's position on it."""
        has_relay = FORWARDINGS[scheme["forwarding"]].uses_relay
        position = Estimate(*[place.relay_position] * 3) if has_relay else None
        ideal = scheme | {"mcs": None, "margin_db": None}
        perfect = ideal | dict.fromkeys(_LIMITS) | {"method": "optimal"}
        stand_ins = [perfect] if ideal == perfect else [perfect, ideal]
        for stand_in in stand_ins:
            score = partial(trained(case_at(self.study, stand_in, self.budget, place), place), self.searched)
            place = Curve(score, knob, place).just_met(self.wanted)
            if has_relay and self.moves_relay:
                position = best_position(score, place)
                place = Curve(score, knob, place._replace(relay_position=position.value)).just_met(
                    self.wanted
                )
            self.advance(0.3 / len(stand_ins))
        score = partial(trained(case_at(self.study, scheme, self.budget, place), place), self.final)
        self.advance(0.4)
        (curve := Curve(score, knob, place)).estimate(self.wanted)
        self.advance(0.3)
        return curve, position
