"""A better pairing and better modes for one codeword, by Lagrangian dual decomposition.

At the multipliers λ of the fitted powers, a pair's term of the dual function is its mean rate in the cell
less λ times its powers. A linear assignment on those terms proposes the new pairing.
"""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from ofdmrelay.feedback.codebook.records import Words
from ofdmrelay.feedback.codebook.scoring import (
    AS_THE_PAPER,
    DIRECT,
    LANES,
    RELAYED,
    TERMS_IN_A_PRODUCT,
    joined,
    pair_snr,
)
from ofdmrelay.feedback.training.lloyd.powers import direct_moments
from ofdmrelay.model.budget import BY_RELAY, FIRST, SECOND, Limits
from ofdmrelay.support import lanes
from ofdmrelay.support.arrays import Floats, Ints
from ofdmrelay.support.jit import kernel, step
from ofdmrelay.support.lanes import WIDTH

_NEWTON_STEPS = 3
# Rows of `offers`: the powers that a subcarrier would get in each role, and its dual term when direct.
# The last two have a row for each phase.
_FEEDING, _FORWARDING, _SENDING, _TERM = 0, 1, 2, 4
_BOLDNESS, _MODE_STEP = 3, 4


def propose(
    tiles: Floats,
    word: Words,
    rules: tuple[bool, bool],
    limits: Limits,
    multipliers: Floats,
    noise: Floats,
    groups: list[Ints],
) -> Words:
    """A copy of `word` in which the pairs of each group have exchanged partners and chosen modes anew.

    `rules` is (the paper's scoring, new data in phase 2), and `noise` is a row of `draw_noise`. The powers
    of the result are not yet within the budget.
    """
    multipliers = multipliers * noise[list(limits.account)]
    offers = _offers(tiles, word, limits, multipliers, noise[_BOLDNESS])
    proposal = word.copy()
    for group in groups:
        direct, relayed = _dual_terms(tiles, word, group, rules, offers, multipliers, noise[_MODE_STEP])
        _, columns = linear_sum_assignment(np.maximum(direct, relayed), maximize=True)
        _adopt(word, group, columns, direct, relayed, rules[1], offers, proposal)
    return proposal


def draw_noise(count: int, rng: np.random.Generator) -> Floats:
    """Random factors that make each proposal a different one.

    They scale the multipliers, the power with which a pair that is not relayed now tries relaying, and the
    change in the number of relayed pairs.
    """
    return np.exp(rng.normal([0, 0, 0, -0.3, -0.5], [0.1, 0.1, 0.1, 0.4, 1.5], (count, 5)))


@step
def _pair_rate(tiles: Floats, m: int, n: int, first: float, second: float, mode: int) -> float:
    """One use's rate summed over the draws. Here the products run over draws, not over subcarriers."""
    rate, run = 0.0, TERMS_IN_A_PRODUCT * WIDTH // LANES
    for start in range(0, len(tiles), run):
        product, stop = lanes.spread(0.0), min(start + run, len(tiles))
        for t in range(start, stop):
            for lane in range(0, LANES, WIDTH):
                product = joined(product, pair_snr(tiles[t], lane, m, n, first, second, mode))
        logs = lanes.log1p(product)
        if lanes.count(logs < np.inf) < WIDTH:
            logs = lanes.spread(0.0)
            for t in range(start, stop):
                for lane in range(0, LANES, WIDTH):
                    logs += lanes.log1p(pair_snr(tiles[t], lane, m, n, first, second, mode))
        rate += lanes.total(logs)
    return rate


@step
def _direct_power(tiles: Floats, m: int, multiplier: float, limit: float) -> float:
    """The power at which the slope of a direct use is `multiplier`, by the steps of `fit_powers`."""
    power = min(limit, 0.25 * len(tiles) * LANES / multiplier)
    for _ in range(_NEWTON_STEPS):
        slope_sum, squares = direct_moments(tiles, m, power)
        if squares <= 0:
            return 0.0
        power = min(
            limit, max(0.0, power * (1 + slope_sum / squares * (slope_sum / (multiplier * power) - 1)))
        )
    return power


@kernel
def _offers(tiles: Floats, word: Words, limits: Limits, multipliers: Floats, boldness: float) -> Floats:
    offers = np.empty((6, len(word)))
    source = relay = 0.0
    relaying = active = 0
    for pair in word:
        active += pair["first"] + pair["second"] > 0
        if pair["relayed"] and pair["first"] > 0 and pair["second"] > 0:
            source, relay, relaying = source + pair["first"], relay + pair["second"], relaying + 1
    if relaying == 0:
        source, relay, relaying = limits.most[FIRST], limits.most[BY_RELAY], max(1, active)
        relaying *= 2 if limits.account[FIRST] == limits.account[BY_RELAY] else 1
    for m in range(len(word)):
        pair = word[m]
        keep = pair["relayed"] and pair["first"] > 0 and pair["second"] > 0
        offers[_FEEDING, m] = pair["first"] if keep else boldness * source / relaying
        offers[_FORWARDING, pair["partner"]] = pair["second"] if keep else boldness * relay / relaying
        power = dual_term = 0.0
        for phase in range(2):
            if phase == FIRST or limits.account[FIRST] != limits.account[SECOND]:
                power = _direct_power(tiles, m, multipliers[phase], limits.most[phase])
                dual_term = _pair_rate(tiles, m, m, power, 0.0, DIRECT) - multipliers[phase] * power
            offers[_SENDING + phase, m], offers[_TERM + phase, m] = (
                (power, dual_term) if dual_term > 0 else (0.0, 0.0)
            )
    return offers


@kernel
def _dual_terms(
    tiles: Floats,
    word: Words,
    group: Ints,
    rules: tuple[bool, bool],
    offers: Floats,
    multipliers: Floats,
    fraction: float,
) -> tuple[Floats, Floats]:
    """The dual terms of each pair in the group with each one's partner, used directly and relayed."""
    direct, relayed = np.empty((len(group), len(group))), np.empty((len(group), len(group)))
    mode = AS_THE_PAPER if rules[0] else RELAYED
    for row, m in enumerate(group):
        for column, other in enumerate(group):
            n = word[other]["partner"]
            source, relay = offers[_FEEDING, m], offers[_FORWARDING, n]
            rate = _pair_rate(tiles, m, n, source, relay, mode) if relay > 0 else 0.0
            relayed[row, column] = rate - multipliers[FIRST] * source - multipliers[BY_RELAY] * relay
            direct[row, column] = offers[_TERM, m] + rules[1] * offers[_TERM + SECOND, n]
    penalty = _relaying_penalty(word, group, direct, relayed, fraction)
    for row in range(len(group)):
        for column in range(len(group)):
            relayed[row, column] -= penalty
    return direct, relayed


@step
def _relaying_penalty(word: Words, group: Ints, direct: Floats, relayed: Floats, fraction: float) -> float:
    """A charge at which the number of relayed pairs goes only `fraction` of the way that it would.

    Multipliers hold for small changes. Left alone, like subcarriers would all switch, and overshoot.
    """
    now = wanted = 0
    for row, m in enumerate(group):
        now += word[m]["relayed"]
        wanted += relayed[row, row] > direct[row, row]
    move = math.ceil(fraction * abs(wanted - now))
    if move >= abs(wanted - now):
        return 0.0
    target = now + move if wanted > now else now - move
    last_in, first_out = np.inf, -np.inf
    for row in range(len(group)):
        lead, rank = relayed[row, row] - direct[row, row], 0
        for other in range(len(group)):
            rival = relayed[other, other] - direct[other, other]
            rank += rival > lead or (rival == lead and other < row)
        if rank < target:
            last_in = min(last_in, lead)
        else:
            first_out = max(first_out, lead)
    return (last_in + first_out) / 2


@kernel
def _adopt(
    word: Words,
    group: Ints,
    columns: Ints,
    direct: Floats,
    relayed: Floats,
    enhanced: bool,
    offers: Floats,
    proposal: Words,
) -> None:
    for row, m in enumerate(group):
        pair, column = proposal[m], columns[row]
        n = pair["partner"] = word[group[column]]["partner"]
        pair["relayed"] = relayed[row, column] > direct[row, column]
        if pair["relayed"]:
            pair["first"], pair["second"] = offers[_FEEDING, m], offers[_FORWARDING, n]
        else:
            pair["first"], pair["second"] = offers[_SENDING, m], enhanced * offers[_SENDING + SECOND, n]
