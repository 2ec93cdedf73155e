"""The solver's parts, each against a twin that shares no code with it."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import ofdmrelay as rl
from ofdmrelay.solver.kernel_driver import borrow
from ofdmrelay.solver.pairs.assignment import assign
from ofdmrelay.solver.pairs.constraints import lift_restrictions
from ofdmrelay.solver.pairs.dual import load_channel, set_multipliers
from ofdmrelay.solver.pairs.ordering import order_columns, order_rows
from ofdmrelay.solver.pairs.workspace import DIRECT, workspace_for
from ofdmrelay.support import lanes
from ofdmrelay.support.jit import kernel
from ofdmrelay.support.jit.structs import pointer


@kernel(allocates=False)
def logarithms(values, logs, logs_of_one_more):
    for at in range(0, len(values), lanes.WIDTH):
        lanes.store(logs, at, lanes.log(lanes.load(values, at)))
        lanes.store(logs_of_one_more, at, lanes.log1p(lanes.load(values, at)))


def test_the_vector_logarithm_has_full_precision():
    rng = np.random.default_rng(0)
    near_one = 1 + rng.choice([-0.5, 1], 40_000) * 10 ** rng.uniform(-16, 0, 40_000)
    values = np.concatenate([10 ** rng.uniform(-300, 300, 40_000), near_one, rng.uniform(0.5, 2, 40_000)])
    logs, logs_of_one_more = np.empty((2, len(values)))
    logarithms(values, logs, logs_of_one_more)
    np.testing.assert_allclose(logs, np.log(values), rtol=7e-16, atol=0)
    np.testing.assert_allclose(logs_of_one_more, np.log1p(values), rtol=9e-16, atol=0)


@kernel(allocates=False)
def assign_once(workspace, gains, mu, start, duties, spans, pairs, counted):
    w = pointer(workspace)[0]
    load_channel(w, gains)
    w.branched = False
    lift_restrictions(w)
    order_rows(w)
    order_columns(w, 0.0)
    w.branched = w.restricted = True
    w.fewest, w.most = pairs
    for index in range(w.subcarriers):
        w.rows.partner[index], w.rows.counted[index] = start[index], counted[index]
        w.rows.forced[index] += duties[0, index]
        w.columns.forced[index] = duties[1, index]
        w.rows.first[index], w.rows.last[index] = spans[0, index], spans[1, index]
    set_multipliers(w, mu, 1.0)
    return assign(w, 1e-14)


def solve(gains, mu, start, duties, spans, pairs, counted):
    with borrow(workspace_for(False, False)) as workspace:
        size = gains.shape[1]
        settings = {"subcarriers": size, "source_unit": 1, "relay_unit": 1}
        settings |= dict.fromkeys(("fixed_pairing", "joins_relay", "individual", "peak"), False)
        for name, value in (settings | {"sends_new_data": True}).items():
            workspace[name] = value
        terms = assign_once(workspace, gains, mu, start, duties, spans.astype(float), pairs, counted)
        return terms, workspace["rows"]["partner"][0, :size].copy()


def relaying_gains(gains, mu):
    """What each pair earns above staying direct, and what all earn when direct."""
    sd, sr, rd = gains

    def dual_term(cost):
        return np.minimum(cost, 1) - 1 - np.log(np.minimum(cost, 1))

    cost = np.minimum((1 / sr)[:, None] + np.outer(np.maximum(1 - sd / sr, 0), 1 / rd), (1 / sd)[:, None])
    direct = dual_term(mu / sd)
    above = dual_term(mu * cost) - direct[:, None] - direct
    return np.where((sr > sd)[:, None], above, -np.inf), 2 * direct.sum()


def draw(rng, size):
    gains = rng.exponential(size=(3, size)) * [[1], [8], [4]]
    gains = np.ceil(gains) if rng.random() < 0.3 else gains
    start = np.where((rng.random(size) < 0.6) & (gains[1] > gains[0]), rng.permutation(size), DIRECT)
    return gains, 10 ** rng.uniform(-1.5, 0.5), start


@pytest.mark.parametrize("size", [1, 2, 7, 8, 9, 33, 150])
def test_assignment_from_any_start_agrees_with_scipy(size):
    rng = np.random.default_rng(size)
    for _ in range(30):
        gains, mu, start = draw(rng, size)
        spans = np.repeat([[0], [size]], size, axis=1)
        terms, partner = solve(gains, mu, start, np.zeros((2, size)), spans, (-1, size + 1), np.ones(size))
        above_direct, direct = relaying_gains(gains, mu)
        useful = np.maximum(above_direct, 0)
        best = direct + useful[linear_sum_assignment(useful, maximize=True)].sum()
        assert terms == pytest.approx(best, rel=1e-11, abs=1e-12)
        rows = np.flatnonzero(partner != DIRECT)
        assert len(set(partner[rows])) == len(rows)
        assert direct + above_direct[rows, partner[rows]].sum() == pytest.approx(best, rel=1e-11, abs=1e-12)


def test_assignment_under_every_kind_of_decision_agrees_with_exhaustive_search():
    size, rng = 5, np.random.default_rng(1)
    matchings = np.array(sorted(set(itertools.permutations([*range(size), *[DIRECT] * size], size))))
    matched = matchings != DIRECT
    taken = (matchings[:, :, None] == np.arange(size)).any(axis=1)
    outcomes = []
    for _ in range(1500):
        gains, mu, start = draw(rng, size)
        duties = rng.choice([0, -np.inf, np.inf], (2, size), p=[0.76, 0.15, 0.09])
        duties[0, gains[1] <= gains[0]] = 0
        start[(duties[0] == np.inf) | np.isin(start, np.flatnonzero(duties[1] == np.inf))] = DIRECT
        spans = np.sort(rng.integers(-3, size + 3, (2, size)), axis=0)
        fewest, most = np.sort(rng.integers(-1, size + 2, 2)).clip([-1, 0])
        counted = 1.0 * (rng.random(size) < rng.choice([0.6, 1]))
        terms, _ = solve(gains, mu, start, duties, spans, (fewest, most), counted)

        allowed = (~matched | (matchings >= spans[0]) & (matchings <= spans[1])).all(axis=1)
        for forced, used in zip(duties, (matched, taken), strict=True):
            allowed &= np.where(used, forced < np.inf, forced > -np.inf).all(axis=1)
        allowed &= (fewest <= matched @ counted) & (matched @ counted <= most)
        above_direct, direct = relaying_gains(gains, mu)
        values = direct + np.where(matched, above_direct[np.arange(size), matchings % size], 0).sum(axis=1)
        assert terms == pytest.approx(values[allowed].max(initial=-np.inf), rel=1e-11, abs=1e-11)
        outcomes.append(np.isfinite(terms))
    assert 0.2 < np.mean(outcomes) < 0.8


@pytest.mark.parametrize(
    ("method", "budget"),
    [
        *((method, rl.IndividualPower(9, 3)) for method in ("optimal", "waterfill", "subgradient")),
        ("optimal", rl.SumPower(9)),
        ("optimal", rl.PeakPower(5, 3)),
    ],
)
@pytest.mark.parametrize("junk", [0xFF, 0x7F, 0x3F])
def test_results_do_not_depend_on_what_the_workspace_held(method, budget, junk):
    channel = rl.tdl("TDL-A", 11, 100, 300e-9, 30e3, seed=2)
    results = []
    for byte in 0, junk:
        with borrow(workspace_for(False, False)) as workspace:
            workspace.view(np.uint8)[:] = byte
        results.append(rl.allocate(channel, budget, method=method, workers=1))
    assert np.array_equal(results[0].upper_bound, results[1].upper_bound)
    assert np.array_equal(results[0].allocation.relay_power, results[1].allocation.relay_power)
    assert np.array_equal(results[0].allocation.pairing, results[1].allocation.pairing)
