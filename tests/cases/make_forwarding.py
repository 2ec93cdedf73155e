"""Small problems of block and amplify forwarding, of pairs under peak budgets, and of the cut-set bound.

Every discrete choice is enumerated, and each convex part goes to CVXPY. Its value gives `rate_at_most`.
Its powers, made feasible and scored in NumPy, give `rate_at_least`. Amplify forwarding is not convex: it
gets several local searches, and no upper end. All functions work in nats.
"""

import itertools

import cvxpy as cp
import numpy as np
from scipy.optimize import minimize

from tests.cases import common, convex

SLACK = 2e-6  # relative, for the error of the convex solver
WIDEST_BRACKET = 1e-5
LOCAL_SEARCHES = 4


def _constraints(budget, p1, p2, pr):
    return common.constraints(budget, p1.sum(), p2.sum(), [pr.sum()])


def _feasible(budget, powers):
    powers = np.maximum(powers, 0)
    return powers / common.overspending(_constraints(budget, *powers))


def _variables(count, size):
    return [cp.Variable(size, nonneg=True) for _ in range(count)]


def _nats(gain, power):
    return cp.sum(cp.log1p(cp.multiply(gain, power)))


def _second_hop(rd, pr, sd, p2):
    """(√(rd·pr) + √(sd·p2))² on each subcarrier, as a concave expression."""
    relay, source = cp.multiply(rd, pr), cp.multiply(sd, p2)
    if not sd.any():
        return relay
    means = [cp.geo_mean(cp.hstack([relay[n], source[n]])) for n in range(len(sd))]
    return relay + source + 2 * cp.hstack(means)


def _maximise(objective, budget, *powers):
    """The optimal value, and feasible powers close to the optimal ones."""
    rules = [spent <= limit for spent, limit in _constraints(budget, *powers)]
    value = convex.solve(cp.Problem(cp.Maximize(objective), rules), 1e-10)
    return value, _feasible(budget, [np.zeros(p.shape) if p.value is None else p.value for p in powers])


def _pairings(size):
    """Each way to relay: the relayed subcarriers of phase 1, and their partners in phase 2."""
    for partners in itertools.product(range(-1, size), repeat=size):
        first = [m for m in range(size) if partners[m] >= 0]
        second = [partners[m] for m in first]
        if len(set(second)) == len(second):
            yield first, second


def _without(gains, subcarriers):
    return gains * ~np.isin(np.arange(len(gains)), subcarriers)


def block(sd, sr, rd, budget, protocol):
    size, found, decoder = len(sd), [], np.maximum(sr, sd)
    for choice in itertools.product((1,) if protocol == "selective" else (0, 1), repeat=size):
        parity = np.array(choice, float)
        joining, new_data = parity * sd * (protocol == "beamforming"), (1 - parity) * sd
        p1, p2, pr = _variables(3, size)
        at_destination = _nats(sd, p1) + cp.sum(cp.log1p(_second_hop(parity * rd, pr, joining, p2)))
        objective = cp.minimum(_nats(decoder, p1), at_destination) + _nats(new_data, p2)
        value, (p1, p2, pr) = _maximise(objective, budget, p1, p2, pr)

        second_hop = common.coherent_snr(parity * rd * pr, joining * p2)
        relayed = min(np.log1p(decoder * p1).sum(), np.log1p(sd * p1).sum() + np.log1p(second_hop).sum())
        found.append((relayed + np.log1p(new_data * p2).sum(), value))
    return np.max(found, axis=0)


def pair(sd, sr, rd, budget, protocol):
    found, joining = [], sd * (protocol == "beamforming")
    for first, second in _pairings(len(sd)):
        if (sr[first] <= sd[first]).any():
            continue
        direct, new_data = _without(sd, first), _without(sd, second) * (protocol != "selective")
        p1, p2, pr = _variables(3, len(sd))
        second_hop = _second_hop(rd, pr, joining, p2)
        objective = _nats(direct, p1) + _nats(new_data, p2)
        for m, n in zip(first, second, strict=True):
            objective += cp.log1p(cp.minimum(sr[m] * p1[m], sd[m] * p1[m] + second_hop[n]))
        value, (p1, p2, pr) = _maximise(objective, budget, p1, p2, pr)

        second_hop = common.coherent_snr(rd * pr, joining * p2)
        relayed = np.minimum((sr * p1)[first], (sd * p1)[first] + second_hop[second])
        found.append((np.log1p(np.r_[relayed, direct * p1, new_data * p2]).sum(), value))
    return np.max(found, axis=0)


def cutset(sd, sr, rd, budget, protocol):
    """The bound holds for any protocol. In phase 2 the source sends new data, and joins the relay."""
    p1, new, joining, pr = _variables(4, len(sd))
    broadcast = _nats(sr + sd, p1) + _nats(sd, new)
    second_phase = cp.multiply(sd, new) + _second_hop(rd, pr, sd, joining)
    multiple_access = _nats(sd, p1) + cp.sum(cp.log1p(second_phase))
    value, _ = _maximise(cp.minimum(broadcast, multiple_access), budget, p1, new + joining, pr)
    return value * (1 - SLACK), value


def _amplified_nats(powers, sd, sr, rd, new_data, first, second):
    p1, p2, pr = powers.reshape(3, -1)
    snr, hop_1, hop_2 = sd * p1, (sr * p1)[first], (rd * pr)[second]
    snr[first] += hop_1 * hop_2 / (1 + hop_1 + hop_2)
    return np.log1p(snr).sum() + np.log1p(new_data * p2).sum()


def amplify(sd, sr, rd, budget, protocol):
    size, best, rng = len(sd), 0.0, np.random.default_rng(0)

    def unspent(powers):
        return np.array([1 - spent / limit for spent, limit in _constraints(budget, *powers.reshape(3, -1))])

    for first, second in _pairings(size):
        link = sd, sr, rd, _without(sd, second) * (protocol != "selective"), first, second
        for _ in range(LOCAL_SEARCHES):
            start = _feasible(budget, rng.uniform(0.2, 1, (3, size)) * max(budget.values()))
            result = minimize(
                lambda *arguments: -_amplified_nats(*arguments),
                start.ravel(),
                args=link,
                method="SLSQP",
                bounds=[(0, None)] * start.size,
                constraints={"type": "ineq", "fun": unspent},
                options={"ftol": 1e-12, "maxiter": 200},
            )
            best = max(best, _amplified_nats(_feasible(budget, result.x.reshape(3, size)), *link))
    return best, None


KINDS = ((block, 4), (block, 4), (pair, 3), (cutset, 16), (amplify, 3))  # in turn, each with its largest N


def _case(rng, kind, largest):
    size = int(rng.integers(1, largest + 1))
    position, total = rng.uniform(0.15, 0.85), size * 10 ** rng.uniform(-1, 2)
    means = [length**-common.PATH_LOSS_EXPONENT for length in (1, position, 1 - position)]
    gains = [common.rayleigh_gains(rng, mean, size) for mean in means]
    summed, individual, peak = common.three_budgets(total, rng.uniform(0.3, 0.9))
    budget = peak if kind is pair else (peak, summed, individual)[rng.integers(3)]
    protocol = common.PROTOCOLS[rng.integers(2 if kind is amplify else 3)]
    low, high = kind(*gains, budget, protocol)
    return {
        "kind": kind.__name__,
        **({} if kind is cutset else {"protocol": protocol}),
        "budget": budget,
        **common.named_gains(np.round(gains, 5)),
        "rate_at_least": low * common.RATE_PER_NAT,
        "rate_at_most": high and max(high, low) * (1 + SLACK) * common.RATE_PER_NAT,
    }


def cases(seed, count):
    """A case is left out if the convex solver fails on it, or leaves its bracket wide."""
    rng = np.random.default_rng(seed)
    for kind, largest in itertools.islice(itertools.cycle(KINDS), count):
        try:
            row = _case(rng, kind, largest)
        except cp.SolverError:
            continue
        if not row["rate_at_most"] or row["rate_at_most"] <= row["rate_at_least"] * (1 + WIDEST_BRACKET):
            yield row


if __name__ == "__main__":
    common.print_cases(__doc__, cases, count={"type": int})
