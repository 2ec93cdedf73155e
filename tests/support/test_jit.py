"""The compile cache, in processes of their own, on small kernels in a temporary folder."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ofdmrelay
from ofdmrelay.support import lanes
from ofdmrelay.support.jit import ACCELERATED, kernel, step
from ofdmrelay.support.jit.structs import pointer, row_pointers

_CALLEE = "from ofdmrelay.support.jit import step\n@step\ndef inner():\n    return {}\n"
_CALLER = (
    "from ofdmrelay.support.jit import kernel\nfrom callee import inner\n"
    "@kernel\ndef outer():\n    return inner()\n"
)
_SCRIPT = "from caller import outer; print(outer(), 'loaded' if outer.stats.cache_hits else 'compiled')"

accelerated = pytest.mark.skipif(not ACCELERATED, reason="the accelerator is not in use")


@pytest.fixture
def run(tmp_path):
    (tmp_path / "caller.py").write_text(_CALLER)
    (tmp_path / "callee.py").write_text(_CALLEE.format(1))

    def run(before="pass", **variables):
        usual = {"PYTHONPATH": str(Path(ofdmrelay.__file__).parents[1]), "NUMBA_CACHE_DIR": "cache"}
        command = [sys.executable, "-Bc", f"{before}; {_SCRIPT}"]
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | usual | variables, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.strip(), done.stderr

    return run


@accelerated
def test_the_cache_is_reused_until_it_is_damaged_or_a_callee_changes(run, tmp_path):
    assert [run(), run()] == [("1 compiled", ""), ("1 loaded", "")]
    (file,) = tmp_path.glob("cache/*/*")
    whole = file.read_bytes()
    for damaged in whole[: len(whole) // 2], whole[:2000] + bytes(512) + whole[2512:]:
        file.write_bytes(damaged)
        output, errors = run()
        assert output == "1 compiled"
        assert "damaged, and is compiled again" in errors
    assert run() == ("1 loaded", "")
    (tmp_path / "callee.py").write_text(_CALLEE.format(2))
    assert run() == ("2 compiled", "")


@accelerated
def test_two_kinds_of_processor_keep_their_code_apart(run, tmp_path):
    assert [run(), run(NUMBA_CPU_NAME="generic")] == [("1 compiled", "")] * 2
    assert len(list(tmp_path.glob("cache/*/*"))) == 2
    assert [run(), run(NUMBA_CPU_NAME="generic")] == [("1 loaded", "")] * 2


@accelerated
def test_a_full_cache_gives_a_warning_and_keeps_no_part_of_a_file(run, tmp_path):
    pytest.importorskip("resource")
    output, errors = run("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))")
    assert output == "1 compiled"
    assert "cannot keep compiled code (File too large), so the next run compiles again" in errors
    assert not list(tmp_path.glob("cache/*/*"))


@pytest.mark.parametrize("plain", "01")
def test_no_folder_that_can_be_written_gives_a_warning(run, tmp_path, plain):
    for name in "cache", "__pycache__", "home":  # files in the folders' places, which stop root too
        (tmp_path / name).touch()
    home = str(tmp_path / "home")
    output, errors = run(HOME=home, XDG_CACHE_HOME=home, OFDMRELAY_PLAIN_NUMBA=plain)
    assert output == "1 compiled"
    assert "there is no folder to keep compiled code in, so every run compiles" in errors


@accelerated
def test_plain_numba_keeps_its_code_apart_and_notices_a_changed_callee(run, tmp_path):
    plain = {"OFDMRELAY_PLAIN_NUMBA": "1"}
    assert [run(), run(**plain), run(**plain)] == [("1 compiled", "")] * 2 + [("1 loaded", "")]
    (tmp_path / "callee.py").write_text(_CALLEE.format(2))
    assert run(**plain) == ("2 compiled", "")


def test_an_untested_numba_never_meets_the_accelerator(run):
    check = "assert not any('accelerator' in name for name in sys.modules)"
    assert run(f"import sys, numba; numba.__version__ = '0.99.0'; import caller; {check}")[0] == "1 compiled"


@step
def _fill(records, values, flags):
    record = records[0]
    record.parts[1].values[2] = values[1] + records[1].count
    record.flag = flags[0]
    flags[1] = record.flag


def _fill_first(records, tables):
    _fill(pointer(records), *row_pointers(tables, 1))


@pytest.mark.parametrize("fill", [_fill_first, kernel(_fill_first)], ids=["python", "compiled"])
def test_a_kernel_and_numpy_agree_on_where_the_fields_lie(fill):
    part = np.dtype([("size", np.int16), ("values", float, (3,))], align=True)
    kind = np.dtype([("flag", bool), ("parts", part, (2,)), ("count", np.int64)], align=True)
    records, expected = np.zeros((2, 2), kind)
    records["count"] = expected["count"] = 10, 20
    flags = np.array([[False, False], [True, False]])
    fill(records, (np.arange(6.0).reshape(2, 3), flags))
    expected["parts"]["values"][0, 1, 2], expected["flag"][0] = 24, True
    assert np.array_equal(records, expected)
    assert flags.tolist() == [[False, False], [True, True]]


def _use_lanes(values, out):
    a, b = lanes.load(values, 0), lanes.load(values, 9)
    same = a
    same += b  # must leave `a` as it is
    lanes.store(out[0], 0, lanes.where((a < b) | (a == 2), lanes.counting(3), a))
    lanes.store(out[1], 0, lanes.smaller(a, b) + lanes.larger(a, 2) * lanes.sqrt(same))
    lanes.store(out[2], 0, lanes.shifted(a, lanes.running_most(b)) / lanes.last(a))
    lanes.store(out[3], 0, lanes.log(a) - lanes.log1p(b))
    return lanes.least(a), lanes.most(a), lanes.total(b), lanes.bits(a > b), lanes.count(a >= b)


def test_vectors_mean_the_same_in_python_and_compiled():
    compiled = kernel(_use_lanes)
    for values in np.random.default_rng(0).integers(1, 6, (20, 17)).astype(float):
        one, other = np.zeros((2, 4, lanes.WIDTH))
        assert _use_lanes(values, one) == compiled(values, other)
        np.testing.assert_allclose(one, other, atol=1e-14)


@pytest.mark.parametrize("start", [-1, 2])
def test_python_refuses_a_vector_that_is_out_of_bounds(start):
    with pytest.raises(IndexError):
        lanes.load(np.zeros(9), start)
    with pytest.raises(IndexError):
        lanes.store(np.zeros(9), start, 0)
