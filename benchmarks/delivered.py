"""What feedback delivers, late and on a capture that drifts. No figure here depends on timing.

python benchmarks/delivered.py [bits] [outage] [delay] [--measured FILE]
"""

import numpy as np
from measure import report, run_sections

import ofdmrelay as rl
from ofdmrelay.feedback.evaluation.shares import goodput_and_outage
from ofdmrelay.feedback.objectives import Goodput
from ofdmrelay.model.delivery import Delivery

BITS = range(7)
BLOCK = {"objective": "goodput", "forwarding": "block"}
SCHEMES = {
    "the paper's codebook": {"objective": "goodput", "method": "lloyd"},
    "pair": {"objective": "goodput"},
    "block, rate-only": BLOCK | {"method": "rate-only"},
    "block": BLOCK,
}


def figures(goodput):
    mean, outage = goodput_and_outage(Delivery.certain(goodput), Goodput())
    return f"{mean.value:.1f} ± {mean.high - mean.value:.1f}", f"{outage.value:.1%}"


def bits():
    channels = {
        "Rayleigh, N = 16": lambda seed: rl.rayleigh(16, 10_000, seed=seed),
        "TDL-C, N = 64": lambda seed: rl.tdl("TDL-C", 64, 10_000, seed=seed),
        "TDL-C, N = 612": lambda seed: rl.tdl("TDL-C", 612, 3000, seed=seed),
    }
    for name, draw in channels.items():
        training, fresh = draw(1), draw(2)
        budget = rl.SumPower(training.subcarriers)
        best = {kind: rl.allocate(fresh, budget, forwarding=kind).rate.mean() for kind in ("pair", "block")}

        def row(scheme, training=training, fresh=fresh, budget=budget):
            books = (rl.train_codebook(training, budget, size, **SCHEMES[scheme]) for size in BITS)
            return scheme, *(f"{book.goodput(fresh).mean() / fresh.subcarriers:.3f}" for book in books)

        perfect = ", ".join(f"{kind} {rate / fresh.subcarriers:.3f}" for kind, rate in best.items())
        report(f"{name}: goodput / N; perfect CSI {perfect}", ["bits", *map(str, BITS)], map(row, SCHEMES))


def outage(target=30):
    training, fresh, budget = (
        rl.tdl("TDL-C", 64, 10_000, seed=1),
        rl.tdl("TDL-C", 64, 60_000, seed=2),
        rl.SumPower(64),
    )

    def row(forwarding, settings):
        books = (
            rl.train_codebook(training, budget, size, forwarding=forwarding, **settings) for size in (0, 2, 4)
        )
        delivered = [
            *(book.goodput(fresh) for book in books),
            rl.allocate(fresh, budget, forwarding=forwarding).rate,
        ]
        shares = (f"{100 * np.mean(values < target * (1 - 1e-9)):.1f} %" for values in delivered)
        return forwarding, settings["objective"], *shares

    objectives = {"objective": "goodput"}, {"objective": "outage", "target_rate": target}
    rows = (row(forwarding, settings) for forwarding in ("none", "block") for settings in objectives)
    report(f"Outage below {target}", ["forwarding", "trained for", "0 bits", "2", "4", "perfect CSI"], rows)


def delay():
    training, fresh = (
        rl.tdl("TDL-C", 64, 20_000, seed=seed, doppler=20, snapshot_interval=1e-3) for seed in (1, 2)
    )
    budget = rl.SumPower(64)
    prompt, fixed = (rl.train_codebook(training, budget, size, **BLOCK) for size in (4, 0))

    def row(late):
        trained = rl.train_codebook(training, budget, 4, **BLOCK, delay=late)
        return late, *(
            cell for book in (prompt, trained) for cell in figures(rl.link_goodput(fresh, book, delay=late))
        )

    title = "TDL-C, N = 64, 20 Hz, 4 bits; no feedback gives {} with outage {}".format(
        *figures(fixed.goodput(fresh))
    )
    report(
        title,
        ["delay (ms)", "trained for none", "outage", "trained for it", "outage"],
        map(row, (0, 1, 2, 5, 10)),
    )


def measured(file):
    channel, budget = rl.read_channel(file), rl.SumPower(3)
    half = len(channel) // 2
    first, second = channel[:half], channel[half:]

    def train(snapshots, **settings):
        return rl.train_codebook(snapshots, budget, 4, **BLOCK, **settings)

    def widened(snapshots, spread_db=3):
        """Each snapshot four times, with each link raised or lowered at random."""
        rng = np.random.default_rng(0)
        links = (np.tile(link, (4, 1)) for link in (snapshots.sd, snapshots.sr, snapshots.rd))
        return rl.Channel(*(link * 10 ** (rng.normal(0, spread_db, (len(link), 1)) / 10) for link in links))

    book = train(first)
    renewed = [
        train(channel[at - half : at]).goodput(channel[at : at + 50]) for at in range(half, len(channel), 50)
    ]
    rows = {
        "on its own training half": book.goodput(first),
        "trained on the first half": book.goodput(second),
        "the same, rate-only": train(first, method="rate-only").goodput(second),
        "trained on the first half, with gains spread by 3 dB": train(widened(first)).goodput(second),
        "trained anew every 50 snapshots": np.concatenate(renewed),
    }
    best = (rl.allocate(part, budget, forwarding="block").rate.mean() for part in (first, second))
    title = "4 bits, block; perfect CSI {:.1f} on the first half and {:.1f} on the second".format(*best)
    report(
        title, ["codebook", "goodput", "outage"], ((name, *figures(values)) for name, values in rows.items())
    )


if __name__ == "__main__":
    run_sections(__doc__, {"bits": bits, "outage": outage, "delay": delay}, measured)
