import math

import numpy as np
import pytest

import ofdmrelay as rl
from ofdmrelay.model.allocation import protocol_breach
from ofdmrelay.model.budget import budget_from
from ofdmrelay.model.inlined import coherent_snr, relayed_snrs


def capacity(snr):
    return 0.5 * math.log2(1 + snr)


def plain_streams(a, c):
    """The table of formulas, one subcarrier at a time."""
    size, p1, p2, pr = len(a.pairing), a.source_power_1, a.source_power_2, a.relay_power
    second = [(math.sqrt(c.rd[n] * pr[n]) + math.sqrt(c.sd[n] * p2[n])) ** 2 for n in range(size)]
    if a.forwarding == "block":
        heard, sent = np.flatnonzero(a.relayed), np.flatnonzero(pr)
        relay = sum(capacity(c.sr[m] * p1[m]) for m in heard)
        both = sum(capacity(c.sd[m] * p1[m]) for m in heard) + sum(capacity(second[n]) for n in sent)
        direct = sum(capacity(c.sd[m] * p1[m]) for m in range(size) if m not in heard)
        return [min(relay, both), direct + sum(capacity(second[n]) for n in range(size) if n not in sent)]
    rates = [0.0] * 2 * size
    for m, n in enumerate(a.pairing):
        x, y = c.sr[m] * p1[m], second[n]
        if not a.relayed[m]:
            rates[m], rates[size + n] = capacity(c.sd[m] * p1[m]), capacity(y)
        elif a.forwarding == "pair":
            rates[m] = capacity(min(x, c.sd[m] * p1[m] + y))
        else:
            rates[m] = capacity(c.sd[m] * p1[m] + x * y / (1 + x + y))
    return rates


def random_allocation(rng, size, forwarding):
    pairing = np.arange(size) if forwarding == "block" else rng.permutation(size)
    relayed, taken = rng.random((2, size)) < 0.5
    if forwarding != "block":
        taken[pairing] = relayed
    p1, p2, pr = rng.exponential(size=(3, size))
    return rl.Allocation(
        pairing, relayed, p1, p2 * (~taken | (forwarding != "amplify")), pr * taken, forwarding
    )


@pytest.mark.parametrize("forwarding", ["pair", "block", "amplify"])
def test_stream_rates_are_the_formulas_and_rate_is_their_sum(forwarding):
    rng = np.random.default_rng(0)
    for size in (1, 2, 5, 9):
        allocation, channel = random_allocation(rng, size, forwarding), rl.rayleigh(size, 6, seed=size)
        expected = np.array([plain_streams(allocation, snapshot) for snapshot in channel])
        assert rl.stream_rates(allocation, channel) == pytest.approx(expected, rel=1e-12)
        assert rl.stream_rates(allocation[:][0], channel[2]) == pytest.approx(expected[2], rel=1e-12)
        assert rl.rate(allocation, channel) == pytest.approx(expected.sum(axis=1), rel=1e-12)


def test_the_kernels_copy_is_the_definition():
    for sd, sr, rd, p1, p2, pr in np.random.default_rng(1).exponential(size=(50, 6)):
        snr = min(relayed_snrs.py_func(sd, sr, p1, coherent_snr.py_func(sd * p2, rd * pr)))
        rates = rl.stream_rates(rl.Allocation([0], [True], [p1], [p2], [pr]), rl.Channel([sd], [sr], [rd]))
        assert rates == pytest.approx([capacity(snr), 0], rel=1e-12)


@pytest.mark.parametrize(
    ("arrays", "forwarding", "message"),
    [
        (([1, 0], [1, 1], [1, 1], [0, 0], [1, 1]), "block", "has no pairs"),
        (([0], [1], [1], [1], [1]), "amplify", "where the relay sends too"),
        (([0], [1], [1], [0], [1]), "blocks", "did you mean 'block'"),
    ],
)
def test_an_allocation_must_fit_its_forwarding(arrays, forwarding, message):
    with pytest.raises(rl.InputError, match=message):
        rl.Allocation(*arrays, forwarding=forwarding)


def test_under_block_forwarding_the_source_is_free_wherever_the_relay_is_silent():
    free = rl.Allocation([0, 1], [1, 0], [1, 1], [1, 0], [0, 1], "block")[:]
    joining = rl.Allocation([0, 1], [1, 0], [1, 1], [0, 1], [0, 1], "block")[:]
    assert protocol_breach(free, "enhanced") is None
    assert protocol_breach(free, "selective")
    assert "subcarrier 1" in protocol_breach(joining, "enhanced")[1]


@pytest.mark.parametrize("budget", [rl.SumPower(3), rl.IndividualPower(1, 2), rl.PeakPower(1, 2)])
def test_a_budget_comes_back_from_its_record_as_the_same_kind(budget):
    assert budget_from(budget.record()) == budget
    assert budget.scaled(2).total == 2 * sum(account.limit for account in budget.accounts)
