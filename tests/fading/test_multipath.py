import numpy as np
import pytest
from scipy import special, stats

from ofdmrelay import InputError, InputWarning, tdl
from ofdmrelay.fading import PROFILES
from ofdmrelay.fading.profiles import find_profile

MOVING = {"doppler": 50, "snapshot_interval": 1e-3}


def covariance(first, second):
    return np.mean((first - first.mean()) * (second - second.mean()))


@pytest.mark.parametrize(
    ("name", "spread"),
    [*((f"TDL-{letter}", 1) for letter in "ABCDE"), ("EPA", 43e-9), ("EVA", 357e-9), ("ETU", 991e-9)],
)
def test_the_table_has_the_standards_rms_delay_spread(name, spread):
    profile = find_profile("profile", name)
    mean = profile.powers @ profile.delays
    assert np.sqrt(profile.powers @ (profile.delays - mean) ** 2) == pytest.approx(spread, rel=0.01)


@pytest.mark.parametrize("name", PROFILES)
def test_mean_gains_and_frequency_correlation_follow_the_profile(name):
    profile = find_profile("profile", name)
    spread = 100e-9 if profile.scalable else None
    channel = tdl(name, 16, 30_000, spread, 480e3, relay_position=0.25, seed=1, path_loss_exponent=2)
    delays = profile.delays * (spread or 1)
    correlation = np.exp(-2j * np.pi * np.outer(480e3 * np.arange(16), delays)) @ profile.powers
    expected = np.abs(correlation) ** 2 - profile.powers[profile.line_of_sight].sum() ** 2
    for gains, mean in [(channel.sd, 1), (channel.sr, 16), (channel.rd, 16 / 9)]:
        assert gains.mean(axis=0) == pytest.approx(mean, rel=0.025)
        found = [covariance(gains[:, 0], column) / mean**2 for column in gains.T]
        assert found == pytest.approx(expected, abs=0.05 * expected[0])


@pytest.mark.parametrize("motion", [{}, {"doppler": 300, "snapshot_interval": 0.1}])
@pytest.mark.parametrize(("name", "factor_db"), [("TDL-C", -np.inf), ("TDL-D", 8.98), ("TDL-E", 9.27)])
def test_each_subcarrier_is_rician_with_the_profiles_factor(name, factor_db, motion):
    factor = 10 ** (factor_db / 10)  # the line of sight over all other taps together
    gains = tdl(name, 2, 8000, seed=2, **motion).sd[:, 1]
    law = stats.ncx2(2, 2 * factor) if factor else stats.chi2(2)
    assert stats.kstest(gains * 2 * (factor + 1), law.cdf).pvalue > 1e-3


@pytest.mark.parametrize(("name", "cycles"), [("TDL-A", 0.05), ("EPA", 0.7), ("TDL-D", 0.05)])
def test_one_series_has_the_jakes_time_correlation(name, cycles):
    gains = tdl(name, 8, 20_000, None, 5e6, seed=3, doppler=cycles * 1e3, snapshot_interval=1e-3).sd
    profile = find_profile("profile", name)
    steady = profile.powers[profile.line_of_sight].sum()
    angles = 2 * np.pi * cycles * np.arange(40)
    expected = np.abs((1 - steady) * special.j0(angles) + steady * np.exp(0.7j * angles)) ** 2 - steady**2
    found = [covariance(gains[lag:], gains[: len(gains) - lag]) for lag in range(40)]
    assert gains.mean() == pytest.approx(1, abs=0.05)  # 1000 Doppler periods leave a spread near 0.015
    assert found == pytest.approx(expected, abs=0.06 * expected[0])


def test_links_are_uncorrelated():
    channel = tdl("TDL-B", 1, 10_000, seed=4, doppler=300, snapshot_interval=1e-3)
    assert np.abs(np.corrcoef(np.hstack([channel.sd, channel.sr, channel.rd]).T) - np.eye(3)).max() < 0.05


def test_each_link_takes_its_own_profile_and_doppler():
    profiles, shifts = {"sd": "ETU", "sr": "tdl-d", "rd": "TDL-A"}, {"sd": 50, "sr": 0, "rd": 50}
    mixed = tdl(profiles, 8, 100, doppler=shifts, snapshot_interval=1e-3)
    np.testing.assert_array_equal(mixed.sd, tdl("ETU", 8, 100, **MOVING).sd)
    np.testing.assert_array_equal(mixed.rd, tdl("TDL-A", 8, 100, **MOVING).rd)
    np.testing.assert_allclose(mixed.sr, np.tile(tdl("TDL-D", 8, 1, **MOVING).sr, (100, 1)), rtol=1e-9)


@pytest.mark.parametrize("motion", [{}, MOVING])
def test_a_seed_fixes_the_taps_at_any_position_length_and_width(motion):
    short = tdl("TDL-E", 12, 70, seed=5, **motion)
    long = tdl("TDL-E", 12, 200, relay_position=0.8, seed=5, **motion)
    np.testing.assert_array_equal(long.sd[:70], short.sd)
    np.testing.assert_allclose(long.sr[:70] * 2**2.5, short.sr, rtol=1e-12)
    finer = tdl("TDL-E", 3300, 70, subcarrier_spacing=15e3, seed=5, **motion)
    np.testing.assert_allclose(finer.rd[:, :24:2], short.rd, rtol=1e-9)


@pytest.mark.parametrize(
    ("motion", "promised"),
    [
        ({}, [0.811078745557, 2.9690349965, 3.42177064423]),
        (MOVING, [1.12033283949, 13.1323910306, 2.88711308589]),
    ],
)
def test_a_seed_gives_what_it_gave_in_the_first_release(motion, promised):
    last = tdl("TDL-D", 2, 2, seed=7, **motion)[1]
    assert [last.sd[1], last.sr[1], last.rd[1]] == pytest.approx(promised, rel=1e-10)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"profile": "TDLC"}, "did you mean 'TDL-C'"),
        ({"profile": {"sd": "EPA", "sr": "EPA", "rd": 3}}, "profile of rd must be one of"),
        ({"subcarriers": 10_000}, "past the limit"),
        ({"delay_spread": 300}, "must be in seconds"),
        ({"subcarrier_spacing": 0}, "must be above 0"),
        ({"doppler": 10}, "needs both"),
        ({"snapshot_interval": 1e-3}, "needs both"),
        ({"doppler": -1, "snapshot_interval": 1e-3}, "doppler must not be negative"),
    ],
)
def test_bad_settings_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        tdl(**{"profile": "TDL-A", "subcarriers": 4, **change})


def test_settings_that_look_like_mistakes_get_a_warning():
    with pytest.warns(InputWarning, match="delays of EVA are fixed"):
        ignored = tdl("EVA", 4, delay_spread=1e-6)
    np.testing.assert_array_equal(ignored.sd, tdl("EVA", 4).sd)
    with pytest.warns(InputWarning, match="30 kHz is written 30e3"):
        tdl("EVA", 4, subcarrier_spacing=30)
