"""The optimal method against answers from elsewhere."""

import numpy as np
import pytest

import ofdmrelay as rl
from tests import reference
from tests.solver.problems import (
    TOLERANCE,
    at_least,
    awkward,
    each_budget,
    each_protocol,
    solve,
    stored_cases,
)


def _solve_case(case, **options):
    return solve(case["channel"], case["budget"], case["protocol"], **options)


def test_every_small_case_is_met_and_proved():
    cases = list(stored_cases("optimal"))
    assert len(cases) == 900
    for case in cases:
        solution = _solve_case(case)
        assert solution.rate == pytest.approx(case["rate"], rel=TOLERANCE, abs=0), case
        assert at_least(solution.upper_bound, case["rate"]), case
        assert solution.status == "optimal", case


def test_every_larger_case_lies_in_its_bracket():
    proved = []
    for case in stored_cases("bracketed"):
        solution = _solve_case(case)
        assert at_least(solution.rate, case["rate_at_least"], TOLERANCE), case
        assert at_least(case["rate_at_most"], solution.rate), case
        assert at_least(solution.upper_bound, case["rate_at_least"]), case
        proved.append(solution.status == "optimal")
    assert len(proved) == 120
    assert np.mean(proved) >= 0.97


def test_bounds_stay_true_at_the_node_limit():
    statuses = set()
    for case in stored_cases("optimal"):
        for max_nodes in (1, 3):
            solution = _solve_case(case, max_nodes=max_nodes)
            assert at_least(solution.upper_bound, case["rate"]), case
            assert solution.nodes <= max_nodes, case
            statuses.add(solution.status)
    assert statuses == {"optimal", "limit"}


@pytest.mark.parametrize("tolerance", [1e-1, 1e-3, 1e-9])
def test_bounds_stay_true_at_any_tolerance(tolerance):
    for case in list(stored_cases("optimal"))[::3]:
        solution = _solve_case(case, tolerance=tolerance)
        assert at_least(solution.upper_bound, case["rate"]), case


@pytest.mark.parametrize("case", list(stored_cases("wifi_triple")), ids=lambda case: case["protocol"])
def test_measured_mean_rates(case, measured):
    table = np.loadtxt(measured / "wifi_triple.csv", delimiter=",", skiprows=1)
    channel = rl.Channel(*table[:, 2:].T.reshape(3, -1, 30))[: case["first_snapshots"]]
    solution = solve(channel, case["budget"], case["protocol"])
    assert at_least(solution.rate.mean(), case["mean_rate_at_least"], TOLERANCE)
    assert at_least(case["mean_rate_at_most"], solution.rate.mean())
    assert np.mean(solution.status == "optimal") >= 0.9


@each_protocol
@each_budget
def test_awkward_channels_match_exhaustive_search(protocol, make_budget):
    for index, channel in enumerate(awkward(3, 8, seed=1)):
        budget = make_budget(0.3 if index < 4 else 30)
        solution, best = solve(channel, budget, protocol), reference.exhaustive(channel, budget, protocol)
        assert solution.rate == pytest.approx(best, rel=1.1 * TOLERANCE)
        assert at_least(solution.upper_bound, best, 1e-7)


@each_protocol
@each_budget
def test_cvxpy_finds_no_better_powers_for_the_pairing(protocol, make_budget):
    channel, budget = rl.rayleigh(12, seed=5)[0], make_budget(24)
    solution = solve(channel, budget, protocol)
    pairs = solution.allocation.pairing, solution.allocation.relayed
    assert solution.rate == pytest.approx(
        reference.convex_powers(channel, budget, protocol, *pairs), rel=2e-6
    )


@each_protocol
@pytest.mark.parametrize("snr_db", [-10, 0, 20])
def test_wide_bands_match_a_price_iteration_on_scipy(protocol, snr_db):
    from benchmarks.rivals import scipy_tuned

    budget = rl.SumPower.from_snr_db(snr_db, 300)
    for channel in (rl.rayleigh(300, seed=2)[0], rl.tdl("TDL-C", 300, seed=2)[0]):
        solution = solve(channel, budget, protocol)
        rival = scipy_tuned(channel.sd, channel.sr, channel.rd, budget.total, protocol)
        assert solution.status == "optimal"
        assert at_least(solution.upper_bound, rival.rate)


@each_protocol
@pytest.mark.parametrize("subcarriers", [16, 64])
def test_nearly_all_rayleigh_draws_are_proved_under_individual_budgets(protocol, subcarriers):
    budget = rl.IndividualPower(0.75 * subcarriers, 0.25 * subcarriers)
    solution = solve(rl.rayleigh(subcarriers, 100, seed=4), budget, protocol)
    assert np.mean(solution.status == "optimal") >= 0.97
