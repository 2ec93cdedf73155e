"""Predicted goodput beside what a real decoder delivers, on the same blocks. It needs the extra "ldpc".

python benchmarks/decoded.py FOLDER [--links NAME...] [--sionna K] [--quick-decoder K]

FOLDER keeps the codebooks and every block's outcome, so that a second run only prints. The relay sends parity
only if it has decoded, with one redundancy version for each codeword, picked on other snapshots.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from coded_links import LINKS, blocks, codebooks
from ldpc import VERSIONS, Quick, Reference
from measure import report

import ofdmrelay as rl

BATCH = 64


def delivered(modem, version, first, at_relay=None, parity=None):
    """For each snapshot, whether the destination decodes the block."""
    if at_relay is None or not parity.size:
        return modem.decodes(first)
    return modem.decodes(
        first, parity * modem.decodes(at_relay)[:, None], parity.shape[1] / first.shape[1], version
    )


def best_versions(book, pilot, rng):
    """By MCS and numbers of subcarriers. They are tried on a codeword's own snapshots, at its waterfall."""
    versions = {}
    for _, _, mcs, (first, *relayed) in blocks(book, pilot):
        if relayed and relayed[1].size:
            first, parity = (np.resize(snr, (16, snr.shape[1])) for snr in (first, relayed[1]))
            scale = 10 ** (-rl.decoding_margin_db(0, first, parity, rl.McsTable([mcs[0]], [mcs[1]])) / 10)
            sent = first * scale[:, None], parity * scale[:, None], parity.shape[1] / first.shape[1]
            passed = [Quick(*mcs, rng).decodes(*sent, version).sum() for version in VERSIONS]
            versions[mcs, first.shape[1], parity.shape[1]] = VERSIONS[np.argmax(passed)]
    return versions


def measure(book, link, kind, snapshots):
    """The goodput by snapshot, predicted and decoded; and counts of blocks, decodings and agreements."""
    draw, rng = LINKS[link][0], np.random.default_rng(0)
    torch.manual_seed(0)
    test, versions = draw(snapshots, 1), best_versions(book, draw(2000, 2), rng)
    decoded, count, agreed = np.zeros(snapshots), 0, []
    for rows, rate, mcs, snrs in blocks(book, test):
        modem, version = kind(*mcs, rng), versions.get((mcs, snrs[0].shape[1], snrs[-1].shape[1]), 0)
        for part in np.array_split(np.arange(len(rows)), -(-len(rows) // BATCH)):
            decoded[rows[part]] += rate * delivered(modem, version, *(snr[part] for snr in snrs))
        count, agreed = count + len(rows), agreed + getattr(modem, "agreed", [])
    return {"predicted": book.goodput(test), "decoded": decoded, "blocks": count, "agreed": agreed}


def results(folder, link, kind, snapshots):
    """For the trained codebook and the CQI, from the folder if they are there."""
    paths = [folder / f"{link} {name}.json" for name in ("trained", "CQI")]
    if not all(path.exists() for path in paths):
        for path, book in zip(paths, codebooks(link).values(), strict=True):
            book.save(path)
    for path in paths:
        if not (kept := path.with_suffix(f".{kind.__name__}.{snapshots}.npz")).exists():
            np.savez(kept, **measure(rl.Codebook.load(path), link, kind, snapshots))
        yield dict(np.load(kept))


def excess(top, bottom):
    """By how much one mean is above the other on the same snapshots, with its 95 % interval."""
    ratio = top.mean() / bottom.mean()
    half = 1.96 * (top - ratio * bottom).std(ddof=1) / np.sqrt(len(top)) / bottom.mean()
    return f"{100 * (ratio - 1):+.1f} ± {100 * half:.1f} %"


def row(link, both):
    cells, agreed = [link], np.concatenate([one["agreed"] for one in both])
    for one in both:
        cells += [
            int(one["blocks"]),
            f"{one['decoded'].mean():.4g}",
            excess(one["predicted"], one["decoded"]),
        ]
    return *cells, excess(*(one["decoded"] for one in both)), f"{agreed.sum():.0f} of {len(agreed)}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--links", nargs="+", choices=LINKS, default=[name for name in LINKS if name != "100 m"]
    )
    parser.add_argument("--sionna", type=int, default=100, help="snapshots through Sionna")
    parser.add_argument("--quick-decoder", type=int, default=2000, help="snapshots through its compiled twin")
    arguments = parser.parse_args()
    arguments.folder.mkdir(exist_ok=True)
    each = ["blocks", "decoded", "predicted over it"]
    header = ["link", *(f"{name}: {title}" for name in ("trained", "CQI") for title in each)]
    for kind, snapshots in (Quick, arguments.quick_decoder), (Reference, arguments.sionna):
        if snapshots:
            report(
                f"{kind.__name__} decoder, {snapshots} snapshots; goodput in bit/s/Hz",
                [*header, "decoded gain", "twin agrees"],
                (
                    row(link, list(results(arguments.folder, link, kind, snapshots)))
                    for link in arguments.links
                ),
            )
