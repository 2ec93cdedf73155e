"""The Hessian of the smoothed dual function, for Newton's method.

It is taken in the relative changes of the destination's weight and of the multipliers of power, and in the
plain change of the count's multiplier. A power p adds ∇r·∇rᵀ / |L''(p)|, where r = L'(p) is its KKT residual
in the Lagrangian L. A subcarrier's choice of use adds sensitivity·∇advantage·∇advantageᵀ. A power at 0
or at its mask adds nothing.
"""

from typing import Any

from ofdmrelay.solver.blocks.dual import phase_2_prices
from ofdmrelay.solver.blocks.workspace import AT_DESTINATION, FIRST_ACCOUNT, TOO_MANY, Record
from ofdmrelay.support import lanes
from ofdmrelay.support.jit import inlined
from ofdmrelay.support.lanes import WIDTH, load, store

COUNT = TOO_MANY  # the unknowns take the places from AT_DESTINATION to here


@inlined
def _add(w: Record, row: int, column: int, value: float) -> None:
    """Add a term to the Hessian, and its mirror image."""
    w.hessian[row].at[column] += value
    w.hessian[column].at[row] += value


@inlined
def _add_phase_1(w: Record) -> None:
    weight, cost = w.mu[AT_DESTINATION], w.mu[FIRST_ACCOUNT] * (w.cost_1 / w.length_1)
    by_weight = by_both = by_mu = lanes.spread(0)
    for at in range(0, w.subcarriers, WIDTH):
        power = load(w.maximiser.first, at)
        at_relay = 1 / (cost * (load(w.inverse_first_hop, at) + power))
        at_destination = 1 / (cost * (load(w.inverse_sd, at) + power))
        curvature = (1 - weight) * at_relay * at_relay + weight * at_destination * at_destination
        is_free = (power > 0) & (power < load(w.source_mask, at))
        compliance, lead = (
            lanes.where(is_free, w.length_1 / curvature, 0),
            weight * (at_relay - at_destination),
        )
        by_weight += compliance * lead * lead
        by_both += compliance * lead
        by_mu += compliance
    w.hessian[AT_DESTINATION].at[AT_DESTINATION] += lanes.total(by_weight)
    w.hessian[FIRST_ACCOUNT].at[FIRST_ACCOUNT] += lanes.total(by_mu)
    _add(w, AT_DESTINATION, FIRST_ACCOUNT, lanes.total(by_both))


@inlined
def slopes(w: Record, at: int) -> tuple[Any, Any, Any]:
    """The gradient of `advantage` in the destination's weight and the source's and relay's multipliers."""
    source_mu, relay_mu = phase_2_prices(w)
    source = source_mu * (load(w.maximiser.new_data, at) - load(w.maximiser.joining, at))
    relay = -relay_mu * load(w.maximiser.relay, at)
    return w.mu[AT_DESTINATION] * load(w.parity_rate, at), source, relay


@inlined
def _add_phase_2(w: Record, near: float) -> float:
    """Set `sensitivity`, with no advantage counting as less than `near`. Returns the count of the shares."""
    weight, second, third = w.mu[AT_DESTINATION], w.second_account, w.relay_account
    source_mu, length = phase_2_prices(w)[0], w.length_2
    ww = ws = wr = wc = ss = sr = sc = rr = rc = cc = count = lanes.spread(0)  # weight, source, relay, count
    for at in range(0, w.subcarriers, WIDTH):
        share = lanes.smaller(lanes.larger(load(w.relaxed.share, at), load(w.low, at)), load(w.high, at))
        residual, advantage = load(w.maximiser.share, at) - share, load(w.advantage, at)
        distance = lanes.larger(lanes.larger(advantage, 0 - advantage), near)  # from the kink
        sensitivity = lanes.larger(residual, 0 - residual) / distance
        store(w.relaxed.share, at, share)
        store(w.sensitivity, at, sensitivity)
        by_weight, by_source, by_relay = slopes(w, at)
        counted, joining = load(w.counted, at), source_mu * load(w.maximiser.joining, at)
        below_mask = load(w.maximiser.relay, at) < (1 - 1e-12) * load(w.relay_mask, at)
        sends, new_data = (load(w.parity_rate, at) > 0) & below_mask, load(w.maximiser.new_data, at)
        compliance = lanes.where(sends, weight * share, 0)
        source = lanes.where(joining > 0, joining / (joining - by_relay), 0)  # its part of the parity's cost
        relay, swap = 1 - source, 2 * share * joining * (1 - source)
        direct = lanes.where((new_data > 0) & (new_data < load(w.source_mask, at)), 1 - share, 0)
        ww += sensitivity * by_weight * by_weight + compliance
        ws += sensitivity * by_weight * by_source - compliance * source
        wr += sensitivity * by_weight * by_relay - compliance * relay
        ss += sensitivity * by_source * by_source + compliance * source * source + swap + direct
        sr += sensitivity * by_source * by_relay + compliance * source * relay - swap
        rr += sensitivity * by_relay * by_relay + compliance * relay * relay + swap
        sensitivity = sensitivity * counted
        wc, sc, rc = wc - sensitivity * by_weight, sc - sensitivity * by_source, rc - sensitivity * by_relay
        cc, count = cc + sensitivity, count + share * counted
    w.hessian[AT_DESTINATION].at[AT_DESTINATION] += length * lanes.total(ww)
    w.hessian[second].at[second] += length * lanes.total(ss)
    w.hessian[third].at[third] += length * lanes.total(rr)
    w.hessian[COUNT].at[COUNT] += length * lanes.total(cc)
    _add(w, AT_DESTINATION, second, length * lanes.total(ws))
    _add(w, AT_DESTINATION, third, length * lanes.total(wr))
    _add(w, second, third, length * lanes.total(sr))
    _add(w, AT_DESTINATION, COUNT, length * lanes.total(wc))
    _add(w, second, COUNT, length * lanes.total(sc))
    _add(w, third, COUNT, length * lanes.total(rc))
    return float(lanes.total(count))


@inlined
def set_hessian(w: Record, near: float) -> float:
    """Set `hessian` and `sensitivity` where the dual was last evaluated. Returns the counted shares' sum."""
    for k in range(AT_DESTINATION, COUNT + 1):
        store(w.hessian[k].at, 0, 0)
    _add_phase_1(w)
    return _add_phase_2(w, near)
