"""Time and peak memory of training and selection, on Rayleigh draws unless a row says otherwise.

python benchmarks/codebooks.py [--workers K] [--quick]
"""

import argparse
from functools import partial

import numpy as np
from measure import duration, measure, report

import ofdmrelay as rl

_ROWS_AT_A_TIME = 256  # keeps NumPy's temporaries in the cache, which is its fastest


def numpy_select(book, channel):
    """Plain NumPy at its best: one pass for each codeword, with no term that is known to be zero."""
    rates = np.empty((len(book), channel.snapshots))
    for index, word in enumerate(book):
        relayed, direct = np.flatnonzero(word.relayed), np.flatnonzero(~word.relayed)
        forwarded, fresh = word.pairing[relayed], word.pairing[direct]
        for start in range(0, channel.snapshots, _ROWS_AT_A_TIME):
            part = slice(start, start + _ROWS_AT_A_TIME)
            sd, sr, rd = channel.sd[part], channel.sr[part], channel.rd[part]
            power = word.source_power_1[relayed]
            second_hop = sd[:, relayed] * power + rd[:, forwarded] * word.relay_power[forwarded]
            rates[index, part] = (
                np.log1p(np.minimum(sr[:, relayed] * power, second_hop)).sum(axis=1)
                + np.log1p(sd[:, direct] * word.source_power_1[direct]).sum(axis=1)
                + np.log1p(sd[:, fresh] * word.source_power_2[fresh]).sum(axis=1)
            )
    return rates.argmax(axis=0)


def training_rows(scale, workers):
    cases = [("lloyd", 64, 10_000, 4, 1), ("lloyd", 16, 10_000, 4, 1)]
    cases += [("refined", 64, draws, 4, 1) for draws in (10_000, 30_000, 100_000)]
    cases += [("refined", 16, 10_000, bits, 1) for bits in (2, 4, 8)]
    cases += [("refined", 3300, 1000, 4, 55)]
    for method, subcarriers, draws, bits, subbands in cases:
        generate = rl.rayleigh if subbands == 1 else partial(rl.tdl, "TDL-C")
        channel = generate(subcarriers, int(draws * scale))
        settings = channel, rl.SumPower(subcarriers), bits, "enhanced", method
        run = measure(lambda s=settings, k=subbands: rl.train_codebook(*s, subbands=k, workers=workers).bits)
        feedback = bits if subbands == 1 else f"{subbands} × {bits}, TDL-C"
        yield method, subcarriers, channel.snapshots, feedback, duration(run.seconds), f"{run.peak_mb:.0f}"


def selection_rows(scale):
    for subcarriers, bits in (16, 4), (64, 4), (64, 6):
        book = rl.train_codebook(rl.rayleigh(subcarriers, 500), rl.SumPower(subcarriers), bits, workers=1)
        channel = rl.rayleigh(subcarriers, int(100_000 * scale), seed=1)
        ours = measure(partial(book.select, channel, workers=1))
        plain = measure(partial(numpy_select, book, channel))
        assert (ours.result == plain.result).all()
        times = (duration(run.seconds / channel.snapshots) for run in (ours, plain))
        yield subcarriers, bits, *times, f"{plain.seconds / ours.seconds:.1f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--workers", type=int, default=1, help="threads for training; 1 by default")
    parser.add_argument("--quick", action="store_true", help="a twentieth of the draws")
    arguments = parser.parse_args()
    scale = 0.05 if arguments.quick else 1
    rl.train_codebook(rl.rayleigh(4, 100), rl.SumPower(4), 2, workers=1)  # compiles
    header = ["method", "N", "draws", "bits", "time, with any solving", "peak MB"]
    report(f"Training, workers = {arguments.workers}", header, training_rows(scale, arguments.workers))
    header = ["N", "bits", "select", "plain NumPy", "ratio"]
    report("Selection, for one snapshot of a batch, on one thread", header, selection_rows(scale))
