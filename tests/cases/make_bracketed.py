"""Problems of pair forwarding that are too wide to search, with a feasible rate and an upper bound.

The bound is the least value found of the Lagrange dual function. The rate is that of the best of the
pairings which attain the dual function near its minimum.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from tests.cases.common import RATE_PER_NAT, named_gains, print_cases
from tests.cases.make_optimal import best_powers, draw_gains, least_over_ratios, settings

PAIRINGS_TRIED = 8


def dual_function(gains, protocol, water_level, ratio, budget):
    """Its value, with the pairing and modes that attain it. The relay's power counts `ratio` times."""
    sd, sr, rd = gains

    def term(cost):
        fraction = np.minimum(cost / water_level, 1)
        return fraction - 1 - np.log(fraction)

    second_hop = rd / ratio + (sd if protocol == "beamforming" else 0)
    cost = (1 / sr)[:, None] + (1 - sd / sr)[:, None] / second_hop
    relayed, direct = term(np.where((sr > sd)[:, None], cost, np.inf)), term(1 / sd)
    unrelayed = direct[:, None] + direct * (protocol != "selective")
    terms = np.maximum(relayed, unrelayed)
    rows, pairing = linear_sum_assignment(terms, maximize=True)
    value = (terms[rows, pairing].sum() + budget / water_level) * RATE_PER_NAT
    return value, pairing, (relayed > unrelayed)[rows, pairing]


def bracket(gains, budget, protocol):
    """A feasible rate, and an upper bound."""
    met = {}  # for each set of relayed pairs, the least dual value at which it was the best

    def bound(water_level, ratio):
        weighted = budget["total"] if "total" in budget else budget["source"] + ratio * budget["relay"]
        value, pairing, relayed = dual_function(gains, protocol, water_level, ratio, weighted)
        key = np.where(relayed, pairing, -1).tobytes()
        if key not in met or value < met[key][0]:
            met[key] = value, pairing, relayed
        return value

    def least_over_levels(ratio):
        return least_over_ratios(lambda water_level: bound(water_level, ratio), -8, 12, 42)

    upper = least_over_levels(1.0) if "total" in budget else least_over_ratios(least_over_levels, -16, 8, 36)
    nearest = sorted(met.values(), key=lambda found: found[0])[:PAIRINGS_TRIED]
    return max(best_powers(gains, budget, protocol, *choices) for _, *choices in nearest), upper


def cases(seed, count):
    rng = np.random.default_rng(seed)
    for index in range(count):
        size = (8, 16, 32, 64)[index // 6 % 4]
        gains, _ = draw_gains(rng, size, "rayleigh")
        budget, protocol = settings(index, size * 10 ** rng.uniform(-1, 2), 0.75)
        lower, upper = bracket(gains, budget, protocol)
        row = {"kind": "rayleigh", "protocol": protocol, "budget": budget, **named_gains(gains)}
        yield row | {"rate_at_least": lower, "rate_at_most": upper}


if __name__ == "__main__":
    print_cases(__doc__, cases, count={"type": int})
