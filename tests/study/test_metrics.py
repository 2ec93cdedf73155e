"""Outage, percentiles, goodput, several trainings, and users' metrics."""

import numpy as np
import pytest
from scipy import optimize, stats

import ofdmrelay as rl
from ofdmrelay.model.decoder import flat_bler
from ofdmrelay.study.running.run import run_spec

ONE = {"channel": {"model": "rayleigh", "subcarriers": 1}, "sweep": {"power": 2}}


def uniform_outage(target):
    """At N = 1 each sender has power 1, and the SNR is min(sr, sd + rd) of three exponential gains."""
    snr, sr, rd = 4**target - 1, 0.4**-2.5, 0.6**-2.5
    return 1 - np.exp(-snr / sr) * (rd * np.exp(-snr / rd) - np.exp(-snr)) / (rd - 1)


@pytest.mark.parametrize("target", [0.002, 0.1, 1.0])  # the first is missed on about 3 draws in 10,000
def test_the_outage_of_uniform_matches_its_closed_form(target, tmp_path):
    spec = ONE | {"draws": 100_000, "target_rate": target, "scheme": [{"method": "uniform"}]}
    (row,) = rl.run_study(spec, tmp_path)
    assert row["outage_low"] < uniform_outage(target) < row["outage_high"]
    exact = stats.binomtest(round(row["outage"] * 100_000), 100_000).proportion_ci()
    assert (row["outage_low"], row["outage_high"]) == pytest.approx(tuple(exact))
    for percent in (1, 10, 50, 99):
        assert uniform_outage(row[f"percentile_{percent}"]) == pytest.approx(percent / 100, abs=0.004)


def test_an_outage_that_was_never_seen_is_not_ruled_out(tmp_path):
    (row,) = rl.run_study(
        ONE | {"draws": 100, "target_rate": 1e-9, "scheme": [{"method": "uniform"}]}, tmp_path
    )
    assert (row["outage"], row["outage_low"], row["outage_high"]) == pytest.approx((0, 0, 1 - 0.025**0.01))


def test_a_scheme_with_no_rates_of_its_own_is_given_the_best_fixed_ones(tmp_path):
    scheme = {"method": "uniform", "objective": "goodput"}
    (row,) = rl.run_study(ONE | {"draws": 50_000, "training_draws": 50_000, "scheme": [scheme]}, tmp_path)
    best = optimize.minimize_scalar(lambda rate: -rate * (1 - uniform_outage(rate)), bounds=(0, 3))
    assert row["goodput"] == pytest.approx(-best.fun, rel=0.01)
    assert row["outage"] == pytest.approx(uniform_outage(best.x), abs=0.03)


def test_each_training_serves_a_run_of_the_draws_and_their_spread_widens_the_interval(spec, tmp_path):
    spec |= {"draws": 9000, "training_draws": 8, "sweep": {"snr_db": 0}}
    (row,) = rl.run_study(spec | {"scheme": [{"method": "lloyd", "bits": 1, "trainings": 3}]}, tmp_path)
    test, means = rl.rayleigh(4, 9000, seed=3), []
    for turn in range(3):
        training = rl.rayleigh(4, 8, seed=3 + (turn + 1) * 2**32)
        book = rl.train_codebook(training, rl.SumPower(4), 1, method="lloyd", seed=3 + turn)
        means.append(book.rate(test[3000 * turn : 3000 * (turn + 1)]).mean())
    interval = stats.ttest_1samp(means, 0).confidence_interval()
    assert [row["rate"], row["rate_low"], row["rate_high"]] == pytest.approx([np.mean(means), *interval])


def metric(function, name="mine", version="1"):
    return {"name": name, "function": function, "version": version}


def test_users_metrics_are_columns_and_can_be_added_to_a_finished_study(spec, tmp_path):
    spec |= {"sweep": {"snr_db": 0}, "scheme": [{"method": "optimal"}, {"method": "capacity-bound"}]}
    metrics = [
        metric(lambda allocation, channel: allocation.relay_power.sum(axis=1), "relay_spends"),
        metric(lambda allocation, channel: allocation.relayed.all(axis=1), "all_relayed"),
    ]
    rl.run_study(spec, tmp_path)
    row, bound = rl.run_study(spec, tmp_path, metrics=metrics)
    allocation = rl.allocate(rl.rayleigh(4, 60, seed=3), rl.SumPower(4)).allocation
    assert row["relay_spends"] == pytest.approx(allocation.relay_power.sum() / 60)
    exact = stats.binomtest(allocation.relayed.all(axis=1).sum(), 60).proportion_ci()
    assert (row["all_relayed_low"], row["all_relayed_high"]) == pytest.approx(tuple(exact))
    assert bound["relay_spends"] is None
    assert run_spec(spec, tmp_path, (), metrics, workers=1, scheduler=None, progress=False).computed == 0
    with pytest.raises(rl.InputError, match="metric all_relayed was 1, but it is now left out"):
        rl.run_study(spec, tmp_path, metrics=metrics[:1])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (metric(lambda *_: 1.0), r"a real number for each of 60 draws, not shape \(\)"),
        (metric(lambda *_: None), "not None"),
        (metric(lambda *_: np.r_[np.ones(59), np.nan]), "the metric mine is nan on draw 59"),
        (metric(len, "rate"), "metric 1: name 'rate' must be a new column's"),
        (metric(len, "../x"), "letters, digits"),
        ({"name": "mine", "function": len}, "metric 1: version is missing"),
        (len, "a dict with a name, a function and a version"),
    ],
)
def test_a_wrong_metric_is_refused(given, message, spec, tmp_path):
    with pytest.raises(rl.InputError, match=message):
        rl.run_study(spec, tmp_path, metrics=[given])


@pytest.mark.parametrize(
    "keys",
    [
        {"method": "lloyd", "objective": "goodput"},
        {"method": "rate-only", "forwarding": "block"},
        {"method": "rate-only", "forwarding": "block", "mcs": "cqi1"},
    ],
)
def test_a_rated_codebook_has_the_goodput_of_the_library(keys, spec, tmp_path):
    (row,) = rl.run_study(spec | {"sweep": {"snr_db": 0, "bits": 2}, "scheme": [keys]}, tmp_path)
    book = rl.train_codebook(rl.rayleigh(4, 80, seed=3 + 2**32), rl.SumPower(4), 2, seed=3, **keys)
    goodput = book.goodput(test := rl.rayleigh(4, 60, seed=3))
    lost = 1 - goodput / book.named_rates(book.select(test)).sum(axis=1) if book.mcs else goodput == 0
    assert (row["goodput"], row["outage"]) == pytest.approx((goodput.mean(), lost.mean()))
    assert (row["objective"], row["mcs"], row["percentile_100"]) == (
        "goodput",
        keys.get("mcs"),
        goodput.max(),
    )


def test_a_codebook_that_is_trained_for_its_delay_delivers_more(tmp_path):
    scheme = {"method": "rate-only", "forwarding": "block", "bits": 4}
    spec = {
        "training_draws": 2000,
        "channel": {
            "model": "tdl",
            "profile": "TDL-C",
            "subcarriers": 2,
            "doppler": 30,
            "snapshot_interval": 1e-3,
        },
        "sweep": {"snr_db": 0, "delay": 4},
        "scheme": [scheme, scheme | {"train_for_delay": True}],
    }
    plain, wary = rl.run_study(spec, tmp_path)
    assert (plain["trained_delay"], wary["trained_delay"]) == (None, 4)
    assert wary["goodput"] > 1.1 * plain["goodput"]


def test_schemes_that_were_not_trained_for_an_mcs_table_are_given_its_entries(tmp_path):
    """With no relay and one subcarrier, an entry decodes where the exponential sd gain is high enough."""
    (tmp_path / "mcs.csv").write_text("modulation,code_rate\nQPSK,0.3\n16QAM,0.5\n64QAM,0.75\n")
    table, rates = rl.read_mcs_table(tmp_path / "mcs.csv"), np.array([0.6, 2, 4.5])
    margins = np.array([rl.decoding_margin_db(entry, [10.0], table=table) for entry in table.index])
    passes = np.exp(-(10 ** (-margins / 10)))
    schemes = [
        {"method": method, "mcs": str(tmp_path / "mcs.csv")} for method in ("direct", "uniform-direct")
    ]
    spec = ONE | {"draws": 20_000, "sweep": {"power": 20}, "scheme": schemes}
    informed, fixed = rl.run_study(spec, tmp_path / "out")
    assert informed["goodput"] == pytest.approx(passes @ np.diff(rates, prepend=0), rel=0.02)
    snr = np.arange(0.005, 200, 0.01)  # a fixed entry is also sent below its threshold, and may get through
    chances = 0.001 * np.exp(-snr / 10) @ (1 - flat_bler(snr[:, None], table, np.arange(3)))
    assert fixed["goodput"] == pytest.approx(max(chances * rates), rel=0.02)
    assert (informed["training_draws"], fixed["training_draws"]) == (None, 10_000)
