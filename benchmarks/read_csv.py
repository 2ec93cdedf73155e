"""Time and memory of reading a CSV table, at sizes up to 3 million rows.

    python benchmarks/read_csv.py [--quick]

Each read runs in a fresh process. The floor is np.loadtxt on the same file, which checks and sorts nothing.
"""

import argparse
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from ofdmrelay import rayleigh, read_channel, write_channel

SUBCARRIERS = 60


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def loadtxt(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


def measure(reader, path):
    """CPU seconds, and the rise of the peak memory in MB."""
    memory, start = peak_megabytes(), time.process_time()
    reader(path)
    return time.process_time() - start, peak_megabytes() - memory


def write(path, rows):
    write_channel(path, rayleigh(SUBCARRIERS, rows // SUBCARRIERS))


def shuffle_with_decimal_commas(path):
    header, *rows = path.read_text().replace(",", ";").replace(".", ",").splitlines()
    np.random.default_rng(0).shuffle(rows)
    path.write_text("\n".join([header, *rows]))


def apart(function, *arguments):
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def report(form, rows, path, floor):
    seconds, memory = apart(measure, read_channel, path)
    print(
        f"{form:<26}{rows:>10}{path.stat().st_size / 1e6:>9.0f}{seconds:>8.2f}{1e6 * seconds / rows:>8.2f}"
        f"{seconds / floor:>12.2f}{memory:>9.0f}{1e6 * memory / rows:>11.0f}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="stop at 120,000 rows")
    sizes = (30_000, 120_000) if parser.parse_args().quick else (300_000, 990_000, 3_000_000)
    print(f"{'table, 17 digits':<32}rows  file MB   CPU s  us/row  of loadtxt  peak MB  bytes/row")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "gains.csv")
        for rows in sizes:
            apart(write, path, rows)
            floor, _ = apart(measure, loadtxt, path)
            report("plain", rows, path, floor)
        apart(shuffle_with_decimal_commas, path)
        report("shuffled, decimal commas", rows, path, floor)


if __name__ == "__main__":
    main()
