"""Channels inside cells, structs and other programs' tables, and files that are only named."""

import gzip
import json
import os
import pickle
import struct
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np
import polars
import pytest
import scipy.io

import ofdmrelay as rl
from ofdmrelay.files.formats import matlab
from tests.files.samples import GAINS, LINKS, H, assert_gains, coefficients, read_as_each_link

ROWS = [(s, n, link) for s in range(5) for n in range(4) for link in LINKS]
LONG = {
    "snapshot": [s for s, _, _ in ROWS],
    "subcarrier": [n for _, n, _ in ROWS],
    "hop": [f"{link[0]}->{link[1]}".upper() for _, _, link in ROWS],
    "re": [H[link][s, n].real for s, n, link in ROWS],
    "im": [H[link][s, n].imag for s, n, link in ROWS],
}


@pytest.mark.parametrize(
    "save",
    [
        lambda path: polars.DataFrame(LONG).write_csv(path),
        lambda path: polars.DataFrame(LONG).with_row_index("").write_csv(path),
        lambda path: polars.DataFrame(LONG).write_json(path),
        lambda path: polars.DataFrame(LONG).write_parquet(path),
        lambda path: polars.DataFrame(LONG).cast({"hop": polars.Categorical}).write_ipc(path),
        lambda path: np.savez(path, **LONG),
    ],
)
def test_a_long_table_with_a_link_column(save):
    save("t.npz")
    assert_gains(rl.read_channel("t.npz"))


@pytest.mark.parametrize(
    "text",
    [
        "link,gain\nsd,1\nsr,3\nrd,5\nsd,2\nsr,4\nrd,6\n",
        "subcarrier,link,gain\n0,sd,1\n\n1,sd,2\n,,\n0,sr,3\n1,sr,4\n1,rd,6\n0,rd,5\n",
        "snapshot,link,g0,g1\n7,rd,5,6\n7,sd,1,2\n7,sr,3,4\n",
    ],
)
def test_the_link_column_first_among_empty_rows_or_beside_wide_rows(text):
    Path("t.csv").write_text(text)
    channel = rl.read_channel("t.csv")
    assert np.ravel([channel.sd, channel.sr, channel.rd]).tolist() == [1, 2, 3, 4, 5, 6]


def test_rows_of_other_links_are_left_out_with_a_word():
    Path("t.csv").write_text("k,link,gain\n0,sd,1\n0,rr,9\n0,sr,2\n0,rd,3\n")
    with pytest.warns(rl.InputWarning, match="left out 1 rows whose link"):
        assert_gains(rl.read_channel("t.csv"), {"sd": [1], "sr": [2], "rd": [3]})


def test_lists_structs_and_text_in_parquet():
    columns = {
        "sd": GAINS["sd"],
        "sr": GAINS["sr"].tolist(),
        "rd_db": 10 * np.log10(GAINS["rd"]),
        "note": list("abcde"),
        "more": [{"x": 1, "y": [b"x"]}] * 5,
    }
    polars.DataFrame(columns).write_parquet("t[1].parquet")
    assert_gains(rl.read_channel("t[1].parquet"))


@pytest.mark.parametrize(
    "value",
    [
        {"columns": ["rd", "sd", "sr"], "index": [1, -1], "data": [[6, 4, 5], [3, 1, 2]]},
        {"rd": {"1": 6, "-1": 3}, "sd": {"1": 4, "-1": 1}, "sr": {"1": 5, "-1": 2}},
        {"1": {"rd": 6, "sd": 4, "sr": 5}, "-1": {"rd": 3, "sd": 1, "sr": 2}},
        {
            "schema": {"fields": []},
            "data": [{"index": 1, "rd": 6, "sd": 4, "sr": 5}, {"index": -1, "rd": 3, "sd": 1, "sr": 2}],
        },
    ],
    ids=["split", "columns", "index", "table"],
)
def test_the_json_layouts_of_pandas(value):
    Path("t.json").write_text(json.dumps(value))
    channel = rl.read_channel("t.json")
    assert_gains(channel, {"sd": [1, 4], "sr": [2, 5], "rd": [3, 6]})
    assert channel.subcarrier_numbers.tolist() == [-1, 1]


def test_a_matrix_from_pandas_and_columns_by_antenna():
    split = {"columns": [7, 8], "index": [0, 1], "data": [[1, 2], [3, 4]]}
    assert read_as_each_link(json.dumps(split)).sd.tolist() == [[1, 2], [3, 4]]
    Path("t.csv").write_text(
        "Sub 0 RXTX 0/0,Sub 0 RXTX 1/0,Sub 1 RXTX 0/0,Sub 1 RXTX 1/0\n1,2,3,4\n5,6,7,8\n"
    )
    assert read_as_each_link(None, "t.csv:Sub RXTX 1/0").sd.tolist() == [[2, 4], [6, 8]]


def cell(*items):
    array = np.empty(len(items), object)
    for index, item in enumerate(items):
        array[index] = item
    return array


def test_cells_of_packets_make_a_batch():
    scipy.io.savemat("c.mat", {link: cell(*H[link], np.zeros((0, 0))) for link in LINKS})
    assert_gains(rl.read_channel("c.mat"))
    scipy.io.savemat("c.mat", {"trace": cell(*({"csi": np.ones((n, 6))} for n in (2, 2, 3, 2)))})
    assert read_as_each_link(None, "c.mat", subcarrier_axis=2, antenna=1).shape == (4, 6)
    with pytest.raises(rl.InputError, match=r"\{1\}\.csi \(2 x 6\) and trace\{3\}\.csi \(3 x 6\) differ"):
        read_as_each_link(None, "c.mat", subcarrier_axis=2, antenna=2)


@pytest.mark.parametrize("compress", [False, True])
def test_a_large_struct_is_opened_when_the_links_may_be_in_it(compress, monkeypatch):
    monkeypatch.setattr(matlab, "_OPENED_UNASKED", 0)
    monkeypatch.setattr(matlab, "_PIECE", 64)
    lab = {"rd": H["rd"], "raw": coefficients(3000), "sr": H["sr"], "sd": H["sd"]}
    scipy.io.savemat("c.mat", {"other": np.ones((3, 4)), "lab": lab}, do_compression=compress)
    assert_gains(rl.read_channel("c.mat", subcarrier_axis=1))
    assert_gains(rl.read_channel("c.mat:lab", subcarrier_axis=1))
    assert_gains(rl.read_channel("c.mat", sd="lab.sd", sr="c.mat:lab.sr", rd="rd", subcarrier_axis=1))


def test_a_wrong_checksum_in_a_mat_file():
    scipy.io.savemat("c.mat", {"lab": H | {"raw": coefficients(3000)}}, do_compression=True)
    data = Path("c.mat").read_bytes()
    Path("c.mat").write_bytes(data[:-1] + bytes([data[-1] ^ 1]))
    with pytest.raises(rl.InputError, match="damaged"):
        rl.read_channel("c.mat", subcarrier_axis=1)


def element(kind, body, beyond=0):
    return struct.pack("<II", kind, len(body) + beyond) + body + bytes(-len(body) % 8)


def matrix(kind, shape, name, body, beyond=0):
    head = element(6, struct.pack("<II", kind, 0)) + element(5, struct.pack("<ii", *shape)) + element(1, name)
    return element(14, head + body, beyond)


def compressed(start, filler, repeats):
    """`start` and then `filler` many times, at the cost of compressing it once."""
    packer = zlib.compressobj(9)
    data = packer.compress(start) + packer.flush(zlib.Z_FULL_FLUSH)
    data += (packer.compress(filler) + packer.flush(zlib.Z_FULL_FLUSH)) * repeats
    return struct.pack("<II", 15, len(data)) + data


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
@pytest.mark.parametrize("kind", ["struct", "cell"])
def test_two_gigabytes_that_are_not_used_are_not_inflated(kind):
    size, piece = 2**31, 2**20
    if kind == "struct":
        names = element(5, struct.pack("<i", 8)) + element(1, b"raw".ljust(8, b"\0"))
        start = matrix(
            2, (1, 1), b"log", names + matrix(6, (size // 8, 1), b"", element(9, b"", size), size), size
        )
    else:
        start = matrix(1, (size // 8, 1), b"log", b"", size)
    filler = bytes(piece) if kind == "struct" else element(14, b"") * (piece // 8)
    for name, arrays in {"named.mat": H, "lone.mat": {"h": np.ones((3, 4))}}.items():
        scipy.io.savemat(name, arrays)
        with Path(name).open("ab") as stream:
            stream.write(compressed(start, filler, size // piece))
    code = """
import resource, ofdmrelay as rl
rl.read_channel
with open("/proc/self/statm") as stream:
    cap = int(stream.read().split()[0]) * resource.getpagesize() + 2**28
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
print(rl.read_channel("named.mat", subcarrier_axis=1).shape, rl.read_channel("lone.mat", link_axis=0).shape)
try:
    rl.read_channel("named.mat", sd="log")
except rl.InputError as error:
    print(error)
"""
    variables = os.environ | {"PYTHONPATH": str(Path(rl.__file__).parents[1])}
    run = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=variables, timeout=60
    )
    assert run.stdout.startswith("(5, 4) (4,)\n"), run.stderr
    assert "past the limit" in run.stdout


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (struct.pack("<IIH", 900, 0x20150315, 1) + bytes(900), "PicoScenes"),
        (struct.pack("<I42xBB4xI216x", 448, 2, 1, 56) + bytes(448), "FeitCSI"),
        (coefficients(64).astype("c8").tobytes(), "raw complex64"),
        (pickle.dumps(GAINS), "a pickle"),
        (gzip.compress(b"sd,sr,rd"), "gunzip"),
        (b"Octave-1-L\0\2\0\0\0sd", "Octave's binary format"),
        (struct.pack("<5i", 0, 1, 1, 0, 3) + b"sd\0" + bytes(8), "version 4"),
        (b"version https://git-lfs.github.com/spec/v1\nsize 5\n", "git lfs pull"),
        (bytes(range(256)), "format is not one that can be read"),
        (b'/* May */ {"sd": [1]}', "no comments"),
        (b'{"columns": ["h"], "index": [[0, 0], [1, 0]], "data": [[1], [2]]}', "reset_index"),
        (b'{"sd": [1, 2,]}', "JSON is not valid at line 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_intact_file_that_is_not_read_is_not_called_damaged(content, message):
    with pytest.raises(rl.InputError, match=message) as error:
        read_as_each_link(content, "capture.dat")
    assert "damaged" not in str(error.value)
