"""One small file of each kind that people have, in tests/data/inputs, against results worked out by hand."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

import ofdmrelay as rl
from tests.files.samples import LINKS, assert_gains

INPUTS = Path(__file__).parents[1] / "data" / "inputs"
SWEEP = [0.0025, 0.01, 0.0005, 0.0025]
BAND = {"subcarriers": 16, "subcarrier_spacing": 1.25e6}

pytestmark = pytest.mark.filterwarnings("ignore::ofdmrelay.InputWarning")


def read(name, **options):
    """A name with {} is a file for each link."""
    if "{}" in name:
        return rl.read_channel(**{link: INPUTS / name.format(link) for link in LINKS}, **options)
    return rl.read_channel(INPUTS / name, **options)


def read_one(name, **options):
    return rl.read_channel(**dict.fromkeys(LINKS, INPUTS / name), **options)


def means_db(channel):
    return [10 * np.log10(getattr(channel, link).mean()) for link in LINKS]


@pytest.mark.parametrize(
    ("name", "options", "power", "rate"),
    [
        ("paths_{}.npz", BAND, 16, 14.06904),
        ("taps.csv", BAND, 16, 14.06904),
        ("{}.s2p", {"noise": 0.01}, 4, 3.00345),
        ("three.s3p", {"noise": 0.01}, 4, 3.00345),
        ("sweep_{}.csv", {"noise": 0.01, "unit": "db"}, 4, 3.00345),
    ],
)
def test_rates(name, options, power, rate):
    assert rl.allocate(read(name, **options), rl.SumPower(power)).rate == pytest.approx(rate, abs=2e-5)


@pytest.mark.parametrize(
    ("name", "options", "shape", "means", "within"),
    [
        ("paths_{}.npz", BAND, (16,), [-2.92, 8.07, 6.17], 0.005),
        ("taps.csv", BAND, (16,), [-2.92, 8.07, 6.17], 0.005),
        ("cir_real.mat", {"subcarriers": 16}, (16,), [-0.27, 6.67, 4.31], 0.005),
        ("re_im_axis.npz", {"complex_axis": 2}, (5, 8), [-0.12, -0.68, -0.63], 0.005),
        ("long_links.csv", {}, (4,), [-4.1, 6.2, 5.5], 0.05),
    ],
)
def test_mean_gains(name, options, shape, means, within):
    channel = read(name, **options)
    assert channel.shape == shape
    assert means_db(channel) == pytest.approx(means, abs=within)


@pytest.mark.parametrize(
    ("name", "options", "gains"),
    [
        ("db.s2p", {}, 10 ** (np.array([-26, -20, -34, -26]) / 10)),
        ("freq_re_im.csv", {"complex_axis": 1}, SWEEP),
        ("vna_begin_end.csv", {}, SWEEP),
        ("freq_real_imag.csv", {}, SWEEP[:2]),
        ("re_im_prefix.csv", {}, SWEEP[:2]),
        ("re_im_prefix.csv:Trc1_S21", {}, SWEEP[:2]),
        ("cpp_pairs.txt", {}, [0.25, 1, 0.05, 0.25]),
        ("wide_sub_columns.csv", {}, [[1, 2, 3, 4.5], [2, 3, 4, 5.5], [3, 3, 3, 3.5]]),
        ("sweep_9001.mat", {"keep_subcarriers": "0-2"}, [0.5] * 3),
    ],
)
def test_gains_of_one_link(name, options, gains):
    np.testing.assert_allclose(read_one(name, **options).sd, np.array(gains, float), 1e-5, strict=True)


def test_interleaved_parts():
    gains = read_one("interleaved.npz", complex_axis=1).sd
    assert (gains.shape, gains[0].tolist()) == ((2, 4), [25, 100, 5, 25])


@pytest.mark.parametrize(
    ("name", "snapshots", "numbers", "mean_db"),
    [
        ("nexmon_20_in_80.pcap", 10, np.r_[134:160, 161:187], 60),
        ("esp32_c6_ht40.csv", 3, np.r_[6:63, 66:123], 23.3),
        ("esp32_one_short_line.csv", 4, np.r_[2:27, 38:64], 20),
        ("esp32_c5_234.csv", 3, np.r_[:117], 20),
    ],
)
def test_captures(name, snapshots, numbers, mean_db):
    channel = read_one(name, noise=1)
    assert (channel.snapshots, channel.subcarrier_numbers.tolist()) == (snapshots, numbers.tolist())
    assert means_db(channel)[0] == pytest.approx(mean_db, abs=0.05)


def test_the_torn_line_is_named():
    with pytest.warns(rl.InputWarning, match="left out line 3"):
        read_one("esp32_one_short_line.csv", noise=1)


@pytest.mark.parametrize("name", ["soft.h5", "filter.h5", "latin.h5"])
def test_an_unrelated_object_in_hdf5(name):
    with h5py.File(INPUTS / name) as file:
        assert_gains(read(name), {link: abs(file[link][()]) ** 2 for link in LINKS})


def test_octave():
    gains = {"sd": [0.25, 1, 0.05, 0.25], "sr": [5, 2, 9, 0.5], "rd": [1, 8, 0.25, 5]}
    assert_gains(read("octave_text_nobanner.txt"), gains)
    with h5py.File(INPUTS / "octave_hdf5.mat") as file:
        stored = {link: abs(file[link]["value"][()].view(complex).T) ** 2 for link in LINKS}
    assert stored["sd"].shape == (5, 8)
    assert_gains(read("octave_hdf5.mat"), stored)


@pytest.mark.parametrize("name", ["octave.txt", "octave.h5", "octave.mat"])
def test_the_same_variables_as_octave_7_saves_them(name):
    channel = read(name)
    gains = {
        "sd": [[1.25, 4, 10], [20, 25, 37]],
        "sr": [[1, 2, 3], [4, 5, 6]],
        "rd": [[7, 8, 9], [10, 11, 12]],
    }
    assert_gains(channel, gains)
    assert channel.subcarrier_numbers.tolist() == [-1, 0, 1]
    assert read_one(f"{name}:trace.csi").sd.tolist() == [[1, 4, 9], [16, 25, 36]]
    assert read_one(f"{name}:runs").sd.tolist() == [[1, 2, 3], [4, 5, 6]]
    cube = read_one(f"{name}:lab.cube", subcarrier_axis=1, antenna=1).sd
    assert cube.tolist() == (2 * np.array([[7, 9, 11], [8, 10, 12]]) ** 2).tolist()


def test_a_cell_of_packets():
    packets = scipy.io.loadmat(INPUTS / "cell_of_packets.mat", simplify_cells=True)["trace"]
    channel = read_one("cell_of_packets.mat", subcarrier_axis=3, antenna=1)
    assert channel.shape == (5, 6)
    np.testing.assert_allclose(channel.sd, [abs(packet["csi"][1]) ** 2 for packet in packets])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("paths_{}.npz", "paths .* not subcarriers; --subcarriers N and --subcarrier-spacing"),
        ("taps.csv", "not subcarriers; --subcarriers N and --subcarrier-spacing"),
        ("cir_real.mat", "cir_sd holds taps, not subcarriers; --subcarriers"),
        ("grid_{}.csv", "same frequencies.* 2.4 to 2.403 GHz.* 2.402 to 2.405 GHz"),
        ("re_im_axis.npz", "--complex-axis 2"),
        ("commented.json", "line 1, column 1: JSON allows no comments"),
        ("damaged.parquet", "is it damaged or cut short"),
        ("cells_without_refs.xlsx", "spans 1048576 rows"),
    ],
)
def test_refusals(name, message):
    with pytest.raises(rl.InputError, match=message):
        read(name)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("freq_re_im.csv", r"2 values at each frequency.*--complex-axis 1.*--unit db.*--snapshot-axis 1"),
        ("interleaved.npz", r"--unit db.*in turn along axis 1 \(--complex-axis 1\)"),
        ("csi_52.cf32", r"raw complex64.*np\.fromfile"),
        ("sweep_9001.mat", "limit of 8192; --keep-subcarriers picks a part, as in 0-1023$"),
        ("filter.h5:notes", "notes cannot be read: it is packed with filter"),
        ("soft.h5:latest", "leads nowhere"),
    ],
)
def test_refusals_of_one_link(name, message):
    with pytest.raises(rl.InputError, match=message):
        read_one(name)
