import numpy as np
import pytest

import ofdmrelay as rl
from ofdmrelay.model.mcs import find_table
from ofdmrelay.model.mcs_streams import mcs_goodputs

MBIT = 30e3 * 0.75 / 1e6  # for each bit/s/Hz
BUDGET = ("--source-peak", "6dBm", "--relay-peak", "13dBm")
DESIGN = (*BUDGET, "--forwarding", "block", "--mcs", "nr1", "--overhead", 0.25, "--method", "rate-only")


@pytest.fixture
def trained(cli):
    losses = ("--path-loss-db", "sd=125,sr=110,rd=115", "--noise-figure-db", 7)
    cli("channels", "tdl", "--subcarriers", 12, "--draws", 200, *losses, "--out", "link.npz")
    return cli("codebook", "train", "link.npz", *DESIGN, "--bits", 1, "--out", "book.json", "--json").json


def test_train_gives_mbit_and_the_standards_cqi_on_the_held_out_snapshots(cli, trained):
    held_out, test = trained["held_out"], rl.read_channel("link.npz")[160:]
    assert held_out["mean_goodput_mbit_per_s"] == pytest.approx(
        MBIT * rl.Codebook.load("book.json").goodput(test).mean()
    )
    flat = rl.allocate(test[0], rl.PeakPower(10**-2.4, 10**-1.7), method="uniform", forwarding="block")
    cqi = mcs_goodputs(flat.allocation, test, find_table("cqi1")).sum(axis=1).max(axis=1).mean()
    assert held_out["cqi_goodput_mbit_per_s"] == pytest.approx(MBIT * cqi)
    text = cli("codebook", "train", "link.npz", *DESIGN[:-2], "--bits", 1, "--out", "refined.json").out
    assert (
        f"{MBIT * cqi:.4g} Mbit/s ({cqi:.6g}) with 4 bits of cqi1, flat power and one relayed block" in text
    )


def test_show_lists_each_codewords_entries_and_remembers_the_units(cli, trained):
    book, text = rl.Codebook.load("book.json"), cli("codebook", "show", "book.json").out
    for entry in book.mcs_index[book.mcs_index >= 0]:
        assert f" {entry} (" in text
    assert "source peak 6.0 dBm" in text and "total power / N" not in text
    shown = cli("codebook", "show", "book.json", "--overhead", 0.25, "--json").json
    assert shown["mcs_index"] == book.mcs_index.tolist()
    assert shown["mbit_per_s"] == pytest.approx(MBIT * book.rates)
    assert shown["source_1_dbm"] == pytest.approx([6, 6])


def test_select_link_and_size_agree_in_mbit(cli, trained):
    usual = ("link.npz", "--overhead", 0.25, "--json")
    selected = cli("codebook", "select", "book.json", *usual).json
    linked = cli("link", "--codebook", "book.json", *usual).json
    assert selected["goodput_mbit_per_s"] == pytest.approx(MBIT * np.array(selected["goodput"]))
    for key in ("mean_goodput_mbit_per_s", "mean_mbit_per_s", "mean_source_1_dbm", "mean_rd_snr_db"):
        assert linked[key] == pytest.approx(selected[key])
    assert "index_error_mbit_per_s" not in linked
    row = cli("codebook", "size", "link.npz", *DESIGN, "--bits", 1, "--json").json["rows"][0]
    for key in ("mean_goodput_mbit_per_s", "mean_sr_snr_db"):
        assert row[key] == pytest.approx(trained["held_out"][key])


def test_a_codebook_in_watts_is_refused_on_other_gains(cli, trained):
    cli("channels", "tdl", "--subcarriers", 12, "--out", "plain.npz")
    for command in (("codebook", "select", "book.json"), ("link", "--codebook", "book.json")):
        run = cli(*command, "plain.npz")
        assert run.code == 2 and "the codebook's powers are in watts, but" in run.err
