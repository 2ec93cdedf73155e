"""Phase 2 of the cut-set bound under a mask, where the closed form would pass it.

In SNRs, let U be the source's new data, A the amplitude with which it joins the relay, and R the relay's.
With the weights λ and ω of the two sums, and the costs s and r, a subcarrier maximises the concave

    λ·ln(1 + U) + ω·ln(1 + U + (A + R)²) - s·(U + A²) - r·R²

within both masks, and at least one of them binds. Either case leaves one amplitude to find by bisection on
its KKT condition, with the rest in closed form. The better case wins.
"""

from typing import Any

from ofdmrelay.solver.blocks.workspace import AT_DESTINATION, AT_RELAY, Record
from ofdmrelay.support import lanes
from ofdmrelay.support.jit import inlined
from ofdmrelay.support.lanes import load

_HALVINGS = 50
_TINY = 1e-300


@inlined
def _relay_at_its_mask(w: Record, cost: Any, most: Any, relay: Any) -> tuple[Any, Any]:
    """U and A, for R = `relay` and U + A² ≤ `most`. `cost` is s."""
    lone, both = w.mu[AT_RELAY], w.mu[AT_DESTINATION]
    joining = width = 0.5 * lanes.sqrt(most)
    data = tried = lanes.spread(0)
    for _ in range(_HALVINGS):
        # As in phase 1, z = s·(1 + U) is the positive root of z² + 2·half·z - λ·apart.
        tried, parity = joining, (joining + relay) * (joining + relay)
        apart = cost * parity
        half = 0.5 * (apart - 1)
        root = lanes.sqrt(half * half + lone * apart)
        z = lanes.where(half > 0, lone * apart / (root + half), root - half)
        data = lanes.larger(lanes.smaller(z / cost - 1, most - joining * joining), 0)
        marginal = both / (1 + data + parity)
        price = lanes.larger(cost, lone / (1 + data) + marginal)  # higher where the source's mask binds
        width = 0.5 * width
        joining = joining + lanes.where(marginal * (joining + relay) > price * joining, width, 0 - width)
    return data, tried


@inlined
def _source_at_its_mask(w: Record, cost: Any, total: Any, most: Any) -> tuple[Any, Any]:
    """A and R, for U + A² = `total` and R ≤ `most`. `cost` is r."""
    lone, both = w.mu[AT_RELAY], w.mu[AT_DESTINATION]
    relay = width = 0.5 * most
    joining = tried = lanes.spread(0)
    for _ in range(_HALVINGS):
        # A is the root of λ·A·(1 + total + R² + 2·A·R) = ω·R·(1 + total - A²).
        tried, part = relay, relay * relay / (1 + total)
        linear = lone * (1 + part)
        root = lanes.sqrt(linear * linear + 4 * (2 * lone + both) * both * part)
        joining = lanes.smaller(2 * both * relay / (linear + root + _TINY), lanes.sqrt(total))
        marginal = both / (1 + total + relay * (relay + 2 * joining))
        width = 0.5 * width
        relay = relay + lanes.where(marginal * (joining + relay) > cost * relay, width, 0 - width)
    return joining, tried


@inlined
def _term(w: Record, source_cost: Any, relay_cost: Any, data: Any, joining: Any, relay: Any) -> Any:
    snr = data + (joining + relay) * (joining + relay)
    rate = w.mu[AT_RELAY] * lanes.log1p(data) + w.mu[AT_DESTINATION] * lanes.log1p(snr)
    return rate - source_cost * (data + joining * joining) - relay_cost * relay * relay


@inlined
def within_masks(
    w: Record, at: int, source_cost: Any, relay_cost: Any, new_data: Any, joining: Any, relay: Any
) -> tuple[Any, Any, Any, Any]:
    """These three powers, found anew where they pass a mask, and the SNR that they give together."""
    sd, rd = load(w.sd, at), load(w.rd, at)
    source_mask = lanes.smaller(load(w.source_mask, at), w.whole_budget)
    relay_mask = lanes.smaller(load(w.relay_mask, at), w.whole_budget)
    outside = (new_data + joining > source_mask) | (relay > relay_mask)
    if lanes.count(outside) > 0:
        total, full = sd * source_mask, lanes.sqrt(rd * relay_mask)
        u, a = _relay_at_its_mask(w, source_cost, total, full)
        other_a, other_r = _source_at_its_mask(w, relay_cost, total, full)
        other_u = lanes.larger(total - other_a * other_a, 0)
        other_term = _term(w, source_cost, relay_cost, other_u, other_a, other_r)
        other = other_term > _term(w, source_cost, relay_cost, u, a, full)
        a, r = lanes.where(other, other_a, a), lanes.where(other, other_r, full)
        new_data = lanes.where(outside, lanes.where(other, other_u, u) / sd, new_data)
        joining, relay = lanes.where(outside, a * a / sd, joining), lanes.where(outside, r * r / rd, relay)
    amplitude = lanes.sqrt(sd * joining) + lanes.sqrt(rd * relay)
    return new_data, joining, relay, sd * new_data + amplitude * amplitude
