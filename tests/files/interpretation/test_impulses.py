"""Paths and taps against the sum that defines a frequency response, and against the FFT."""

import numpy as np
import pytest
import scipy.io

import ofdmrelay as rl
from ofdmrelay.files.interpretation import bands
from ofdmrelay.support import progress
from tests.files.samples import GAINS, LINKS, H, assert_gains, coefficients, read_as_each_link

BAND = {"subcarriers": 6, "subcarrier_spacing": 1e6}
A = coefficients(3, 4)  # (snapshots, paths)
TAU = np.random.default_rng(1).uniform(0, 4e-7, (3, 4))


def band(a, tau):
    return np.stack(
        [abs((a * np.exp(-2j * np.pi * k * 1e6 * tau)).sum(axis=1)) ** 2 for k in range(-3, 3)], 1
    )


def read(arrays, suffix="npz", **options):
    scipy.io.savemat("h.mat", arrays) if suffix == "mat" else np.savez("h", **arrays)
    return read_as_each_link(None, f"h.{suffix}", **options)


def among_antennas(a, shape, place):
    array = coefficients(*shape, seed=5)
    array[place] = a
    return array


PADDED = {"constant_values": np.nan, "pad_width": ((0, 0), (0, 2))}
LAYOUTS = {
    "sionna": (
        {
            "a": among_antennas(A, (3, 1, 3, 1, 1, 4, 1), np.s_[:, 0, 1, 0, 0, :, 0]),
            "tau": TAU[:, None, None],
        },
        {"antenna": 1},
        TAU,
    ),
    "sionna rt over time": ({"a": A.T[None, None, None, None], "tau": TAU[:1, None]}, {}, TAU[0]),
    "sionna rt as two parts": (
        {"a": np.array([A.T.real, A.T.imag])[:, None, None, None, None], "tau": TAU[:1, None]},
        {"complex_axis": 0},
        TAU[0],
    ),
    "quadriga": (
        {"coeff": among_antennas(A.T, (4, 2, 4, 3), (2, 1)), "delay": TAU.T},
        {"antenna": (2, 1), "suffix": "mat"},
        TAU,
    ),
    "matlab": (
        {"pathGains": among_antennas(A, (3, 4, 1, 2), (..., 0, 1)), "info": {"PathDelays": TAU[0]}},
        {"antenna": 1, "suffix": "mat"},
        TAU[0],
    ),
    "deepmimo 4": (
        {
            "power": np.pad(20 * np.log10(abs(A)), **PADDED),
            "phase": np.pad(np.angle(A, deg=True), **PADDED),
            "delay": np.pad(TAU, **PADDED),
            "aoa_az": np.ones((3, 6)),
        },
        {},
        TAU,
    ),
    "paths down the rows": ({"h": A.T, "delays_ns": TAU[0] * 1e9}, {}, TAU[0]),
}


@pytest.mark.filterwarnings("ignore:.*took .*, and not")
@pytest.mark.parametrize("name", LAYOUTS)
def test_paths_as_each_program_lays_them_out(name):
    arrays, options, tau = LAYOUTS[name]
    channel = read(arrays, **options, **BAND)
    np.testing.assert_allclose(channel.sd, band(A, tau), 1e-9)
    assert (channel.subcarrier_spacing, channel.subcarrier_numbers.tolist()) == (1e6, [-3, -2, -1, 0, 1, 2])


@pytest.mark.parametrize("name", list(LAYOUTS)[:-1])
@pytest.mark.parametrize("axis", [None, -1])
def test_paths_are_refused_as_subcarriers(name, axis):
    arrays, options, _ = LAYOUTS[name]
    with pytest.raises(rl.InputError, match="not subcarriers; --subcarriers N and --subcarrier-spacing"):
        read(arrays, **options, subcarrier_axis=axis)


def test_snapshots_with_unequal_numbers_of_paths():
    a = A * (np.arange(4) <= np.arange(3)[:, None] + 1)
    rows = [f"{s},{TAU[s, p] * 1e6},{a[s, p]}" for p, s in np.ndindex(4, 3) if a[s, p]]
    table = read_as_each_link("\n".join(["snapshot,delay (us),h", *rows, ""]), **BAND)
    np.testing.assert_allclose(table.sd, band(a, TAU), 1e-9)
    users = np.empty(3, object)
    for s, there in enumerate(a != 0):  # as DeepMIMO 3 has them
        users[s] = {
            "power": abs(a[s, there]) ** 2,
            "phase": np.angle(a[s, there], True),
            "ToA": TAU[s, there],
        }
    np.testing.assert_allclose(read({"paths": users}, "mat", **BAND).sd, band(a, TAU), 1e-9)


@pytest.mark.parametrize("count", [1, 2, 7, 64, 130])
def test_delays_of_their_own_in_each_snapshot_on_a_band_of_any_size(count):
    turns = np.exp(-2j * np.pi * (np.arange(count) - count // 2)[:, None, None] * 1e5 * TAU)
    channel = read({"a": A, "tau": TAU}, subcarriers=count, subcarrier_spacing=1e5)
    np.testing.assert_allclose(channel.sd, abs((A * turns).sum(axis=2).T) ** 2, 1e-11)


def test_a_long_sum_of_paths_shows_its_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(bands, "_AT_A_TIME", 1)
    read({"a": A, "tau": TAU}, **BAND, progress=True)
    assert "Summing the paths: 33%" in capsys.readouterr().err


def test_paths_first_among_antennas_are_not_read_in_quadrigas_order():
    delay = TAU[0][:, None, None] + 1e-10 * np.arange(4).reshape(2, 2)
    arrays = {"coeff": among_antennas(A[0], (4, 2, 2), (..., 0, 0)), "delay": delay}
    with pytest.raises(rl.InputError, match="give --subcarrier-axis"):
        read(arrays, **BAND, antenna=0)
    channel = read(arrays, **BAND, subcarrier_axis=0, snapshot_axis="none", antenna=(0, 0))
    np.testing.assert_allclose(channel.sd, band(A, TAU)[0], 1e-9)


def test_each_link_with_delays_of_its_own():
    np.savez("h", a_sd=A[0], a_sr=A[1], a_rd=A[2], tau_rd=TAU[2], tau_sr=TAU[1], tau_sd=TAU[0])
    with pytest.warns(rl.InputWarning, match="took a_"):
        assert_gains(rl.read_channel("h.npz", **BAND), dict(zip(LINKS, band(A, TAU), strict=True)))


@pytest.mark.parametrize("count", [4, 7, 16])
def test_sampled_taps_give_their_fft(count):
    channel = read({"cir": A}, subcarriers=count)
    np.testing.assert_allclose(channel.sd, abs(np.fft.fftshift(np.fft.fft(A, count), axes=1)) ** 2)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("tap,re,im\n0,1,0\n2,0,0.5\n", {}),
        (",delay_samples,h\n0,0,1\n1,2,0.5j\n", {}),
        ("n,cir_re,cir_im\n0,1,0\n1,0,0\n2,0,0.5\n", {}),
        ("time (ns),cir\n0,1\n250,0.5j\n", {"subcarrier_spacing": 1e6}),
        ("delay_ns,gain_db,phase_deg\n0,0,0\n250,-6.020599913279624,90\n", {"subcarrier_spacing": 1e6}),
        ('{"taps": [1, "0.5j"], "fs": 4e6}', {"subcarrier_spacing": 1e6}),
    ],
)
def test_one_echo_as_people_write_it(text, options):
    expected = abs(1 + 0.5j * np.exp(-2j * np.pi * np.arange(-4, 4) / 4)) ** 2
    np.testing.assert_allclose(read_as_each_link(text, subcarriers=8, **options).sd, expected)
    with pytest.raises(rl.InputError, match="not subcarriers"):
        read_as_each_link(text)


@pytest.mark.parametrize(
    ("arrays", "options", "message"),
    [
        ({"a": A, "tau": TAU}, {"subcarriers": 8}, "give --subcarrier-spacing"),
        ({"a": A, "tau": TAU * 1e9}, BAND, "name its unit"),
        ({"cir": A, "delays": np.arange(9)}, BAND, "no delays fit it.*--read-as delays=unused"),
        ({"cir": A, "when": TAU}, BAND, "when is not understood"),
        ({"pathGains": A}, BAND, "no delays fit it"),
        ({"power": abs(A), "delay": TAU}, BAND, "not its phase"),
        ({"h": A, "subcarrier": [1, 2, 3, 4]}, BAND, "holds subcarriers already"),
        ({"h": abs(A)}, BAND, "only positive values"),
        ({"cir": A * [1, np.nan, 1, 1]}, BAND, "not a finite number"),
        ({"cir": A}, {"subcarriers": 9000}, "past the limit of 8192"),
    ],
)
def test_what_makes_no_band(arrays, options, message):
    with pytest.raises(rl.InputError, match=message):
        read(arrays, **options)


def test_doubts_are_told():
    with pytest.warns(rl.InputWarning, match="took h for the taps"):
        read({"h": A}, **BAND)
    with pytest.warns(rl.InputWarning, match="longer than an OFDM symbol"):
        read({"a": A, "tau": TAU * 100}, **BAND)
    np.save("cir_sd", A)
    with pytest.warns(rl.InputWarning, match="the file's name says otherwise"):
        read_as_each_link(None, "cir_sd.npy")
    np.savez("h", **H, delay=np.arange(5) * 1e-9)
    with pytest.warns(rl.InputWarning, match=r"though delay \(5\) stands beside it"):
        assert_gains(rl.read_channel("h.npz"))


@pytest.mark.parametrize(
    "extra", [{"tau": 3e-7}, {"delays": np.ones(23)}, {"delay": np.ones(4), "subcarrier": range(4)}]
)
def test_delays_that_are_not_those_of_the_links(extra):
    np.savez("h", **H, **extra)
    assert_gains(rl.read_channel("h.npz"), GAINS)


def test_a_delay_that_is_only_a_note_and_a_carrier_that_is_no_index():
    with pytest.warns(rl.InputWarning, match="stands beside it"):
        assert read_as_each_link("h,delay\n1,5\n2,5\n3,5\n").sd.tolist() == [1, 2, 3]
    for extra in {"carrier": 3.5e9}, {"frequencies": [1e9, 2e9, 3e9, 4e9]}:
        with pytest.raises(rl.InputError, match="not subcarriers"):
            read({"a": A[:1, None, None, None, :, None], "tau": TAU[:1, None]} | extra)
