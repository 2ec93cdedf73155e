"""Peak budgets, by surrogate relaxation of the source's limits in the two phases.

With ρ = μ2 / μ1, the two limits merge into p1 + ρ·p2 ≤ 1 + ρ. That is the problem that the other kernels
solve, and every ρ gives a true bound. Here water-filling and the bundle method are each wrapped in a search
for the ρ at which phase 2 just meets its limit. Other budgets pass straight through.
"""

from ofdmrelay.solver.pairs.allocation import add_powers, clear_powers, total_powers
from ofdmrelay.solver.pairs.bundle import minimise_model
from ofdmrelay.solver.pairs.dual import set_phase_ratio
from ofdmrelay.solver.pairs.ratio_search import Trial, ratio_search
from ofdmrelay.solver.pairs.waterfill import route, waterfill
from ofdmrelay.solver.pairs.workspace import Record
from ofdmrelay.support import lanes
from ofdmrelay.support.jit import step
from ofdmrelay.support.lanes import WIDTH


@step
def _record_trial(w: Record, rate: float, mu: float, ratio: float, power: float) -> Trial:
    """Note one trial of ρ as the end of the bracket on its side. Its slope is the secant from the last."""
    last, end = w.ends[w.last_end], w.ends[int(power > 1)]
    if last.phase_ratio > 0 and last.phase_ratio != w.phase_ratio and min(power, last.power) > 0:
        w.elasticity = (1 / power - 1 / last.power) / (1 - last.phase_ratio / w.phase_ratio)
    w.last_end = power > 1
    end.phase_ratio, end.mu, end.ratio, end.power = w.phase_ratio, mu, ratio, power
    return Trial(w.phase_ratio, rate, mu, power, -w.elasticity * power**2 / w.phase_ratio)


@step
def _start(w: Record) -> None:
    w.last_end, w.ends[0].phase_ratio = 0, 0.0
    w.elasticity = min(max(w.elasticity, 0.5), 20.0)


@step
def _finish(w: Record, own: Trial, weight: float) -> Record:
    """Give each end its share of the answer. Returns the one that has the better multipliers."""
    side = int(own.power > 1)
    w.ends[side].share, w.ends[1 - side].share = 1 - weight, weight
    set_phase_ratio(w, own.ratio)
    return w.ends[side]


@step
def _fill_at(w: Record, matching: Record, phase_ratio: float) -> Trial:
    set_phase_ratio(w, phase_ratio)
    waterfill(w, matching, matching.ratio)
    clear_powers(w)
    add_powers(w, matching, matching, 1.0)
    now = _record_trial(w, matching.rate, matching.mu, matching.ratio, total_powers(w)[1])
    w.ends[w.last_end].other_ratio = matching.other_ratio
    w.ends[w.last_end].other_weight = matching.other_weight
    return now


_search_fills = ratio_search(_fill_at)


@step
def best_powers(w: Record, matching: Record, ratio: float) -> None:
    """Set the matching's rate and multipliers under all limits, searching from `ratio` and the present ρ."""
    matching.ratio, matching.phase_ratio = ratio, w.phase_ratio
    if not w.peak:
        waterfill(w, matching, ratio)
        return
    start = w.phase_ratio
    _start(w)
    own, other, weight = _search_fills(w, matching, start, max(1e-3 * w.tolerance, 1e-14))
    end = _finish(w, own, weight)
    matching.rate = (1 - weight) * own.rate + weight * other.rate
    matching.mu, matching.ratio, matching.phase_ratio = end.mu, end.ratio, end.phase_ratio
    set_phase_ratio(w, start)


@step
def recover_powers(w: Record, matching: Record) -> None:
    """Put into the workspace the powers that `best_powers` has just found."""
    clear_powers(w)
    if not w.peak:
        add_powers(w, matching, matching, 1.0)
        return
    for side in range(2):
        if w.ends[side].share > 0:
            set_phase_ratio(w, w.ends[side].phase_ratio)
            add_powers(w, matching, w.ends[side], w.ends[side].share)


@step
def _power_at_multipliers(w: Record, matching: Record, mu: float, ratio: float) -> float:
    """The source's power in phase 2 that maximises the Lagrangian for a matching of the bundle."""
    power = lanes.spread(0)
    for at in range(0, w.streams, WIDTH):
        cost, _, joining, _ = route(w, matching, at, ratio)
        snr = lanes.larger(1 / (mu * cost) - 1, 0)
        power += snr * (joining if at < w.first_column else cost)
    return float(lanes.total(power) / w.phase_ratio)


@step
def _minimise_at(w: Record, multipliers: Record, phase_ratio: float) -> Trial:
    set_phase_ratio(w, phase_ratio)
    multipliers.mu, multipliers.ratio, value, bisected = minimise_model(w, multipliers.mu, multipliers.ratio)
    multipliers.other_weight, power = 0.0, 0.0
    clear_powers(w)
    for index in range(w.bundled):
        matching = w.bundle[index]
        if matching.weight > 0 and bisected:  # each is weighed at its own water level
            add_powers(w, matching, multipliers, matching.weight)
        elif matching.weight > 0:
            power += matching.weight * _power_at_multipliers(w, matching, multipliers.mu, multipliers.ratio)
    now = _record_trial(w, value, multipliers.mu, multipliers.ratio, power + total_powers(w)[1])
    for index in range(w.bundled):
        w.ends[w.last_end].weights[index] = w.bundle[index].weight
    return now


_search_bundle = ratio_search(_minimise_at)


@step
def best_multipliers(w: Record, mu: float, ratio: float) -> tuple[float, float, float]:
    """As `minimise_model`, under all limits. The best ρ is left in force."""
    if not w.peak:
        mu, ratio, value, _ = minimise_model(w, mu, ratio)
        return mu, ratio, value
    trial = w.ends[2]
    trial.mu, trial.ratio = mu, ratio
    _start(w)
    own, _, weight = _search_bundle(w, trial, w.phase_ratio, 0.02 * w.tolerance)
    end, other = _finish(w, own, weight), w.ends[int(own.power <= 1)]
    for index in range(w.bundled):
        w.bundle[index].weight = end.share * end.weights[index]
        if weight > 0:
            w.bundle[index].weight += weight * other.weights[index]
    return end.mu, end.ratio, own.rate
