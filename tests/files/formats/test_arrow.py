"""Parquet, Feather and large CSV files: indices, memory, forks and old processors."""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import feather, parquet

import ofdmrelay as rl
from ofdmrelay.files.formats import arrow_worker, isolated
from ofdmrelay.files.formats.tables import bulk
from tests.files.samples import GAINS, LINKS, assert_gains

INPUTS = Path(__file__).parents[2] / "data" / "inputs"
ROUND_TRIP = """
import multiprocessing, sys
import numpy as np
import ofdmrelay as rl
from ofdmrelay.files.formats.tables import bulk
from ofdmrelay.files.writing import tables

def work(name):
    gains = np.random.default_rng(0).uniform(1, 2, (3, 50, 8))
    rl.write_channel(name, rl.Channel(*gains))
    assert (rl.read_channel(name).rd == gains[2]).all()

bulk._LARGE = tables._LARGE = 0
work("a.csv"), work("a.parquet")
"""


def run_python(*arguments, before=()):
    variables = os.environ | {"PYTHONPATH": str(Path(rl.__file__).parents[1])}
    subprocess.run([*before, sys.executable, *arguments], env=variables, check=True, timeout=120)


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_large_tables_again_after_a_fork():
    again = 'multiprocessing.get_context("fork").Pool(1).map_async(work, ["b.csv", "b.parquet"]).get(60)'
    run_python("-c", ROUND_TRIP + again)


def test_large_tables_on_a_processor_without_avx():
    qemu = shutil.which("qemu-x86_64") or shutil.which("qemu-x86_64-static")
    if qemu is None or platform.machine() != "x86_64":
        pytest.skip("needs QEMU's user-mode emulator")
    run_python("-c", ROUND_TRIP, before=[qemu, "-cpu", "Nehalem"])
    run_python("-P", arrow_worker.__file__, "a.parquet", before=[qemu, "-cpu", "Nehalem"])


def test_an_index_that_pandas_keeps_in_the_metadata():
    assert rl.read_channel(INPUTS / "pandas_index.parquet").subcarrier_numbers.tolist() == [-2, -1, 0, 1]


@pytest.mark.parametrize("comment", ["", "# a remark\n"], ids=["in bulk", "by cell"])
def test_times_in_nanoseconds_stay_apart(comment, monkeypatch):
    columns = parquet.read_table(INPUTS / "nanosecond_times.parquet").to_pydict()
    gains = {link: np.reshape(columns[link], (3, 4)) for link in LINKS}
    assert_gains(rl.read_channel(INPUTS / "nanosecond_times.parquet"), gains)
    rows = "".join(",".join(map(str, row)) + "\n" for row in [columns, *zip(*columns.values(), strict=True)])
    Path("t.csv").write_text(rows + comment)
    monkeypatch.setattr(bulk, "_LARGE", 0)
    assert_gains(rl.read_channel("t.csv"), gains)


@pytest.mark.parametrize("write", [parquet.write_table, feather.write_feather])
def test_text_and_long_lists_are_read_only_if_they_are_used(write, monkeypatch):
    unused = {
        "note": list("abcde"),
        "raw": pa.FixedSizeListArray.from_arrays(np.zeros(5 * 2**20, "i1"), 2**20),
    }
    write(pa.table({link: GAINS[link].tolist() for link in LINKS} | unused), "t.parquet")
    answers, ask = [], isolated._ask
    monkeypatch.setattr(isolated, "_ask", lambda *a, **k: answers.append(ask(*a, **k)) or answers[-1])
    assert_gains(rl.read_channel("t.parquet"))
    assert len(answers) == 1
    assert len(answers[0].getvalue()) < 2000
    assert b"<U" not in answers[0].getvalue()


def test_each_value_of_a_list_counts_towards_the_limit(monkeypatch, capsys):
    parquet.write_table(pa.table({"sd": [[1.0], [0.0] * 100]}), "t.parquet")
    monkeypatch.setattr(arrow_worker, "_MAX_ENTRIES", 100)
    arrow_worker.main("t.parquet")
    assert "past the limit of 100 values" in capsys.readouterr().out


def test_a_timeout_is_not_called_damage(monkeypatch):
    monkeypatch.setattr(isolated, "_PATIENCE", 0)
    with pytest.raises(rl.InputError, match="did not end") as error:
        rl.read_channel(INPUTS / "pandas_index.parquet")
    assert "damaged" not in str(error.value)
