"""The sections of benchmarks/solver.py that start a new process: start-up time and Ctrl-C."""

import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measure import duration, report

import ofdmrelay as rl

_LONG_BATCH = """
import sys
import ofdmrelay as rl
subcarriers, draws, individual = map(int, sys.argv[1:])
budget = rl.IndividualPower(0.75 * subcarriers, 0.25 * subcarriers)
budget = budget if individual else rl.SumPower(subcarriers)
rl.allocate(rl.rayleigh(4, 2), budget)
channel = rl.rayleigh(subcarriers, draws)
try:
    print("ready", flush=True)
    while True:
        rl.allocate(channel, budget)
except KeyboardInterrupt:
    print("stopped", flush=True)
"""


def _stop_time(subcarriers, draws, individual, wait):
    command = [sys.executable, "-c", _LONG_BATCH, str(subcarriers), str(draws), str(int(individual))]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        # A shell starts background jobs with SIGINT ignored, and children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdout.readline()
        time.sleep(wait)
        start = time.perf_counter()
        process.send_signal(signal.SIGINT)
        stopped = process.stdout.readline().strip() == b"stopped"
        return duration(time.perf_counter() - start) if stopped else "failed"


def interrupt(options):
    """Time from Ctrl-C to KeyboardInterrupt in a long batch."""
    cases = [(16, 500_000, False), (256, 5000, True), (3300, 50, False), (3300, 50, True)]
    rows = (
        (size, draws, "individual" if split else "sum", _stop_time(size, draws, split, wait=0.7))
        for size, draws, split in ([(16, 50_000, False)] if options.quick else cases)
    )
    report("Ctrl-C, on all cores", ["N", "snapshots", "budget", "stops after"], rows)


def _run(arguments, folder, **variables):
    command = [sys.executable, "-m", "ofdmrelay", *arguments.split()]
    start = time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=os.environ | variables, capture_output=True, check=True)
    return time.perf_counter() - start, "yes" if b"Compiling" in done.stderr else "no"


def _start_rows(folder, quick):
    rl.write_channel(Path(folder) / "gains.csv", rl.rayleigh(16, 10))
    cache = {} if quick else {"NUMBA_CACHE_DIR": str(Path(folder) / "cache")}
    commands = ["allocate gains.csv --power 16", "allocate gains.csv --source-power 12 --relay-power 4"]
    for arguments in commands:
        seconds, said = _run(arguments, folder, **cache)
        yield f"`{arguments}`", "first run", duration(seconds), said
    for arguments in (commands[0], "--help"):
        times, said = zip(*(_run(arguments, folder, **cache) for _ in range(1 if quick else 5)), strict=True)
        yield f"`{arguments}`", "later runs", duration(statistics.median(times)), said[-1]


def start(options):
    """Cold and warm start of the command."""
    cache = "the usual cache" if options.quick else "one cache that starts empty"
    with tempfile.TemporaryDirectory() as folder:
        header = ["command", "run", "time", "says that it compiles"]
        report(
            f"Start of the command, in this order, with {cache}", header, _start_rows(folder, options.quick)
        )
