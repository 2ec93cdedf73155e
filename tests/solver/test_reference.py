"""The twins that judge the solver are themselves judged."""

import pytest

import ofdmrelay as rl
from tests import reference
from tests.solver.problems import each_budget, each_protocol, stored_cases


def test_exhaustive_search_finds_the_stored_optima():
    cases = [case for case in stored_cases("optimal") if len(case["sd"]) <= 2 and case["kind"] == "rayleigh"]
    assert len(cases) > 50
    for case in cases:
        found = reference.exhaustive(case["channel"], case["budget"], case["protocol"])
        assert found == pytest.approx(case["rate"], rel=1e-7)


@each_protocol
@each_budget
def test_water_filling_agrees_with_cvxpy(protocol, make_budget):
    problem = rl.rayleigh(4, seed=3)[0], make_budget(8), protocol, [2, 0, 3, 1], [True, True, False, True]
    assert reference.best_powers(*problem) == pytest.approx(reference.convex_powers(*problem), rel=1e-6)


@pytest.mark.parametrize(
    ("budget", "protocol", "complaint"),
    [
        (rl.SumPower(3.9), "beamforming", "over the budget"),
        (rl.IndividualPower(2.9, 9), "beamforming", "the source's budget"),
        (rl.IndividualPower(9, 0.9), "beamforming", "the relay's budget"),
        (rl.SumPower(4), "enhanced", "protocol forbids"),
        (rl.SumPower(4), "selective", "protocol forbids"),
    ],
)
def test_the_check_refuses_what_is_not_allowed(budget, protocol, complaint):
    allocation = rl.Allocation([1, 0], [True, False], [1, 1], [0, 1], [0, 1])
    reference.check_allocation(allocation, rl.IndividualPower(3, 1), "beamforming")
    with pytest.raises(AssertionError, match=complaint):
        reference.check_allocation(allocation, budget, protocol)
