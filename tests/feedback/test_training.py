import numpy as np
import pytest
from scipy.optimize import minimize

import ofdmrelay as rl
from ofdmrelay.feedback.intervals import mean_interval
from tests.feedback.naive import algorithm_2, check_book, rate_table, same_words

METHODS = ["lloyd", "refined"]
BUDGETS = [rl.SumPower(4), rl.IndividualPower(3, 1)]
TRAINING, FRESH = rl.rayleigh(4, 1000, seed=1), rl.rayleigh(4, 4000, seed=2)


def not_worse(rates, rival, ordered=False):
    return (rates - rival).mean() >= -mean_interval(rates - rival, ordered=ordered)


@pytest.mark.parametrize("budget", BUDGETS)
@pytest.mark.parametrize("protocol", ["selective", "enhanced"])
def test_lloyd_takes_the_steps_of_algorithm_2(budget, protocol):
    channel = TRAINING[:300]
    optimal = rl.allocate(channel, budget, protocol)
    start = np.random.default_rng(5).spawn(1)[0].choice(300, 4, replace=False)
    chosen, rates = algorithm_2(rate_table(optimal.allocation, channel), start, 1e-6 * optimal.rate.mean())
    book = rl.train_codebook(channel, budget, 2, protocol, "lloyd", seed=5)
    np.testing.assert_allclose(book.training.rate, rates)
    np.testing.assert_allclose(book.training.distortion, optimal.rate.mean() - np.array(rates))
    np.testing.assert_allclose(book.rate(FRESH), rate_table(optimal.allocation[chosen], FRESH).max(axis=0))
    assert book.training.stop_reason == "converged"


def test_lloyd_says_when_it_runs_out_of_steps(monkeypatch):
    monkeypatch.setattr("ofdmrelay.feedback.training.lloyd.algorithm2._MAX_STEPS", 1)
    record = rl.train_codebook(TRAINING, BUDGETS[0], 3, method="lloyd").training
    assert (record.stop_reason, len(record.rate)) == ("step limit", 2)


@pytest.mark.parametrize(
    ("method", "states"), [("lloyd", [0] * 197 + [1, 2, 3]), ("refined", ([0] * 7 + [1, 2, 3]) * 20)]
)
def test_rare_channels_get_the_codewords_that_would_be_idle(method, states):
    channel = TRAINING[states]
    book = rl.train_codebook(channel, BUDGETS[0], 2, method=method)
    np.testing.assert_allclose(book.rate(channel).mean(), rl.allocate(channel, BUDGETS[0]).rate.mean(), 1e-3)


@pytest.mark.parametrize("budget", BUDGETS)
@pytest.mark.parametrize("protocol", ["selective", "enhanced"])
@pytest.mark.parametrize("bits", [0, 3])
def test_refined_is_feasible_and_between_lloyd_and_the_optimum(budget, protocol, bits):
    lloyd, refined = (rl.train_codebook(TRAINING, budget, bits, protocol, method) for method in METHODS)
    for book in (lloyd, refined):
        check_book(book, FRESH)
        assert book.training.rate[-1] == pytest.approx(book.rate(TRAINING).mean())
        np.testing.assert_allclose(book.training.usage, book.usage(TRAINING))
    assert not_worse(refined.rate(FRESH), lloyd.rate(FRESH))
    assert (refined.rate(FRESH[:300]) <= rl.allocate(FRESH[:300], budget, protocol).upper_bound).all()


@pytest.mark.parametrize(("subcarriers", "bits", "least"), [(4, 4, 0.845), (16, 4, 0.72), (16, 6, 0.75)])
def test_refined_reaches_its_shares(subcarriers, bits, least):
    budget, fresh = rl.SumPower(subcarriers), rl.rayleigh(subcarriers, 10_000, seed=2)
    book = rl.train_codebook(rl.rayleigh(subcarriers, 10_000, seed=1), budget, bits, workers=1)
    assert book.rate(fresh).mean() / rl.allocate(fresh, budget).rate.mean() >= least


def test_the_best_fixed_allocation_has_the_powers_that_a_general_solver_finds():
    means = np.array([[1, 0.1, 3], [9, 20, 0.5], [2, 8, 1]])[:, None]
    channel = rl.Channel(*np.random.default_rng(0).gamma(4, means / 4, (3, 2000, 3)))
    book = rl.train_codebook(channel, rl.IndividualPower(5, 1), 0)
    word = book[0]
    by_relay = word.relayed[np.argsort(word.pairing)]

    def loss(roots):
        first, second, relay = roots[:3] ** 2, roots[3:] ** 2 * ~by_relay, roots[3:] ** 2 * by_relay
        scale = 5 / (first.sum() + second.sum())
        powers = scale * first, scale * second, relay / relay.sum()
        return -rl.rate(rl.Allocation(word.pairing, word.relayed, *powers), channel).mean()

    assert 0 < word.relayed.sum() < 3
    assert book.rate(channel).mean() == pytest.approx(-minimize(loss, np.ones(6)).fun, rel=2e-4)


def test_small_cells_are_not_learnt_by_heart():
    few, fresh, budget = rl.rayleigh(8, 200, seed=3), rl.rayleigh(8, 4000, seed=4), rl.SumPower(8)
    small, large = (rl.train_codebook(few, budget, bits).rate(fresh).mean() for bits in (3, 5))
    well_fed = rl.train_codebook(rl.rayleigh(8, 10_000, seed=3), budget, 5).rate(fresh).mean()
    assert large > small
    assert large > 0.98 * well_fed


def test_links_that_fade_together_are_not_mixed():
    training, fresh = (rl.Channel(c.sd, 8 * c.sd, 4 * c.sd[:, ::-1]) for c in (TRAINING, FRESH))
    lloyd, refined = (rl.train_codebook(training, BUDGETS[0], 3, method=method) for method in METHODS)
    assert refined.rate(fresh).mean() > lloyd.rate(fresh).mean()


@pytest.mark.parametrize("protocol", ["selective", "enhanced"])
def test_training_under_the_papers_scoring(protocol):
    books = [rl.train_codebook(TRAINING, BUDGETS[1], 2, protocol, m, scoring="paper") for m in METHODS]
    for book in books:
        check_book(book, FRESH)
        assert book.training.rate[-1] == pytest.approx(book.rate(TRAINING).mean())
    assert books[1].rate(FRESH).mean() > books[0].rate(FRESH).mean()


@pytest.mark.parametrize("method", METHODS)
def test_only_the_seed_changes_the_codebook(method):
    channel, budget = rl.rayleigh(24, 700), rl.IndividualPower(18, 6)
    book = rl.train_codebook(channel, budget, 2, method=method, workers=1)
    optimal = rl.allocate(channel, budget)
    assert same_words(book, rl.train_codebook(channel, budget, 2, method=method, workers=3, optimal=optimal))
    assert not same_words(book, rl.train_codebook(channel, budget, 2, method=method, seed=1, optimal=optimal))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1e-12, 1e90])
def test_the_unit_of_power_does_not_matter(method, scale):
    def mean_rate(scale):
        training, fresh = (rl.Channel(scale * c.sd, scale * c.sr, scale * c.rd) for c in (TRAINING, FRESH))
        return rl.train_codebook(training, rl.SumPower(4 / scale), 1, method=method).rate(fresh).mean()

    assert mean_rate(scale) == pytest.approx(mean_rate(1), rel=1e-6)


ODD = {
    "all zero": (rl.Channel(*np.zeros((3, 8, 3))), rl.SumPower(1)),
    "flat": (rl.Channel(*np.ones((3, 8, 3)) * [[[1]], [[5]], [[3]]]), rl.IndividualPower(2, 1)),
    "no direct link": (rl.Channel(0 * TRAINING.sd, TRAINING.sr, TRAINING.rd)[:40], rl.SumPower(1e-12)),
    "one subcarrier": (rl.rayleigh(1, 40), rl.SumPower(1)),
    "a snapshot for each codeword": (TRAINING[:4], rl.SumPower(4)),
    "no power": (TRAINING[:40], rl.SumPower(0)),
    "no relay power": (TRAINING[:40], rl.IndividualPower(4, 0)),
    "no source power": (TRAINING[:40], rl.IndividualPower(0, 4)),
    "huge power": (TRAINING[:40], rl.SumPower(1e100)),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ODD)
def test_odd_but_valid_problems(name, method):
    channel, budget = ODD[name]
    book = rl.train_codebook(channel, budget, 2, method=method)
    check_book(book, channel)
    assert book.rate(channel).mean() >= 0.5 * rl.allocate(channel, budget).rate.mean()


@pytest.mark.parametrize("method", METHODS)
def test_one_snapshot_and_no_bits_give_its_optimum(method):
    book = rl.train_codebook(TRAINING[0], BUDGETS[1], 0, method=method)
    assert book.rate(TRAINING[0]) == pytest.approx(rl.allocate(TRAINING[0], BUDGETS[1]).rate, rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_subbands_of_unequal_width_beat_one_index(method):
    training, fresh = (rl.tdl("TDL-C", 26, 400, subcarrier_spacing=240e3, seed=seed) for seed in (1, 2))
    whole, parts = (
        rl.train_codebook(training, rl.IndividualPower(18, 8), 2, method=method, subbands=count)
        for count in (1, 4)
    )
    check_book(parts, fresh)
    assert parts.select(fresh).shape == (400, 4)
    assert list(map(len, parts.bands)) == [7, 6, 7, 6]
    assert parts.bands[1].tolist() == [4, 5, 6, 17, 18, 19]
    assert parts.training.rate[-1] == pytest.approx(parts.rate(training).mean())
    assert parts.rate(fresh).mean() > whole.rate(fresh).mean()


def test_subbands_that_differ_get_their_own_codewords():
    channel = rl.Channel(TRAINING.sd, TRAINING.sr * [10, 0, 10, 0], TRAINING.rd * 10)
    word = rl.train_codebook(channel, BUDGETS[0], 0, subbands=2)[[0, 0]]
    assert word.relayed.tolist() == [True, False, True, False]


def test_a_full_5g_carrier():
    training, fresh = (rl.tdl("TDL-C", 3300, draws, seed=draws) for draws in (60, 10))
    budget = rl.SumPower(3300)
    book = rl.train_codebook(training, budget, 2, subbands=275)
    check_book(book, fresh)
    assert book.rate(fresh).mean() > 1.1 * rl.allocate(fresh, budget, method="uniform").rate.mean()


def test_on_measured_channels(measured):
    channel, budget = rl.read_channel(measured / "wifi_triple.csv"), rl.SumPower(3)
    lloyd, refined = (
        rl.train_codebook(channel[:500], budget, 4, method=m).rate(channel[500:]) for m in METHODS
    )
    assert refined.mean() > lloyd.mean() > rl.allocate(channel[500:], budget, method="uniform").rate.mean()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"bits": 10}, "too few training draws: a 10-bit codebook has 1024 codewords.*has 1000;"),
        ({"bits": 13}, "bits is 13, past the limit of 12"),
        ({"bits": -1}, "bits must be at least 0"),
        ({"bits": 2.5}, "bits must be a whole number"),
        ({"protocol": "beamforming"}, "phases at both senders"),
        ({"method": "loyd"}, "did you mean 'lloyd'"),
        ({"scoring": "other"}, "scoring must be one of"),
        ({"subbands": 5}, "only 4 subcarriers"),
        ({"subbands": 0}, "subbands must be at least 1"),
        ({"seed": -1}, "seed"),
        ({"budget": 4}, "budget must be SumPower"),
        ({"channel": np.ones(4)}, "must be a Channel"),
        ({"channel": rl.rayleigh(2048, 1), "bits": 12}, "past the limit of 4194304 pairs"),
        ({"channel": rl.rayleigh(1, 20_000), "bits": 12, "method": "lloyd"}, "at most 16384 training draws"),
        ({"optimal": 1}, "must be a Solution"),
    ],
)
def test_bad_settings_are_refused(change, cause):
    with pytest.raises(rl.InputError, match=cause):
        rl.train_codebook(**{"channel": TRAINING, "budget": BUDGETS[0], "bits": 1} | change)


def test_a_solution_of_another_problem_is_refused():
    optimal = rl.allocate(FRESH[:50], BUDGETS[0])
    with pytest.raises(rl.InputError, match="another channel"):
        rl.train_codebook(TRAINING[:50], BUDGETS[0], 1, optimal=optimal)
    with pytest.raises(rl.InputError, match="solved with"):
        rl.train_codebook(FRESH[:50], BUDGETS[1], 1, optimal=optimal)


def test_rounding_never_makes_the_distortion_negative():
    channel, budget = rl.rayleigh(5, 200), rl.IndividualPower(3, 1)
    book = rl.train_codebook(channel, budget, 2, "selective", "lloyd", subbands=5)
    assert 0 <= min(book.training.distortion) < 1e-12
