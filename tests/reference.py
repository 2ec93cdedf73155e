"""Slow, plainly right twins of the model and the solver. They share no code with the package."""

import itertools
import math

import numpy as np
from scipy.optimize import minimize_scalar

FIELDS = ("pairing", "relayed", "source_power_1", "source_power_2", "relay_power")


def _rows(*arrays):
    return zip(*np.broadcast_arrays(*map(np.atleast_2d, arrays)), strict=True)


def _bits(snr):
    return math.log1p(snr) / (2 * math.log(2))


def _pairs_rate(amplifies, pairing, relayed, p1, p2, pr, sd, sr, rd):
    total = 0.0
    for m, n in enumerate(pairing):
        if not relayed[m]:
            total += _bits(sd[m] * p1[m]) + _bits(sd[n] * p2[n])
        elif amplifies:
            a, b = sr[m] * p1[m], rd[n] * pr[n]
            total += _bits(sd[m] * p1[m] + a / (1 + a + b) * b)
        else:
            second_phase = (math.sqrt(rd[n] * pr[n]) + math.sqrt(sd[n] * p2[n])) ** 2
            total += _bits(min(sr[m] * p1[m], sd[m] * p1[m] + second_phase))
    return total


def _blocks_rate(relayed, p1, p2, pr, sd, sr, rd, split):
    at_relay = at_destination = direct = 0.0
    one, two = 2 * split[0], 2 - 2 * split[0]
    for n in range(len(sd)):
        if relayed[n]:
            at_relay += one * _bits(sr[n] * p1[n])
            at_destination += one * _bits(sd[n] * p1[n])
        else:
            direct += one * _bits(sd[n] * p1[n])
        if pr[n] > 0:
            at_destination += two * _bits((math.sqrt(rd[n] * pr[n]) + math.sqrt(sd[n] * p2[n])) ** 2)
        else:
            direct += two * _bits(sd[n] * p2[n])
    return min(at_relay, at_destination) + direct


def _splits(allocation):
    return np.reshape(getattr(allocation, "time_split", 0.5), (-1, 1))


def rate(allocation, channel):
    """The rate of each snapshot, subcarrier by subcarrier. Always an array."""
    arrays = *(getattr(allocation, name) for name in FIELDS), channel.sd, channel.sr, channel.rd
    forwarding = getattr(allocation, "forwarding", "pair")
    if forwarding == "block":
        return np.array([_blocks_rate(*row[1:]) for row in _rows(*arrays, _splits(allocation))])
    return np.array([_pairs_rate(forwarding == "amplify", *row) for row in _rows(*arrays)])


def check_allocation(allocation, budget, protocol):
    """Assert that every snapshot keeps to the budget, up to rounding, and to the protocol."""
    is_peak = type(budget).__name__ == "PeakPower"
    masks = [np.inf if levels is None else levels for levels in getattr(budget, "mask", None) or (None, None)]
    for pairing, relayed, p1, p2, pr, split in _rows(
        *(getattr(allocation, name) for name in FIELDS), _splits(allocation)
    ):
        assert (np.maximum(p1, p2) <= masks[0]).all() and (pr <= masks[1]).all(), "over the mask"
        one, two = (1, 1) if is_peak else (2 * split[0], 2 - 2 * split[0])
        assert sorted(pairing) == list(range(len(pairing))), "the pairing is no permutation"
        assert all(power >= 0 for power in (*p1, *p2, *pr)), "a power is negative or NaN"
        first, second, relay, slack = one * math.fsum(p1), two * math.fsum(p2), two * math.fsum(pr), 1 + 1e-9
        assert first + second + relay <= budget.total * slack, "over the budget"
        if hasattr(budget, "relay"):
            source = max(first, second) if is_peak else first + second
            assert source <= budget.source * slack, "over the source's budget"
            assert relay <= budget.relay * slack, "over the relay's budget"
        is_block = getattr(allocation, "forwarding", "pair") == "block"
        taken = np.flatnonzero(pr) if is_block else pairing[relayed]
        assert not np.delete(pr, taken).any(), "the relay sends on a direct pair"
        silent = {"selective": pairing, "enhanced": taken, "beamforming": []}[protocol]
        assert not p2[silent].any(), "the source sends in phase 2 where the protocol forbids it"


def water_fill(gains, total):
    gains = sorted((gain for gain in gains if gain > 0), reverse=True)
    while gains:
        level = (total + sum(1 / gain for gain in gains)) / len(gains)
        if level * gains[-1] >= 1:
            return sum(_bits(level * gain - 1) for gain in gains)
        gains.pop()
    return 0.0


def _gains(channel, pairing, relayed, protocol, relay_price):
    """The SNR that each stream gets from one unit of priced power."""
    sd, sr, rd = channel.sd, channel.sr, channel.rd / relay_price
    for m, n in enumerate(pairing):
        second_hop = rd[n] + sd[n] if protocol == "beamforming" else rd[n]
        if not relayed[m]:
            yield from [sd[m]] if protocol == "selective" else [sd[m], sd[n]]
        elif sr[m] > sd[m] and second_hop > sd[m]:
            yield sr[m] * second_hop / (sr[m] + second_hop - sd[m])
        else:
            yield min(sd[m], sr[m])


def best_powers(channel, budget, protocol, pairing, relayed):
    """The highest rate of one snapshot with this pairing and these modes, by water-filling."""
    if not hasattr(budget, "relay"):
        return water_fill(_gains(channel, pairing, relayed, protocol, 1), budget.total)

    # The problem is convex, so the two budgets give what the worst weighted sum of them gives.
    def weighted(log_price):
        price = math.exp(log_price)
        gains = _gains(channel, pairing, relayed, protocol, price)
        return water_fill(gains, budget.source + price * budget.relay)

    return minimize_scalar(weighted, bounds=(-40, 40), method="bounded", options={"xatol": 1e-10}).fun


def exhaustive(channel, budget, protocol, pairings=None):
    """The highest rate of one snapshot, over all modes and all pairings, or those given."""
    carriers = range(len(channel.sd))
    modes = itertools.product((False, True), repeat=len(carriers))
    choices = itertools.product(pairings or itertools.permutations(carriers), modes)
    return max(best_powers(channel, budget, protocol, *choice) for choice in choices)


def convex_powers(channel, budget, protocol, pairing, relayed):
    """As `best_powers`, but by CVXPY, straight from the rate formula."""
    import cvxpy as cp

    sd, sr, rd = channel.sd, channel.sr, channel.rd
    p1, p2, pr = (cp.Variable(len(sd), nonneg=True) for _ in range(3))
    snrs = []
    for m, n in enumerate(pairing):
        if not relayed[m]:
            snrs += [sd[m] * p1[m]] if protocol == "selective" else [sd[m] * p1[m], sd[n] * p2[n]]
            continue
        combined = sd[m] * p1[m] + rd[n] * pr[n]
        if protocol == "beamforming":
            combined += sd[n] * p2[n] + 2 * math.sqrt(rd[n] * sd[n]) * cp.geo_mean(cp.hstack([pr[n], p2[n]]))
        snrs.append(cp.minimum(sr[m] * p1[m], combined))
    limits = [cp.sum(p1 + p2 + pr) <= budget.total]
    if hasattr(budget, "relay"):
        limits = [cp.sum(p1 + p2) <= budget.source, cp.sum(pr) <= budget.relay]
    if type(budget).__name__ == "PeakPower":
        limits = [cp.sum(p1) <= budget.source, cp.sum(p2) <= budget.source, cp.sum(pr) <= budget.relay]
    nats = cp.Problem(cp.Maximize(cp.sum(cp.log1p(cp.hstack(snrs)))), limits).solve(cp.CLARABEL)
    return nats / (2 * math.log(2))
