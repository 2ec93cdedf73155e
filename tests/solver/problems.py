"""The problems that the solver's tests share, and `allocate` with its result checked."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ofdmrelay as rl
from ofdmrelay.model.budget import budget_from
from tests import reference

PROTOCOLS = ("selective", "enhanced", "beamforming")
TOLERANCE = 1e-6
ROUNDING = 1e-9

each_protocol = pytest.mark.parametrize("protocol", PROTOCOLS)
each_paper_protocol = pytest.mark.parametrize("protocol", PROTOCOLS[:2])
each_budget = pytest.mark.parametrize(
    "make_budget",
    [rl.SumPower, lambda total: rl.IndividualPower(0.75 * total, 0.25 * total)],
    ids=["sum", "individual"],
)
each_of_three_budgets = pytest.mark.parametrize(
    "make_budget",
    [*each_budget.args[1], lambda total: rl.PeakPower(0.375 * total, 0.25 * total)],
    ids=["sum", "individual", "peak"],
)


def stored_cases(name):
    """The rows of tests/data/NAME.jsonl, with their budget and channel built."""
    for line in (Path(__file__).parents[1] / "data" / f"{name}.jsonl").read_text().splitlines():
        case = json.loads(line)
        case["budget"] = budget_from(case["budget"]).masked(**case.get("mask", {}))
        if "sd" in case:
            case["channel"] = rl.Channel(case["sd"], case["sr"], case["rd"])
        yield case


def solve(channel, budget, protocol="enhanced", method="optimal", tolerance=TOLERANCE, **options):
    """`allocate`, after checking all that any solution promises."""
    solution = rl.allocate(channel, budget, protocol, method, tolerance, **{"workers": 1, **options})
    assert solution.allocation.pairing.shape == channel.shape
    reference.check_allocation(solution.allocation, budget, protocol)
    rate, bound, gap = np.atleast_1d(solution.rate, solution.upper_bound, solution.gap)
    assert_allclose(rate, reference.rate(solution.allocation, channel), rtol=ROUNDING)
    assert (bound >= rate).all()
    assert (solution.dual_bound >= bound * (1 - ROUNDING)).all()
    bounded = np.isfinite(bound)
    assert_allclose(gap[bounded] * bound[bounded], (bound - rate)[bounded], atol=1e-12 * rate.max())
    assert np.isinf(gap[~bounded]).all()
    unproved = "limit" if method == "optimal" and solution.forwarding != "amplify" else "feasible"
    assert (solution.status == np.where(gap <= tolerance, "optimal", unproved)).all()
    return solution


def at_least(higher, lower, tolerance=ROUNDING):
    """Whether every entry of `higher` reaches that of `lower`, within a relative tolerance."""
    return bool(np.all(higher >= lower * (1 - tolerance)))


def awkward(subcarriers, draws, seed):
    """Snapshots that are in turn Rayleigh, full of ties, full of zeros and spread over six decades."""
    rng = np.random.default_rng(seed)
    gains = rng.exponential(size=(3, draws, subcarriers)) * np.array([1, 8, 4])[:, None, None]
    gains[:, 1::4] = np.ceil(gains[:, 1::4] / 3)
    gains[:, 2::4] *= rng.random(gains[:, 2::4].shape) < 0.7
    gains[:, 3::4] *= 10 ** rng.uniform(-3, 3, gains[:, 3::4].shape)
    return rl.Channel(*gains)
