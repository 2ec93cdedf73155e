"""Small problems of pair forwarding, with the optimum by exhaustive search.

For a fixed pairing and fixed modes the problem is convex. So its optimum under two budgets is the least,
over the ratio of their Lagrange multipliers, of a water-filling under their weighted sum.
"""

import itertools

import numpy as np

from tests.cases.common import PATH_LOSS_EXPONENT, PROTOCOLS, RATE_PER_NAT, named_gains, print_cases


def water_fill(costs, budget):
    """The rate of parallel channels. The cost of each is the power that a unit of SNR takes."""
    costs = np.sort(costs[np.isfinite(costs)])
    if len(costs) == 0 or budget <= 0:
        return 0.0
    excess = costs - costs[0]  # levels count from the least cost, which keeps tiny budgets exact
    used, level = 1, budget
    while used < len(costs) and level > excess[used]:
        used += 1
        level = (budget + excess[:used].sum()) / used
    return np.log1p((level - excess[:used]) / costs[:used]).sum() * RATE_PER_NAT


@np.errstate(divide="ignore", invalid="ignore")
def _weighted_rate(sd, sr, rd, pairing, relayed, beamforms, ratio, budget):
    """The best rate where the relay's power counts `ratio` times against the one `budget`."""
    second_hop = rd[pairing] / ratio + sd[pairing] * beamforms
    through_relay = np.where(relayed & (sr > sd), 1 / sr + (1 - sd / sr) / second_hop, np.inf)
    new_data = 1 / sd[pairing[~relayed]]
    return water_fill(np.concatenate([np.minimum(1 / sd, through_relay), new_data]), budget)


def least_over_ratios(function, low, high, steps):
    """The minimum of a unimodal function of a ratio from e^low to e^high, by golden-section search."""
    golden = (5**0.5 - 1) / 2
    left, right = high - golden * (high - low), low + golden * (high - low)
    at_left, at_right = function(np.exp(left)), function(np.exp(right))
    for _ in range(steps):
        if at_left < at_right * (1 - 1e-15):
            high, right, at_right = right, left, at_left
            left = high - golden * (high - low)
            at_left = function(np.exp(left))
        else:
            low, left, at_left = left, right, at_right
            right = low + golden * (high - low)
            at_right = function(np.exp(right))
    return min(at_left, at_right)


def best_powers(gains, budget, protocol, pairing, relayed):
    """The highest rate with this pairing and these modes. A relayed pair may leave the relay silent."""
    choices = *gains, pairing, relayed | (protocol == "selective"), protocol == "beamforming"
    if "total" in budget:
        return _weighted_rate(*choices, 1.0, budget["total"])
    return least_over_ratios(
        lambda ratio: _weighted_rate(*choices, ratio, budget["source"] + ratio * budget["relay"]), -45, 45, 80
    )


def optimum(gains, budget, protocol):
    """The highest rate over all pairings and modes."""
    size = gains.shape[1]
    modes = itertools.product((True,) if protocol == "selective" else (False, True), repeat=size)
    return max(
        best_powers(gains, budget, protocol, np.array(pairing), np.array(relayed))
        for pairing, relayed in itertools.product(itertools.permutations(range(size)), modes)
    )


def _six_digits(value):
    return float(f"{value:.6g}")


def draw_gains(rng, size, kind):
    """Gains of shape (3, N), and the factor by which they were scaled."""
    position = rng.uniform(0.1, 0.9)
    lengths = np.array([[1], [position], [1 - position]])
    gains = rng.exponential(size=(3, size)) * lengths**-PATH_LOSS_EXPONENT
    if kind == "zeros":
        gains[rng.random((3, size)) < 0.3] = 0
    if kind == "ties":
        gains = rng.choice([1.0, 2.0, 4.0, 8.0], size=(3, size))
    if kind == "spread":
        gains = 10 ** rng.uniform(-4, 4, size=(3, size))
    scale = 10.0 ** rng.choice([-12, 12]) if kind == "scaled" else 1.0
    return np.vectorize(_six_digits)(gains * scale), scale


def settings(index, total, source_share):
    """The budget and protocol of a case. Six cases in a row have all the combinations."""
    individual = {"source": source_share * total, "relay": (1 - source_share) * total}
    budget = {"total": total} if index % 2 else individual
    return {name: _six_digits(limit) for name, limit in budget.items()}, PROTOCOLS[index // 2 % 3]


def cases(seed, count):
    rng = np.random.default_rng(seed)
    for index in range(count):
        kind = str(rng.choice(["rayleigh"] * 4 + ["zeros", "ties", "spread", "scaled"]))
        size = int(rng.choice([1, 2, 3, 4, 5], p=[0.06, 0.24, 0.3, 0.3, 0.1]))
        gains, scale = draw_gains(rng, size, kind)
        total = size * 10 ** rng.uniform(-1.5, 2) / scale
        budget, protocol = settings(index, total, rng.choice([0.75, 0.75, 0.5, 0.95, 0.2]))
        row = {"kind": kind, "protocol": protocol, "budget": budget, **named_gains(gains)}
        yield row | {"rate": optimum(gains, budget, protocol)}


if __name__ == "__main__":
    print_cases(__doc__, cases, count={"type": int})
