"""The time split and masks on the command line, in saved files and in studies."""

import json
from pathlib import Path

import numpy as np
import pytest

import ofdmrelay as rl
from ofdmrelay.study.record import read_record

HOPS = rl.Channel([0, 0], [15, 15], [1, 1], subcarrier_spacing=1e5, per_watt=True)
BLOCK = "allocate", "hops.npz", "--source-peak", "2W", "--relay-peak", "2W", "--forwarding", "block"


@pytest.fixture(autouse=True)
def hops(cli):
    rl.write_channel("hops.npz", HOPS)


def test_the_best_split_is_shown_and_saved(cli):
    run = cli(*BLOCK, "--time-split", "best", "--out", "saved.json", "--plot", "a.svg", "--relay-mask", "0dB")
    assert "phase 1 takes 0.2 of the time" in run.out
    assert "0.16 Mbit/s" in run.out
    assert "source 0.0 dB, relay 0.0 dB" in run.out
    saved = json.loads(Path("saved.json").read_text())
    stored = json.loads((Path(__file__).parents[1] / "data" / "solution_v3.json").read_text())
    assert saved.keys() >= stored.keys()
    assert (saved["version"], saved["budget_relay_mask"]) == (3, 1)
    assert saved["time_split"] == pytest.approx([0.2], rel=1e-4)
    cli(*BLOCK, "--time-split", "0.1", "--source-mask", "1", "--out", "saved.csv")
    table = np.genfromtxt("saved.csv", delimiter=",", names=True)
    assert table[["time_split", "source_mask", "relayed_rate"]][1].tolist() == pytest.approx((0.1, 1, 0.8))


@pytest.mark.parametrize(
    ("given", "content", "levels"),
    [
        ("20dBm", None, 0.1),
        ("30 dBm/MHz", None, 0.1),
        ("-10dB", None, 0.1),
        ("m.csv", "0.1\n0\n", [0.1, 0]),
        ("m.csv", "subcarrier;mask (dBm/MHz)\r\n0;30,0\r\n1;20,0\r\n", [0.1, 0.01]),
        ("m.csv", "relay_dbm,source_dbm\n0,20\n0,-inf\n", [0.1, 0]),
        ("m.csv", "mask_mW\n100\n10\n", [0.1, 0.01]),
        ("m.json", '{"source_db": [-10, 0]}', [0.1, 1]),
    ],
)
def test_the_forms_of_a_mask(cli, given, content, levels):
    if content:
        Path(given).write_text(content)
    result = cli(*BLOCK, f"--source-mask={given}", "--json").json
    assert result["budget"]["source_mask"] == pytest.approx(levels)
    assert result["source_above_flat_db"] == pytest.approx([10 * np.log10(np.max(levels))], abs=1e-3)


@pytest.mark.parametrize(
    ("given", "content", "cause"),
    [
        ("10dBm/Hz", None, "for each MHz"),
        ("flat", None, "or a file"),
        ("m.csv", "1\n1\n1\n", "each of the 2 subcarriers"),
        ("m.csv", "-30\n-20\n", "value 1 must not be negative"),
        ("m.csv", "mask\n1\nnan\n", "missing"),
        ("m.csv", "a,b\n1,2\n3,4\n", "one column"),
        ("m.csv", "relay\n1\n3\n", "with source in its name"),
        ("m.csv", "mask (dBr)\n1\n3\n", "dbr"),
        ("m.csv", "subcarrier,mask\n1,2\n0,4\n", "must rise"),
    ],
)
def test_a_mask_that_is_unclear_is_refused(cli, given, content, cause):
    if content:
        Path(given).write_text(content)
    run = cli(*BLOCK, "--source-mask", given)
    assert run.code != 0
    assert cause in run.err


def test_compare_shows_what_the_best_split_adds(cli):
    run = cli("compare", *BLOCK[1:6], "--forwardings", "block")
    assert "add 60.0 % to block" in run.out


@pytest.mark.filterwarnings("ignore:the gains of sr and rd do not change")
def test_a_study_sweeps_both(tmp_path):
    schemes = [{"method": "optimal", "forwarding": "block"}, {"method": "capacity-bound"}]
    sweep = {"source_peak": "2 W", "relay_peak": "2 W", "time_split": [0.5, "best"], "relay_mask": ["1 W", 0]}
    rows = rl.run_study({"channel": HOPS[[0, 0]], "sweep": sweep, "scheme": schemes}, tmp_path)
    assert [row["rate"] for row in rows] == pytest.approx([1, 0, 1.6, 0] * 2, rel=1e-5)
    assert [row["time_split"] for row in read_record(tmp_path).rows][:4] == [0.5, 0.5, "best", "best"]
