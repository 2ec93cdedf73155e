"""The constants of the decoder's model, fitted to what calibrate.py measured, and the errors that are left.

python benchmarks/decoder_fit.py
"""

import json
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from ofdmrelay.model.decoder import FIT, Fit, gathered, margins_db

DATA = Path(__file__).parents[1] / "tests/data/ldpc_blocks.jsonl"
LONGEST_SEARCH_DB = 7.8  # a block that reached the end of the bisection has no known threshold


def load():
    """For each modulation, columns with a row for each block, whose SNRs are those at its own threshold."""
    lines = [json.loads(line) for line in DATA.read_text().splitlines()]
    lines = [line for line in lines if max(map(abs, line["shift_db"])) < LONGEST_SEARCH_DB]
    groups = {}
    for bits in sorted({line["bits"] for line in lines}):
        blocks = [(line, shift) for line in lines if line["bits"] == bits for shift in line["shift_db"]]
        groups[bits] = {
            "link": np.array([line["link"] for line, _ in blocks]),
            "rate": np.array([line["rate"] for line, _ in blocks]),
            "length": np.array([line.get("length", 0) for line, _ in blocks]),
            "snr": 10 ** (np.array([np.add(line["snr_db"], shift)[[0, -1]] for line, shift in blocks]) / 10),
        }
    return groups


def column(groups, name):
    return np.concatenate([group[name] for group in groups.values()])


def _arguments(bits, group):
    return bits, group["rate"], group["snr"][:, 0], group["snr"][:, 1], group["length"]


def log_odds(groups, fit):
    """The log-odds of success at each block's threshold, which are standard logistic if the model holds."""
    bits = np.concatenate([gathered(*_arguments(*item), fit) / item[0] for item in groups.items()])
    rate = column(groups, "rate")
    return (bits / rate - 1) / (fit.width * np.sqrt(1 - rate / (1 + column(groups, "length")))) + np.log(9)


def fitted(groups, kept=slice(None)):
    """Least squares for the centre of the waterfall, and its width from the variance that is left."""
    fit = FIT
    for _ in range(3):
        found = least_squares(
            lambda x, fit=fit: log_odds(groups, Fit(*x, fit.width))[kept], fit[:-1], xtol=1e-3
        )
        fit = Fit(*found.x, fit.width * found.fun.std() * np.sqrt(3) / np.pi)
    return fit


def main():
    from measure import report  # the tests import this module as part of a package

    groups = load()
    print(Fit(*np.round(fitted(groups), 3).tolist()))
    link, length, rate = (column(groups, name) for name in ("link", "length", "rate"))
    margins = np.empty(len(link))
    for name in np.unique(link):
        fit = fitted(groups, link != name)
        own = np.concatenate([margins_db(*_arguments(*item), fit) for item in groups.items()])
        margins[link == name] = own[link == name]
    kinds = {
        "one copy": length == 0,
        "parity under 0.8 of the data's length": (length > 0) & (length < 0.8),
        "parity of about that length": (length >= 0.8) & (length <= 1.25),
        "parity over 1.25 of it": length > 1.25,
        "any parity, code rate over 0.67": (length > 0) & (rate > 0.67),
    }
    report(
        "Where the model says 10 %, each link with a fit that left it out",
        ["block", "blocks", "lost", "margin for 10 % (dB)"],
        (
            (name, own.sum(), f"{np.mean(margins[own] > 0):.1%}", f"{np.quantile(margins[own], 0.9):+.2f}")
            for name, own in kinds.items()
        ),
    )


if __name__ == "__main__":
    main()
