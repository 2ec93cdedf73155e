"""Unequal phases and spectral masks, against stored brackets, closed forms and CVXPY."""

import cvxpy as cp
import numpy as np
import pytest

import ofdmrelay as rl
from tests.cases import convex
from tests.solver.problems import (
    ROUNDING,
    TOLERANCE,
    at_least,
    awkward,
    each_of_three_budgets,
    solve,
    stored_cases,
)

UNEVEN = np.array([[1.5, 0, 0.4, 3, 0.8], [0.3, 2, 0, 0.5, 1]])


@pytest.mark.parametrize("name", ["split", "mask"])
def test_the_stored_cases_of_blocks(name):
    cases = [case for case in stored_cases(name) if case["forwarding"] == "block"]
    assert len(cases) > 30
    for case in cases:
        problem = case["channel"], case["budget"], case["protocol"]
        solution = solve(*problem, forwarding="block", time_split=case.get("time_split", 0.5))
        assert case["rate_at_least"] * (1 - TOLERANCE) <= solution.rate <= case["rate_at_most"]
        assert at_least(solution.upper_bound, case["rate_at_least"])
        assert solution.status == "optimal"


def test_some_stored_cases_of_pairs_under_a_mask():
    for case in [case for case in stored_cases("mask") if case["forwarding"] == "pair"][::8]:
        solution = solve(case["channel"], case["budget"], case["protocol"])
        assert case["rate_at_least"] * (1 - 1e-4) <= solution.rate <= case["rate_at_most"]
        assert at_least(solution.upper_bound, case["rate_at_least"])


def test_rounding_ends_where_all_powers_are_at_the_mask():
    solution = solve(rl.rayleigh(64, 4)[2], rl.PeakPower(24, 16).masked(0.75, 0.5), max_nodes=1)
    assert solution.gap < 0.01


@pytest.mark.parametrize(("first", "second"), [(2, 2), (1, 4), (9, 0.5), (0.01, 0.2)])
def test_two_hops_share_the_time_in_inverse_proportion(first, second):
    channel, budget = rl.Channel([0], [2**first - 1], [2**second - 1]), rl.PeakPower(1, 1)
    solution, best = (
        solve(channel, budget, forwarding="block", time_split="best"),
        first * second / (first + second),
    )
    assert solution.rate == pytest.approx(best, rel=TOLERANCE)
    assert solution.allocation.time_split == pytest.approx(second / (first + second), rel=1e-4)
    assert rl.capacity_bound(channel, budget, time_split="best") == pytest.approx(best, rel=TOLERANCE)


@each_of_three_budgets
@pytest.mark.parametrize("masks", [(None, None), UNEVEN], ids=["plain", "masked"])
def test_the_best_split_is_proved_and_no_fixed_one_passes_it(make_budget, masks):
    channel, budget = awkward(5, 24, seed=3), make_budget(6).masked(*masks)
    best = solve(channel, budget, forwarding="block", time_split="best")
    assert (best.status == "optimal").all()
    assert best.allocation[7].time_split == best.allocation.time_split[7]
    assert at_least(rl.capacity_bound(channel, budget, time_split="best"), best.rate)
    for split in 0.02, 0.3, 0.5, 0.8, 0.98:
        assert at_least(
            best.upper_bound, rl.allocate(channel, budget, forwarding="block", time_split=split).rate
        )


def test_a_mask_keeps_equal_subcarriers_apart_in_branching():
    """Only the second can carry parity, and the third is the best for new data."""
    channel, budget = (
        rl.Channel([1] * 3, [30] * 3, [9] * 3),
        rl.SumPower(6).masked([1, 0.9, 2], [0.1, 3, 0.3]),
    )
    order = [2, 0, 1]
    shuffled = rl.SumPower(6).masked(*np.array(budget.mask)[:, order])
    rates = [solve(channel, one, forwarding="block").rate for one in (budget, shuffled)]
    assert rates[0] == pytest.approx(rates[1], rel=TOLERANCE)


def cut_set(channel, budget, split):
    """In energies, where the problem is convex in the split too."""
    t = cp.Variable() if split == "best" else cp.Constant(split)
    one, two, (source, relay) = 2 * t, 2 - 2 * t, np.array(budget.mask)
    first, new, joining, sent, mean = (cp.Variable(channel.subcarriers, nonneg=True) for _ in range(5))

    def nats(length, received):
        return -cp.sum(cp.rel_entr(length, length + received))

    data, a, b = cp.multiply(channel.sd, new), cp.multiply(channel.sd, joining), cp.multiply(channel.rd, sent)
    broadcast = nats(one, cp.multiply(channel.sd + channel.sr, first)) + nats(two, data)
    together = nats(one, cp.multiply(channel.sd, first)) + nats(two, data + a + b + 2 * mean)
    rules = [t >= 0.02, t <= 0.98, cp.SOC(a + b, cp.vstack([2 * mean, a - b]))]
    rules += [first <= one * source, new + joining <= two * source, sent <= two * relay]
    early, late, relayed = cp.sum(first), cp.sum(new + joining), cp.sum(sent)
    if isinstance(budget, rl.SumPower):
        rules += [early + late + relayed <= budget.total]
    elif isinstance(budget, rl.IndividualPower):
        rules += [early + late <= budget.source, relayed <= budget.relay]
    else:
        rules += [early <= one * budget.source, late <= two * budget.source, relayed <= two * budget.relay]
    return convex.solve(cp.Problem(cp.Maximize(cp.minimum(broadcast, together)), rules), 1e-9) / np.log(4)


@each_of_three_budgets
@pytest.mark.parametrize(("split", "position"), [(0.3, 0.3), (0.5, 0.15), ("best", 0.7)])
def test_the_masked_cut_set_bound_is_that_of_cvxpy(make_budget, split, position):
    channel, budget = (
        rl.rayleigh(5, relay_position=position, seed=4)[0],
        make_budget(6).masked(*UNEVEN + 0.05),
    )
    bound = rl.capacity_bound(channel, budget, time_split=split)
    assert bound == pytest.approx(cut_set(channel, budget, split), rel=TOLERANCE)
    assert bound < 0.999 * rl.capacity_bound(channel, budget.masked(), time_split=split)


def test_water_filling_under_a_mask():
    channel = rl.Channel([1, 0.5, 0.25, 9], [0] * 4, [0] * 4)
    solution = rl.allocate(channel, rl.SumPower(10).masked(source=[1, 9, 9, 0]), forwarding="none")
    np.testing.assert_allclose(solution.allocation.source_power_2, [1, 3, 1, 0])  # the water level is 5
    assert (solution.status, solution.upper_bound) == ("optimal", pytest.approx(solution.rate, rel=ROUNDING))


@each_of_three_budgets
@pytest.mark.parametrize("protocol", ["selective", "enhanced"])
def test_the_baselines_keep_to_both(make_budget, protocol):
    channel, budget = awkward(5, 8, seed=1), make_budget(6).masked(*UNEVEN)
    best = rl.allocate(channel, budget, protocol, forwarding="block", time_split=0.8).upper_bound
    for method in "uniform", "direct", "uniform-direct":
        assert at_least(
            best, solve(channel, budget, protocol, method, forwarding="block", time_split=0.8).rate
        )
    paired = solve(channel, budget, protocol, "uniform-paired").rate
    assert at_least(paired, solve(channel, budget, protocol, "uniform").rate)


def test_a_source_that_is_notched_everywhere_has_the_proved_rate_0():
    solution = solve(
        rl.rayleigh(2)[0], rl.SumPower(1).masked(source=0), forwarding="block", time_split="best"
    )
    assert (solution.rate, solution.upper_bound, solution.status) == (0, 0, "optimal")


def test_with_no_relay_the_split_has_no_effect():
    solution = rl.allocate(rl.rayleigh(3), rl.SumPower(3), forwarding="none", time_split="best")
    assert solution.allocation.time_split == 0.5


@pytest.mark.parametrize(
    ("options", "source", "cause"),
    [
        ({"time_split": 0.3}, None, "needs phases of equal length"),
        ({"time_split": 1, "forwarding": "block"}, None, "0.98"),
        ({"time_split": "Best", "forwarding": "block"}, None, 'or "best"'),
        ({"time_split": "best", "forwarding": "block", "method": "uniform"}, None, "does not choose"),
        ({"forwarding": "amplify"}, 1, "cannot keep to a mask"),
        ({"protocol": "beamforming"}, 1, "no closed form"),
        ({"forwarding": "block"}, [1, 1], "has 2 values, but there are 3 subcarriers"),
        ({}, [1, -3, 1], "not in dB"),
        ({}, np.nan, "linear power"),
    ],
)
def test_refusals(options, source, cause):
    with pytest.raises(rl.InputError, match=cause):
        rl.allocate(rl.rayleigh(3), rl.SumPower(3).masked(source), **options)
