"""The powers of one codeword, fitted to the draws of its cell at a fixed pairing and fixed modes.

The mean rate is concave in the powers, and is maximised by block coordinate ascent. It is not smooth where a
draw's weaker hop changes, which depends only on the ratio of the relay's power to the source's. So a pair's
total is set by water-filling at a fixed ratio, and its ratio by a step no longer than the mean distance to
those kinks. At the optimum the KKT conditions hold: each power's slope equals the multiplier of its limit.
"""

import math

import numpy as np

from ofdmrelay.feedback.codebook.records import Words
from ofdmrelay.feedback.codebook.scoring import LANES, RD, SD, SR, equivalent_gain, load, score
from ofdmrelay.model.budget import BY_RELAY, FIRST, SECOND, Limits
from ofdmrelay.model.inlined import relayed_snrs
from ofdmrelay.support import lanes
from ofdmrelay.support.arrays import Floats
from ofdmrelay.support.jit import kernel, step
from ofdmrelay.support.lanes import WIDTH

_MAX_REACH = 1e6  # at tiny SNR the rate is linear, and a Newton step has no end


@step
def direct_moments(tiles: Floats, m: int, power: float) -> tuple[float, float]:
    """The sums of y and y² over the draws, where y = x / (1 + x) at the SNR x of a direct use."""
    slope_sum = squares = lanes.spread(0.0)
    for t in range(len(tiles)):
        tile = tiles[t]
        for lane in range(0, LANES, WIDTH):
            x = load(tile, m, SD, lane) * power
            y = x / (1.0 + x)
            slope_sum += y
            squares += y * y
    return lanes.total(slope_sum), lanes.total(squares)


@step
def _relayed_moments(
    tiles: Floats, m: int, n: int, source: float, relay: float, paper: bool
) -> tuple[float, float, float, float]:
    """The same two sums, the relay's part of the first, and how far the kinks are in log(relay / source)."""
    slope_sum = squares = by_relay = mismatch = forwarded = lanes.spread(0.0)
    for t in range(len(tiles)):
        tile = tiles[t]
        for lane in range(0, LANES, WIDTH):
            sd, sr, rd = load(tile, m, SD, lane), load(tile, m, SR, lane), load(tile, n, RD, lane)
            if paper:  # both senders' power counts alike, and the first hop sets no limit
                sd = rd = equivalent_gain(sd, sr, rd)
                sr = lanes.spread(np.inf)
            at_relay, at_destination = relayed_snrs(sd, sr, source, rd * relay)
            first_hop_weaker = at_relay <= at_destination
            x = lanes.where(first_hop_weaker, at_relay, at_destination)
            slope = 1.0 / (1.0 + x)
            slope_sum += x * slope
            squares += (x * slope) * (x * slope)
            by_relay += lanes.where(first_hop_weaker, 0.0, rd * relay * slope)
            mismatch += (lanes.larger(at_relay, at_destination) - x) * slope
            forwarded += rd * relay * slope
    distance = lanes.total(mismatch) / lanes.total(forwarded)
    return (
        lanes.total(slope_sum),
        lanes.total(squares),
        lanes.total(by_relay),
        distance if distance < 1 else 1.0,
    )


@step
def _pooled(amounts: tuple[float, float, float], limits: Limits, kind: int) -> float:
    """The sum of the amounts that count against the same limit as `kind`."""
    total = 0.0
    for other in range(3):
        total += amounts[other] if limits.account[other] == limits.account[kind] else 0.0
    return total


@step
def _spend_all(word: Words, limits: Limits) -> None:
    """Scale the powers so that they use the budget exactly."""
    first = second = relay = 0.0
    for pair in word:
        first += pair["first"]
        second += 0.0 if pair["relayed"] else pair["second"]
        relay += pair["second"] if pair["relayed"] else 0.0
    for kind in range(3):
        spent, limit = _pooled((first, second, relay), limits, kind), limits.most[kind]
        for pair in word:
            if kind == FIRST:
                pair["first"] = pair["first"] / spent * limit if spent > 0 else 0.0
            elif pair["relayed"] == (kind == BY_RELAY):
                pair["second"] = pair["second"] / spent * limit if spent > 0 else 0.0


@step
def _measure(
    tiles: Floats, word: Words, paper: bool, limits: Limits, uses: Floats, multipliers: Floats
) -> None:
    """Fill `uses[m, phase]` with the moments of each use of a subcarrier, and `multipliers` with the slopes.

    A relayed pair is one use; its second row holds the relay's part and the distance to the kinks.
    """
    slope_sum = by_second = by_relay = 0.0
    for m in range(len(word)):
        n, first, second = word[m]["partner"], word[m]["first"], word[m]["second"]
        moments = 0.0, 0.0, 0.0, 0.0
        if first + second > 0 and word[m]["relayed"]:
            moments = _relayed_moments(tiles, m, n, first, second, paper)
            by_relay += moments[2]
        elif first + second > 0:
            moments = direct_moments(tiles, m, first) + direct_moments(tiles, n, second)
            slope_sum += moments[2]
            by_second += moments[2]
        slope_sum += moments[0]
        uses[m, 0, 0], uses[m, 0, 1], uses[m, 1, 0], uses[m, 1, 1] = moments
    by_first = slope_sum - by_relay - by_second
    for kind in range(3):
        pooled = _pooled((by_first, by_second, by_relay), limits, kind)
        if kind != BY_RELAY:  # the source's power needs a multiplier even where it adds next to nothing
            pooled = max(pooled, 1e-3 * slope_sum)
        multipliers[kind] = pooled / limits.most[kind] if pooled > 0 else 0.0


@step
def _turn(word: Words, uses: Floats, multipliers: Floats) -> None:
    """Shift each relayed pair's power toward the sender with more slope per multiplier. Note the costs."""
    for m in range(len(word)):
        pair = word[m]
        source = multipliers[FIRST] * pair["first"]
        other = multipliers[BY_RELAY if pair["relayed"] else SECOND] * pair["second"]
        uses[m, 0, 2], uses[m, 1, 2] = source, other
        if not pair["relayed"]:
            continue
        uses[m, 0, 2], uses[m, 1, 2] = source + other, 0.0
        relay_gain, source_gain = uses[m, 1, 0] * source, (uses[m, 0, 0] - uses[m, 1, 0]) * other
        if relay_gain + source_gain > 0:
            turn = math.exp(uses[m, 1, 1] * (relay_gain - source_gain) / (relay_gain + source_gain))
            keep_cost = (source + other) / (source + other * turn)
            pair["first"] *= keep_cost
            pair["second"] *= keep_cost * turn


@step
def _water_fill(word: Words, uses: Floats) -> None:
    """Water-fill at the same total cost, taking each use as a·log(1 + g·power) with its slope and bend."""
    water_level, before = np.inf, 0.0
    while water_level != before:
        before, room, weight = water_level, 0.0, 0.0
        for m in range(len(word)):
            for phase in range(2):
                slope_sum, squares, cost = uses[m, phase, 0], uses[m, phase, 1], uses[m, phase, 2]
                room += cost
                if _stretch(slope_sum, squares, cost, water_level) > 0:
                    room += cost * (_reach(slope_sum, squares) - 1)
                    weight += slope_sum * _reach(slope_sum, squares)
        water_level = min(water_level, room / weight) if weight > 0 else water_level
    for m in range(len(word)):
        stretch = _stretch(uses[m, 0, 0], uses[m, 0, 1], uses[m, 0, 2], water_level)
        word[m]["first"] *= stretch
        if not word[m]["relayed"]:
            stretch = _stretch(uses[m, 1, 0], uses[m, 1, 1], uses[m, 1, 2], water_level)
        word[m]["second"] *= stretch


@step
def _reach(slope_sum: float, squares: float) -> float:
    return slope_sum / squares if slope_sum < _MAX_REACH * squares else _MAX_REACH


@step
def _stretch(slope_sum: float, squares: float, cost: float, water_level: float) -> float:
    if slope_sum <= 0 or cost <= 0:
        return 0.0
    return max(0.0, 1 + _reach(slope_sum, squares) * (slope_sum * water_level / cost - 1))


@kernel
def fit_powers(
    tiles: Floats, word: Words, paper: bool, limits: Limits, steps: int, multipliers: Floats, space: Floats
) -> float:
    """Take `steps` steps, leave the best powers met in `word`, and return their rate summed over the draws.

    `multipliers` is left with what one more unit of each kind of power would add to that sum.
    """
    uses = np.empty((len(word), 2, 3))
    trial = word.copy()
    best = -1.0
    for taken in range(steps + 1):
        _spend_all(trial, limits)
        rate = 0.0
        for t in range(len(tiles)):
            rate += score(tiles[t], trial, paper, space)
        if rate > best:
            best = rate
            for m in range(len(word)):
                word[m] = trial[m]
        if taken < steps:
            _measure(tiles, trial, paper, limits, uses, multipliers)
            _turn(trial, uses, multipliers)
            _water_fill(trial, uses)
    return best
