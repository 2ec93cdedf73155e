"""A node's bound over a range of time splits, by the cutting-plane method in one variable.

The relaxed optimum is concave in the split. At fixed prices the dual function is affine in it, so each
solve gives a line that bounds every split. A rising and a falling line bound the node where they cross.
For given uses the whole problem is convex, so the search never has to branch on the split.
"""

import math

from ofdmrelay.solver.blocks.dantzig_wolfe import relax_by_dantzig_wolfe
from ofdmrelay.solver.blocks.loading import set_split
from ofdmrelay.solver.blocks.newton import relax_by_newton
from ofdmrelay.solver.blocks.recovery import is_fathomed
from ofdmrelay.solver.blocks.workspace import Record
from ofdmrelay.support.jit import inlined

_MOST_SPLITS = 40
_CURVATURE = 3.0  # of the rate over itself: a low guess, so that the first step passes the peak
_LEAST_STEP = 1e-3


@inlined
def relax(w: Record) -> float:
    """The bound of the present node. Leaves the workspace at the last split tried, which is near the best."""
    tolerance, stride, bound, gap = w.tolerance, 0.5 * _LEAST_STEP, math.inf, math.inf
    left, left_value, rise = w.shortest, math.inf, 0.0  # the last rising line, and the last falling one
    right, right_value, fall = w.longest, math.inf, 0.0
    for _ in range(_MOST_SPLITS):
        w.tolerance = tolerance if w.shortest == w.longest else 0.3 * tolerance  # the lines need the rest
        if w.cut_set or not relax_by_newton(w):
            relax_by_dantzig_wolfe(w)
        w.tolerance, here, value = tolerance, w.time_split, w.least_bound
        if w.shortest == w.longest or value == math.inf:
            return float(min(bound, value))
        if w.slope > 0:
            left, left_value, rise = here, value, w.slope
        else:
            right, right_value, fall = here, value, -w.slope
        is_bracketed, peak = max(left_value, right_value) < math.inf, w.longest if w.slope > 0 else w.shortest
        if is_bracketed:
            peak = left + (right_value - left_value + fall * (right - left)) / (rise + fall)
            peak = min(max(peak, w.shortest), w.longest)
        bound = min(bound, left_value + rise * (peak - left), right_value + fall * (right - peak))
        if is_bracketed:  # the crossing is the safeguard, where the last step did not halve the gap
            following = (
                _next_split(left, right, peak, rise / (rise + fall)) if bound - value < 0.5 * gap else peak
            )
            gap = bound - value
        else:
            stride = max(2 * stride, abs(w.slope) / (_CURVATURE * abs(value) + 1e-300))
            following = min(max(here + math.copysign(stride, w.slope), w.shortest), w.longest)
        beaten = w.best_rate * (1 + 0.9 * tolerance)  # no use in trying a split at which a line is below it
        if left_value < beaten:
            following = max(following, min(left + (beaten - left_value) / rise, peak))
        if right_value < beaten and fall > 0:
            following = min(following, max(right - (beaten - right_value) / fall, peak))
        # Where the node will be branched on anyway, a rough bound does.
        is_rough_enough = not w.cut_set and bound - value < 0.3 * (bound - w.best_rate)
        if is_fathomed(w, bound) or is_rough_enough or following == here or w.stop:
            break
        set_split(w, following)
    return bound


@inlined
def _next_split(left: float, right: float, crossing: float, secant: float) -> float:
    """Where to solve next. By the secant method, the slope vanishes at that part of the way to `right`.

    The tangents of a parabola cross half-way. There the secant finds the peak, and aiming a little past it
    brings the far line in. Otherwise the rate has a kink, which lies near the crossing.
    """
    if abs(crossing - 0.5 * (left + right)) < 0.15 * (right - left):
        return left + (right - left) * (secant + 0.2 * secant * (1 - secant) * (1 - 2 * secant))
    return crossing
