"""Schemes whose senders have perfect channel state information (CSI)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ofdmrelay.feedback.checks import checked_allocation
from ofdmrelay.feedback.scheme import Decision, Scheme
from ofdmrelay.model import Allocation, Budget, Channel, stream_rates
from ofdmrelay.model.allocation import concatenate, protocol_breach
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.model.phases import EQUAL_SHARE
from ofdmrelay.solver import Solution, allocate
from ofdmrelay.solver.methods import METHODS
from ofdmrelay.support.arrays import Floats
from ofdmrelay.support.threads import shows_progress

GAP_THRESHOLD = 1e-5  # ten times the solver's tolerance

# The methods with fixed powers. All that they feed back is one of so many pairings of N subcarriers.
PAIRINGS: dict[str, Callable[[int], int]] = {
    "uniform": lambda size: 1,
    "uniform-direct": lambda size: 1,
    "uniform-paired": math.factorial,
}
# The others, whose senders learn all the gains, and send as fast as those allow.
EXACT_METHODS = tuple(name for name in METHODS if name not in PAIRINGS)


class Solved(Scheme):
    """A method of `allocate`. The destination solves, and feeds back the solution and its rates."""

    method = "optimal"
    time_split: float | str = EQUAL_SHARE
    _trusted = True

    def feedback(self, channel: Channel) -> tuple[Solution, Channel]:
        return allocate(
            channel,
            self.budget,
            self.protocol,
            self.method,
            forwarding=self.forwarding,
            time_split=self.time_split,
            progress=shows_progress(),
        ), channel

    def allocation(self, feedback: tuple[Solution, Channel]) -> Allocation:
        return feedback[0].allocation

    def named_rates(self, feedback: tuple[Solution, Channel]) -> Floats | None:
        return None if self.method in PAIRINGS else stream_rates(feedback[0].allocation, feedback[1])

    def _facts(self, decision: Decision, known: Channel) -> dict[str, Any]:
        solution, facts = decision.sent[0], super()._facts(decision, known)
        if self.method in PAIRINGS:
            facts["feedback_bits"] = (PAIRINGS[self.method](known.subcarriers) - 1).bit_length()
        if np.isfinite(solution.upper_bound).all():
            facts["share_proved"] = solution.status == "optimal"
        if solution.converged is not None:
            facts |= {"share_converged": solution.converged, "share_repaired": solution.repaired}
        if self.method == FORWARDINGS[self.forwarding].optimum:  # a search that proves nothing has no gap
            # Against the upper bound, not the rate, so that a draw that is not proved adds no false gap.
            excess = np.maximum(solution.dual_bound - solution.upper_bound, 0)
            gaps = excess / np.where(solution.dual_bound > 0, solution.dual_bound, 1)
            facts |= {"duality_gap": gaps, "share_with_gap": gaps > GAP_THRESHOLD}
        return facts


class Ready(Scheme):
    """Allocations that were made beforehand. Those that come without a Solution have no budget."""

    _trusted = True

    def __init__(self, made: Solution | Allocation) -> None:
        if isinstance(made, Solution):
            self.budget, self.protocol, self._made = made.budget, made.protocol, made.allocation
        else:
            self.protocol = "beamforming" if protocol_breach(made[:], "enhanced") else "enhanced"
            self._made = made
        self.forwarding = self._made.forwarding

    def allocation(self, feedback: Channel) -> Allocation:
        return self._made


class Called(Scheme):
    """A user's function, called for each snapshot or, with `batch`, once for all."""

    function: Callable[[Channel, Budget], Allocation] | None = None
    batch = False

    def allocation(self, feedback: Channel) -> Allocation:
        assert self.function is not None
        parts = [feedback] if self.batch else feedback
        return concatenate(checked_allocation(self.function(part, self.budget), part) for part in parts)
