"""Training for goodput: what the codebooks deliver on fresh draws, and their time and memory.

    python benchmarks/goodput.py [shares] [speed] [--workers W]

The protocol is enhanced, with a sum budget at 0 dB. TDL-C has 300 ns and 30 kHz.
"""

import argparse
from functools import partial

from measure import duration, measure, report

import ofdmrelay as rl

FADINGS = {"Rayleigh": rl.rayleigh, "TDL-C": partial(rl.tdl, "TDL-C")}
ROWS = ("Rayleigh", 4, 4), ("Rayleigh", 16, 4), ("Rayleigh", 16, 6), ("TDL-C", 64, 4), ("TDL-C", 64, 6)
KINDS = ("block", "refined"), ("block", "rate-only"), ("pair", "refined"), ("pair", "rate-only")
SIZES = (64, 10_000, "block"), (64, 10_000, "pair"), (3300, 5000, "block")


def train(channel, bits, forwarding, method, workers):
    budget, settings = rl.SumPower(channel.subcarriers), {"forwarding": forwarding, "workers": workers}
    return rl.train_codebook(channel, budget, bits, method=method, objective="goodput", **settings)


def shares(workers):
    def row(fading, size, bits):
        training, fresh = FADINGS[fading](size, 10_000, seed=0), FADINGS[fading](size, 40_000, seed=1)
        best = rl.allocate(fresh, rl.SumPower(size), workers=workers).rate.mean()
        goodputs = (train(training, bits, *kind, workers).goodput(fresh).mean() for kind in KINDS)
        return f"{fading}, N = {size}", bits, *(f"{goodput / best:.3f}" for goodput in goodputs)

    header = "channel", "bits", "block", "block, `rate-only`", "pair", "pair, `rate-only`"
    report("Goodput over the perfect-CSI rate of pairs", header, (row(*each) for each in ROWS))


def speed(workers):
    def row(size, draws, forwarding):
        train(rl.rayleigh(2, 8), 1, forwarding, "refined", workers)  # compiles
        channel = FADINGS["TDL-C"](size, draws)
        found = measure(lambda: train(channel, 6, forwarding, "refined", workers).training.rate)
        memory = f"{found.peak_mb:.0f} MB", f"{3 * channel.sd.nbytes / 2**20:.0f} MB"
        return (
            size,
            draws,
            forwarding,
            duration(found.seconds),
            *memory,
            f"{found.result[-1] / found.result[0]:.3f}",
        )

    header = (
        "N",
        "draws",
        "forwarding",
        "time",
        "whole process",
        "the channel",
        "training goodput over rate-only",
    )
    report("Training 6 bits on TDL-C", header, (row(*each) for each in SIZES))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sections", nargs="*", help="shares, speed; both by default")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    for section in speed, shares:
        if section.__name__ in (arguments.sections or [section.__name__]):
            section(arguments.workers)
