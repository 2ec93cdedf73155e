import csv
from pathlib import Path

import numpy as np
import pytest

import ofdmrelay as rl

# One subcarrier and no direct link, at a peak power of 1: both hops have the SNR 3.
TWO_HOPS = "sd,sr,rd\n0,3,3\n"
PEAKS = ("--source-peak", 1, "--relay-peak", 1)


def test_each_rival_has_its_closed_form(cli):
    Path("hops.csv").write_text(TWO_HOPS)
    results = cli("compare", "hops.csv", *PEAKS, "--json").json["results"]
    amplify = 0.5 * np.log2(1 + 9 / 7)
    expected = {
        "uniform-direct": 0,
        "direct": 0,
        "none": 0,
        "amplify": amplify,
        "pair": 1,
        "block": 1,
        "capacity-bound": 1,
        "block-best-split": 1,
        "capacity-bound-best-split": 1,
    }
    assert {name: result["mean_rate"] for name, result in results.items()} == pytest.approx(expected)
    assert [results[name]["status"] for name in ("amplify", "block")] == [["feasible"], ["optimal"]]
    assert "inf" not in cli("compare", "hops.csv", *PEAKS).out


def test_the_table_says_how_often_a_relay_pays(cli):
    rl.write_channel("two.npz", rl.Channel(sd=[[0.1], [9]], sr=[[9], [0.1]], rd=[[9], [0.1]]))
    out = cli("compare", "two.npz", "--power", 2, "--protocol", "beamforming", "--plot", "both.svg").out
    rows = {line.split()[0]: line for line in out.split("\n\n")[0].splitlines()[2:]}
    assert all("1 of 2" in rows[name] for name in ("amplify", "pair", "block"))
    assert rows["block"].endswith("proved")
    assert "amplify (enhanced)" in rows["amplify"]
    assert Path("both.svg").stat().st_size > 0


def test_a_block_allocation_is_shown_and_saved_with_no_pairs(cli):
    # The relay hears on subcarrier 0 alone, and needs both of 1 and 2 to pass on what it heard.
    Path("gains.csv").write_text("sd,sr,rd\n0,15,0\n0,0,6\n0,0,6\n")
    out = cli(
        "allocate", "gains.csv", *PEAKS, "--forwarding", "block", "--out", "a.csv", "--plot", "a.png"
    ).out
    uses = [line.split()[:3] for line in out.splitlines()[2:5]]
    assert uses == [["0", "relayed", "off"], ["1", "off", "parity"], ["2", "off", "parity"]]
    assert "yes, for block forwarding and the enhanced protocol" in out
    row = next(csv.DictReader(Path("a.csv").read_text().splitlines()))
    assert row["forwarding"] == "block"
    assert [float(row[name]) for name in ("relayed_rate", "direct_rate")] == pytest.approx([2, 0], abs=1e-5)
    assert not {"paired_subcarrier", "pair_rate"} & set(row)


@pytest.mark.parametrize("forwarding", ["pair", "block", "amplify"])
def test_a_saved_allocation_can_be_built_again(cli, forwarding):
    channel = rl.rayleigh(5, 3)
    rl.write_channel("gains.npz", channel)
    for name in "a.npz", "a.csv":
        assert cli("allocate", "gains.npz", "--power", 9, "--forwarding", forwarding, "--out", name).code == 0
    with np.load("a.npz") as saved:
        names = "pairing", "relayed", "source_power_1", "source_power_2", "relay_power"
        allocation = rl.Allocation(*(saved[name] for name in names), str(saved["forwarding"]))
        assert rl.rate(allocation, channel) == pytest.approx(saved["rate"])
        rows = np.genfromtxt("a.csv", delimiter=",", names=True).reshape(3, 5)
        parts = (
            (rows["relayed_rate"] + rows["direct_rate"]) / 5 if forwarding == "block" else rows["pair_rate"]
        )
        assert parts.sum(axis=1) == pytest.approx(saved["rate"])


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        (("--forwarding", "amplify", "--protocol", "beamforming"), "the relay's noise"),
        (("--forwarding", "block", "--method", "waterfill"), "for pair forwarding only"),
        (("--method", "subgradient"), "no limit for each phase"),
    ],
)
def test_what_does_not_go_together_is_refused_before_the_file_is_read(cli, flags, reason):
    run = cli("allocate", "absent.csv", *PEAKS, *flags)
    assert (run.code, run.err.count("\n")) == (2, 1)
    assert reason in run.err


def test_with_bits_each_relay_is_set_against_no_relay_with_as_many(cli):
    channel, budget = rl.rayleigh(3, 100), rl.SumPower(9)
    rl.write_channel("gains.npz", channel)
    asked = (
        "compare",
        "gains.npz",
        "--power",
        9,
        "--forwardings",
        "block",
        "--bits",
        1,
        "--protocol",
        "selective",
    )
    results = cli(*asked, "--json").json["results"]
    means = {}
    for name in "none", "block":
        book = rl.train_codebook(channel[:80], budget, 1, "selective", objective="goodput", forwarding=name)
        means[name] = book.goodput(channel[80:]).mean()
        assert results[f"{name}-codebook"]["mean_rate"] == pytest.approx(means[name])
    assert "pair" not in results and len(results["block"]["rate"]) == 20
    rows = {line.split("  ")[0]: line for line in cli(*asked).out.splitlines()}
    assert f"{100 * (means['block'] / means['none'] - 1):+.1f} %" in rows["block, 1 bit"]
    assert {"no relay, perfect CSI", "block, perfect CSI", "no relay, 1 bit"} <= set(rows)


def test_with_a_table_each_row_gets_real_codes(cli):
    Path("hops.csv").write_text(TWO_HOPS)
    results = cli("compare", "hops.csv", *PEAKS, "--mcs", "nr1", "--json").json["results"]
    hop = rl.choose_mcs(rl.Allocation([0], [False], [1], [0], [0]), rl.Channel([3], [0], [0]))
    fastest, lost = hop.rates[0], hop.bler[0]
    pair, block, bound = (results[name]["mean_rate"] for name in ("pair", "block", "capacity-bound"))
    assert [pair, bound] == pytest.approx([fastest * (1 - lost) ** 2, 1])
    assert 0.9 * fastest * (1 - lost) < block < fastest * (1 - lost)  # its parity is worth a little less


def test_a_slow_forwarding_is_sampled_unless_it_is_asked_for(cli, monkeypatch):
    monkeypatch.setattr("ofdmrelay.model.forwarding.amplify.Amplify.sample_size", lambda *_: 10)
    rl.write_channel("gains.npz", rl.rayleigh(2, 30))
    asked = "compare", "gains.npz", "--power", 9
    assert "amplify is solved on 10 of 30 snapshots" in cli(*asked).out
    sampled, whole = (
        cli(*asked, *more, "--json").json["results"]["amplify"] for more in ((), ("--forwardings", "amplify"))
    )
    assert sampled["rate"][::3] == pytest.approx(whole["rate"][::3])
    assert (sampled["rate"][1], sampled["status"][1]) == (None, "skipped")
    assert sampled["mean_rate"] == pytest.approx(whole["mean_rate"], rel=0.03)


@pytest.mark.parametrize(
    "command", [["compare"], ["link"], ["codebook", "train", "--bits", 0, "--out", "b.json"]]
)
def test_a_link_that_does_not_change_is_warned_of(cli, command):
    rl.write_channel(
        "still.npz", rl.tdl("EPA", 2, 9, doppler={"sd": 99, "sr": 0, "rd": 99}, snapshot_interval=0.01)
    )
    assert (
        "the gains of sr do not change over the 9 snapshots" in cli(*command, "still.npz", "--power", 1).err
    )
