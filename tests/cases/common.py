"""What the generators share. Like them, it imports nothing from the package that the cases test."""

import argparse
import json

import numpy as np

PROTOCOLS = ("selective", "enhanced", "beamforming")
LINKS = ("sd", "sr", "rd")
PATH_LOSS_EXPONENT = 2.5
RATE_PER_NAT = 0.5 / np.log(2)  # bit/s/Hz, in a phase of half the frame


def print_cases(description, cases, **arguments):
    """The command line of a generator: print each row of `cases(seed, ...)` as a line of JSON.

    Each of `arguments` follows the seed, and maps its name to the options of `add_argument`.
    """
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("seed", type=int)
    for name, options in arguments.items():
        parser.add_argument(name, **options)
    for row in cases(**vars(parser.parse_args())):
        print(json.dumps(row), flush=True)


def named_gains(gains):
    """The arrays sd, sr and rd, as a row holds them."""
    return {name: link.tolist() for name, link in zip(LINKS, gains, strict=True)}


def rayleigh_gains(rng, mean, shape):
    """Exponential gains, to five decimals and never zero."""
    return np.round(mean * rng.exponential(1, shape), 5) + 1e-5


def three_budgets(total, source_share, relays=1):
    """A sum, an individual and a peak budget, which all allow the same `total`."""
    source, relay = total * source_share, total * (1 - source_share) / relays
    budgets = (
        {"total": total},
        {"source": source, "relay": relay},
        {"source_peak": source / 2, "relay_peak": relay},
    )
    return [{name: round(limit, 5) for name, limit in budget.items()} for budget in budgets]


def constraints(budget, source_1, source_2, relays, split=0.5):
    """(energy spent, limit) for each constraint of a budget, from the source's energies and each relay's.

    An energy is a sum of powers, times twice the share of the frame for which they are sent. Phase 1 has
    the share `split`, so with equal phases it is just the sum. The arguments may be CVXPY expressions.
    """
    if "total" in budget:
        return [(source_1 + source_2 + sum(relays), budget["total"])]
    if "source" in budget:
        return [(source_1 + source_2, budget["source"]), *((spent, budget["relay"]) for spent in relays)]
    source, relay = 2 * budget["source_peak"], 2 * budget["relay_peak"]
    first, second = (source_1, split * source), (source_2, (1 - split) * source)
    return [first, second, *((spent, (1 - split) * relay) for spent in relays)]


def overspending(spent_and_limits):
    """The factor, 1 at least, by which all powers must be divided to keep to the `constraints`."""
    return max(1, *(spent / limit for spent, limit in spent_and_limits))


def coherent_snr(relay, source):
    """The SNR of one symbol from both senders, in phase."""
    return (np.sqrt(relay) + np.sqrt(source)) ** 2
