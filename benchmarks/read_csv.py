"""Reading and writing a clean CSV table, beside Polars alone and another checkout of ofdmrelay.

    python benchmarks/read_csv.py [--against CHECKOUT] [--quick]

For a checkout: git worktree add ../before COMMIT. Each figure comes from a fresh process. It is CPU time over
all threads, and includes any import that the work itself causes. Polars alone checks and sorts nothing;
the product uses Arrow, since Polars hangs after a fork and needs AVX2.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

SUBCARRIERS = 64
SMALL, LARGE = 40_000, 3_200_000  # rows; the small table is the size of the README's

_PROGRAM = """
import resource, sys, time
import numpy as np
from ofdmrelay import Channel, read_channel, write_channel
path, shape = sys.argv[1], (int(sys.argv[2]), int(sys.argv[3]))
{before}
start = time.process_time()
{work}
own, workers = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
print(time.process_time() - start + workers.ru_utime + workers.ru_stime, own.ru_maxrss + workers.ru_maxrss)
"""
_DRAW = "gains = np.random.default_rng(0).exponential(size=(3, *shape)); channel = Channel(*gains)"
_WORK = {
    "write": (_DRAW, "write_channel(path, channel)"),
    "read": ("", "assert read_channel(path).shape == shape"),
}
_POLARS = {
    "write": (
        _DRAW,
        "import polars; columns = (array.ravel() for array in (*np.indices(shape), *gains)); "
        "polars.DataFrame(dict(zip(('snapshot', 'subcarrier', 'sd', 'sr', 'rd'), columns))).write_csv(path)",
    ),
    "read": ("", "import polars; polars.read_csv(path)"),
}


def measure(checkout, work, path, rows):
    """CPU seconds and peak MB; for a small table, the best of three."""
    program = _PROGRAM.format(before=work[0], work=work[1])
    command = [sys.executable, "-c", program, path, str(rows // SUBCARRIERS), str(SUBCARRIERS)]
    variables = os.environ | {"PYTHONPATH": str(checkout / "src"), "OPENBLAS_NUM_THREADS": "1"}
    runs = (subprocess.check_output(command, env=variables) for _ in range(3 if rows <= SMALL else 1))
    seconds, peak = min(tuple(map(float, run.split())) for run in runs)
    return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--against", type=Path, metavar="CHECKOUT", help="a checkout of another commit")
    parser.add_argument("--quick", action="store_true", help="a tenth of the rows in the large table")
    arguments, here = parser.parse_args(), Path(__file__).resolve().parents[1]
    if arguments.against and not (arguments.against / "src" / "ofdmrelay").is_dir():
        parser.error(f"{arguments.against} has no src/ofdmrelay")
    large = LARGE // 10 if arguments.quick else LARGE
    print("| table | rows | CPU s | peak MB | of Polars alone | the checkout's CPU s | of the checkout |")
    print(f"|{'---|' * 7}")
    with tempfile.TemporaryDirectory() as folder:
        for suffix, rows in (("csv", SMALL), ("csv", large), ("parquet", large)):
            for job, work in _WORK.items():
                path, rivals = Path(folder, f"gains.{suffix}"), ["", "", ""]
                seconds, peak = measure(here, work, path, rows)
                if suffix == "csv":
                    rivals[0] = f"{seconds / measure(here, _POLARS[job], path, rows)[0]:.2f}"
                if suffix == "csv" and arguments.against:
                    before = measure(arguments.against, work, path, rows)[0]
                    rivals[1:] = f"{before:.2f}", f"{seconds / before:.2f}"
                print(
                    f"| {job} .{suffix} | {rows:,} | {seconds:.2f} | {peak:.0f} | {' | '.join(rivals)} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
