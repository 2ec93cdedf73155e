import csv
import json
import os
from itertools import product
from pathlib import Path

import numpy as np
import polars
import pytest
import scipy.io

import ofdmrelay as rl
from ofdmrelay.files.formats.tables import bulk
from ofdmrelay.files.writing import tables
from tests.files.samples import LINKS

SUFFIXES = ["csv", "npz", "json", "mat"]
ARROW = ["parquet", "feather"]
DATA = Path(__file__).parents[1] / "data"

CHANNEL = rl.Channel([[1, 1, 3]] * 2, [[3, 1, 1]] * 2, [[1, 1, 1]] * 2, subcarrier_numbers=[-1, 4, 9])
ALLOCATION = rl.Allocation(
    [[1, 2, 0]] * 2, [[1, 0, 0]] * 2, [[1, 0, 5]] * 2, [[0, 0, 1]] * 2, [[0, 2, 0]] * 2
)


def solution():
    counts = {"dual_bound": np.full(2, np.inf), "iterations": np.zeros(2), "nodes": np.zeros(2)}
    return rl.Solution(
        allocation=ALLOCATION,
        budget=rl.IndividualPower(7, 2),
        protocol="enhanced",
        method="waterfill",
        rate=rl.rate(ALLOCATION, CHANNEL),
        upper_bound=np.full(2, np.inf),
        gap=np.full(2, np.inf),
        status=np.array(["feasible", "limit"]),
        **counts,
    )


@pytest.mark.filterwarnings("ignore::ofdmrelay.InputWarning")
@pytest.mark.parametrize(
    ("suffix", "shape"),
    [
        *product(SUFFIXES, [(1,), (3,), (1, 1), (1, 3), (3, 1), (3, 3), (7, 2)]),
        *product(ARROW, [(3,), (7, 2)]),
    ],
)
def test_a_channel_comes_back_bit_for_bit(suffix, shape, monkeypatch):
    monkeypatch.setattr(tables, "_ROWS_AT_A_TIME", 4)
    gains = 10 ** np.random.default_rng(0).uniform(-90, 90, (3, *shape))
    gains[0].flat[0] = 0
    channel = rl.Channel(*gains, subcarrier_numbers=3 * np.arange(shape[-1]) - 2)
    rl.write_channel(f"c.{suffix}", channel)
    back = rl.read_channel(f"c.{suffix}")
    for name in (*LINKS, "subcarrier_numbers"):
        np.testing.assert_array_equal(getattr(back, name), getattr(channel, name), strict=True)


@pytest.mark.parametrize("suffix", SUFFIXES[1:])
@pytest.mark.parametrize("shape", [(3,), (1, 3)])
def test_array_files_keep_the_order_of_the_subcarriers(suffix, shape):
    gains = np.arange(9).reshape(3, *shape)
    rl.write_channel(f"c.{suffix}", rl.Channel(*gains, subcarrier_numbers=[1, 2, -1]))
    back = rl.read_channel(f"c.{suffix}")
    assert (back.sr.ravel().tolist(), back.subcarrier_numbers.tolist()) == ([3, 4, 5], [1, 2, -1])


@pytest.mark.parametrize("suffix", [*SUFFIXES, *ARROW])
def test_files_of_version_1_still_open(suffix):
    channel = rl.read_channel(DATA / f"channel_v1.{suffix}")
    assert channel.sr.tolist() == [[5, 6.5], [7, 8]]
    assert channel.subcarrier_numbers.tolist() == [-1, 1]


def test_a_newer_version_is_refused():
    Path("c.json").write_text((DATA / "channel_v1.json").read_text().replace('"version": 1', '"version": 3'))
    with pytest.raises(rl.InputError, match="version 3, which needs a newer ofdmrelay"):
        rl.read_channel("c.json")


def test_a_solution_as_csv_has_the_files_own_numbers():
    rl.write_solution("s.csv", solution(), CHANNEL)
    rows = list(csv.DictReader(Path("s.csv").read_text().splitlines()))[3:]
    assert [(row["subcarrier"], row["paired_subcarrier"]) for row in rows] == [
        ("-1", "4"),
        ("4", "9"),
        ("9", "-1"),
    ]
    assert [float(row["relay_power"]) for row in rows] == [0, 2, 0]
    assert [float(row["pair_rate"]) for row in rows] == pytest.approx([1, 1, 2])
    assert (rows[0]["snapshot"], float(rows[0]["snapshot_rate"]), rows[0]["status"]) == ("1", 4, "limit")


@pytest.mark.parametrize("suffix", SUFFIXES[1:])
def test_a_solution_as_arrays_scores_its_rate(suffix):
    path = Path(f"s.{suffix}")
    rl.write_solution(path, solution(), CHANNEL)
    if suffix == "mat":
        saved = scipy.io.loadmat(path, squeeze_me=True)
        assert "pairing" not in saved
        saved["pairing"] = saved["pairing_1based"] - 1
    else:
        saved = dict(np.load(path)) if suffix == "npz" else json.loads(path.read_text())
    names = "pairing", "relayed", "source_power_1", "source_power_2", "relay_power"
    assert rl.rate(rl.Allocation(*(saved[name] for name in names)), CHANNEL) == pytest.approx(saved["rate"])
    assert list(saved["subcarrier_numbers"]) == [-1, 4, 9]
    assert list(saved["status"]) == ["feasible", "limit"]
    assert (saved["format"], saved["version"], saved["budget_relay"]) == ("ofdmrelay-solution", 2, 2)
    with pytest.raises(rl.InputError, match="not a channel"):
        rl.read_channel(path)


@pytest.mark.parametrize("suffix", [*SUFFIXES, *ARROW])
def test_a_full_disk_leaves_the_old_file_and_nothing_else(suffix, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = Path(f"c.{suffix}")
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(rl.InputError, match="No space left"):
        rl.write_channel(path, CHANNEL)
    assert (list(Path().iterdir()), path.read_text()) == ([path], "old")


def test_the_codeword_is_written_when_given():
    codeword = [[0, 0, 1], [3, 3, 2]]
    rl.write_solution("s.csv", solution(), CHANNEL, codeword=codeword)
    rl.write_solution("s.mat", solution(), CHANNEL, codeword=codeword)
    assert [row["codeword"] for row in csv.DictReader(Path("s.csv").read_text().splitlines())] == list(
        "001332"
    )
    assert scipy.io.loadmat("s.mat")["codeword"].tolist() == codeword
    with pytest.raises(rl.InputError, match="codeword must be"):
        rl.write_solution("s.csv", solution(), CHANNEL, codeword=[0, 3])


def test_bad_arguments():
    with pytest.raises(rl.InputError, match=r"must end in one of \.csv"):
        rl.write_channel("c.txt", CHANNEL)
    with pytest.raises(rl.InputError, match="the solution has shape"):
        rl.write_solution("s.csv", solution(), CHANNEL[0])
    with pytest.raises(rl.InputError, match="result of allocate"):
        rl.write_solution("s.csv", ALLOCATION, CHANNEL)


@pytest.mark.filterwarnings("ignore::ofdmrelay.InputWarning")
@pytest.mark.parametrize(("writes", "reads"), [(0, 0), (0, 2**30), (2**30, 0)])
def test_arrow_and_python_read_each_others_numbers_exactly(writes, reads, monkeypatch):
    monkeypatch.setattr(tables, "_LARGE", writes)
    monkeypatch.setattr(bulk, "_LARGE", reads)
    gains = np.random.default_rng(0).integers(0, np.array(1e100).view(int), (3, 50, 20)).view(float)
    gains[0, 0, :6] = 0, 5e-324, 1e-5, 1e16, 1e23, 1e100
    rl.write_channel("c.csv", rl.Channel(*gains, subcarrier_spacing=1 / 3e-5))
    back = rl.read_channel("c.csv")
    np.testing.assert_array_equal([back.sd, back.sr, back.rd], gains)
    assert back.subcarrier_spacing == 1 / 3e-5


def test_a_solution_is_the_same_table_by_every_writer(monkeypatch):
    for name in ("s.csv", "s.parquet", "s.feather"):
        rl.write_solution(name, solution(), CHANNEL)
    monkeypatch.setattr(tables, "_LARGE", 0)
    rl.write_solution("large.csv", solution(), CHANNEL)
    assert polars.read_csv("large.csv").rows() == polars.read_csv("s.csv").rows()
    assert polars.read_parquet("s.parquet").equals(polars.read_csv("s.csv"))
    assert polars.read_ipc("s.feather").equals(polars.read_csv("s.csv"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", [".csv", ".npz", ".json", ".mat"])
def test_every_small_shape_comes_back_without_a_question(suffix, tmp_path):
    for shape in [(1,), (2,), (3,), *np.ndindex(4, 4)]:
        if all(shape):
            channel = rl.Channel(*np.random.default_rng(0).random((3, *shape)), subcarrier_spacing=3e4)
            rl.write_channel(tmp_path / f"channel{suffix}", channel)
            assert rl.read_channel(tmp_path / f"channel{suffix}").sr.ravel() == pytest.approx(
                channel.sr.ravel()
            )
