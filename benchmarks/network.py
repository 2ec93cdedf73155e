"""The general solver on networks: its time and its gap, and CVXPY on the same relaxation.

    pip install ".[bench]"
    python benchmarks/network.py [SECTION ...] [--draws COUNT]

The relays stand on an arc at a distance of 0.5 from the source, and the users on one at 1, with equal
weights. Fading is Rayleigh, and the protocol enhanced. Times are CPU time for one snapshot, with the
default limit on nodes unless a table says otherwise. SNR is 10 log10(total power / N). Individual and peak
budgets give the source 3/4 of the total, and share the rest among the relays.
"""

import argparse
import json
import os
import sys
from functools import partial
from itertools import product
from pathlib import Path

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", RAYON_NUM_THREADS="1")
sys.path.append(str(Path(__file__).resolve().parents[1]))

import numpy as np
from cvxpy import SolverError
from forwarding import timed
from measure import duration, report

import ofdmrelay as rl
from ofdmrelay.model.budget import budget_from
from tests.cases.common import three_budgets
from tests.cases.make_network import Relaxation

BUDGETS = ("sum", "individual", "peak")
FORWARDINGS = ("pair", "block")
RELAYS = 3
ROOT = Path(__file__).resolve().parents[1]


def draw(users, size, draws):
    def arc(count):
        angles = np.linspace(-0.5, 0.5, count)
        return np.column_stack([np.cos(angles), np.sin(angles)])

    return rl.random_network(rl.rayleigh, arc(RELAYS) / 2, arc(users), seed=1, subcarriers=size, draws=draws)


def budget_at(kind, snr_db, size):
    return budget_from(three_budgets(size * 10 ** (snr_db / 10), 0.75, RELAYS)[BUDGETS.index(kind)])


def solve(network, budget, forwarding, **options):
    """The solution, and the time for one snapshot. The kernels of whole-band selection are loaded first."""
    options |= {"forwarding": forwarding, "workers": 1}
    rl.allocate(network[0], budget, selection="band", **options)
    return timed(lambda: rl.allocate(network, budget, **options), len(network))


def gap_rows(network, forwardings):
    for forwarding, kind, snr_db in product(forwardings, BUDGETS, (0, 10, 20)):
        solution, seconds = solve(network, budget_at(kind, snr_db, network.subcarriers), forwarding)
        gaps = [f"{100 * gap:.2g} %" for gap in (np.median(solution.gap), solution.gap.max())]
        shares = [
            f"{100 * np.mean(met):.0f} %" for met in (solution.gap <= 0.005, solution.status == "optimal")
        ]
        yield forwarding, kind, f"{snr_db} dB", duration(seconds), *gaps, *shares


GAP_HEADER = "forwarding", "budget", "SNR", "mean time", "median gap", "worst gap", "within 0.5 %", "proved"


def gaps(draws):
    report(f"3 relays, 4 users, N = 64; {draws} draws", GAP_HEADER, gap_rows(draw(4, 64, draws), FORWARDINGS))


def wide(draws):
    draws = -(-draws // 20)
    report(f"3 relays, 8 users, N = 612; {draws} draws", GAP_HEADER, gap_rows(draw(8, 612, draws), ["block"]))


def cases(_):
    rows = []
    for line in (ROOT / "tests" / "data" / "network.jsonl").read_text().splitlines():
        case = json.loads(line)
        network, options = rl.Network(case["sd"], case["sr"], case["rd"]), ("forwarding", "weights")
        found = rl.allocate(
            network, budget_from(case["budget"]), case["protocol"], **{name: case[name] for name in options}
        )
        low, high = case["rate_at_least"], case["rate_at_most"]
        is_true = found.rate <= high and found.upper_bound >= low * (1 - 1e-12)
        rows.append(
            (is_true, found.rate >= low * (1 - 1e-3), found.status == "optimal", network.subcarriers <= 6)
        )
    is_true, is_close, is_proved, is_small = np.transpose(rows)
    counts = [f"{met.sum()} of {len(met)}" for met in (is_true, is_close, is_proved[is_small])]
    header = "rate and bound fit the bracket", "rate within 1e-3 of its lower end", "proved, of N up to 6"
    report("The stored cases", header, [counts])


def relaxed_bounds(network, budget, forwarding):
    """CVXPY's optimum for each snapshot, at Clarabel's default tolerance; NaN where it fails."""
    for one in network:
        gains, weights = (one.sd, one.sr, one.rd), np.ones(one.users)
        relaxation = Relaxation(*gains, weights, budget.record(), forwarding, "enhanced")
        relaxation.allowed.value = np.ones(relaxation.allowed.shape)
        try:
            yield relaxation.problem.solve("CLARABEL", ignore_dpp=True)
        except SolverError:
            yield np.nan


def cvxpy_rows(network):
    for forwarding, kind in product(FORWARDINGS, BUDGETS):
        budget = budget_at(kind, 10, network.subcarriers)
        ours, seconds = solve(network, budget, forwarding, max_nodes=1)
        bounds, theirs = timed(partial(list, relaxed_bounds(network, budget, forwarding)), len(network))
        apart = np.fmax.reduce(np.abs(ours.dual_bound / bounds - 1))
        times = duration(seconds), duration(theirs), f"{theirs / seconds:.1f}"
        yield forwarding, kind, *times, f"{apart:.1e}", np.isnan(bounds).sum()


def cvxpy(draws):
    draws = -(-draws // 20)
    header = "forwarding", "budget", "ours", "CVXPY", "ratio", "bounds differ by", "CVXPY failed"
    title = f"One node, and CVXPY's relaxation: 3 relays, 4 users, N = 16, 10 dB; {draws} draws"
    report(title, header, cvxpy_rows(draw(4, 16, draws)))


if __name__ == "__main__":
    sections = {section.__name__: section for section in (gaps, wide, cases, cvxpy)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"of {', '.join(sections)}; all by default"
    )
    parser.add_argument("--draws", type=int, default=100, help="for gaps; the others take a twentieth")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(sections):
        parser.error(f"no such section: {', '.join(unknown)}")
    for name in arguments.sections or sections:
        sections[name](arguments.draws)
