"""Target rates, drops, and the labels that keep a comparison fair."""

import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.special import exp1

import ofdmrelay as rl
from ofdmrelay.model.decoder import flat_bler
from ofdmrelay.model.mcs import find_table

FLAT = {"method": "uniform", "forwarding": "none"}
FROZEN = {"model": "tdl", "profile": "EPA", "subcarriers": 1, "doppler": 0, "snapshot_interval": 1e-3}


def spec(*schemes, channel=None, sweep=None, **more):
    channel = channel or {"model": "rayleigh", "subcarriers": 1, "subcarrier_spacing": 1e6}
    return {"channel": channel, "sweep": {"power": [200]} | (sweep or {}), "scheme": list(schemes)} | more


def test_a_scheme_with_no_rates_sends_at_the_target(tmp_path):
    schemes = FLAT, FLAT | {"mcs": "nr1"}, {"method": "optimal", "forwarding": "none"}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        rows = rl.run_study(spec(*schemes, draws=50_000, target_rate="1 Mbit/s"), tmp_path)
    # MCS 7 is the slowest that carries a bit in each symbol.
    snr = np.arange(0.0005, 3, 0.001)
    coded = 0.001 * flat_bler(snr, find_table("nr1"), 7) @ np.exp(-snr / 100) / 100
    for row, outage in zip(rows, (1 - np.exp(-0.01), coded, 1 - np.exp(-0.01)), strict=True):
        assert row["outage_low"] < outage < row["outage_high"]


def test_each_scheme_that_ignores_the_target_is_warned_of(tmp_path):
    schemes = FLAT | {"objective": "goodput", "name": "greedy"}, {"method": "uniform"}
    with pytest.warns(rl.InputWarning) as caught:
        rl.run_study(spec(*schemes, draws=20, training_draws=20, target_rate=1), tmp_path)
    greedy, pairs = (str(one.message) for one in caught)
    assert "'greedy' was not trained for target_rate" in greedy and greedy.endswith('objective = "outage"')
    assert pairs.endswith('forwarding = "block" or "none"')


def test_late_gains_serve_a_target_better_if_they_are_sent_at_it(tmp_path):
    full, channel = {"method": "optimal", "forwarding": "none", "delay": 5}, FROZEN | {"doppler": 100}
    with pytest.warns(rl.InputWarning, match="was not trained"):
        fast, safe = rl.run_study(
            spec(full, full | {"objective": "outage"}, channel=channel, target_rate=1), tmp_path
        )
    assert fast["outage"] > 0.4 and safe["outage"] < 0.02


def test_drops_of_a_frozen_link_give_the_mean_of_its_model(tmp_path):
    expected = np.exp(0.01) * exp1(0.01) / np.log(2)
    for seed in range(3):
        (row,) = rl.run_study(
            spec(FLAT, channel=FROZEN, draws=410, drops=40, seed=seed), tmp_path / str(seed)
        )
        assert row["rate_low"] < expected < row["rate_high"] < expected + 1.5
        assert (row["draws"], row["drops"]) == (410, 40)
    with pytest.warns(rl.InputWarning, match="set drops = 200"):
        rl.run_study(spec(FLAT, channel=FROZEN, draws=20), tmp_path / "one")


def test_a_delay_stays_within_its_drop_in_training_and_in_the_test(tmp_path):
    book = {"method": "rate-only", "forwarding": "none", "bits": 2, "train_for_delay": True}
    exact, sizes = (
        {"method": "optimal", "forwarding": "none"},
        {"draws": 60, "training_draws": 60, "drops": 20},
    )
    rows = rl.run_study(spec(book, exact, channel=FROZEN, sweep={"delay": [0, 7]}, **sizes), tmp_path / "a")
    assert rows[1]["goodput"] > 0.9 * rows[0]["goodput"]
    assert rows[3]["goodput"] == pytest.approx(rows[2]["rate"])


def test_the_draws_of_drops_do_not_depend_on_the_delays(tmp_path):
    def first(delays):
        given = spec(FLAT, channel=FROZEN | {"doppler": 30}, sweep={"delay": delays}, draws=50, drops=20)
        return rl.run_study(given, tmp_path / str(len(delays)))[0]["rate"]

    assert first([1]) == first([1, 9])


def test_a_curve_with_perfect_csi_says_so_beside_limited_feedback(tmp_path):
    def labels(*schemes):
        rl.run_study(spec(*schemes, draws=20), folder := tmp_path / str(len(schemes)))
        rl.plot_study(axes := Figure().subplots(), folder)
        return [text.get_text() for text in axes.get_legend().get_texts()]

    best = {"method": "optimal", "forwarding": "none", "name": "mine"}
    assert labels(best) == ["mine"]
    assert labels(best, FLAT | {"name": "flat"}) == ["mine, perfect CSI", "flat"]
