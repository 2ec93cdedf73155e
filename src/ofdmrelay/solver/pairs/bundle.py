"""A bundle method: the next multipliers, from the matchings seen so far.

The dual function is D(μ) = max D_M(μ) over all matchings M, and each D_M is smooth and convex. The maximum
over the few in the bundle is a lower model of D. Sequential quadratic programming minimises it: each step
solves min_d max_M (D_M + ∇D_M·d) + ½·dᵀHd, where H is the weighted sum of their Hessians. No proof rests on
this: poor multipliers only give a looser bound.
"""

import math

from ofdmrelay.solver.pairs.dual import NUDGE, dual_term, merged_budget
from ofdmrelay.solver.pairs.ratio_search import LEAST_RATIO, MOST_RATIO, Trial
from ofdmrelay.solver.pairs.waterfill import fill, route
from ofdmrelay.solver.pairs.workspace import Record
from ofdmrelay.support import lanes
from ofdmrelay.support.jit import step
from ofdmrelay.support.lanes import WIDTH, load, store

_NEWTON_STEPS = 16
_LINEAR = 1e-3  # below this rate, Newton's model of the matchings is not trusted to say that it is done


@step
def freeze_routes(w: Record, matching: Record, ratio: float) -> None:
    """Fix each pair's route, relay or direct, as the cheaper at this ratio. That makes D_M smooth."""
    for at in range(0, w.subcarriers, WIDTH):
        offset = load(matching.offset, at)
        share = load(matching.share, at)
        direct = load(matching.direct_cost, at)
        relayed = route(w, matching, at, ratio)[0] < direct
        store(matching.offset, at, lanes.where(relayed, offset, direct))
        store(matching.share, at, lanes.where(relayed, share, 0))


@step
def evaluate(w: Record, matching: Record, mu: float, ratio: float) -> tuple[float, float, float]:
    """Set the matching's D_M and gradient, and return its Hessian: source, mixed and relay.

    Both multipliers move in units of `mu`.
    """
    value = source = relay = source_curve = mixed_curve = relay_curve = lanes.spread(0)
    for at in range(0, w.streams, WIDTH):
        unit_cost, relay_cost, _, joined = route(w, matching, at, ratio)
        cost = lanes.smaller(mu * unit_cost, 1)
        relay_part = lanes.where(cost < 1, relay_cost / unit_cost, 0)
        source_part = lanes.where(cost < 1, 1 - ratio * relay_part, 0)
        curvature = 2 * (1 - cost) * relay_part * joined
        value += dual_term(cost)
        source += (1 - cost) * source_part
        relay += (1 - cost) * relay_part
        source_curve += source_part * source_part + ratio * ratio * curvature
        mixed_curve += source_part * relay_part - ratio * curvature
        relay_curve += relay_part * relay_part + curvature
    if w.individual:
        matching.value = lanes.total(value) + mu * merged_budget(w, ratio)
        matching.source_slope = mu * w.source_budget - lanes.total(source)
        matching.relay_slope = mu - lanes.total(relay)
        return lanes.total(source_curve), lanes.total(mixed_curve), lanes.total(relay_curve)
    matching.value = lanes.total(value) + mu
    matching.source_slope, matching.relay_slope = mu - lanes.total(source + relay), 0.0
    return lanes.total(source_curve + 2 * mixed_curve + relay_curve), 0.0, 1.0


@step
def _solve_subproblem(w: Record, inverse: tuple[float, float, float]) -> tuple[float, float, float]:
    """Solve the quadratic subproblem's dual for the weights. At most three are positive, so try all.

    `inverse` is the inverse of H. Returns the subproblem's value and the aggregate subgradient.
    """
    ss, sr, rr = inverse
    best, best_source, best_relay = -math.inf, 0.0, 0.0
    chosen, second_weight, third_weight = (0, 0, 0), 0.0, 0.0
    for i in range(w.bundled):
        first = w.bundle[i]
        source, relay = first.source_slope, first.relay_slope
        value = first.value
        for j in range(i, w.bundled):
            js, jr = w.bundle[j].source_slope - source, w.bundle[j].relay_slope - relay
            j_value = w.bundle[j].value - value
            j_source, j_relay = ss * js + sr * jr, sr * js + rr * jr
            jj, j_rhs = j_source * js + j_relay * jr, j_value - j_source * source - j_relay * relay
            for k in range(j, w.bundled if j > i and rr > 0 else j + 1):
                ks, kr = w.bundle[k].source_slope - source, w.bundle[k].relay_slope - relay
                k_value = w.bundle[k].value - value
                if k == j:
                    j_weight, k_weight = j_rhs / jj if j > i else 0.0, 0.0
                else:
                    k_source, k_relay = ss * ks + sr * kr, sr * ks + rr * kr
                    kk, k_rhs = k_source * ks + k_relay * kr, k_value - k_source * source - k_relay * relay
                    jk = j_source * ks + j_relay * kr
                    determinant = jj * kk - jk * jk
                    j_weight = (j_rhs * kk - k_rhs * jk) / determinant
                    k_weight = (k_rhs * jj - j_rhs * jk) / determinant
                if j_weight >= 0 and k_weight >= 0 and j_weight + k_weight <= 1:
                    s, r = source + j_weight * js + k_weight * ks, relay + j_weight * jr + k_weight * kr
                    lowest = value + j_weight * j_value + k_weight * k_value
                    lowest -= (ss * s * s + 2 * sr * s * r + rr * r * r) / 2
                    if lowest > best:
                        best, best_source, best_relay = lowest, s, r
                        chosen, second_weight, third_weight = (i, j, k), j_weight, k_weight
    for i in range(w.bundled):
        w.bundle[i].weight = 0.0
    w.bundle[chosen[0]].weight += 1 - second_weight - third_weight
    w.bundle[chosen[1]].weight += second_weight
    w.bundle[chosen[2]].weight += third_weight
    return best, best_source, best_relay


@step
def _bisect(w: Record, ceiling: float) -> tuple[float, float, float]:
    """Bisect on θ, each matching at its own water level. Sets the weights if that beats `ceiling`.

    This is for very low SNR, where the model is so nearly piecewise linear that Newton's method fails.
    """
    low = top = Trial(LEAST_RATIO, 0.0, 0.0, 2.0, 0.0)
    high, low_index, high_index = Trial(MOST_RATIO, 0.0, 0.0, 0.0, 0.0), 0, 0
    while high.ratio > low.ratio * (1 + 0.01 * w.tolerance):
        ratio, top_index = math.sqrt(low.ratio * high.ratio), 0
        for index in range(w.bundled):
            now = fill(w, w.bundle[index], ratio)
            if index == 0 or now.rate > top.rate:
                top, top_index = now, index
        if top.power > 1:
            low, low_index = top, top_index
        else:
            high, high_index = top, top_index
    mu, ratio = top.mu, top.ratio
    highest = -math.inf
    for index in range(w.bundled):
        evaluate(w, w.bundle[index], mu * NUDGE, ratio)
        highest = max(highest, w.bundle[index].value)
    if highest < ceiling:
        for index in range(w.bundled):
            w.bundle[index].weight = 0.0
        w.bundle[low_index].weight += (1 - high.power) / (low.power - high.power)
        w.bundle[high_index].weight += (low.power - 1) / (low.power - high.power)
    return mu, ratio, highest


@step
def minimise_model(w: Record, mu: float, ratio: float) -> tuple[float, float, float, bool]:
    """From these multipliers, find μ and θ at the model's minimum, and about its value there.

    The last result says whether that took bisection.
    """
    best, best_mu, best_ratio = math.inf, mu, ratio
    lowest, source_move, relay_move = -math.inf, 0.0, 0.0
    for _ in range(_NEWTON_STEPS):
        highest, ss, sr, rr = -math.inf, 0.0, 0.0, 0.0
        for index in range(w.bundled):
            matching = w.bundle[index]
            source, mixed, relay = evaluate(w, matching, mu, ratio)
            highest = max(highest, matching.value)
            ss += matching.weight * source
            sr += matching.weight * mixed
            rr += matching.weight * relay
        if highest >= best:
            source_move, relay_move = source_move / 3, relay_move / 3
        else:
            best, best_mu, best_ratio = highest, mu, ratio
            ss, rr = ss + 1e-9 * (ss + 1), rr + 1e-9 * (rr + 1 / (1 + ratio) ** 2)
            determinant = ss * rr - sr * sr
            inverse = (rr / determinant, -sr / determinant, ss / determinant if w.individual else 0.0)
            lowest, source, relay = _solve_subproblem(w, inverse)
            source_move = -inverse[0] * source - inverse[1] * relay
            relay_move = -inverse[1] * source - inverse[2] * relay
            if relay_move < -ratio:  # the relay's multiplier stops at zero
                relay_move = -ratio
                for index in range(w.bundled):
                    w.bundle[index].value += (w.bundle[index].relay_slope + rr * relay_move / 2) * relay_move
                    w.bundle[index].source_slope += sr * relay_move
                lowest, source, relay = _solve_subproblem(w, (1 / ss, 0.0, 0.0))
                source_move = -source / ss
            if best - lowest <= 0.02 * w.tolerance * best and best > _LINEAR:
                return best_mu, best_ratio, best, False
            excess = max(-source_move / 0.75, source_move / 3, 1.0)
            source_move, relay_move = source_move / excess, relay_move / excess
        mu = best_mu * (1 + source_move)
        if w.individual:
            ratio = min(max((best_ratio + relay_move) / (1 + source_move), LEAST_RATIO), MOST_RATIO)
    if w.individual:
        mu, ratio, lowest = _bisect(w, best)
        if lowest < best:
            return mu, ratio, lowest, True
    return best_mu, best_ratio, best, False
