"""Limited feedback in a network, by whole-band selection."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ofdmrelay as rl

BUDGET = rl.SumPower(2)


class Ladder(rl.Scheme):
    """One subcarrier, relayed with a power of 1 on each hop. The index names a rate of 1, 1.5, 2 or 2.5."""

    bits = 2

    def feedback(self, channel):
        return np.clip(2 * hop_rate(channel.sr, channel.rd) - 2, 0, 3).astype(int)

    def allocation(self, feedback):
        return rl.Allocation([0], [True], [1], [0], [1])

    def named_rates(self, feedback):
        return np.column_stack([1 + feedback / 2, 0 * feedback])


def hop_rate(sr, rd):
    return np.log2(1 + np.minimum(sr, rd))[..., 0] / 2


def two_hops(relays, users, mean, draws):
    rng = np.random.default_rng(relays)
    sr, rd = (rng.exponential(mean, (draws, relays, *shape, 1)) for shape in ((), (users,)))
    return rl.Network(np.zeros((draws, users, 1)), sr, rd)


@pytest.mark.parametrize("relays", [1, 2, 4])
def test_the_outage_of_the_best_relay_has_its_closed_form(relays):
    network, expected = two_hops(relays, 1, 8, 20_000), (1 - np.exp(-6 / 8)) ** relays
    best = rl.allocate(network, rl.IndividualPower(1, 1), selection="band").rate < 1
    assert best.mean() == pytest.approx(expected, abs=3 * np.sqrt(expected * (1 - expected) / len(best)))
    limited = rl.select_link(network, Ladder(BUDGET))
    assert_array_equal(limited.goodput < 1, best)
    assert limited.feedback_bits == 2 + {1: 0, 2: 1, 4: 2}[relays]


def test_the_source_serves_the_best_weighted_named_rate_and_no_user_that_would_fail():
    network, weights = two_hops(2, 3, 10, 400), np.array([1, 1.1, 1.7])
    carried = hop_rate(network.sr[:, :, None], network.rd).max(axis=1)
    named = np.minimum(np.floor(2 * carried) / 2, 2.5) * (carried >= 1)
    result = rl.select_link(network, Ladder(BUDGET), weights=weights)
    assert_allclose(result.user_rates @ weights, (named * weights).max(axis=1))
    served = np.flatnonzero(named.any(axis=1))
    assert_allclose(result.rate[served], carried[served, result.user[served]])
    assert result.feedback_bits == 3 * (2 + 2)  # two relays, and "none of them"


def test_with_delay_the_choice_of_relay_is_late_too():
    turns = np.array([[15.0, 0], [0, 15]] * 3)[..., None]
    network = rl.Network(np.zeros((6, 1, 1)), turns, turns[:, :, None])
    for delay, goodput in (0, 2), (1, 0), (2, 2):
        result = rl.select_link(network, Ladder(BUDGET), delay=delay)
        assert result.relay.tolist() == [0, 1, 0, 1, 0, 1][: 6 - delay] and (result.goodput == goodput).all()


def test_the_bits_that_name_the_relay_can_be_wrong():
    gains = np.tile([[63.0], [0]], (4000, 1, 1))
    network = rl.Network(np.zeros((4000, 1, 1)), gains, gains[:, :, None])
    result = rl.select_link(network, Ladder(BUDGET), index_error_rate=0.1)
    assert result.relay.mean() == pytest.approx(0.1, abs=0.015)
    assert_array_equal(result.goodput > 0, result.relay == 0)


def test_users_that_tie_take_turns_and_fair_weights_serve_the_weak():
    alike = rl.Network(np.zeros((6, 3, 1)), np.full((6, 1, 1), 9), np.full((6, 1, 3, 1), 9))
    assert rl.select_link(alike, Ladder(BUDGET)).user.tolist() == [0, 1, 2] * 2
    unlike = rl.Network(alike.sd, alike.sr * 9, alike.rd * np.array([[0.5], [1], [9]]))
    assert rl.select_link(unlike, Ladder(BUDGET)).jain_index == pytest.approx(1 / 3)
    assert np.bincount(rl.select_link(unlike, Ladder(BUDGET), weights="fair").user).tolist() == [2, 2, 2]


def test_a_budget_gives_what_allocate_does_and_one_link_what_the_scheme_does():
    network = rl.random_network(rl.rayleigh, 2, 2, subcarriers=4, draws=60)
    best = rl.allocate(network, BUDGET, weights=[1, 1.2], selection="band")
    assert_allclose(rl.select_link(network, BUDGET, weights=[1, 1.2]).user_rates, best.user_rates)
    single = rl.random_network(rl.rayleigh, 1, 1, subcarriers=4, draws=60)
    book = rl.train_codebook(single.link(), BUDGET, 1, objective="goodput", forwarding="block")
    assert_allclose(
        rl.select_link(single, book, delay=2).goodput, rl.link_goodput(single.link(), book, delay=2)
    )
    with pytest.raises(rl.InputError, match=r"network\.link"):
        rl.link_goodput(network, book)
