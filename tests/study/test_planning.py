from pathlib import Path

import numpy as np
import pytest

import ofdmrelay as rl

ONE = {"subcarriers": 1, "subcarrier_spacing": 1e6, "carrier_frequency": 2e9, "noise_figure_db": 7}
STREET = {"subcarriers": 4, "subcarrier_spacing": 1e6, "profile": "TDL-C", "carrier_frequency": 3.5e9}
STREET |= {"path_loss_model": "UMi", "line_of_sight": "drawn", "noise_figure_db": 7}
SERIES = {"speed_kmh": 10, "snapshot_interval": 1e-3}
RADIOS = rl.PeakPower(0.2, 0.2)
COMMAND = ("plan", "--subcarriers", 2, "--carrier-frequency", 2e9, "--noise-figure-db", 7, "--power", "23dBm")
COMMAND += ("--target-rate", "50kbit/s", "--draws", 400)


def studied(folder, channel, scheme, sweep=(), **top):
    spec = {"target_rate": "4 Mbit/s", "seed": 5, "channel": {"model": "tdl", **channel}, "scheme": [scheme]}
    return rl.run_study(
        spec | top | {"sweep": {"source_peak": 0.2, "relay_peak": 0.2, **dict(sweep)}}, folder
    )


def test_with_no_relay_the_range_and_the_power_have_a_closed_form():
    plan = rl.plan_link(
        rl.rayleigh, RADIOS, "2 Mbit/s", 0.9, distance=900, draws=8000, path_loss_exponent=3, **ONE
    )
    # P(SNR·|h|² ≥ 2² - 1) = exp(-3 / SNR), where the SNR falls as the cube of the distance from one metre on
    at_one_metre = 0.2 * (299_792_458 / (4 * np.pi * 2e9)) ** 2 / 10 ** ((-174 + 60 + 7 - 30) / 10)
    metres = (at_one_metre * -np.log(0.9) / 3) ** (1 / 3)
    direct, relayed = plan.without_relay, plan.with_relay
    assert direct.range.low < metres < direct.range.high < 1.06 * direct.range.low
    assert direct.scale.low < (900 / metres) ** 3 < direct.scale.high
    assert direct.relay_position is None and relayed.range.low > direct.range.high
    # The relay must decode in half of the time, and the destination adds up what it hears from both.
    positions = np.linspace(0.1, 0.9, 17)[:, None]
    sd, sr, rd = np.random.default_rng(0).exponential(at_one_metre / relayed.range.value**3, (3, 50_000))
    through_relay = np.minimum(1 + sr / positions**3, (1 + sd) * (1 + rd / (1 - positions) ** 3)) >= 2**4
    available = (through_relay | (sd >= 3)).mean(axis=1)
    assert relayed.relay_position.low < positions[available.argmax(), 0] < relayed.relay_position.high
    assert available.max() == pytest.approx(0.9, abs=0.01)
    assert relayed.scale.value == pytest.approx((900 / relayed.range.value) ** 3, rel=0.1)


def test_a_study_at_the_range_has_the_availability(tmp_path, monkeypatch):
    for steps in "_STEPS", "_TRIAL_STEPS":  # of each of five trainings
        monkeypatch.setattr(f"ofdmrelay.feedback.training.gradient.ascent.{steps}", 20)
    plan = rl.plan_link(rl.tdl, RADIOS, "4 Mbit/s", 0.9, bits=1, **STREET)
    place = {"distance": plan.with_relay.range.value, "relay_position": plan.with_relay.relay_position.value}
    scheme = {"method": "refined", "bits": 1, "objective": "outage", "forwarding": "block"}
    (row,) = studied(tmp_path, STREET | place, scheme, draws=8000, training_draws=4000)
    assert row["outage"] == pytest.approx(0.1, abs=0.015)


def test_so_has_one_with_late_feedback_and_harq(tmp_path):
    late = {"delay": 3, "max_transmissions": 2, "round_trip": 2}
    channel = STREET | SERIES | {"profile": "EPA", "shadowing_db": 0, "line_of_sight": False}
    plan = rl.plan_link(rl.tdl, RADIOS, "4 Mbit/s", 0.8, relay_position=0.5, draws=2400, **late, **channel)
    place = {"distance": plan.without_relay.range.value, "relay_position": 0.5}
    scheme = {"method": "optimal", "forwarding": "none", "objective": "outage", **late}
    (row,) = studied(tmp_path, channel | place, scheme, draws=12_000, drops=40)
    assert row["outage"] == pytest.approx(0.2, abs=0.04)
    assert plan.without_relay.residual_bler == pytest.approx(row["residual_bler"], abs=0.04)


def test_neighbours_that_fade_together_are_drawn_as_one_under_the_same_mask(tmp_path):
    channel = STREET | {
        "subcarriers": 96,
        "subcarrier_spacing": 30e3,
        "shadowing_db": 0,
        "line_of_sight": False,
    }
    budget = RADIOS.masked(source=0.05 / 96)
    plan = rl.plan_link(rl.tdl, budget, "4 Mbit/s", 0.5, relay_position=0.5, draws=400, **channel)
    assert plan.subcarriers_drawn == 48 and plan.target_rate == pytest.approx(4e6 / 30e3)
    scheme = {"method": "optimal", "forwarding": "none", "source_mask": 0.05 / 96}
    (row,) = studied(tmp_path, channel | {"distance": plan.without_relay.range.value}, scheme, draws=1000)
    assert row["outage"] == pytest.approx(0.5, abs=0.08)


def test_a_target_past_the_fastest_mcs_has_no_range():
    plan = rl.plan_link(
        rl.rayleigh, RADIOS, "9 Mbit/s", 0.5, distance=99, relay_position=0.5, mcs="nr1", draws=40, **ONE
    )
    assert plan.with_relay.range.value == 0 and plan.without_relay.scale.value == np.inf


def test_the_command_gives_a_table_json_and_a_plot(cli):
    found = cli(*COMMAND, "--distance", 9000, "--json", "--plot", "range.svg").json
    assert (
        found["target_mbit_per_s"] == pytest.approx(0.05) and "Availability" in Path("range.svg").read_text()
    )
    metres = (f"{found[link]['range']['value']:,.0f} m" for link in ("with_relay", "without_relay"))
    assert all(map(cli(*COMMAND).out.__contains__, metres))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--availability", 95), "95 % is written 0.95"),
        (("--availability", 0.99), "takes 2000 or more"),
        (("--delay", 2), "need a time series: give --speed-kmh"),
        (("--path-loss-model", "town"), "--path-loss-model must be one of"),
        (("--line-of-sight", "maybe"), "--line-of-sight must be one of yes, no, drawn"),
        (("--margin-db", 2), "--margin-db is only for"),
        (("--distance", 5), "--distance must be at least 20"),
    ],
)
def test_what_cannot_be_planned(cli, flags, cause):
    run = cli(*COMMAND, *flags)
    assert run.code == 2 and cause in run.err and "spec" not in run.err


def test_a_study_has_the_least_power_against_distance(tmp_path):
    channel = ONE | {"profile": "TDL-C", "relay_position": 0.5, "path_loss_exponent": 3}
    scheme = {"method": "optimal", "forwarding": "none"}
    near, far = studied(tmp_path, channel, scheme, {"distance": [100, 1000]}, least_power=True)
    snr_db = 10 * np.log10(0.2e3) - (38.468 + 60) - (-174 + 60 + 7)
    wanted = 10 * np.log10(15) - snr_db + 10 * np.log10(np.e) * np.euler_gamma
    assert near["least_power_db_low"] < wanted < near["least_power_db_high"]
    assert far["least_power_db"] - near["least_power_db"] == pytest.approx(30, abs=1e-3)


def test_a_study_is_told_when_its_shadowing_needs_drops(tmp_path):
    channel, scheme = STREET | {"distance": 300}, {"method": "optimal", "forwarding": "none"}
    with pytest.warns(rl.InputWarning, match="keeps one draw of shadowing"):
        studied(tmp_path, channel | SERIES, scheme, draws=2)
    with pytest.raises(rl.InputError, match="HARQ with shadowing"):
        studied(tmp_path, channel, scheme | {"max_transmissions": 2})
