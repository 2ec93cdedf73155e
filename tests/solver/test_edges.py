"""Input that is odd but valid, and input that is refused."""

import math

import numpy as np
import pytest

import ofdmrelay as rl
from tests.solver.problems import (
    TOLERANCE,
    at_least,
    awkward,
    each_budget,
    each_protocol,
    solve,
)

METHODS = ("optimal", "subgradient", "waterfill", "uniform-paired", "uniform")
CHANNEL = rl.Channel(sd=[1, 2], sr=[8, 1], rd=[3, 5])


@each_budget
@pytest.mark.parametrize("method", METHODS)
def test_nothing_to_send_on_or_with_gives_rate_zero(method, make_budget):
    silent = rl.Channel(*np.zeros((3, 4)))
    for channel, total in ((silent, 4), (silent, 0), (CHANNEL, 0)):
        solution = solve(channel, make_budget(total), method=method)
        assert solution.rate == 0
        assert method != "optimal" or (solution.status, solution.gap) == ("optimal", 0)


@each_protocol
def test_a_relay_alone_carries_nothing(protocol):
    solution = solve(CHANNEL, rl.IndividualPower(0, 5), protocol)
    assert (solution.rate, solution.status) == (0, "optimal")


@pytest.mark.parametrize(("protocol", "uses"), [("selective", 4), ("enhanced", 8), ("beamforming", 8)])
def test_a_source_alone_spreads_its_power_over_a_flat_band(protocol, uses):
    solution = solve(rl.Channel([2] * 4, [9] * 4, [9] * 4), rl.IndividualPower(12, 0), protocol)
    assert solution.rate == pytest.approx(uses / 2 * math.log2(1 + 2 * 12 / uses), rel=TOLERANCE)
    assert solution.status == "optimal"


def test_one_subcarrier_balances_the_two_hops():
    solution = solve(rl.Channel([1], [3], [2]), rl.SumPower(2), "selective")
    assert solution.rate == pytest.approx(1)
    assert solution.allocation.source_power_1 == pytest.approx([1])
    assert solution.allocation.relay_power == pytest.approx([1])


@pytest.mark.parametrize("subcarriers", [2, 7, 64, 500])
@pytest.mark.parametrize("power", [0.5, 2.4, 3, 4, 50])
def test_a_flat_channel_relays_the_best_number_of_pairs(subcarriers, power):
    relayed_gain, total = 6 * 5 / (6 + 5 - 1), power * subcarriers

    def rate_with(relayed):
        gains = np.repeat([relayed_gain, 1], [relayed, 2 * (subcarriers - relayed)])
        if total < relayed * (1 - 1 / relayed_gain):  # the water does not reach the direct uses
            gains = gains[:relayed]
        return np.log2(gains * (total + (1 / gains).sum()) / len(gains)).sum() / 2

    solution = solve(rl.Channel(*np.outer([1, 6, 5], np.ones(subcarriers))), rl.SumPower(total))
    assert solution.rate == pytest.approx(max(map(rate_with, range(subcarriers + 1))), rel=TOLERANCE)
    assert solution.status == "optimal"


@each_protocol
@pytest.mark.parametrize("subcarriers", [5, 64])
def test_flat_channels_are_proved_under_individual_budgets(protocol, subcarriers):
    links = rl.rayleigh(1, 20, seed=6)
    flat = rl.Channel(*(link.repeat(subcarriers, axis=1) for link in (links.sd, links.sr, links.rd)))
    solution = solve(flat, rl.IndividualPower(3 * subcarriers, subcarriers), protocol)
    assert (solution.status == "optimal").all()


@each_protocol
@each_budget
def test_the_strongest_hops_are_paired_at_vanishing_power(protocol, make_budget):
    solution = solve(rl.Channel([0, 0], [1, 9], [9, 1]), make_budget(1e-12), protocol)
    assert solution.allocation.pairing.tolist() == [1, 0]
    assert solution.allocation.relayed[1]
    assert solution.status == "optimal"


@each_protocol
@each_budget
@pytest.mark.parametrize("total", [1e-90, 1e-15, 1e15, 1e90])
def test_extreme_powers_are_proved(protocol, make_budget, total):
    channel = rl.rayleigh(4, 12, seed=7)
    solution = solve(channel, make_budget(total), protocol)
    assert (solution.status == "optimal").all()
    assert at_least(solution.upper_bound, solve(channel, make_budget(total), method="uniform").rate)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("budget", [(0, 1), (1, 0), (1e-9, 1e9), (1e9, 1e-9)], ids=str)
def test_lopsided_budgets_stay_feasible_and_below_the_bound(method, budget):
    channel, budget = awkward(5, 12, seed=8), rl.IndividualPower(*budget)
    assert at_least(solve(channel, budget).upper_bound, solve(channel, budget, method=method).rate)


def test_one_snapshot_gives_plain_values_and_a_batch_gives_arrays():
    single, batch = (rl.allocate(channel, rl.SumPower(2)) for channel in (CHANNEL, CHANNEL[:1]))
    kinds = {
        "rate": float,
        "upper_bound": float,
        "gap": float,
        "status": str,
        "iterations": int,
        "nodes": int,
    }
    for name, kind in kinds.items():
        assert type(getattr(single, name)) is kind
        assert getattr(batch, name).tolist() == [getattr(single, name)]
    assert (single.protocol, single.method, single.converged) == ("enhanced", "optimal", None)


def test_the_library_prints_nothing_once_it_is_compiled(capsys):
    rl.allocate(CHANNEL, rl.SumPower(2))
    capsys.readouterr()
    rl.allocate(CHANNEL, rl.SumPower(2))
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"channel": np.ones((3, 2))}, "must be a Channel"),
        ({"budget": 2.0}, "SumPower"),
        ({"protocol": "enhance"}, "did you mean 'enhanced'"),
        ({"method": "uniform_paired"}, "did you mean 'uniform-paired'"),
        ({"tolerance": -1e-6}, "tolerance"),
        ({"tolerance": math.nan}, "tolerance"),
        ({"workers": 0}, "workers"),
        ({"workers": 1.5}, "workers"),
        ({"max_nodes": 0}, "max_nodes"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(rl.InputError, match=message):
        rl.allocate(**{"channel": CHANNEL, "budget": rl.SumPower(2), **change})


@each_protocol
@pytest.mark.parametrize("spread", [0, 6])
def test_the_tightest_tolerance_is_met_where_a_pair_mixes_both_routes(protocol, spread):
    drawn = rl.rayleigh(3, 300, seed=8)
    channel = rl.Channel(drawn.sd, drawn.sr * 10**spread, drawn.rd)
    budget = rl.IndividualPower(3, 0.05)
    tight = rl.allocate(channel, budget, protocol, tolerance=1e-12)
    assert (tight.status == "optimal").all()
    assert (tight.gap >= 0).all()
    assert tight.rate == pytest.approx(rl.allocate(channel, budget, protocol).rate, rel=1e-6)


def test_a_rate_too_faint_to_resolve_gets_a_true_bound_and_no_proof():
    drawn, scale = rl.rayleigh(5, 20, seed=9), 1e-70
    faint = rl.allocate(rl.Channel(drawn.sd * scale, drawn.sr * scale, drawn.rd * scale), rl.SumPower(scale))
    linear = rl.allocate(drawn, rl.SumPower(1e-12)).rate / 1e-12 * scale**2
    assert (faint.upper_bound >= linear).all()
    assert (faint.status == "limit").all()
