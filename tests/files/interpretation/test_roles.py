"""Files that leave something open: the reader asks, and its advice gives the right result."""

import re
import shlex
import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import ofdmrelay as rl
from tests.files.samples import GAINS, LINKS, assert_gains, coefficients, read_as_each_link

INPUTS = Path(__file__).parents[2] / "data" / "inputs"
B = ("--subcarriers", 16, "--subcarrier-spacing", 1e6)
BAND = {"subcarriers": 16, "subcarrier_spacing": 1e6}
FOUR_PATHS = [1.7, -5.1, 6.5]  # the mean, least and greatest gain in dB


def levels(run):
    return [run.json["links"]["link"][key] for key in ("mean_db", "min_db", "max_db")]


def advice(run):
    """The first options that a refusal spells out, as a shell would split them."""
    assert run.code == 2
    found = re.search(r"--subcarriers N and --subcarrier-spacing HZ|--\S+ ('[^']*'|\S+)", run.err)[0]
    return shlex.split(found.replace("N and", "16").replace("HZ", "1e6"))


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("insertion_loss.csv", (), [10 * np.log10((1e-3 + 1e-4 + 10**-3.5) / 3), -40, -30]),
        ("power_mw.csv", (*B, "--noise-figure-db", 7), [38.5]),
        ("power_w.csv", (*B, "--noise-figure-db", 7), [38.5]),
        ("power_dbm.csv", (*B, "--noise-figure-db", 7), [38.5]),
        ("time_of_arrival.csv", (), FOUR_PATHS),
        ("paths_first.h5", (), FOUR_PATHS),
        ("delays_in_ns.mat", B, FOUR_PATHS),
    ],
)
def test_the_advice_of_a_refusal_gives_the_right_result(cli, name, options, expected):
    show = "channels", "show", INPUTS / name, *options, "--json"
    assert levels(cli(*show, *advice(cli(*show))))[: len(expected)] == pytest.approx(expected, abs=0.05)


def test_the_advice_on_wireless_insite_gives_its_paths(cli):
    refusal = cli("channels", "show", INPUTS / "ray_cir.p2m").err
    header = re.search(r"Wireless InSite.* first line '(.*)'", refusal)
    rows = [row for row in (INPUTS / "ray_cir.p2m").read_text().splitlines()[1:] if len(row.split()) == 4]
    gains = read_as_each_link("\n".join([header[1], *rows, ""]), **BAND, sent_power="0dBm", noise=1e-7).sd
    a = 10 ** (np.array([0, -5, -12]) / 20) * np.exp(1j * np.radians([40, -120, 10]))
    turns = np.exp(-2j * np.pi * np.outer(np.arange(-8, 8), [0.1, 0.16, 0.29]))
    np.testing.assert_allclose(gains, abs(turns @ a) ** 2)


def test_a_dump_of_openairinterface():
    assert read_as_each_link(None, INPUTS / "oai_dump.m").sd.tolist() == [15625, 11840, 19825]
    with pytest.raises(rl.InputError, match="cut short"):
        read_as_each_link((INPUTS / "oai_dump.m").read_bytes()[:-4])


def test_passband_coefficients_draw_a_warning_and_those_of_cir_do_not():
    with pytest.warns(rl.InputWarning, match=r"passband.*paths\.cir\(\)"):
        read_as_each_link(None, INPUTS / "passband_a.npz", **BAND, complex_axis=0)
    (real, imaginary), tau = np.load(INPUTS / "passband_a.npz").values()
    np.savez("cir", a=((real + 1j * imaginary) * np.exp(-2j * np.pi * 3.5e9 * tau))[..., None], tau=tau)
    gains = read_as_each_link(None, "cir.npz", **BAND).sd
    assert 10 * np.log10(gains.mean()) == pytest.approx(-12.3, abs=0.05)


def test_three_users_are_three_snapshots(cli):
    gains = read_as_each_link(None, INPUTS / "three_users.npz", **BAND).sd
    assert 10 * np.log10(gains.mean(axis=1)) == pytest.approx([2.7, 2.2, -2.0], abs=0.05)
    shown = cli("channels", "show", INPUTS / "three_users.npz", *B, "--json")
    assert (shown.json["snapshots"], levels(shown)[0]) == (3, pytest.approx(10 * np.log10(gains.mean())))


@pytest.mark.parametrize(
    ("option", "shape"),
    [("--snapshot-axis=0", (3, 8)), ("--subcarrier-axis=1", (3, 8)), ("--subcarrier-axis=0", (8, 3))],
)
def test_a_stated_axis_of_length_three_is_not_the_links(cli, option, shape):
    shown = cli("channels", "show", INPUTS / "three_snapshots.npy", option, "--json").json
    assert (list(shown["links"]), shown["snapshots"], shown["subcarriers"]) == (["link"], *shape)
    assert "--link-axis" in cli("allocate", INPUTS / "three_snapshots.npy", option, "--power", 1).err


def test_packets_with_unequal_numbers_of_antennas():
    packets = [cell["csi"][0, 0] for cell in scipy.io.loadmat(INPUTS / "mixed_packets.mat")["trace"].ravel()]
    with pytest.warns(rl.InputWarning, match="noise"):
        channel = read_as_each_link(None, INPUTS / "mixed_packets.mat", subcarrier_axis=3, antenna="0,0")
    np.testing.assert_allclose(channel.sd, [abs(packet[0, 0]) ** 2 for packet in packets])


@pytest.mark.parametrize(
    ("text", "read_as", "gains"),
    [
        ("k,Dämpfung\n1,20\n0,10\n", "Dämpfung=loss (dB)", [0.1, 0.01]),
        ("k,a=b\n1,20\n0,10\n", ["a=b=loss_linear"], [0.1, 0.05]),
        ("sd_loss_db\n-10\n-20\n", {"sd_loss_db": "gain_db"}, [0.1, 0.01]),
        ("u,v,h\n3,4,9\n0,1,9\n", "u=re, v=im, h=unused", [25, 1]),
        ("time,h\n1,5\n0,4\n", "time=subcarrier", [4, 5]),
        ("packet,x,h\n0,7,1\n1,7,2\n", "x=snapshot", [[1, 2]]),
        ("Zeit,h\n9:00,1\n9:00,2\n9:01,3\n9:01,4\n", "Zeit=snapshot", [[1, 2], [3, 4]]),
        ("snapshot,IL_0,IL_1\n0,10,20\n", "IL=loss_db", [[0.1, 0.01]]),
        ("Lauf,link,IL\n0,sd,10\n0,sr,0\n0,rd,0\n", "Lauf=snapshot,IL=loss_db", [[0.1]]),
        ("1;10\n0;20\n", "0=subcarrier,1=loss_db", [0.01, 0.1]),
        ("[10, 20]", "loss_db", [0.1, 0.01]),
    ],
)
def test_a_stated_role_wins_over_the_name(text, read_as, gains):
    name = "t.json" if text.startswith("[") else "t.csv"
    np.testing.assert_allclose(read_as_each_link(text, name, read_as=read_as).sd, np.array(gains, float))


def test_links_by_role_by_their_own_names_or_by_what_is_left_of_the_name():
    Path("t.csv").write_text("A (dB),B,sd_x\n-10,10,20\n")
    expected = {"sd": [0.1], "sr": [0.1], "rd": [0.01]}
    assert_gains(rl.read_channel("t.csv", read_as="A (dB)=sd,B=sr_loss_db,sd_x=rd_loss_db"), expected)
    by_name = {"sd": "A (dB)", "sr": "B", "rd": "sd_x", "read_as": "B=loss_db,sd_x=loss_db"}
    assert_gains(rl.read_channel("t.csv", **by_name), expected)
    np.savez("h", sd=GAINS["sr"], sr=GAINS["sd"], rd=GAINS["rd"])
    assert_gains(rl.read_channel("h.npz", read_as={"sd": "sr", "sr": "sd"}))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"read_as": "h=los_db"}, "must be one of gain_db, .*did you mean 'loss_db'"),
        ({"read_as": "h=delay"}, "must be one of .*delay_ns"),
        ({"read_as": "g=loss_db"}, r"--read-as names 'g', but it has h \(2\)"),
        ({"sent_power": "1W"}, "--sent-power needs received powers.*--read-as h=power_dbm"),
        ({"sent_power": 0}, "--sent-power must be above 0"),
    ],
)
def test_statements_that_cannot_be_used(options, message):
    with pytest.raises(rl.InputError, match=message):
        read_as_each_link("h\n1\n2\n", **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("delay_ns,re,im\n0,1,0\n#DIV/0!,0,1\n", "line 3: '#DIV/0!' in column delay_ns"),
        ("Arrival (ns),re,im\n0,1,0\n20,0,1\nTotal,1,1\n", "line 4: 'Total'"),
        ("Arrival (ns),re,im\n0,1,\n20,0,\n", "not a finite number"),
    ],
)
def test_a_bad_cell_does_not_make_taps_of_paths(text, message):
    with pytest.raises(rl.InputError, match=message):
        read_as_each_link(text, **BAND)


@pytest.mark.filterwarnings("ignore::ofdmrelay.InputWarning")
def test_what_cannot_change_the_gains_is_not_asked_about():
    Path("t.csv").write_text("Nr,A,B,C,temperature\n1,1,2,3,20.5\n2,4,5,6,20.1\n3,7,8,9,20.8\n")
    assert rl.read_channel("t.csv", sd="A", sr="B", rd="C").sr.tolist() == [2, 5, 8]
    paths = read_as_each_link("delay_ns,h,bounces\n0,1j,0\n20,0,1\n30,0,1\n", **BAND)
    np.savez("h", cir=np.full((3, 1), 1j) * [1, 0], distance=[10, 20, 30], elapsed_s=[1, 2, 4])
    taps = read_as_each_link(None, "h.npz", **BAND)
    assert (paths.sd.tolist(), taps.sd.tolist()) == ([1] * 16, [[1] * 16] * 3)


@pytest.mark.filterwarnings("ignore:the gains of sd do not change")
def test_a_study_takes_the_same_statements():
    Path("h.csv").write_text("Lauf,P (mW),sr,rd\n0,3000,0,0\n1,3000,0,0\n")
    Path("m.csv").write_text("Qm,FEC\n2,1/2\n")
    Path("s.toml").write_text(
        '[channel]\nfile = "h.csv"\nread_as = { Lauf = "snapshot", "P (mW)" = "sd_power_mw" }\n'
        'sent_power = { sd = "10 dBm" }\n[sweep]\npower = 1\n'
        '[[scheme]]\nmethod = "direct"\nmcs = "m.csv"\nread_as = "FEC=code_rate"\n'
    )
    (row,) = rl.run_study("s.toml", "out", workers=1)
    assert row["rate"] == pytest.approx(np.log2(1 + 300 / 2))
    Path("s.toml").write_text(Path("s.toml").read_text().replace('mcs = "m.csv"\n', ""))
    with pytest.raises(rl.InputError, match="read_as names the columns of the file in mcs"):
        rl.run_study("s.toml", "other")


def good_table(random):
    """The columns of a table of some kind, and the options with which it is read."""
    snapshots, count = random.integers(2, 5), random.integers(4, 9)
    kind = random.choice(["one", "long", "sweep", "paths", "path lists", "wide"])
    rows = {"long": snapshots * count, "path lists": snapshots * count}.get(kind, count)
    h = coefficients(rows, seed=random.integers(2**32))
    parts = [
        {"re": h.real, "im": h.imag},
        {"power_db": 20 * np.log10(abs(h)), "phase_deg": np.angle(h, True)},
    ]
    values = [{"sd_db": 20 + 5 * h.real}, {"sd": abs(h) ** 2}, {"loss_db": 60 + h.real}, parts[0]]
    snapshot, subcarrier = np.divmod(np.arange(rows), count)
    delays = {"delay_ns": random.uniform(0, 400, rows)}
    columns = {
        "one": {"subcarrier": subcarrier - 2} | random.choice(values),
        "long": {"snapshot": snapshot} | random.choice([{"sc": subcarrier}, {}]) | random.choice(values),
        "sweep": {"frequency_mhz": 2400 + subcarrier / 4} | random.choice(values),
        "paths": delays | random.choice(parts),
        "path lists": {"snapshot": snapshot} | delays | random.choice(parts),
        "wide": {random.choice(["snapshot", "subcarrier"]): subcarrier}
        | {f"sd_{at}": random.exponential(size=rows) for at in range(4)},
    }[kind]
    order = random.permutation(rows) if random.random() < 0.5 else np.arange(rows)
    return {name: column[order] for name, column in columns.items()}, BAND if "path" in kind else {}


def outcome(columns, options):
    """What is read, or None; and all that was said about it."""
    np.savetxt(
        "t.csv", np.column_stack(list(columns.values())), "%.17g", ",", header=",".join(columns), comments=""
    )
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always", rl.InputWarning)
        try:
            channel = rl.read_channel(**dict.fromkeys(LINKS, "t.csv"), **options)
        except rl.InputError as error:
            return None, str(error)
    result = channel.sd.tolist(), channel.subcarrier_numbers.tolist(), channel.subcarrier_spacing
    return result, " ".join(str(notice.message) for notice in notices)


@pytest.mark.parametrize("seed", range(4))
def test_a_column_that_is_renamed_or_added_changes_nothing_or_is_named(seed):
    random = np.random.default_rng(seed)
    for _ in range(50):
        columns, options = good_table(random)
        expected, said = outcome(columns, options)
        assert expected, said
        word = "".join(random.choice(list("bcjquvxz"), 5))
        name = word + random.choice(["", "", " (dB)", " (ns)", "_mhz", " (V)"])
        rows, old = len(next(iter(columns.values()))), random.choice(list(columns))
        extras = [random.normal(size=rows), np.arange(rows) + 1, random.integers(0, 3, rows), np.ones(rows)]
        renamed = {name if key == old else key: column for key, column in columns.items()}
        for changed in renamed, {name: extras[random.integers(4)]} | columns:
            found, said = outcome(changed, options)
            assert found == expected or word in said, (list(columns), list(changed), said)
