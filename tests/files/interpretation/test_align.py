import warnings
from pathlib import Path

import numpy as np
import pytest

import ofdmrelay as rl
from tests.files.samples import GAINS, LINKS, H, assert_gains


def read(arrays=GAINS, **options):
    np.savez("c", **arrays)
    return rl.read_channel("c.npz", **options)


def fading(snapshots=50, subcarriers=32):
    channel = rl.rayleigh(subcarriers, snapshots)
    return {link: getattr(channel, link).copy() for link in LINKS}


def test_noise_for_all_links_and_for_the_relay():
    assert_gains(read(H, noise=0.5), {link: 2 * GAINS[link] for link in LINKS})
    assert_gains(read(H, noise="sr=4"), GAINS | {"sr": GAINS["sr"] / 4})


def test_one_mean_snr_keeps_the_ratios_of_the_links():
    assert_gains(read(mean_snr_db=10), {link: 10 * GAINS[link] / GAINS["sd"].mean() for link in LINKS})


def test_a_mean_snr_for_each_link():
    channel = read(mean_snr_db="sd=-10, sr=10, rd=20")
    assert [channel.sd.mean(), channel.sr.mean(), channel.rd.mean()] == pytest.approx([0.1, 10, 100])


def test_an_absurdly_low_snr():
    tiny = {link: 1e-6 * h for link, h in H.items()}
    with pytest.warns(rl.InputWarning, match="absurdly low, about -120 dB.*--noise"):
        read(tiny)
    assert_gains(read(tiny, noise=1e-12))


def test_a_real_link_among_complex_ones():
    mixed = H | {"sd": abs(H["sd"])}
    with pytest.warns(rl.InputWarning, match="sd is real"):
        read(mixed)
    assert_gains(read(mixed, unit="amplitude"))


def test_a_noise_variable_is_not_passed_over():
    with pytest.warns(rl.InputWarning, match="noise_var .* is not used"):
        read(H | {"noise_var": 0.1})


def test_kept_subcarriers_keep_their_numbers():
    numbered = GAINS | {"subcarrier": [-2, -1, 1, 2]}
    for options in (
        {"keep_subcarriers": "-2..-1,2"},
        {"keep_subcarriers": [2, -1, -2]},
        {"drop_subcarriers": 1},
    ):
        channel = read(numbered, **options)
        assert_gains(channel, {link: GAINS[link][:, [0, 1, 3]] for link in LINKS})
        assert channel.subcarrier_numbers.tolist() == [-2, -1, 2]


def test_keeping_a_part_of_a_band_past_the_limit():
    wide = dict.fromkeys(LINKS, np.ones(9000))
    assert read(wide, keep_subcarriers=range(10, 20)).subcarriers == 10
    with pytest.raises(rl.InputError, match="limit of 8192"):
        read(wide, drop_subcarriers=0)


def test_unequal_snapshot_counts_are_trimmed():
    for link, count in zip(LINKS, (5, 3, 3), strict=True):
        np.save(link, GAINS[link][:count])
    with pytest.warns(rl.InputWarning, match=r"sd\.npy: trimmed to the first 3 of its 5"):
        channel = rl.read_channel(sd="sd.npy", sr="sr.npy", rd="rd.npy")
    assert_gains(channel, {link: GAINS[link][:3] for link in LINKS})


def test_links_are_matched_by_subcarrier_number():
    np.savez("a", h=[1, 2, 3], subcarrier_numbers=[5, 6, 7])
    np.savez("b", h=[[3, 1, 2]] * 2, subcarrier_numbers=[7, 5, 6])
    np.savez("c", h=[1, 2, 3], subcarrier_numbers=[6, 7, 8])
    with pytest.warns(rl.InputWarning, match="trimmed"):
        assert rl.read_channel(sd="a.npz", sr="b.npz", rd="a.npz").sr.tolist() == [[1, 2, 3]]
    with pytest.raises(rl.InputError, match=r"rd in c\.npz has 6-8; --keep-subcarriers"):
        rl.read_channel(sd="a.npz", sr="a.npz", rd="c.npz")


def test_bins_that_are_always_nan_are_dropped():
    gains = fading()
    gains["sr"][:, [0, 1, 16]] = np.nan
    with pytest.warns(rl.InputWarning, match="dropped subcarriers 0-1,16"):
        channel = read(gains)
    assert channel.subcarrier_numbers.tolist() == [*range(2, 16), *range(17, 32)]
    np.testing.assert_array_equal(channel.rd, gains["rd"][:, channel.subcarrier_numbers])
    gains["rd"][7, 20] = np.nan
    with pytest.raises(rl.InputError, match="rd at snapshot 7, subcarrier 20 is NaN"):
        read(gains)


def test_junk_and_guard_bins_are_named():
    gains = fading()
    gains["rd"][:, 16] *= 30
    gains["rd"][:, [0, 1, 2, 24]] *= 1e-4
    with pytest.warns(rl.InputWarning) as notices:
        assert read(gains).subcarriers == 32
    assert "subcarriers 16 tower" in str(notices[0].message)
    assert "subcarriers 0-2,24 look empty" in str(notices[1].message)
    assert read(gains, drop_subcarriers="0-2,16,24").subcarriers == 27


def test_a_dc_bin_of_zeros_is_named():
    gains = {link: values * (np.arange(32) != 16) for link, values in fading(1).items()}
    with pytest.warns(rl.InputWarning, match="subcarriers 16 look empty"):
        read(gains)


def test_plain_fading_seldom_draws_a_notice():
    channels = [
        rl.rayleigh(n, draws, seed=s) for n in (4, 16, 1024) for draws in (1, 2, 8) for s in range(10)
    ]
    channels += [rl.tdl("TDL-C", 256, 8, seed=s, doppler=1, snapshot_interval=1e-3) for s in range(20)]
    with warnings.catch_warnings(record=True, action="always") as notices:
        for channel in channels:
            read({link: getattr(channel, link) for link in LINKS})
    assert len(notices) <= 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": 0}, "--noise must be above 0"),
        ({"noise": "low"}, "--noise must be a number"),
        ({"noise": 1, "mean_snr_db": 0}, "not both"),
        ({"noise": "sx=1"}, "sd=X,sr=Y,rd=Z"),
        ({"noise": "sd=1,sd=2"}, "sd=X,sr=Y,rd=Z"),
        ({"noise": 1e-300}, "past the limit"),
        ({"unit": "watt"}, "linear, db, amplitude"),
        ({"antenna": -1}, "at least 0"),
        ({"keep_subcarriers": "1:3"}, "rising ranges"),
        ({"keep_subcarriers": "1,9"}, r"names 9, but c\.npz has subcarriers 0-3"),
        ({"drop_subcarriers": "0-3"}, "no subcarrier is left"),
        ({"sd": "other"}, "no variable 'other'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(rl.InputError, match=message):
        read(**options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "give a channel FILE"),
        ({"sd": "a", "sr": "b"}, "--rd is missing"),
        ({"path": "absent.csv"}, r"absent\.csv: cannot read: No such file"),
        ({"path": "."}, "a folder"),
        ({"path": 3}, "by its path"),
    ],
)
def test_bad_paths(arguments, message):
    with pytest.raises(rl.InputError, match=message):
        rl.read_channel(**arguments)


def test_a_colon_in_a_file_name():
    np.savez("c", a=[1], b=[2], c=[3])
    Path("c.npz").rename("10:30.npz")
    assert rl.read_channel("10:30.npz", sd="10:30.npz:c", sr="b", rd="a").sd == [3]
