"""Reference cases of each solver, and a small codebook and link, in each of the three modes of compiling.

The last test runs the others again in the two plain modes.
"""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import ofdmrelay as rl
from tests.feedback import naive
from tests.solver.problems import ROUNDING, TOLERANCE, at_least, solve, stored_cases


def some_cases(name, kind):
    """The first stored case for each protocol and class of budget."""
    cases = [case for case in stored_cases(name) if case["kind"] == kind and len(case["sd"]) > 2]
    chosen = {(case.get("protocol"), type(case["budget"])): case for case in reversed(cases)}
    assert len(chosen) >= 2
    return list(chosen.values())


def problem(case):
    return case["channel"], case["budget"], case["protocol"]


@pytest.mark.parametrize("kind", ["rayleigh", "ties", "zeros"])
def test_pairs_under_sum_and_individual_budgets(kind):
    for case in some_cases("optimal", kind):
        solution = solve(*problem(case))
        assert solution.status == "optimal"
        assert solution.rate == pytest.approx(case["rate"], rel=TOLERANCE)


@pytest.mark.parametrize("forwarding", ["pair", "block"])
def test_pairs_under_peak_budgets_and_blocks(forwarding):
    for case in some_cases("forwarding", forwarding):
        solution = solve(*problem(case), forwarding=forwarding)
        assert solution.status == "optimal"
        assert case["rate_at_least"] * (1 - TOLERANCE) <= solution.rate
        assert solution.rate <= case["rate_at_most"] * (1 + ROUNDING)


@pytest.mark.parametrize("forwarding", ["pair", "block"])
def test_branching_closes_the_duality_gap_of_nearly_flat_channels(forwarding):
    channel = rl.tdl("TDL-A", 9, 6, 100e-9, 30e3, seed=1)
    solution = solve(channel, rl.IndividualPower(27, 3), forwarding=forwarding)
    assert (solution.status == "optimal").all()
    assert solution.nodes.max() > 1


def test_the_cut_set_bound():
    for case in some_cases("forwarding", "cutset"):
        bound = rl.capacity_bound(case["channel"], case["budget"])
        assert case["rate_at_least"] <= bound <= case["rate_at_most"] * (1 + TOLERANCE)


@pytest.mark.parametrize(("name", "split"), [("split", "best"), ("mask", 0.5)])
def test_the_best_split_and_a_mask(name, split):
    cases = (case for case in stored_cases(name) if case["forwarding"] == "block" and len(case["sd"]) == 3)
    case = next(case for case in cases if case.get("time_split", 0.5) == split)
    rate = solve(*problem(case), forwarding="block", time_split=split).rate
    assert case["rate_at_least"] * (1 - TOLERANCE) <= rate <= case["rate_at_most"]
    assert rate <= rl.capacity_bound(case["channel"], case["budget"], time_split=split) < 2 * rate


def test_algorithm_1():
    case = next(case for case in some_cases("optimal", "rayleigh") if case["protocol"] == "enhanced")
    solution = solve(*problem(case), "subgradient")
    assert 0.9 * case["rate"] <= solution.rate <= case["rate"] * (1 + ROUNDING)
    assert at_least(solution.upper_bound, case["rate"])


def test_amplify():
    for case in some_cases("forwarding", "amplify"):
        solution = solve(*problem(case), forwarding="amplify")
        assert at_least(solution.rate, case["rate_at_least"], 0.01)
        assert at_least(solution.upper_bound, case["rate_at_least"])


@pytest.mark.parametrize(("method", "bits", "size"), [("refined", 0, 1), ("lloyd", 2, 3)])
def test_a_codebook_selects_its_best_codeword_and_beats_the_direct_link(method, bits, size):
    channel, fresh, budget = rl.rayleigh(size, 6, seed=1), rl.rayleigh(size, 40, seed=2), rl.SumPower(size)
    book = rl.train_codebook(channel, budget, bits, method=method, workers=1)
    naive.check_book(book, fresh)
    np.testing.assert_allclose(book.rate(fresh), naive.rate_table(book.codewords, fresh).max(axis=0))
    assert book.rate(fresh).mean() > rl.allocate(fresh, budget, method="uniform-direct").rate.mean()


def test_a_link_has_the_textbook_error_rate():
    direct = rl.Allocation([0], [False], [1], [0], [0])
    result = rl.simulate_link(rl.Channel([1], [0], [0]), direct, modulation="qpsk", symbols=5000)
    assert result.ber == pytest.approx(stats.norm.sf(1), abs=0.015)  # four standard errors


@pytest.mark.parametrize("switch", ["OFDMRELAY_PLAIN_NUMBA", "NUMBA_DISABLE_JIT"])
def test_the_plain_modes(switch):
    command = [sys.executable, "-m", "pytest", "-qp", "no:cacheprovider", __file__, "-k", "not plain_modes"]
    variables = os.environ | {switch: "1", "NUMBA_OPT": "0"}  # optimising would double the time
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
