import os
import subprocess
import sys
from pathlib import Path

import ofdmrelay

_KERNEL = "from ofdmrelay.support.jit import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"


def test_the_cache_is_reused_until_a_callee_in_another_file_changes(tmp_path):
    def run(value):
        (tmp_path / "callee.py").write_text(_KERNEL.format("", "inner", value))
        script = "from caller import outer; print(outer(), len(outer.stats.cache_hits))"
        variables = os.environ | {"PYTHONPATH": str(Path(ofdmrelay.__file__).parents[1])}
        return subprocess.check_output([sys.executable, "-Bc", script], cwd=tmp_path, env=variables).split()

    (tmp_path / "caller.py").write_text(_KERNEL.format("from callee import inner", "outer", "inner()"))
    assert [run(1), run(1), run(2)] == [[b"1", b"0"], [b"1", b"1"], [b"2", b"0"]]
