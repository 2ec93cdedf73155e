"""Block and amplify forwarding and the cut-set bound: time beside their rivals, and the share proved.

    pip install ".[bench]"
    python benchmarks/forwarding.py [SECTION ...]

Times are CPU time for one snapshot of a batch, on one thread, at the default tolerance. The protocol is
enhanced unless a table says otherwise. SNR is 10 log10(total power / N). Individual budgets give the
source 3/4 of the total, and peak budgets give it half of that in each phase.
"""

import argparse
import os
import time
import warnings
from functools import partial
from itertools import product

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", RAYON_NUM_THREADS="1")

import numpy as np
from measure import duration, report

import ofdmrelay as rl

FADINGS = {
    "Rayleigh": lambda size, draws: rl.rayleigh(size, draws, seed=1),
    "TDL-C, 300 ns": lambda size, draws: rl.tdl("TDL-C", size, draws, 300e-9, 30e3, seed=1),
    "TDL-A, 30 ns": lambda size, draws: rl.tdl("TDL-A", size, draws, 30e-9, 30e3, seed=1),
}
BUDGETS = {
    "sum": rl.SumPower,
    "individual": lambda total: rl.IndividualPower(0.75 * total, 0.25 * total),
    "peak": lambda total: rl.PeakPower(0.375 * total, 0.25 * total),
}


def budget_at(kind, snr_db, size):
    return BUDGETS[kind](size * 10 ** (snr_db / 10))


def timed(work, snapshots=1):
    start = time.process_time()
    result = work()
    return result, (time.process_time() - start) / snapshots


def solve(channel, budget, forwarding, protocol="enhanced"):
    """The solution, and the time for one snapshot."""
    return timed(
        lambda: rl.allocate(channel, budget, protocol, workers=1, forwarding=forwarding), len(channel)
    )


def relaxation(sd, sr, rd, total):
    """CVXPY with Clarabel, on subcarriers that may share their time. Gives a bound, and Clarabel's time."""
    import cvxpy as cp

    warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the table shows how far off it is
    first, new_data, relay, share = (cp.Variable(len(sd), nonneg=True) for _ in range(4))

    def nats(time, gain, power):
        return -cp.sum(cp.rel_entr(time, time + cp.multiply(gain, power)))

    at_relay, at_destination = nats(1, np.maximum(sr, sd), first), nats(1, sd, first) + nats(share, rd, relay)
    rate = cp.minimum(at_relay, at_destination) + nats(1 - share, sd, new_data)
    problem = cp.Problem(cp.Maximize(rate), [cp.sum(first + new_data + relay) <= total, share <= 1])
    problem.solve(cp.CLARABEL, max_step_fraction=0.9)
    return problem.solution.opt_val / np.log(4), problem.solver_stats.solve_time


def split_and_mask(size=64, draws=500):
    def rows():
        for fading, kind, snr_db in product(list(FADINGS)[:2], BUDGETS, (-10, 0, 15)):
            channel, budget = FADINGS[fading](size, draws), budget_at(kind, snr_db, size)
            flat = np.array(budget.limits.flat(size))
            problems = [(budget, split) for split in (0.5, 0.3, 0.7, "best")]
            problems += [(budget.masked(*flat * 10 ** (above / 10)), 0.5) for above in (3, 1)]
            times, proved = np.full(len(problems), np.inf), 1.0
            for _, (at, (limits, split)) in product(range(3), enumerate(problems)):
                work = partial(rl.allocate, channel, limits, workers=1, forwarding="block", time_split=split)
                solution, seconds = timed(work, draws)
                times[at], proved = (
                    min(times[at], seconds),
                    min(proved, np.mean(solution.status == "optimal")),
                )
            ratios = (f"{seconds / times[0]:.1f}×" for seconds in times[1:])
            yield fading, kind, snr_db, duration(times[0]), *ratios, f"{100 * proved:.1f} %"

    header = (
        "channel",
        "budget",
        "SNR",
        "equal phases",
        "0.3",
        "0.7",
        "best",
        "3 dB mask",
        "1 dB mask",
        "proved",
    )
    report(f"Blocks at N = {size}: time splits, and masks above flat; the least share proved", header, rows())


def against_cvxpy():
    def rows():
        relaxation(*np.ones((3, 2)), 1)
        for size, snr_db in (16, 0), (16, 10):
            channel, budget = FADINGS["Rayleigh"](size, 2000), budget_at("sum", snr_db, size)
            own, seconds = solve(channel, budget, "block")
            few = channel[:20]
            alone = np.mean([solve(few[index], budget, "block")[1] for index in range(len(few))])
            links = zip(few.sd, few.sr, few.rd, strict=True)
            answers, times = zip(
                *(timed(lambda x=x, b=budget: relaxation(*x, b.total)) for x in links), strict=True
            )
            bounds, inside = np.transpose(answers)
            rivals = (
                f"{duration(other)}, {other / seconds:.0f}×" for other in (np.mean(times), inside.mean())
            )
            excess = bounds / own.rate[: len(few)] - 1
            yield (
                size,
                snr_db,
                duration(seconds),
                duration(alone),
                *rivals,
                f"{excess.min():+.0e} to {excess.max():+.0e}",
            )

    header = ["N", "dB", "block", "called alone", "CVXPY", "of that, Clarabel", "its bound over our rate"]
    report("Block against CVXPY's relaxation: Rayleigh, sum budget", header, rows())


def against_pair():
    def rows():
        for (size, draws), kind in product({16: 1000, 64: 400, 256: 40, 1024: 3}.items(), BUDGETS):
            times = []
            for fading, snr_db in product(("Rayleigh", "TDL-C, 300 ns"), (0, 10)):
                channel, budget = FADINGS[fading](size, draws), budget_at(kind, snr_db, size)
                times.append([solve(channel, budget, name)[1] for name in ("block", "pair")])
            block, pair = np.transpose(times)
            lead = f"{pair.sum() / block.sum():.1f}× ({min(pair / block):.1f} to {max(pair / block):.1f})"
            yield size, kind, duration(block.mean()), duration(pair.mean()), lead

    header = ["N", "budget", "block", "pair", "block's lead"]
    report("Block against pair: the mean and range of Rayleigh and TDL-C at 0 and 10 dB", header, rows())


def growth():
    def rows():
        for size in 16, 64, 256, 1024, 4096, 8192:
            channel = FADINGS["Rayleigh"](size, 2**17 // size)
            times = [solve(channel, budget_at(kind, 10, size), "block")[1] for kind in BUDGETS]
            budget = budget_at("sum", 10, size)
            times.append(
                timed(lambda c=channel, b=budget: rl.capacity_bound(c, b, workers=1), len(channel))[1]
            )
            yield size, *(f"{duration(seconds)}, {1e9 * seconds / size:.0f} ns" for seconds in times)

    header = ["N", *BUDGETS, "cut-set bound, sum"]
    report("Growth, and the time for one subcarrier: Rayleigh at 10 dB", header, rows())


def share_proved():
    def rows():
        for fading, (size, draws) in product(FADINGS, {16: 1000, 64: 500, 256: 150}.items()):
            channel, cells = FADINGS[fading](size, draws), []
            for snr_db in 0, 10, 20:
                problems = product(BUDGETS, ("selective", "enhanced", "beamforming"))
                found = [
                    solve(channel, budget_at(kind, snr_db, size), "block", name)[0] for kind, name in problems
                ]
                proved = np.concatenate([solution.status == "optimal" for solution in found])
                cells.append(f"{proved.mean():.2%}, {max(solution.gap.max() for solution in found):.0e}")
            yield fading, size, len(proved), *cells

    header = ["fading", "N", "problems in a cell", "0 dB", "10 dB", "20 dB"]
    report("Block: the share proved and the largest gap, over all budgets and protocols", header, rows())


def amplify():
    def rows():
        for (size, draws), snr_db in product({16: 100, 64: 10}.items(), (-10, 0, 15)):
            channel = FADINGS["Rayleigh"](size, draws)
            found, times = zip(
                *(solve(channel, budget_at(kind, snr_db, size), "amplify") for kind in BUDGETS), strict=True
            )
            alone = max(solve(channel[0], budget_at(kind, snr_db, size), "amplify")[1] for kind in BUDGETS)
            gap = np.mean([solution.gap for solution in found])
            yield size, snr_db, duration(max(times)), duration(alone), f"{gap:.2%}"

    header = ["N", "dB", "time", "called alone", "mean gap to its bound"]
    report("Amplify: Rayleigh, the slowest of the three budgets", header, rows())


SECTIONS = {
    "split": split_and_mask,
    "cvxpy": against_cvxpy,
    "pair": against_pair,
    "growth": growth,
    "proved": share_proved,
    "amplify": amplify,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}; default all"
    )
    names = parser.parse_args().sections or SECTIONS
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"no section {unknown.pop()}")
    for kind, forwarding in product(BUDGETS, ("pair", "block", "amplify")):  # compiles
        solve(rl.rayleigh(2), budget_at(kind, 0, 2), forwarding)
    for name in names:
        SECTIONS[name]()


if __name__ == "__main__":
    main()
