"""What must hold between solutions. One's bound is set against another's rate, so no gap can hide a fault."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ofdmrelay as rl
from tests import reference
from tests.solver.problems import (
    PROTOCOLS,
    ROUNDING,
    at_least,
    awkward,
    each_budget,
    each_paper_protocol,
    each_protocol,
    solve,
)

CHANNEL = awkward(10, 40, seed=0)


def assert_no_worse(better, worse):
    assert at_least(better.upper_bound, worse.rate)
    assert np.mean(better.status == "optimal") >= 0.9


def assert_same_optimum(one, other):
    assert_no_worse(one, other)
    assert_no_worse(other, one)


@each_budget
@pytest.mark.parametrize("total", [0.1, 10, 1000])
def test_each_protocol_beats_the_one_that_it_extends(make_budget, total):
    solutions = [solve(CHANNEL, make_budget(total), protocol) for protocol in PROTOCOLS]
    for narrow, wide in pairwise(solutions):
        assert_no_worse(wide, narrow)
    assert solutions[2].rate.mean() > solutions[0].rate.mean()


@each_protocol
@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.99, 1])
def test_a_sum_budget_beats_any_split_of_it(protocol, share):
    split = solve(CHANNEL, rl.IndividualPower(10 * share, 10 * (1 - share)), protocol)
    assert_no_worse(solve(CHANNEL, rl.SumPower(10), protocol), split)


@each_protocol
def test_the_split_that_a_sum_budget_chose_loses_nothing(protocol):
    for channel in CHANNEL[:12]:
        joint = solve(channel, rl.SumPower(10), protocol)
        relay = joint.allocation.relay_power.sum()
        assert_no_worse(solve(channel, rl.IndividualPower(10 - relay, relay), protocol), joint)


@each_paper_protocol
@each_budget
@pytest.mark.parametrize("method", ["subgradient", "waterfill", "uniform-paired", "uniform"])
def test_optimal_beats_every_other_method(protocol, make_budget, method):
    best, other = (solve(CHANNEL, make_budget(10), protocol, name) for name in ("optimal", method))
    assert_no_worse(best, other)
    assert at_least(other.upper_bound, best.rate)


@each_protocol
@each_budget
def test_optimal_beats_any_fixed_allocation(protocol, make_budget):
    best = solve(CHANNEL, make_budget(10), protocol)
    for index in range(len(CHANNEL)):
        assert at_least(best.upper_bound, rl.rate(best.allocation[index], CHANNEL))


@each_protocol
@each_budget
def test_reordering_the_subcarriers_changes_no_rate(protocol, make_budget):
    order = np.random.default_rng(0).permutation(CHANNEL.subcarriers)
    shuffled = rl.Channel(CHANNEL.sd[:, order], CHANNEL.sr[:, order], CHANNEL.rd[:, order])
    assert_same_optimum(*(solve(channel, make_budget(10), protocol) for channel in (CHANNEL, shuffled)))


@each_protocol
@each_budget
@pytest.mark.parametrize("scale", [1e-80, 1e-12, 1e12, 1e80])
def test_units_change_no_rate(protocol, make_budget, scale):
    scaled = rl.Channel(CHANNEL.sd * scale, CHANNEL.sr * scale, CHANNEL.rd * scale)
    usual = solve(CHANNEL, make_budget(10), protocol)
    assert_same_optimum(usual, solve(scaled, make_budget(10 / scale), protocol))


@each_budget
@pytest.mark.parametrize("method", ["optimal", "subgradient", "waterfill", "uniform-paired"])
def test_workers_and_reruns_give_identical_results(make_budget, method):
    channel = awkward(8, 300 if method == "subgradient" else 5000, seed=2)
    one, two = (rl.allocate(channel, make_budget(8), method=method, workers=count) for count in (1, 2))
    for name in ("rate", "upper_bound", "status", "iterations", "nodes"):
        assert_array_equal(getattr(one, name), getattr(two, name))
    for name in reference.FIELDS:
        assert_array_equal(getattr(one.allocation, name), getattr(two.allocation, name))


@each_budget
def test_a_snapshot_does_not_depend_on_its_batch(make_budget):
    batch = solve(CHANNEL, make_budget(10))
    for index, channel in enumerate(CHANNEL):
        alone = solve(channel, make_budget(10))
        assert_allclose(alone.rate, batch.rate[index], rtol=ROUNDING)
        assert_array_equal(alone.allocation.pairing, batch.allocation.pairing[index])
