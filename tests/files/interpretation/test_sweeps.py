"""Frequencies are not gains, and real and imaginary parts are not snapshots."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import ofdmrelay as rl
from tests.files.samples import GAINS, LINKS, H, assert_gains, coefficients, read_as_each_link

G = abs(coefficients(20)) ** 2


def text(*columns, header=""):
    return header + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


@pytest.mark.parametrize(
    "frequencies",
    [
        2.4e9 + 1e6 * np.arange(20),
        np.geomspace(1e6, 6e9, 20),
        np.linspace(0.5, 6, 20),
        np.round(2.4 + 312.5e-6 * np.arange(20), 4),
    ],
)
def test_a_first_column_that_runs_like_frequencies(frequencies):
    with pytest.warns(rl.InputWarning, match="first column for frequencies"):
        np.testing.assert_array_equal(read_as_each_link(text(frequencies, G)).sd, G)
    np.testing.assert_array_equal(read_as_each_link(text(frequencies, G), subcarrier_axis=0).sd, G)
    with warnings.catch_warnings(action="ignore"):
        assert read_as_each_link(text(frequencies, G), subcarrier_axis=1).shape == (20, 2)


@pytest.mark.filterwarnings("ignore::ofdmrelay.InputWarning")
def test_the_values_beside_bare_frequencies():
    hertz, h = 2.4e9 + 1e6 * np.arange(4), H["sd"][0]
    for columns, options in [
        ((h.real, h.imag), {"complex_axis": 1}),
        ((20 * np.log10(abs(h)), np.angle(h, True)), {"unit": "db"}),
        ((abs(h), np.angle(h, True)), {"unit": "amplitude"}),
        ((h,), {}),
    ]:
        np.testing.assert_allclose(read_as_each_link(text(hertz, *columns), **options).sd, abs(h) ** 2)
        np.save("rows", [hertz, *columns])
        np.testing.assert_allclose(read_as_each_link(None, "rows.npy", **options).sd, abs(h) ** 2)
    np.testing.assert_array_equal(
        read_as_each_link(text(hertz, *GAINS["sd"]), snapshot_axis=1).sd, GAINS["sd"]
    )
    Path("all.csv").write_text(text(hertz, *(GAINS[link][0] for link in LINKS)))
    channel = rl.read_channel("all.csv")
    assert_gains(channel, {link: GAINS[link][0] for link in LINKS})
    assert channel.subcarrier_spacing == 1e6


@pytest.mark.filterwarnings("ignore::ofdmrelay.InputWarning")
def test_gains_that_change_slowly_or_were_typed_are_no_frequencies():
    slow = [
        rl.tdl("TDL-A", n, 20, 1e-8, seed=s, doppler=1, snapshot_interval=1e-3).sd
        for n in (2, 3, 20)
        for s in range(5)
    ]
    for gains in (
        *slow,
        *(g.T for g in slow),
        np.arange(1.0, 41).reshape(10, 4),
        np.array([[1.0, 7], [2, 3], [3, 4]]),
    ):
        np.save("h", gains)
        np.testing.assert_array_equal(read_as_each_link(None, "h.npy").sd, gains)


@pytest.mark.parametrize(
    ("header", "frequencies", "spacing"),
    [
        ("Frequency (MHz)", [2400, 2400.3125, 2400.625, 2400.9375], 312500),
        ("freq", [-2e6, -1e6, 1e6, 2e6], 1e6),
        ("Stimulus (Hz)", [1e3, 2e3, 3e3, 4e3], 1e3),
        ("freq", [2.4, 2.5, 2.6, 2.7], None),
        ("freq_hz", [1e6, 2e6, 4.5e6, 9.1e6], None),
    ],
)
def test_the_step_of_a_sweep_is_the_spacing(header, frequencies, spacing):
    table = text(frequencies, G[:4], header=f"{header},gain\n")
    assert read_as_each_link(table, drop_subcarriers=1).subcarrier_spacing == spacing


def test_a_spacing_that_is_not_the_step():
    with pytest.warns(rl.InputWarning, match="Hz apart, but each counts as one subcarrier of 30000"):
        assert (
            read_as_each_link("freq_mhz,gain\n1,1\n2,1\n", subcarrier_spacing=30e3).subcarrier_spacing == 30e3
        )


def test_links_must_share_their_frequencies_in_any_unit():
    Path("a.csv").write_text("freq_ghz,gain\n2.401,2\n2.400,1\n")
    np.savez("b", h=[[3, 5, 7], [4, 6, 8]], freqs=[2400, 2401])
    np.savez("c", sd=[1, 2], freq_sd=[2.4e9, 2.401e9], sr=[1, 2], freq_sr=[2.4e9, 2.402e9], rd=[1, 2])
    with pytest.warns(rl.InputWarning, match="trimmed"):
        channel = rl.read_channel(sd="a.csv", sr="b.npz", rd="c.npz:sd")
    assert (channel.sd.tolist(), channel.sr.tolist()) == ([[1, 2]], [[3, 4]])
    with pytest.raises(rl.InputError, match=r"sr in c\.npz has 2 frequencies from 2\.4 to 2\.402 GHz"):
        rl.read_channel("c.npz")


@pytest.mark.parametrize(
    "table",
    [
        "Freq(Hz),S11(DB),S11(DEG),S21(DB),S21(DEG),S12(DB),S12(DEG)\n1e9,-3,5,-20,7,-9,0\n2e9,-3,5,-40,7,-9,0\n",
        "Frequency,S11,S21,S12,S22\n1e9,1j,0.1j,1j,1j\n2e9,1j,0.01+0j,1j,1j\n",
        "!CSV A.01.01\nBEGIN CH1_DATA\nFreq(Hz),S21(REAL),S21(IMAG)\n1e9,0.1,0\n2e9,0,0.01\nEND\n",
        "freq[Hz];db:Trc1_S21;ang:Trc1_S21;\n1,0E+009;-2,0E+001;5,5;\n2,0E+009;-4,0E+001;6,5;\n",
        "# Channel 1\n# Trace 1\nFrequency, S21 Lin Mag, S21 Phase\n+1e9, +0.1, 3\n+2e9, +0.01, 4\n",
        "Frequency (GHz)\tS21 LogMag\n1\t-20\n2\t-40\n",
    ],
)
def test_the_exports_of_network_analysers(table):
    assert read_as_each_link(table).sd == pytest.approx([1e-2, 1e-4])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("freq,S21\n1,0.1\n2,0.2\n", "in dB .* or a magnitude"),
        ("freq,S11_db\n1,-3\n2,-4\n", "choose one with"),
    ],
)
def test_an_unclear_s_parameter(table, message):
    with pytest.raises(rl.InputError, match=message):
        read_as_each_link(table)


@pytest.mark.parametrize("axis", [0, 1, 2, -1])
def test_an_axis_of_real_and_imaginary_parts(axis):
    np.savez("h", **{link: np.stack([h.real, h.imag], axis) for link, h in H.items()})
    assert_gains(rl.read_channel("h.npz", complex_axis=axis))
    with pytest.raises(rl.InputError, match=f"--complex-axis {axis % 3}"):
        rl.read_channel("h.npz")


def test_one_part_alone_draws_a_warning():
    np.save("h", H["sd"].view(float).reshape(5, 4, 2))
    with pytest.raises(rl.InputError, match=r"cannot be negative.*--complex-axis 2"):
        read_as_each_link(None, "h.npy", subcarrier_axis=1, antenna=0)
    with pytest.warns(rl.InputWarning, match="one of them is lost"):
        read_as_each_link(None, "h.npy", subcarrier_axis=1, antenna=0, unit="amplitude")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("3,-4,0.5,0\n", {"complex_axis": 1}),
        ("3 -4\n0.5 0\n", {"complex_axis": 1}),
        ("v0,v1,v2,v3\n3,-4,0.5,0\n", {"complex_axis": 1}),
        ("[[3, -4], [0.5, 0]]", {"complex_axis": 1}),
        ("(3,-4),(0.5,0)\n", {}),
        ("( 3.0, -4.0) (5E-1,+0)\n", {}),
        ("k,h\n0,(3,-4)\n1,(.5,0)\n", {}),
        ('{"h": ["(3,-4)", "(0.5,0)"]}', {}),
        ("I,Q\n3,-4\n0.5,0\n", {}),
    ],
)
def test_complex_values_as_people_store_them(content, options):
    assert read_as_each_link(content, **options).sd.tolist() == [25, 0.25]


@pytest.mark.parametrize(
    ("values", "axis", "message"), [(np.ones(5), 0, "no such axis"), (H["sd"], 1, "complex already")]
)
def test_a_complex_axis_that_cannot_be(values, axis, message):
    np.save("h", values)
    with pytest.raises(rl.InputError, match=message):
        read_as_each_link(None, "h.npy", complex_axis=axis)
