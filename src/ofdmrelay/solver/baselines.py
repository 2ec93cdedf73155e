"""Baselines: equal powers through the relay, and links that do without it."""

from typing import Any

import numpy as np

from ofdmrelay.model.budget import FIRST
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.model.forwarding.pair import decoded_snr
from ofdmrelay.model.phases import rate_to_nats
from ofdmrelay.solver.batch import Batch
from ofdmrelay.solver.solution import with_bound, without_bound
from ofdmrelay.support.arrays import Floats
from ofdmrelay.support.threads import map_chunks

_PAIRS_AT_A_TIME = 2**18


def _spread_evenly(batch: Batch) -> tuple[Floats, Floats]:
    """Relay each subcarrier on itself with equal powers, clipped to the mask. Returns those powers."""
    pairing, relayed, power_1, power_2, relay_power = batch.allocation
    limits, size = batch.budget.limits, batch.subcarriers
    even = np.divide(limits.most, limits.costs(batch.time_split)) / (1 + limits.shared) / size
    source, _, relay = np.minimum(even[:, None], batch.budget.caps(size))
    pairing[:], relayed[:], power_1[:], power_2[:], relay_power[:] = np.arange(size), True, source, 0, relay
    return source, relay


def uniform(batch: Batch) -> dict[str, Any]:
    """Equal powers, with each subcarrier relayed on itself."""
    _spread_evenly(batch)
    return without_bound(batch.rates())


def uniform_paired(batch: Batch) -> dict[str, Any]:
    """Equal powers, all relayed, in the best pairing."""
    from scipy.optimize import linear_sum_assignment

    source, relay = _spread_evenly(batch)

    def pair(start: int, stop: int) -> None:
        sd, sr, rd = (link[start:stop] for link in batch.links)
        snr = decoded_snr((source * sr)[:, :, None], (source * sd)[:, :, None], (relay * rd)[:, None, :])
        for snapshot, rates in enumerate(np.log1p(snr, out=snr), start):
            batch.allocation[0][snapshot] = linear_sum_assignment(rates, maximize=True)[1]

    chunk = max(1, _PAIRS_AT_A_TIME // batch.subcarriers**2)
    map_chunks(pair, batch.snapshots, chunk, batch.workers, batch.label)
    return without_bound(batch.rates())


def _uses_phase_2(batch: Batch) -> bool:
    return FORWARDINGS[batch.forwarding].protocol(batch.protocol).sends_new_data


def _direct_power(batch: Batch) -> float:
    limits, both = batch.budget.limits, _uses_phase_2(batch)
    return float(limits.direct(both) / (1 if both else limits.costs(batch.time_split)[FIRST]))


def _source_caps(batch: Batch) -> Floats:
    return np.asarray(batch.budget.caps(batch.subcarriers)[FIRST])


def water_fill(gains: Floats, power: float | Floats) -> Floats:
    """The powers that maximise Σ log(1 + gain·power) in each row. A row with no gain gets none."""
    snrs = gains * power
    best = snrs.max(axis=1, keepdims=True)
    with np.errstate(all="ignore"):  # floors are measured from the lowest, which keeps tiny gains exact
        floors = np.fmin((best - snrs) / best / snrs, 1.0)
    levels = (1 + np.cumsum(np.sort(floors), axis=1)) / np.arange(1, gains.shape[1] + 1)
    shares = np.maximum(levels.min(axis=1, keepdims=True) - floors, 0) * (best > 0)
    return np.asarray(power * shares / np.maximum(shares.sum(axis=1, keepdims=True), 1))


def _water_fill_under(caps: Floats, gains: Floats, power: float) -> Floats:
    """The same with caps. A power that passes its cap stays there, since that only raises the water level."""
    powers, capped = water_fill(gains, power), np.zeros(gains.shape, bool)
    while (over := powers > caps).any():
        capped |= over
        left = power - np.where(capped, caps, 0).sum(axis=1, keepdims=True)
        powers = np.where(capped, caps, water_fill(gains * ~capped, left.clip(min=0)) * ~capped)
    return powers


def _send_directly(batch: Batch) -> dict[str, Any]:
    """Complete an allocation of which only the powers of phase 1 are set."""
    pairing, relayed, power_1, power_2, relay_power = batch.allocation
    pairing[:], relayed[:], relay_power[:] = np.arange(batch.subcarriers), False, 0
    power_2[:] = power_1 if _uses_phase_2(batch) else 0
    return without_bound(batch.rates())


def direct(batch: Batch) -> dict[str, Any]:
    """No relay, and the best powers."""

    def fill(start: int, stop: int) -> None:
        gains = batch.links[0][start:stop]
        batch.allocation[2][start:stop] = _water_fill_under(_source_caps(batch), gains, _direct_power(batch))

    map_chunks(fill, batch.snapshots, _PAIRS_AT_A_TIME // batch.subcarriers, batch.workers, batch.label)
    return _send_directly(batch)


def water_filling(batch: Batch) -> dict[str, Any]:
    """`direct` over both phases, with its proof: a concave rate lies below its tangent plane."""
    rates, gains, powers = direct(batch)["rate"], batch.links[0], batch.allocation[2]
    slopes = gains / (1 + gains * powers)
    multiplier = (slopes * (powers < _source_caps(batch))).max(axis=1)
    excess = multiplier * _direct_power(batch) - np.vecdot(np.minimum(slopes, multiplier[:, None]), powers)
    nats, ones = rate_to_nats(rates), np.ones(len(rates), np.int64)
    bound = nats + 2 * excess.clip(min=0)
    facts = {"rate": nats, "upper_bound": bound, "dual_bound": bound, "iterations": ones, "nodes": ones}
    return with_bound(facts, batch.tolerance, "feasible") | {"rate": rates}


def uniform_direct(batch: Batch) -> dict[str, Any]:
    """No relay, and equal powers, clipped to the mask."""
    batch.allocation[2][:] = np.minimum(_direct_power(batch) / batch.subcarriers, _source_caps(batch))
    return _send_directly(batch)
