import csv
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ofdmrelay as rl

TABLE = Path(__file__).parents[1] / "data" / "path_loss_38901.csv"  # computed with Sionna 2.2.0
BAND = {"carrier_frequency": 3.5e9, "subcarrier_spacing": 30e3, "noise_figure_db": 0}
LINKS = ("sd", "sr", "rd")
CITY = {"sd": "UMa", "sr": "UMa", "rd": "UMi"}


def losses_db(draws, generator=rl.rayleigh, series=(), **settings):
    """By link and snapshot. The same seed gives the same fading, and an exponent of 0 makes each mean 1."""
    shape = {"subcarriers": 2, "draws": draws, **dict(series)}
    channel, fading = generator(**shape, **BAND | settings), generator(**shape, path_loss_exponent=0)
    ratios = np.array([getattr(fading, link) / getattr(channel, link) for link in LINKS])
    assert_allclose(ratios[..., 0], ratios[..., 1])
    return 10 * np.log10(ratios[..., 0] / rl.noise_watts(30e3))


def test_path_losses_agree_with_the_table():
    rows = list(csv.DictReader(TABLE.read_text().splitlines()))
    assert len(rows) == 96
    for row in rows:
        model, sight, (ghz, metres, high, low, loss) = (
            *list(row.values())[:2],
            map(float, list(row.values())[2:]),
        )
        assert rl.path_loss_db(model, metres, ghz * 1e9, sight == "true", high, low) == pytest.approx(
            loss, abs=0.05
        )


def test_each_link_has_its_model_and_the_heights_of_its_ends():
    sight = {"sd": False, "sr": True, "rd": False}
    found = losses_db(
        1, distance=800, relay_position=0.75, path_loss_model=CITY, line_of_sight=sight, shadowing_db=0
    )
    wanted = [
        rl.path_loss_db("UMa", 800, 3.5e9),
        rl.path_loss_db("UMa", 600, 3.5e9, True, 25, 10),
        rl.path_loss_db("umi", [200], 3.5e9)[0],
    ]
    assert_allclose(found[:, 0], wanted)
    heights = {"source_height": 1.5, "destination_height": 10}
    uplink = losses_db(1, distance=800, path_loss_model="UMi", shadowing_db=0, **heights)
    assert uplink[0, 0] == pytest.approx(rl.path_loss_db("UMi", 800, 3.5e9))


@pytest.mark.parametrize(
    ("model", "metres", "sight", "deviation"),
    [
        ("UMi", 200, True, 4),
        ("UMi", 200, False, 7.82),
        ("RMa", 200, False, 8),
        ("RMa", 200, True, 4),
        ("RMa", 4500, True, 6),
        ("UMa", 200, False, 6),
    ],
)
def test_shadowing_has_the_reports_deviation(model, metres, sight, deviation):
    models = {"sd": model, "sr": "close-in", "rd": "close-in"}
    sd, sr, _ = losses_db(20_000, distance=metres, path_loss_model=models, line_of_sight=sight)
    assert sd.mean() == pytest.approx(rl.path_loss_db(model, metres, 3.5e9, sight), abs=0.2)
    assert sd.std() == pytest.approx(deviation, rel=0.02) and sr.std() < 1e-9


@pytest.mark.parametrize(("model", "probability"), [("UMa", 0.3477), ("UMi", 0.2310), ("RMa", 0.9139)])
def test_line_of_sight_is_drawn_with_the_reports_probability(model, probability):
    models = {"sd": model, "sr": "close-in", "rd": "close-in"}
    sd = losses_db(20_000, distance=100, path_loss_model=models, line_of_sight="drawn", shadowing_db=0)[0]
    assert np.isclose(sd, rl.path_loss_db(model, 100, 3.5e9, True)).mean() == pytest.approx(
        probability, abs=0.01
    )


def test_a_drop_is_an_independent_snapshot_or_a_whole_series():
    def tdl(**settings):
        return rl.tdl("TDL-C", **settings)

    shadowed = {"path_loss_db": 100, "shadowing_db": 6, "carrier_frequency": None}
    many = losses_db(2000, tdl, **shadowed)
    assert np.abs(np.corrcoef(many) - np.eye(3)).max() < 0.08
    assert_allclose(losses_db(70, tdl, **shadowed), many[:, :70])
    series = losses_db(70, tdl, {"doppler": 10, "snapshot_interval": 1e-3}, **shadowed)
    assert_allclose(series, many[:, :1].repeat(70, axis=1))


def test_a_speed_is_its_doppler_shift():
    series = {"profile": "EPA", "subcarriers": 2, "draws": 9, "snapshot_interval": 1e-3}
    by_speed = rl.tdl(**series, speed_kmh={"sd": 108, "sr": 0, "rd": 108}, carrier_frequency=2.99792458e9)
    assert_allclose(by_speed.sd, rl.tdl(**series, doppler=300).sd)
    assert_array_equal(by_speed.sr, rl.tdl(**series, doppler=0).sr)


def test_a_model_outside_its_range_is_told():
    with pytest.warns(rl.InputWarning, match="RMa for a distance of 10 to 5000 m, not 6000, and a carrier"):
        rl.path_loss_db("RMa", [100, 6000], 40e9)
    with pytest.warns(rl.InputWarning, match="the rd link: .* a higher antenna of 25 m, not 10"):
        losses_db(1, distance=500, path_loss_model="UMa")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"path_loss_model": "urban"}, "must be one of UMa, UMi, RMa, close-in"),
        ({"path_loss_model": "UMi", "path_loss_exponent": 3}, "these models have their own"),
        ({"path_loss_model": "UMi", "line_of_sight": "no"}, "must be true, false or"),
        ({"line_of_sight": True}, "goes with path_loss_model"),
        ({"shadowing_db": -1}, "must not be negative"),
        ({"relay_position": 0.001}, "distance from the source is 0.5"),
        ({"speed_kmh": 3, "doppler": 3}, "give only one"),
    ],
)
def test_settings_that_do_not_fit(settings, cause):
    with pytest.raises(rl.InputError, match=cause):
        rl.tdl("TDL-C", 2, distance=500, **BAND, **settings)
