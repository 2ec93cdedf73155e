"""The time of `least_power` and of a plan, and a check of the plan by a study: `least`, `plan` or `check`."""

import argparse
import tempfile
import time

from measure import duration, report

import ofdmrelay as rl

CARRIER = {"profile": "TDL-C", "subcarriers": 612, "carrier_frequency": 3.5e9, "noise_figure_db": 7}
CARRIER |= {"path_loss_model": {"sd": "UMa", "sr": "UMa", "rd": "UMi"}}
TARGET, FEEDBACK = "10 Mbit/s", {"bits": 4, "mcs": "nr1"}


def timed(work, *arguments, **settings):
    """The result, and the CPU time."""
    start = time.process_time()
    return work(*arguments, **settings), time.process_time() - start


def least_rows():
    for forwarding, size, draws in (
        ("pair", 16, 2000),
        ("block", 64, 1000),
        ("none", 64, 4000),
        ("amplify", 8, 10),
    ):
        channel, how = rl.rayleigh(size, draws), {"forwarding": forwarding, "workers": 1}
        for budget in (
            rl.SumPower(size),
            rl.IndividualPower(0.75 * size, 0.25 * size),
            rl.PeakPower(size, size),
        ):
            found = rl.least_power(channel, size, budget, **how)
            scale = found.scale[:, None]
            there = rl.Channel(channel.sd * scale, channel.sr * scale, channel.rd * scale)
            turns = [
                (
                    timed(rl.least_power, channel, size, budget, **how)[1],
                    timed(rl.allocate, there, budget, **how)[1],
                )
                for _ in range(3)
            ]
            searching, solving = map(min, zip(*turns, strict=True))
            figures = duration(searching / draws), f"{searching / solving:.1f}"
            yield (
                forwarding,
                size,
                type(budget).__name__,
                *figures,
                f"{(found.status == 'optimal').mean():.1%}",
            )


def plan_rows(check):
    start = time.perf_counter()
    plan, seconds = timed(
        rl.plan_link, rl.tdl, rl.PeakPower(1, 1), TARGET, progress=True, **FEEDBACK, **CARRIER
    )
    yield "time", f"{duration(time.perf_counter() - start)}, and {duration(seconds)} of CPU"
    for forwarding, link in ("block", plan.with_relay), ("none", plan.without_relay):
        yield f"range with {forwarding}", "{value:.0f} m ({low:.0f} to {high:.0f})".format(**vars(link.range))
        if check:
            place = {"distance": link.range.value, "relay_position": plan.with_relay.relay_position.value}
            spec = {"target_rate": TARGET, "seed": 1, "draws": 4000, "training_draws": 2000}
            spec |= {
                "channel": {"model": "tdl", **CARRIER, **place},
                "sweep": {"source_peak": 1, "relay_peak": 1},
            }
            scheme = {"method": "refined", "objective": "outage", "forwarding": forwarding, **FEEDBACK}
            with tempfile.TemporaryDirectory() as out:
                (row,) = rl.run_study(spec, out, schemes=[scheme])
            yield (
                "a study's outage there",
                "{outage:.2%} ({outage_low:.2%} to {outage_high:.2%})".format(**row),
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["least", "plan", "check"])
    if (what := parser.parse_args().what) == "least":
        header = ["forwarding", "N", "budget", "for each snapshot", "in solves", "proved"]
        report("The least power for 1 bit/s/Hz on each subcarrier", header, least_rows())
    else:
        report("20 MHz, 4 bits, nr1 and an outage of 5 %", ["what", "measured"], plan_rows(what == "check"))
