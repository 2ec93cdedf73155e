"""What a codebook can be trained for. docs/architecture.md says how to add an objective."""

from ofdmrelay.feedback.objectives.base import Objective
from ofdmrelay.feedback.objectives.goodput import Goodput
from ofdmrelay.feedback.objectives.outage import Outage
from ofdmrelay.feedback.objectives.rate import Rate

__all__ = ["OBJECTIVES", "Goodput", "Objective", "Outage", "Rate"]

OBJECTIVES: dict[str, type[Objective]] = {kind.name: kind for kind in (Rate, Goodput, Outage)}
