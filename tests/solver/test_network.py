"""The general solver. `search` reaches it with no help from the solvers of a single link."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ofdmrelay as rl
from ofdmrelay.model.budget import budget_from
from ofdmrelay.model.mask import Mask
from ofdmrelay.model.protocols import PROTOCOLS
from ofdmrelay.solver.network.problem import Problem
from ofdmrelay.solver.network.search import Search
from tests import reference
from tests.cases.common import RATE_PER_NAT, coherent_snr, constraints
from tests.solver.problems import ROUNDING, TOLERANCE, at_least, awkward, each_of_three_budgets, each_protocol

each_forwarding = pytest.mark.parametrize("forwarding", ["pair", "block"])
RELAYS, USERS = [(0.5, 0.2), (0.4, -0.2), (0.6, 0)], [(1, 0.3), (1.3, -0.3)]


def draw(size, draws, relays=2):
    return rl.random_network(rl.rayleigh, RELAYS[:relays], USERS, subcarriers=size, draws=draws)


def as_network(sd, sr, rd):
    return rl.Network([sd], [sr], [[rd]])


def stored(name):
    return map(json.loads, (Path(__file__).parents[1] / "data" / f"{name}.jsonl").read_text().splitlines())


def checked_rates(sent, network, budget, protocol):
    """Each user's rate in one snapshot, subcarrier by subcarrier, after checking that `sent` is feasible."""
    p1, p2, pr = sent.source_power_1, sent.source_power_2, sent.relay_power
    assert min(p1.min(), p2.min(), pr.min()) >= 0 and not pr[sent.relay_2 < 0].any()
    assert not p1[sent.user_1 < 0].any() and not (p2 + pr)[sent.user_2 < 0].any()
    assert sorted(sent.pairing) == list(range(len(p1))) and (sent.relayed == (sent.relay_1 >= 0)).all()
    relays = [pr[sent.relay_2 == relay].sum() for relay in range(network.relays)]
    for spent, limit in constraints(budget.record(), p1.sum(), p2.sum(), relays):
        assert spent <= limit * (1 + ROUNDING)
    silent = {"selective": True, "enhanced": sent.relay_2 >= 0, "beamforming": False}[protocol]
    assert sent.forwarding == "none" or not (p2 * silent).any()

    n = np.arange(len(p1))
    first, at_relay = network.sd[sent.user_1, n] * p1, network.sr[sent.relay_1, n] * p1
    second = coherent_snr(network.rd[sent.relay_2, sent.user_2, n] * pr, network.sd[sent.user_2, n] * p2)
    nats = np.zeros(network.users)
    for relay, user in itertools.product(range(-1, network.relays), range(network.users)):
        ones = (sent.relay_1 == relay) & (sent.user_1 == user)
        twos = (sent.relay_2 == relay) & (sent.user_2 == user)
        at_user = np.log1p(first[ones]).sum() + np.log1p(second[twos]).sum()
        if relay < 0:
            nats[user] += at_user
        elif sent.forwarding == "block":
            nats[user] += min(np.log1p(at_relay[ones]).sum(), at_user)
        else:
            copies = first + (second * twos)[sent.pairing]
            nats[user] += np.log1p(np.minimum(at_relay, copies)[ones]).sum()
    return nats * RATE_PER_NAT


def search(network, budget, protocol, forwarding, weights=None, mask=None, max_nodes=None):
    """The weighted rate by `checked_rates`, the bound, and the allocation."""
    weights = np.array(weights or [1.0] * network.users)
    result = Search(
        Problem(network, budget.masked(*mask or ()), PROTOCOLS[protocol], weights), forwarding, TOLERANCE
    ).run(max_nodes)
    rate = checked_rates(result.allocation, network, budget, protocol) @ weights
    return rate, result.upper_bound * RATE_PER_NAT, result.allocation


def solve(network, budget, protocol="enhanced", **options):
    """`allocate` on a batch, after checking all that any solution promises."""
    solution = rl.allocate(network, budget, protocol, **options)
    rates = [checked_rates(solution.allocation[i], network[i], budget, protocol) for i in range(len(network))]
    assert_allclose(solution.user_rates, rates, rtol=ROUNDING)
    assert_allclose(solution.rate, solution.user_rates @ solution.weights, rtol=ROUNDING)
    assert_allclose(solution.rate, solution.upper_bound * (1 - solution.gap), rtol=ROUNDING)
    assert (solution.gap >= 0).all() and at_least(solution.dual_bound, solution.upper_bound)
    assert ((solution.status == "optimal") == (solution.gap <= TOLERANCE)).all()
    return solution


@pytest.mark.parametrize(("name", "near"), [("network", 1e-3), ("mask", 1e-4)])
def test_stored_cases(name, near):
    """Every fifth one. `benchmarks/network.py cases` takes all those of networks."""
    close, proved = [], []
    for case in list(stored(name))[::5]:
        network = (as_network if name == "mask" else rl.Network)(case["sd"], case["sr"], case["rd"])
        mask = Mask(**case["mask"]) if name == "mask" else None
        problem = budget_from(case["budget"]), case["protocol"], case["forwarding"], case.get("weights"), mask
        rate, bound, sent = search(network, *problem)
        assert rate <= case["rate_at_most"] and at_least(bound, max(rate, case["rate_at_least"])), case
        close.append(at_least(rate, case["rate_at_least"], near))
        proved += [at_least(rate, bound, TOLERANCE)] * (network.subcarriers <= 6)
        if mask:
            assert at_least(np.array(mask.source), np.maximum(sent.source_power_1, sent.source_power_2))
            assert at_least(np.array(mask.relay), sent.relay_power)
    assert np.mean(close) >= 0.99 and np.mean(proved) >= 0.95


@each_forwarding
def test_a_notch_is_a_subcarrier_that_is_missing_and_a_loose_mask_is_none(forwarding):
    channel, budget = rl.rayleigh(4)[0], rl.IndividualPower(6, 2)
    gains = np.array([channel.sd, channel.sr, channel.rd])
    for mask, kept in (Mask([np.inf, 0, 9, 9], [9, 0, 9, np.inf]), [0, 2, 3]), (Mask(relay=9), range(4)):
        expected = rl.allocate(rl.Channel(*gains[:, kept]), budget, forwarding=forwarding).rate
        rate, bound, _ = search(as_network(*gains), budget, "enhanced", forwarding, mask=mask)
        assert (rate, bound) == pytest.approx((expected, expected), rel=2 * TOLERANCE)


@pytest.mark.parametrize("selection", ["subcarrier", "band"])
def test_a_network_keeps_to_a_mask_and_has_equal_phases(selection):
    network, budget = draw(2, 2)[:1], rl.SumPower(9).masked(0.3, 0.2)
    sent = solve(network, budget, forwarding="block", selection=selection).allocation
    assert sent.source_power_1.max() == pytest.approx(0.3) and sent.relay_power.max() <= 0.2
    with pytest.raises(rl.InputError, match="beamforming"):
        rl.allocate(network, budget, "beamforming", selection=selection)
    with pytest.raises(rl.InputError, match="equal length"):
        rl.allocate(network, budget, forwarding="block", time_split=0.3, selection=selection)


@each_forwarding
@each_protocol
@each_of_three_budgets
def test_one_relay_and_one_user_agree_with_the_tuned_kernels(forwarding, protocol, make_budget):
    for channel, total in zip(awkward(4, 4, seed=2), (300, 3, 30, 0.3), strict=True):
        tuned = rl.allocate(channel, make_budget(total), protocol, forwarding=forwarding)
        rate, bound, _ = search(
            as_network(channel.sd, channel.sr, channel.rd), make_budget(total), protocol, forwarding
        )
        assert rate == pytest.approx(tuned.rate, rel=2 * TOLERANCE)
        assert at_least(bound, tuned.rate) and at_least(tuned.upper_bound, rate)


@each_of_three_budgets
def test_with_no_relay_each_subcarrier_goes_to_its_best_user(make_budget):
    network, budget = draw(8, 1), make_budget(20)
    solution = solve(network, budget, "selective", forwarding="none")
    source = 2 * budget.source if isinstance(budget, rl.PeakPower) else budget.accounts[0].limit
    expected, sent = reference.water_fill(np.tile(network.sd[0].max(axis=0), 2), source), solution.allocation
    assert (solution.rate[0], solution.upper_bound[0]) == pytest.approx((expected, expected), rel=TOLERANCE)
    assert (sent.user_1 == sent.user_2).all() and not sent.relay_power.any()


@each_forwarding
@each_of_three_budgets
def test_more_relays_and_shared_subcarriers_never_lose(forwarding, make_budget):
    options = {"budget": make_budget(12), "forwarding": forwarding, "weights": [1, 1.5]}
    fewer, more = (solve(draw(3, 2, relays), **options) for relays in (2, 3))
    assert at_least(more.upper_bound, fewer.upper_bound, TOLERANCE)
    band = solve(draw(12, 2), **options, selection="band")
    assert at_least(solve(draw(12, 2), **options, max_nodes=1).rate, band.rate, TOLERANCE)


@each_forwarding
def test_relays_and_users_that_tie_on_a_flat_channel_are_shared_out(forwarding):
    network = rl.Network(np.ones((2, 32)), np.full((3, 32), 6), np.full((3, 2, 32), 6))
    rate, bound, _ = search(network, rl.PeakPower(30, 5), "enhanced", forwarding, max_nodes=2)
    assert at_least(rate, bound, 0.005)


def test_a_search_that_is_cut_short_says_so_and_keeps_a_true_bound():
    network, budget = draw(4, 4), rl.IndividualPower(60, 10)
    short, full = (solve(network, budget, forwarding="block", max_nodes=nodes) for nodes in (1, None))
    assert "limit" in short.status and (short.nodes == 1).all()
    assert (full.status == "optimal").all() and at_least(short.upper_bound, full.rate)


@pytest.mark.parametrize(
    ("forwarding", "method"), [("block", "optimal"), ("amplify", "optimal"), ("pair", "uniform")]
)
def test_whole_band_selection_takes_the_best_weighted_link(forwarding, method):
    network, options = draw(3, 6), {"budget": rl.SumPower(9), "forwarding": forwarding, "method": method}
    links = [[rl.allocate(network.link(k, u), **options).rate for k in range(2)] for u in range(2)]
    alone = np.max(links, axis=1).T
    weights = 1 / alone.mean(axis=0)  # so that each user wins some snapshots
    solution = rl.allocate(network, weights=weights, selection="band", **options)
    assert_allclose(solution.rate, (alone * weights).max(axis=1))
    assert ((solution.user_rates > 0).sum(axis=1) == 1).all() and solution.user_rates.any(axis=0).all()
    assert "limit" not in solution.status and at_least(solution.upper_bound, solution.rate)


def test_fair_whole_band_selection_against_all_schedules():
    network, budget = draw(4, 10), rl.SumPower(8)
    alone = np.array(
        [rl.allocate(network, budget, weights=only, selection="band").rate for only in np.eye(2)]
    )
    served = np.array(list(itertools.product((0, 1), repeat=10)))
    best = np.sqrt(((1 - served) @ alone[0]) * (served @ alone[1])).max() / 10
    solution = solve(network, budget, weights="fair", selection="band")
    means = solution.user_rates.mean(axis=0)
    assert (
        best * 0.995 <= np.sqrt(means.prod()) <= best * (1 + ROUNDING) <= solution.fair_bound <= 1.01 * best
    )
    assert solution.jain_index == pytest.approx(means.sum() ** 2 / (2 * means @ means))


def test_fair_sharing_of_subcarriers_beats_fixed_weights():
    network, budget = draw(4, 5), rl.SumPower(8)
    fair, *fixed = (solve(network, budget, weights=weights) for weights in ("fair", [1, 1], [1, 2], [1, 4]))
    found, *others = (np.sqrt(one.user_rates.mean(axis=0).prod()) for one in (fair, *fixed))
    assert max(others) * 0.999 <= found <= fair.fair_bound <= 1.01 * found
    assert fair.jain_index > fixed[0].jain_index


@each_forwarding
def test_zeros_and_extreme_scales(forwarding):
    network, budget = draw(3, 1), rl.IndividualPower(6, 2)
    usual = solve(network, budget, forwarding=forwarding)
    scaled = rl.Network(network.sd * 1e14, network.sr * 1e14, network.rd * 1e14)
    assert_allclose(
        solve(scaled, budget.scaled(1e-14), forwarding=forwarding, weights=[1e-9] * 2).rate,
        1e-9 * usual.rate,
        2e-6,
    )
    for other in (
        rl.SumPower(0),
        rl.IndividualPower(0, 1),
        rl.PeakPower(1, 0),
        rl.SumPower(1e-40),
        rl.SumPower(1e20),
    ):
        assert solve(network, other, forwarding=forwarding).status == "optimal"
    assert not solve(network, budget, forwarding=forwarding, weights=[0, 1]).user_rates[:, 0].any()
    single = rl.allocate(network[0], budget, forwarding=forwarding)
    assert (single.rate, single.status, single.user_rates.shape) == (usual.rate[0], "optimal", (2,))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1]}, "2 real numbers, one for each user"),
        ({"weights": [1, -1]}, "weights at user 1 is -1"),
        ({"weights": [0, 0]}, "all 0"),
        ({"weights": "equal"}, '"fair" or a number for each user'),
        ({"weights": "fair", "budget": rl.SumPower(0)}, "user 0 can get none"),
        ({"selection": "bands"}, "did you mean 'band'"),
        ({"forwarding": "amplify"}, 'selection="band"'),
        ({"method": "uniform"}, 'selection="band"'),
        ({"budget": rl.SumPower(1e40)}, "past the limit of 1e\\+30"),
        ({"channel": draw(2048, 1)}, "limited to K·U·N² = 10,000,000"),
        ({"channel": rl.rayleigh(2), "weights": [1]}, "are for a Network"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(rl.InputError, match=message):
        rl.allocate(**{"channel": draw(2, 1), "budget": rl.SumPower(1)} | options)


def test_a_tiny_network_at_minus_40_db_is_proved():
    network = rl.Network([[[0.79], [0.48]]], [[[16.2], [7.33]]], [[[[1.03], [11.2]], [[7.51], [3.46]]]])
    solution = solve(
        network, rl.PeakPower(3e-5, 2e-5), "beamforming", forwarding="block", weights=[1.25, 0.93]
    )
    assert solution.status == "optimal"
