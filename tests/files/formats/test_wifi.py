import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import ofdmrelay as rl
from tests.files import samples
from tests.files.samples import LINKS, PCAP, whole_coefficients

INTEL = whole_coefficients(4, 30, 3, 1)


def read(content, name="", **options):
    if not isinstance(content, Path):
        Path("log").write_bytes(content.encode() if isinstance(content, str) else content)
        content = "log"
    return rl.read_channel(**dict.fromkeys(LINKS, f"{content}:{name}"), **options)


def test_intel_gives_the_snr():
    """The scaling of the CSI Tool: received power over thermal plus quantisation noise."""
    power = abs(INTEL) ** 2
    scale = 10 ** ((40 - 44 - 30) / 10) / (power.sum(axis=(1, 2, 3), keepdims=True) / 30)
    snr = power * scale / (10 ** (-90 / 10) + 3 * scale)
    channel = read(b"\x00\x03\xc1ab" + samples.intel_log(INTEL), antenna="sd=0,sr=1,rd=2")
    np.testing.assert_allclose(np.stack([channel.sd, channel.sr, channel.rd], axis=-1), snr[..., 0])


def test_an_antenna_that_was_not_chosen_or_is_absent():
    log = samples.intel_log(INTEL) + samples.intel_log(INTEL[:1, :, :2])
    with pytest.warns(rl.InputWarning, match="3 x 1 antennas.*took antenna 0"):
        read(log)
    with pytest.warns(rl.InputWarning, match=r"1 packets \(4\) lack this antenna"):
        assert not read(log, antenna=2).sd[4].any()
    with pytest.raises(rl.InputError, match="3 x 1 antennas"):
        read(log, antenna=3)


@pytest.mark.parametrize(("lead", "order", "tones"), [(b"", "<", 56), (b"", ">", 114), (b"\xff", ">", 56)])
def test_atheros(lead, order, tones):
    csi = whole_coefficients(3, tones, 3, 2)
    log = lead + samples.atheros_log(csi, order, payload=bytes(7000))
    np.testing.assert_allclose(read(log, antenna=[2, 1], noise=4).sd, abs(csi[:, :, 2, 1]) ** 2 / 4)
    with pytest.raises(rl.InputError, match="no absolute scale; give --mean-snr-db"):
        read(log, antenna=[0, 0])


def test_nexmon_drops_the_null_bins_and_keeps_cores_and_senders_apart():
    first, second = whole_coefficients(2, 3, 64)
    log = PCAP + samples.nexmon_packets(first) + samples.nexmon_packets(second, core=1)
    channel = read(log, antenna=1, noise=1)
    assert channel.subcarrier_numbers.tolist() == [*range(1, 28), *range(36, 64)]
    np.testing.assert_allclose(channel.sd, abs(second[:, channel.subcarrier_numbers]) ** 2)
    log += samples.nexmon_packets(first[:2], sender=b"abcdef")
    with pytest.raises(rl.InputError, match=r"414243444546-20MHz .*616263646566-20MHz .*--sd FILE:NAME"):
        read(log, noise=1)
    assert read(log, "616263646566-20MHz", noise=1).snapshots == 2


def test_an_unknown_nexmon_chip_needs_the_option():
    log = PCAP + samples.nexmon_packets(whole_coefficients(3, 128), chip=0x1234)
    with pytest.raises(rl.InputError, match=r"0x1234 .*--chip"):
        read(log, noise=1)
    assert read(log, noise=1, chip="4339").subcarriers == 113


@pytest.mark.parametrize(("joint", "used"), [(" ", np.r_[2:27, 38:64]), (",", np.r_[6:32, 33:59])])
def test_esp32_in_either_order(joint, used):
    csi = whole_coefficients(3, 64) * np.isin(np.arange(64), [0, 1, *used])
    header = "CSI_DATA,type,role,mac,rssi,rate,len,\nI (312) wifi: mode : sta (aa:bb:cc:00:11:22)\n"
    channel = read(header + samples.esp32_log(csi, joint=joint).replace("CSI_DATA", "SI_D?TA", 1), noise=1)
    assert channel.subcarrier_numbers.tolist() == used.tolist()
    np.testing.assert_allclose(channel.sd, abs(csi[:, used]) ** 2)


@pytest.mark.parametrize(
    "log",
    [
        samples.intel_log(INTEL),
        samples.atheros_log(whole_coefficients(2, 56, 1, 1)),
        PCAP + samples.nexmon_packets(whole_coefficients(2, 64)),
    ],
    ids=["intel", "atheros", "nexmon"],
)
def test_a_capture_that_is_cut_short(log):
    with pytest.raises(rl.InputError, match="cut short"):
        read(log[:-10], noise=1)


def test_a_temporary_folder_that_the_code_page_cannot_name(tmp_path):
    folder = tmp_path / "Größe 温度"
    folder.mkdir()
    logs = {
        "sd": samples.intel_log(whole_coefficients(2, 30, 1, 1)),
        "sr": samples.atheros_log(whole_coefficients(2, 56, 1, 1)),
        "rd": PCAP + samples.nexmon_packets(whole_coefficients(2, 64)),
    }
    for name, log in logs.items():
        Path(name).write_bytes(log)
    code = "from ofdmrelay import read_channel as read\n"
    code += f"for f in {LINKS}: print(read(sd=f, sr=f, rd=f, noise=1).shape)"
    legacy = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "TMPDIR": str(folder)}
    variables = os.environ | legacy | {"PYTHONPATH": str(Path(rl.__file__).parents[1])}
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=variables)
    assert run.stdout.splitlines() == ["(2, 30)", "(2, 56)", "(2, 55)"], run.stderr


@pytest.mark.filterwarnings("ignore::ofdmrelay.InputWarning")
@pytest.mark.parametrize("noise", [-127, -85])
def test_intel_with_mixed_antennas_agrees_with_csiread(noise):
    csiread = pytest.importorskip("csiread")
    log = bytearray()
    for seed, shape in enumerate([(3, 3), (2, 2), (3, 1), (1, 3)]):
        record = bytearray(samples.intel_log(whole_coefficients(1, 30, *shape, seed=seed), noise=noise))
        record[14], record[18] = 35, 0b001001 if shape[0] == 3 else 0b100100  # a signal, and the antennas
        log += record
    Path("log").write_bytes(log)
    reference = csiread.Intel("log", 3, 3, if_report=False)
    reference.read()
    gains = abs(reference.get_scaled_csi()) ** 2  # only once: a second call gives other values
    for antenna in np.ndindex(3, 3):
        expected = gains[:, :, *antenna]
        np.testing.assert_allclose(read(Path("log"), antenna=antenna).sd, expected, 1e-12)


@pytest.mark.parametrize(("chip", "mantissa", "exponent"), [(0x6A, 12, 6), (3, 9, 5)])
def test_nexmon_floats_keep_each_packets_level_and_its_weak_bins(chip, mantissa, exponent):
    real, imaginary = np.random.default_rng(0).integers(100, 2 ** (mantissa - 1), (2, 64))
    powers = np.array([[-3], [-2]]) - 9 * (np.arange(64) == 9)
    words = (1 << mantissa - 1 | real) << mantissa + exponent | imaginary << exponent | powers % 2**exponent
    log = PCAP + samples.nexmon_packets(
        words.astype("<u4").view("<i2").astype(float).view(complex), chip=chip
    )
    channel = read(log, noise=1)
    expected = (real**2 + imaginary**2) * 4.0**powers
    np.testing.assert_allclose(channel.sd, expected[:, channel.subcarrier_numbers])


@pytest.mark.parametrize(("bins", "centre", "reach"), [(256, 32, 28), (256, 224, 26), (128, 96, 28)])
def test_nexmon_frames_of_20_mhz_in_any_part_of_the_band(bins, centre, reach):
    used = np.r_[centre - reach : centre, centre + 1 : centre + reach + 1]
    csi = whole_coefficients(4, bins) * np.where(np.isin(np.arange(bins), used), 6, 1)
    with pytest.warns(rl.InputWarning, match="narrower than the capture"):
        channel = read(PCAP + samples.nexmon_packets(csi), noise=1)
    nulls = abs(np.fft.fftfreq(bins, 1 / bins)) > bins // 2 - 6
    assert channel.subcarrier_numbers.tolist() == [n for n in used if not nulls[n]]


def test_a_smooth_fade_is_no_empty_band():
    level = 1000 * 10 ** (-0.8 * np.sin(np.pi * (np.arange(256) - 32) / 256) ** 2)
    assert (
        read(PCAP + samples.nexmon_packets(np.ones((3, 1)) * level.round() + 0j), noise=1).subcarriers == 241
    )


def newer_esp32(parts, first_word=0):
    values = ",".join(map(str, parts))
    return f'CSI_DATA,0,02:00:00:00:00:01,-40,11,-95,20,8,6,0,47,0,{len(parts)},{first_word},"[{values}]"\n'


@pytest.mark.parametrize(
    ("count", "bins", "used"),
    [
        (106, 53, np.r_[:26, 27:53]),
        (114, 57, np.r_[1:57]),
        (228, 57, np.r_[:28, 29:57]),
        (234, 117, np.r_[:57, 60:117]),
        (468, 117, np.r_[:57, 60:117]),
        (490, 245, np.r_[:121, 124:245]),
        (256, 128, np.r_[6:63, 66:123]),
        (256, 64, np.r_[6:32, 33:59]),
        (512, 128, np.r_[6:63, 66:123]),
        (512, 256, np.r_[6:127, 130:251]),
    ],
)
def test_the_layouts_of_the_c5_and_c6(count, bins, used):
    csi = whole_coefficients(count // 2)
    csi[np.setdiff1d(np.arange(bins), used)] = 0
    channel = read(newer_esp32(np.column_stack([csi.imag, csi.real]).astype(int).ravel()) * 2, noise=1)
    assert channel.subcarrier_numbers.tolist() == used.tolist()
    np.testing.assert_allclose(channel.sd[1], abs(csi[used]) ** 2)


def test_the_twelve_bit_legacy_field_of_the_c5():
    parts = np.random.default_rng(0).choice([-1, 1], 52) * np.random.default_rng(1).integers(200, 400, 52)
    raw = (np.append(parts, 0) % 4096).astype("<u2").view(np.int8)
    for log in newer_esp32(raw), newer_esp32(parts):
        assert read(log, noise=1).sd[0].tolist() == pytest.approx(parts[::2] ** 2 + parts[1::2] ** 2)


def test_an_invalid_first_word_is_left_out():
    assert read(newer_esp32([8, 6] * 57, 1), noise=1).subcarrier_numbers[0] == 2


@pytest.mark.parametrize(
    "tear", [lambda line: line[:-30] + "\n", lambda line: line.replace("8,6," * 4, "", 1)]
)
def test_a_torn_line_costs_only_itself(tear):
    line = newer_esp32([8, 6] * 57)
    with pytest.warns(rl.InputWarning, match="left out lines 2, 4: torn"):
        assert read(line + tear(line) + line + tear(line), noise=1).shape == (2, 57)
    with pytest.raises(rl.InputError, match="line 1 is cut short"):
        read(tear(line), noise=1)


def test_measured_nexmon_with_frames_of_20_mhz(measured):
    with pytest.warns(rl.InputWarning, match="narrower"):
        channel = read(measured / "nexmon_4366c0.pcap", noise=1)
    assert channel.subcarrier_numbers.tolist() == [*range(134, 160), *range(161, 187)]
    assert channel.sd.min() > 0


def test_measured_intel_captures_give_the_table(measured):
    files = {link: measured / f"intel_los_{n}.dat" for link, n in zip(LINKS, (100, 5, 40), strict=True)}
    with pytest.warns(rl.InputWarning) as notices:
        channel = rl.read_channel(**files, antenna={"sd": 1, "sr": 1, "rd": 0})
    assert "8 packets (75-82) lack this antenna" in str(notices[0].message)
    assert channel.shape == (1006, 30)
    table = rl.read_channel(measured / "wifi_triple.csv")
    for link in LINKS:
        rounded = [float(f"{gain:.5g}") for gain in getattr(channel, link)[:1000].ravel()]
        assert rounded == getattr(table, link).ravel().tolist()


@pytest.mark.parametrize("code", [0xC0, 0xC1, 0x01])
def test_intel_records_of_other_kinds_are_skipped(code):
    other, log = b"\x00\x05" + bytes([code]) + b"abcd", samples.intel_log(INTEL)
    expected = np.tile(read(log, antenna=1).sd, (2, 1))
    np.testing.assert_array_equal(read(other + log + other + log, antenna=1).sd, expected)


@pytest.mark.parametrize(("bins", "first", "kept"), [(64, 28, 55), (128, 0, 113), (256, 0, 241)])
def test_the_status_that_nexmon_writes_over_three_bins_is_no_channel(bins, first, kept):
    csi = np.full((3, bins), 30 + 40j)
    csi[:, first : first + 3] = 20000
    assert read(PCAP + samples.nexmon_packets(csi), noise=1).sd.tolist() == [[2500] * kept] * 3


def test_measured_atheros_has_the_antennas_of_the_tools_own_reader(measured):
    means_db = [[42.69, 44.26], [46.14, 45.44], [43.91, 43.03]]  # csiread mixes the pairs up
    for receiver, stream in np.ndindex(3, 2):
        channel = read(measured / "atheros_ath_csi_1.dat", antenna=[receiver, stream], noise=1)
        assert channel.shape == (401, 56)
        assert 10 * np.log10(channel.sd.mean()) == pytest.approx(means_db[receiver][stream], abs=0.005)


def test_measured_nexmon_keeps_only_the_bins_with_signal(measured):
    with pytest.warns(rl.InputWarning) as notices:
        channel = read(measured / "nexmon_43455c0.pcap", mean_snr_db=20)
    assert "dropped subcarriers 3-122,187-197,251-254" in str(notices[0].message)
    assert "160,224 look empty" in str(notices[1].message)  # DC of the two 20 MHz halves of each frame
    assert channel.subcarrier_numbers.tolist() == [*range(134, 187), *range(198, 251)]
    assert channel.snapshots == 566
    assert channel.sd.mean() == pytest.approx(100)


def test_measured_esp32(measured):
    channel = read(measured / "esp32_example_data.csv", noise=1)
    assert channel.subcarrier_numbers.tolist() == [*range(2, 27), *range(38, 64)]
    assert (channel.snapshots, channel.sd[0, 0]) == (60, 20**2 + 1**2)


@pytest.mark.parametrize(
    ("name", "antenna", "notice", "subcarriers"),
    [
        ("csi_data_4", (3,), "0-5,.*251-255 look empty", 256),
        ("4x4", (1, 2), "dropped subcarriers 0-5,25,", 234),
    ],
)
def test_measured_mat_files(measured, name, antenna, notice, subcarriers):
    path = measured / f"ubilocate_{name}.mat"
    with pytest.warns(rl.InputWarning, match=notice):
        channel = read(path, subcarrier_axis=1, antenna=antenna)
    assert channel.subcarriers == subcarriers
    reference = scipy.io.loadmat(path)["csi_data"][:, :, *antenna]
    np.testing.assert_allclose(channel.sd, abs(reference[:, channel.subcarrier_numbers]) ** 2)


def test_measured_mat_v73(measured):
    assert read(measured / "matjl_complex_v73.mat").sd.tolist() == [1, 1, 2, 2, 2, 2, 1]
