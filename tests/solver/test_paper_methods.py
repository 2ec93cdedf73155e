"""Algorithm 1 and the three baselines, against their definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linear_sum_assignment

import ofdmrelay as rl
from tests import reference
from tests.solver.problems import (
    TOLERANCE,
    at_least,
    awkward,
    each_budget,
    each_paper_protocol,
    solve,
    stored_cases,
)

each_uniform_budget = pytest.mark.parametrize(
    ("budget", "source", "relay"), [(rl.SumPower(36), 2, 2), (rl.IndividualPower(27, 4.5), 3, 0.5)]
)
CHANNEL = awkward(9, 24, seed=3)


def assert_uniform_powers(allocation, source, relay):
    assert allocation.relayed.all()
    assert_allclose(allocation.source_power_1, source)
    assert_allclose(allocation.relay_power, relay)
    assert not allocation.source_power_2.any()


@each_paper_protocol
@each_uniform_budget
def test_uniform_ignores_the_channel(protocol, budget, source, relay):
    solution = solve(CHANNEL, budget, protocol, "uniform")
    assert_uniform_powers(solution.allocation, source, relay)
    assert (solution.allocation.pairing == np.arange(9)).all()
    assert np.isinf(solution.upper_bound).all()


@each_paper_protocol
@each_uniform_budget
def test_uniform_paired_has_the_best_pairing_for_uniform_powers(protocol, budget, source, relay):
    solution = solve(CHANNEL, budget, protocol, "uniform-paired")
    assert_uniform_powers(solution.allocation, source, relay)
    for channel, rate in zip(CHANNEL, solution.rate, strict=True):
        snrs = np.minimum(channel.sr[:, None] * source, channel.sd[:, None] * source + channel.rd * relay)
        rates = np.log2(1 + snrs) / 2
        assert rate == pytest.approx(rates[linear_sum_assignment(rates, maximize=True)].sum(), rel=1e-9)


@each_paper_protocol
@each_budget
@pytest.mark.parametrize("total", [1, 20])
def test_waterfill_has_the_best_modes_and_powers_without_pairing(protocol, make_budget, total):
    batch, budget = awkward(4, 20, seed=4), make_budget(total)
    solution = solve(batch, budget, protocol, "waterfill")
    assert (solution.allocation.pairing == np.arange(4)).all()
    best = [reference.exhaustive(channel, budget, protocol, [range(4)]) for channel in batch]
    assert_allclose(solution.rate, best, rtol=1.1 * TOLERANCE)


@each_paper_protocol
@each_budget
def test_algorithm_1_ends_with_the_best_powers_for_its_pairs(protocol, make_budget):
    budget = make_budget(9)
    solution = solve(CHANNEL, budget, protocol, "subgradient")
    choices = zip(CHANNEL, solution.allocation.pairing, solution.allocation.relayed, strict=True)
    best = [reference.best_powers(channel, budget, protocol, *pairs) for channel, *pairs in choices]
    assert at_least(solution.rate, np.array(best), TOLERANCE)


def test_algorithm_1_brackets_the_stored_optima():
    for case in list(stored_cases("optimal"))[::2]:
        if case["protocol"] != "beamforming":
            solution = solve(case["channel"], case["budget"], case["protocol"], "subgradient")
            assert at_least(solution.upper_bound, case["rate"]), case
            assert at_least(case["rate"], solution.rate), case


@each_paper_protocol
@each_budget
def test_algorithm_1_says_whether_it_converged(protocol, make_budget):
    solution = solve(rl.rayleigh(2, 200, seed=9), make_budget(2), protocol, "subgradient")
    assert solution.converged.dtype == bool
    assert solution.converged.any()
    assert (solution.iterations >= 1).all()
    assert (solution.iterations[~solution.converged] == solution.iterations.max()).all()


@each_budget
def test_algorithm_1_says_whether_its_pairing_was_repaired(make_budget):
    lone, many = (solve(rl.rayleigh(n, 20), make_budget(n), method="subgradient") for n in (1, 16))
    assert not lone.repaired.any()
    assert many.repaired.mean() > 0.5
