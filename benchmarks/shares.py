"""What feedback keeps of the perfect-CSI rate, on fresh draws. No figure here depends on timing.

python benchmarks/shares.py [targets] [table] [layouts] [grid] [--measured FILE] [--quick]
"""

import argparse
import itertools
from unittest.mock import patch

import numpy as np
from measure import report

import ofdmrelay as rl
from ofdmrelay.feedback import train_gain_quantiser
from ofdmrelay.feedback.codebook.subbands import contiguous, two_runs
from ofdmrelay.feedback.intervals import mean_interval, ratio_interval

METHODS = "lloyd", "refined"
PROTOCOLS = "selective", "enhanced"


def draw(model, subcarriers, training, test, **options):
    generate = rl.rayleigh if model == "Rayleigh" else lambda *a, **k: rl.tdl(model, *a, **k)
    return (generate(subcarriers, draws, seed=seed, **options) for seed, draws in ((1, training), (2, test)))


def budgets(total):
    return rl.SumPower(total), rl.IndividualPower(0.75 * total, 0.25 * total)


def targets(args):
    def rows():
        for subcarriers, bits in (4, 4), (16, 4), (16, 6):
            training, test = draw(
                "Rayleigh", subcarriers, *((1000, 1000) if args.quick else (10_000, 100_000))
            )
            budget = rl.SumPower(subcarriers)
            optimal = rl.allocate(test, budget).rate
            books = [rl.train_codebook(training, budget, bits, method=method) for method in METHODS]
            books.append(rl.train_codebook(training, budget, bits, method="lloyd", scoring="paper"))
            rates = [book.rate(test) for book in books]
            cells = (f"{r.mean() / optimal.mean():.4f} ± {ratio_interval(r, optimal):.4f}" for r in rates)
            yield subcarriers, bits, *cells

    report("Narrow bands", ["N", "bits", *METHODS, "lloyd by eq. (23)"], rows())


def table(args):
    sizes = [(16, 500, 200, 4)] if args.quick else [(64, 10_000, 4000, 8), (1200, 1000, 300, 6)]
    for (subcarriers, *draws, most), model in itertools.product(sizes, ("Rayleigh", "TDL-C")):
        columns = [bits for bits in (0, 2, 4, 6, 8, 16, 64, 128, 512) if bits <= 2 * subcarriers]
        rows = table_rows(*draw(model, subcarriers, *draws), columns, most)
        report(f"{model}, N = {subcarriers}", ["feedback bits", *map(str, columns)], rows)


def table_rows(training, test, columns, most):
    budget = rl.SumPower(training.subcarriers)
    solved, optimal, halves = rl.allocate(training, budget), rl.allocate(test, budget).rate, []

    def share(scheme):
        rates = scheme.rate(test)
        halves.append(ratio_interval(rates, optimal))
        return f"{rates.mean() / optimal.mean():.3f}"

    def whole_band(bits, method):
        return share(rl.train_codebook(training, budget, bits, method=method, optimal=solved))

    def subbands(bits):
        return share(rl.train_codebook(training, budget, 4, subbands=bits // 4))

    for method in METHODS:
        yield method, *(whole_band(bits, method) if bits <= most else "" for bits in columns)
    yield "subbands of 4 bits", *(subbands(bits) if bits >= 8 else "" for bits in columns)
    yield "quantised gains", *(share(train_gain_quantiser(training, budget, bits)) for bits in columns)
    uniform = rl.allocate(test, budget, method="uniform").rate.mean() / optimal.mean()
    yield f"uniform {uniform:.3f}; 95 % intervals within ± {max(halves):.3f}", *[""] * len(columns)


def layouts(args):
    subcarriers, subbands = (16, 2) if args.quick else (64, 8)
    training, test = draw("TDL-C", subcarriers, 2000, 2000)
    ways = {
        "one index": (1, two_runs, True),
        "contiguous": (subbands, contiguous, True),
        "interleaved": (subbands, lambda width, parts: np.arange(width) % parts, True),
        "two runs": (subbands, two_runs, True),
        "two runs, not shared": (subbands, two_runs, False),
    }

    def row(budget):
        optimal = rl.allocate(test, budget).rate.mean()
        yield budget
        for parts, layout, shared in ways.values():
            with patch.multiple(
                "ofdmrelay.feedback.training.train", two_runs=layout, fades_alike=lambda _, s=shared: s
            ):
                book = rl.train_codebook(training, budget, 3, subbands=parts)
            yield f"{book.rate(test).mean() / optimal:.3f}"

    rows = map(row, [*budgets(subcarriers), rl.SumPower(subcarriers / 10)])
    report(f"TDL-C, N = {subcarriers}, {subbands} subbands of 3 bits", ["budget", *ways], rows)


def leads(training, test, totals, bits, ordered=False):
    """Refined's lead over lloyd in share and its 95 % half-width, for each budget and protocol, by bits."""
    found = {size: [] for size in bits}
    for total, kind, protocol in itertools.product(totals, range(2), PROTOCOLS):
        budget = budgets(total)[kind]
        solved, optimal = (rl.allocate(part, budget, protocol) for part in (training, test))
        for size in bits:
            lloyd, refined = (
                rl.train_codebook(training, budget, size, protocol, method, optimal=solved).rate(test)
                for method in METHODS
            )
            lead = (refined - lloyd) / optimal.rate.mean()
            found[size].append((lead.mean(), mean_interval(lead, ordered=ordered)))
    for lead, half in (np.transpose(pairs) for pairs in found.values()):
        behind = int((lead < -half).sum())
        yield f"{lead.min():+.4f} to {lead.max():+.3f}" + (f" ({behind} behind)" if behind else "")


def grid(args):
    bits = (0, 2) if args.quick else (0, 2, 4, 6, 8)

    def rows():
        for subcarriers in (2,) if args.quick else (2, 4, 16, 64):
            totals = [subcarriers * 10 ** (snr_db / 10) for snr_db in (-10, 0, 15)]
            yield (
                f"Rayleigh, N = {subcarriers}",
                *leads(*draw("Rayleigh", subcarriers, 2000, 2000), totals, bits),
            )
        if args.measured:
            channel = rl.read_channel(args.measured)
            half = channel.snapshots // 2
            yield "measured", *leads(channel[:half], channel[half:], [3], bits, ordered=True)

    report("Refined less lloyd", ["bits", *map(str, bits)], rows())


if __name__ == "__main__":
    sections = {section.__name__: section for section in (targets, table, layouts, grid)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(sections)}; by default all")
    parser.add_argument(
        "--measured", metavar="FILE", help="a measured channel to add to the grid, at power 3"
    )
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it runs")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(sections):
        parser.error(f"no section is called {min(unknown)}")
    for name in arguments.sections or sections:
        sections[name](arguments)
