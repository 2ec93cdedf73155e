import numpy as np
import pytest

import ofdmrelay as rl
from ofdmrelay.link import link_rate, rate_against_delay
from ofdmrelay.plots.link import link_figure


@pytest.fixture
def files(tmp_path):
    channel = rl.tdl("TDL-A", 4, 60, 1e-6, 1e6, doppler=50, snapshot_interval=1e-3)
    book = rl.train_codebook(rl.rayleigh(4, 300), rl.SumPower(8), bits=2, workers=1)
    rl.write_channel(tmp_path / "series.csv", channel)
    book.save(tmp_path / "book.json")
    (tmp_path / "one.csv").write_text("subcarrier,sd,sr,rd\n10,0.1,9,1\n11,0.1,0.1,9\n")
    return rl.read_channel(tmp_path / "series.csv"), book


def test_json_holds_what_the_library_gives(cli, files):
    channel, _ = files
    flags = [
        "--protocol",
        "beamforming",
        "--modulation",
        "16qam",
        "--symbols",
        50,
        "--seed",
        4,
        "--relay",
        "ideal",
    ]
    out = cli("link", "series.csv", "--power", 8, *flags, "--json").json
    settings = {"protocol": "beamforming", "modulation": "16qam", "symbols": 50, "seed": 4, "relay": "ideal"}
    result = rl.simulate_link(channel, rl.SumPower(8), **settings)
    assert out.items() >= settings.items()
    assert out["ber"] == result.ber == sum(out["errors"]) / sum(out["bits"])
    assert out["ber_interval"] == list(result.ber_interval)
    assert out["rate"] == result.rate.tolist()
    np.testing.assert_array_equal(np.array(out["measured_snr"], float), result.measured_snr)
    assert out["index_sent"] is out["index_errors"] is out["delay_curve"] is None


def test_a_codebook_with_late_and_wrong_feedback(cli, files):
    channel, book = files
    command = "link", "series.csv", "--codebook", "book.json", "--delay", 2, "--index-error-rate", 0.2
    out = cli(*command, "--max-delay", 5, "--json").json
    assert out["rate"] == link_rate(channel, book, delay=2, index_error_rate=0.2).tolist()
    assert (out["snapshots"], out["feedback_bits"]) == (58, 2)
    assert (
        out["index_errors"]["wrong_indices"] == np.not_equal(out["index_sent"], out["index_received"]).sum()
    )
    assert out["delay_curve"]["delays"] == [0, 1, 2, 3, 4, 5]
    assert out["delay_curve"]["rate"][2] == pytest.approx(np.mean(out["rate"][28:]))
    text = cli(*command, "--max-delay", 5).out
    for words in ("fading and noise", "start at snapshot 2", "numbered at random", "feedback stops paying"):
        assert words in text


def test_one_snapshot_gets_a_table_of_its_streams_and_lists_in_json(cli, files):
    run = cli("link", "one.csv", "--power", 4)
    rows = [line.split() for line in run.out.splitlines()]
    assert ["10", "11", "relayed"] in [row[:3] for row in rows]
    assert "noise alone" in run.out and "fading and noise" not in run.out
    assert len(cli("link", "one.csv", "--power", 4, "--json").json["rate"]) == 1


def test_a_zero_budget_sends_no_bits(cli, files):
    assert "no bits were sent" in cli("link", "one.csv", "--power", 0, "--plot", "none.png").out
    assert cli("link", "series.csv", "--power", 0, "--json").json["ber"] is None


@pytest.mark.parametrize(("protocol", "has_curve"), [("enhanced", True), ("beamforming", False)])
def test_the_plot_has_a_delay_curve_where_there_is_one(cli, files, tmp_path, protocol, has_curve):
    run = cli(
        "link", "series.csv", "--power", 8, "--protocol", protocol, "--symbols", 20, "--plot", "link.svg"
    )
    assert run.code == 0
    assert ("Feedback delay" in (tmp_path / "link.svg").read_text()) == has_curve


def test_the_figure_shows_the_results_own_numbers(files):
    channel, book = files
    result, curve = rl.simulate_link(channel, rl.SumPower(80)), rate_against_delay(channel, book)
    left, right = link_figure(result, curve).axes
    points = np.vstack([line.get_xydata() for line in left.lines[:-1]])
    assert np.sort(10 ** (points[:, 1] / 10)) == pytest.approx(
        np.sort(result.measured_snr[result.measured_snr > 0])
    )
    np.testing.assert_array_equal(right.lines[0].get_data(), [curve.delays, curve.rate])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "give --codebook BOOK, or a budget"),
        (["--codebook", "book.json", "--power", 1], "leave out --power"),
        (["--codebook", "book.json", "--protocol", "selective"], "made for 'enhanced'"),
        (["--codebook", "missing.json"], "missing.json"),
        (["--power", 1, "--protocol", "enhancd"], "did you mean 'enhanced'"),
        (["--power", 1, "--modulation", "bpsk"], "qpsk, 16qam, 64qam"),
        (["--power", 1, "--index-error-rate", 0.1], "needs a codebook"),
        (["--power", 1, "--delay", 60], "needs more snapshots"),
        (["--power", 1, "--max-delay", 31], "half of the snapshots"),
        (["--power", 1, "--plot", "link.gif"], "must end in"),
    ],
)
def test_bad_flags_get_one_message(cli, files, flags, message):
    run = cli("link", "series.csv", *flags)
    assert (run.code, run.out) == (2, "")
    assert message in run.err.splitlines()[-1]


@pytest.mark.parametrize("source", [["gains.png"], ["one.csv", "--rd", "gains.png:rd"]])
def test_the_plot_never_replaces_the_channel_file(cli, files, tmp_path, source):
    text = (tmp_path / "one.csv").read_text()
    (tmp_path / "gains.png").write_text(text)
    run = cli("link", *source, "--power", 8, "--plot", tmp_path / "gains.png")
    assert run.code == 2
    assert "would replace the channel file" in run.err
    assert (tmp_path / "gains.png").read_text() == text
