from pathlib import Path

import numpy as np
import pytest

import ofdmrelay as rl
from ofdmrelay.model.channel import units_of

DATA = Path(__file__).parents[1] / "data"
SUFFIXES = ("csv", "npz", "json", "mat")
GAINS = np.arange(1.0, 13).reshape(3, 2, 2)
ABSOLUTE = {"subcarrier_spacing": 30e3, "noise_figure_db": 7}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rl.write_channel("link.npz", rl.Channel(*GAINS, subcarrier_spacing=30e3, per_watt=True))
    np.savez("traced.npz", sd=[1e-6j, 1e-6], sr=[1e-5j, 1e-5], rd=[1e-5j, 1e-6])


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("units", [(None, False), (312.5e3 / 3, False), (None, True), (15e3, True)])
@pytest.mark.parametrize("gains", [GAINS, GAINS[:, 0], GAINS[:, 0, :1]])
def test_units_go_through_each_format(suffix, units, gains):
    rl.write_channel(f"a.{suffix}", rl.Channel(*gains, subcarrier_spacing=units[0], per_watt=units[1]))
    channel = rl.read_channel(f"a.{suffix}")
    assert units_of(channel) == units
    assert np.array_equal([channel.sd, channel.sr, channel.rd], gains)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_kept_files_of_each_version(suffix):
    assert units_of(rl.read_channel(DATA / f"channel_v1.{suffix}")) == (None, False)
    channel = rl.read_channel(DATA / f"channel_v2.{suffix}")
    assert units_of(channel) == (30e3, True)
    assert np.array_equal([channel.sd, channel.sr, channel.rd], GAINS)


def test_absolute_coefficients_become_gains_per_watt():
    channel = rl.read_channel("traced.npz", **ABSOLUTE, relay_noise_figure_db=4)
    assert units_of(channel) == (30e3, True)
    found = 10 * np.log10([channel.sd, channel.sr, channel.rd])
    assert found == pytest.approx(np.array([[32.229, 32.229], [55.229, 55.229], [52.229, 32.229]]), abs=1e-3)


@pytest.mark.parametrize(
    ("path", "options", "cause"),
    [
        ("link.npz", ABSOLUTE, "per watt already"),
        (
            "link.npz",
            {"subcarrier_spacing": 15e3},
            "30000 Hz by link.npz and 15000 Hz by --subcarrier-spacing",
        ),
        ("traced.npz", {"noise_figure_db": 7}, "needs --noise-figure-db and --subcarrier-spacing"),
        ("traced.npz", ABSOLUTE | {"noise": 1}, "no --noise or --mean-snr-db"),
        ("traced.npz", ABSOLUTE | {"noise_figure_db": "high"}, "must be a number"),
        ("powers.csv", ABSOLUTE, "sd_dBm holds powers.*--sent-power"),
    ],
)
def test_options_that_would_give_a_wrong_scale(path, options, cause):
    Path("powers.csv").write_text("sd_dBm,sr_dBm,rd_dBm\n-90,-80,-85\n-91,-81,-86\n")
    with pytest.raises(rl.InputError, match=cause):
        rl.read_channel(path, **options)


@pytest.mark.parametrize("options", [{"mean_snr_db": 0}, {"noise": 2}, {"sd": "plain.npy"}])
def test_gains_stop_being_per_watt_when_scaled_or_mixed(options):
    np.save("plain.npy", GAINS[0])
    with pytest.warns(rl.InputWarning, match="do not count as per watt"):
        assert units_of(rl.read_channel("link.npz", **options)) == (30e3, False)


def test_headers_that_were_reworded():
    Path("a.csv").write_text("sd;sr;rd;Subcarrier spacing (Hz);Per watt\n1;2;3;15000;1\n1;2;3;15000;1\n")
    assert units_of(rl.read_channel("a.csv")) == (15e3, True)


def test_doubts_are_told():
    Path("a.csv").write_text("sd,sr,rd,subcarrier_spacing_hz\n1,2,3,15000\n1,2,3,30000\n")
    with pytest.warns(rl.InputWarning, match="subcarrier_spacing_hz is not used"):
        assert rl.read_channel("a.csv").subcarrier_spacing is None
    with pytest.warns(rl.InputWarning, match="almost no path loss"):
        rl.read_channel(DATA / "channel_v1.npz", **ABSOLUTE)
