"""The SNRs from which single blocks decode, for the blocks that trained codebooks send.

python benchmarks/calibrate.py BOOK... --link NAME [--seed K] >> tests/data/ldpc_blocks.jsonl

It needs the extra "ldpc". `decoder_fit.py` fits the model to the result. Each line is one receiver of one
block on one snapshot, with its SNRs in dB as 8 quantiles. A relayed block also comes with its parity made
shorter or longer, and weaker or stronger, so that training finds no corner that the fit has not seen.
"""

import argparse
import json

import numpy as np
from coded_links import CALIBRATED, LINKS, blocks, codebooks
from ldpc import VERSIONS, Quick

import ofdmrelay as rl
from ofdmrelay.model.mcs import find_table

QUANTILES = (np.arange(8) + 0.5) / 8
SNAPSHOTS, REPEATS = 2, 4  # for each stream of a codeword, and for each of those
STEPS_DB = 4 / 2.0 ** np.arange(8)


def threshold_db(mcs, seed, first_db, parity_db=None, **parity):
    """By how much all SNRs must rise for one block, with its noise fixed, to decode. By bisection."""
    shift = 0.0
    for step in STEPS_DB:
        snrs = (10 ** ((db[None] + shift) / 10) for db in (first_db, parity_db) if db is not None)
        shift += -step if Quick(*mcs, np.random.default_rng(seed)).decodes(*snrs, **parity)[0] else step
    return round(shift, 2)


def measured(mcs, rng, copies, length=None):
    """Lines for some snapshots of one receiver. They share the redundancy version that does best on them."""
    table, cases = rl.McsTable([mcs[0]], [mcs[1]]), []
    for snrs in zip(*copies, strict=True):
        quantiles = [np.quantile(snr, QUANTILES) for snr in snrs]
        sizes = 32, round(32 * (length or 0))
        spread = (np.quantile(snr, (np.arange(n) + 0.5) / n) for snr, n in zip(snrs, sizes, strict=False))
        margin = rl.decoding_margin_db(0, *spread, table=table)  # only to centre the search
        cases.append([np.round(10 * np.log10(snr) - margin, 1) for snr in quantiles])

    def thresholds(case, count, **parity):
        return [threshold_db(mcs, seed, *case, **parity) for seed in rng.integers(2**32, size=count)]

    parity = {}
    if length:
        trials = [sum(thresholds(c, 1, length=length, version=v)[0] for c in cases) for v in VERSIONS]
        parity = {"length": round(length, 3), "version": VERSIONS[np.argmin(trials)]}
    for case in cases:
        found = {"snr_db": [db.tolist() for db in case], "shift_db": thresholds(case, REPEATS, **parity)}
        yield {"bits": mcs[0], "rate": round(mcs[1], 4), **parity, **found}


def lines(book, channel, rng):
    for rows, _, mcs, snrs in blocks(book, channel):
        picked = rng.choice(len(rows), SNAPSHOTS)
        first, *relayed = (snr[picked] for snr in snrs)
        yield from measured(mcs, rng, [(relayed[0] if relayed else first)[:1]])
        if relayed and relayed[1].size:
            yield from measured(mcs, rng, [first, relayed[1]], relayed[1].shape[1] / first.shape[1])
            length, gain = 2 ** rng.uniform(-2, 2), 10 ** rng.uniform(-1, 0.5)
            yield from (
                line | {"varied": True} for line in measured(mcs, rng, [first, gain * relayed[1]], length)
            )


def random_lines(rng, count=100):
    """Any MCS on Rayleigh or flat copies, of which either may be the stronger."""
    table = find_table("nr1"), find_table("nr2")
    for _ in range(count):
        own = table[rng.integers(2)]
        at = rng.integers(len(own))
        mcs, fading = (int(own.bits_per_symbol[at]), float(own.code_rate[at])), rng.choice([0.3, 1])
        first, parity = rng.exponential(1, (2, SNAPSHOTS, 64)) ** fading
        yield from measured(mcs, rng, [first[:1]])
        yield from measured(
            mcs, rng, [first, parity * 10 ** rng.uniform(-1.2, 1.8)], 2 ** rng.uniform(-2, 1.5)
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("books", nargs="*", help="codebooks for the link; by default they are trained")
    parser.add_argument("--link", choices=[*CALIBRATED, "random"], required=True)
    parser.add_argument("--seed", type=int, default=10)
    arguments = parser.parse_args()
    link, seed = arguments.link, arguments.seed
    rng = np.random.default_rng([seed, [*CALIBRATED, "random"].index(link)])
    if link == "random":
        found = random_lines(rng)
    else:
        books = map(rl.Codebook.load, arguments.books) if arguments.books else codebooks(link).values()
        found = (line for book in books for line in lines(book, LINKS[link][0](300, seed), rng))
    for line in found:
        print(json.dumps({"link": link, **line}, separators=(",", ":")), flush=True)
