"""Two power limits at once, by a safeguarded Newton search on the ratio θ of their multipliers.

Under the merged limit P1 + θ·P2 ≤ 1 + θ, the best P2 falls as θ grows. The KKT conditions of both limits hold
where P2 = 1, or at an end of θ's range, where one limit is slack.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from ofdmrelay.solver.pairs.workspace import Record
from ofdmrelay.support.jit import step

# At these ratios one limit is as good as free: its multiplier adds 1e-14 of the rate to the bound.
LEAST_RATIO, MOST_RATIO = 1e-14, 1e14

_NEWTON_STEPS = 30  # then bisection, which needs 60 more at most
_SEARCH_STEPS = 200


class Trial(NamedTuple):
    """The best powers under the merged limit at one ratio."""

    ratio: float
    rate: float
    mu: float
    power: float  # P2, whose own limit is 1,
    slope: float  # and its derivative in the ratio


@step
def _between(low: Trial, high: Trial) -> float:
    """A ratio inside the bracket: where the tangents of the rate meet, which is at a jump if any."""
    if high.ratio > 16 * low.ratio:
        return math.sqrt(max(low.ratio, 1e-3 * high.ratio) * high.ratio)
    low_slope, high_slope = low.mu * (1 - low.power), high.mu * (1 - high.power)
    width = high.ratio - low.ratio
    meet = (high.rate - low.rate - high_slope * width) / ((low_slope - high_slope) * width)
    margin = min(max(1e-4, 4e-16 * high.ratio / width), 0.5)
    return low.ratio + width * (min(max(meet, margin), 1 - margin) if 0 <= meet <= 1 else 0.5)


def ratio_search(
    fill: Callable[[Record, Record, float], Trial],
) -> Callable[[Record, Record, float, float], tuple[Trial, Trial, float]]:
    """A kernel that calls `fill(w, subject, ratio)` until P2 meets its limit.

    P2 may jump. If the limit lies inside a jump, the answer is a convex combination of its two sides. The
    kernel returns the side with the lower dual value, the other, and the other's weight.
    """

    @step
    def search(w: Record, subject: Record, ratio: float, precision: float) -> tuple[Trial, Trial, float]:
        low = high = now = Trial(0.0, 0.0, 0.0, 0.0, 0.0)  # not found yet
        last_move, last_violation, reach = math.inf, math.inf, 2.0
        for steps in range(_SEARCH_STEPS):
            now = fill(w, subject, ratio)
            violation = max(now.power - 1, ratio * (1 - now.power))
            if violation <= precision or (ratio >= MOST_RATIO and now.power < 1 + 1e-13):
                break
            low, high = (now, high) if now.power > 1 else (low, now)

            # Newton's step on 1 / P2, which is nearly linear in the ratio
            guess = ratio - now.power * (now.power - 1) / now.slope if now.slope < 0 else -1.0
            if low.ratio == 0 or high.ratio == 0:
                if now.slope >= 0 or violation > last_violation / 2:
                    guess = max(guess, ratio * reach, 1e-3) if now.power > 1 else ratio / reach
                    reach *= reach
                guess, last_violation = min(max(guess, LEAST_RATIO), MOST_RATIO), violation
                if guess == ratio and ratio in (LEAST_RATIO, MOST_RATIO):
                    break
            else:
                low_weight, width = (1 - high.power) / (low.power - high.power), high.ratio - low.ratio
                if low_weight * (low.power - 1) * width <= precision or width <= 1e-15 * high.ratio:
                    return (low, high, 1 - low_weight) if low.rate < high.rate else (high, low, low_weight)
                if steps > _NEWTON_STEPS:
                    guess = math.sqrt(low.ratio * high.ratio)
                elif not (low.ratio < guess < high.ratio and abs(guess - ratio) < last_move / 2):
                    guess = _between(low, high)
                last_move = abs(guess - ratio)
            ratio = guess
        return now, now, 0.0

    return search
