"""Problems with several relays and users, with phases of unequal length, or with a spectral mask.

A *use* is one thing that can be done with a subcarrier, or with a pair of them. Letting uses share a
subcarrier in time makes the problem convex. Branch and bound on that relaxation gives `rate_at_most`. The
best real allocation that it meets, scaled into the budget and scored in NumPy, gives `rate_at_least`.
"""

import heapq
import itertools

import cvxpy as cp
import numpy as np

from tests.cases import common, convex

NONE = -1
SPLITS = 0.02, 0.98  # the range of the best time split
GAP = 2e-6  # at which a node is closed
SLACK = 2e-5  # relative, for the error of the convex solver


def list_uses(sd, sr, forwarding, protocol):
    """Rows of (subcarrier in phase 1, subcarrier in phase 2, relay, user)."""
    users, size = sd.shape
    for user, m in itertools.product(range(users), range(size)):
        yield m, NONE, NONE, user
        if protocol != "selective":
            yield NONE, m, NONE, user
        for relay in range(len(sr)):
            if forwarding == "block":
                yield NONE, m, relay, user
            if sr[relay, m] > sd[user, m]:
                for n in [NONE] if forwarding == "block" else range(size):
                    yield m, n, relay, user


class Relaxation:
    """The time-sharing relaxation of one problem, in the energies of `common.constraints`.

    A use that has the share x of a subcarrier, and the received energy e, carries x·ln(1 + e/x) nats. The
    shares of a subcarrier add up to twice its phase's share of the frame.
    """

    def __init__(self, sd, sr, rd, weights, budget, forwarding, protocol, split=0.5, mask=None):
        m, n, relay, user = np.array(list(list_uses(sd, sr, forwarding, protocol))).T
        size = sd.shape[1]
        self.in_phase_1, self.relay, self.user = m >= 0, relay, user
        self.relays, self.weights, self.budget, self.forwarding = len(sr), weights, budget, forwarding
        self.sd_1, self.sr = sd[user, m] * (m >= 0), sr[relay, m] * (m >= 0)
        self.sd_2 = sd[user, n] * (n >= 0) * ((relay < 0) | (protocol == "beamforming"))
        self.rd = rd[relay, user, n] * (n >= 0) * (relay >= 0)
        self.occupies = np.array([side == index for side in (m, n) for index in range(size)], float)
        self.caps = mask and [
            np.array(mask["source"])[m],
            np.array(mask["source"])[n],
            np.array(mask["relay"])[n],
        ]

        self.allowed = cp.Parameter(len(m), nonneg=True)
        self.split = cp.Variable() if split == "best" else cp.Constant(split)
        self.share, *self.energies = (cp.Variable(len(m), nonneg=True) for _ in range(4))
        share, (source_1, source_2, from_relay) = self.share, self.energies
        lengths = cp.hstack([2 * self.split] * size + [2 - 2 * self.split] * size)
        rules = [share <= 2 * self.allowed, self.occupies @ share <= lengths]
        rules += [spent <= limit for spent, limit in self._constraints(*self.energies, self.split)]
        if split == "best":
            rules += [self.split >= SPLITS[0], self.split <= SPLITS[1]]
        if mask:
            rules += [e <= cp.multiply(cap, share) for e, cap in zip(self.energies, self.caps, strict=True)]

        a, b = cp.multiply(self.rd, from_relay), cp.multiply(self.sd_2, source_2)
        mean = cp.Variable(len(m))  # at most √(ab), so that a + b + 2·mean is at most (√a + √b)²
        rules.append(cp.SOC(a + b, cp.vstack([2 * mean, a - b])) if protocol == "beamforming" else mean == 0)
        rate = self._weighted_rate(
            lambda e: -cp.rel_entr(share, share + e), cp.minimum, cp.multiply, source_1, a + b + 2 * mean
        )
        self.problem = cp.Problem(cp.Maximize(rate), rules)

    def _constraints(self, source_1, source_2, from_relay, split):
        relays = [from_relay @ (self.relay == relay).astype(float) for relay in range(self.relays)]
        return common.constraints(self.budget, source_1.sum(), source_2.sum(), relays, split)

    def _weighted_rate(self, nats, minimum, multiply, source_1, second_hop):
        """In CVXPY or in NumPy, by the functions given. `nats` takes each use's received energy."""
        weight, direct = self.weights[self.user] * common.RATE_PER_NAT, self.relay < 0
        at_user, at_relay = multiply(self.sd_1, source_1) + second_hop, multiply(self.sr, source_1)
        if self.forwarding == "pair":
            return nats(minimum(at_user, at_relay + multiply(1.0 * direct, at_user))) @ weight
        at_user, at_relay = nats(at_user), nats(at_relay)
        ends = itertools.product(range(self.relays), range(len(self.weights)))
        blocks = [weight * ((self.relay == relay) & (self.user == user)) for relay, user in ends]
        return at_user @ (weight * direct) + sum(minimum(at_user @ one, at_relay @ one) for one in blocks)

    def solve(self, allowed):
        """The optimum over the `allowed` uses, and the share of each use that has any energy."""
        self.allowed.value = 1.0 * allowed
        value = convex.solve(self.problem, 1e-9)
        sends = sum(energy.value for energy in self.energies) > 1e-6 * min(self.budget.values())
        return value, self.share.value * sends * allowed

    def conflicts(self, use):
        """The other uses that need a subcarrier of this one."""
        found = self.occupies[:, use] @ self.occupies > 0
        found[use] = False
        return found

    def rounded_rate(self, allowed, shares):
        """The true rate of a real allocation: the uses with the largest shares, at their best powers."""
        chosen, free = np.zeros_like(allowed), allowed.copy()
        for use in np.argsort(-shares):
            if free[use]:
                chosen[use] = True
                free &= ~self.conflicts(use)
        self.solve(chosen)
        split = float(np.clip(self.split.value, *SPLITS))
        length = np.where(self.in_phase_1, 2 * split, 2 - 2 * split)
        capped = zip(self.energies, self.caps or [np.inf] * 3, strict=True)
        energies = np.array([np.clip(energy.value, 0, cap * length) * chosen for energy, cap in capped])
        source_1, source_2, from_relay = energies / common.overspending(self._constraints(*energies, split))
        second_hop = common.coherent_snr(self.rd * from_relay, self.sd_2 * source_2)
        return self._weighted_rate(
            lambda e: length * np.log1p(e / length), np.minimum, np.multiply, source_1, second_hop
        )


def bracket(relaxation, nodes):
    """A feasible rate and an upper bound, by best-first branch and bound on at most so many `nodes`."""
    occupies, order = relaxation.occupies, itertools.count()
    best = closed = 0.0
    waiting = [(-np.inf, next(order), np.ones(occupies.shape[1], bool))]
    for _ in range(nodes):
        if not waiting or -waiting[0][0] <= best * (1 + GAP):
            break
        allowed = heapq.heappop(waiting)[2]
        bound, shares = relaxation.solve(allowed)
        best = max(best, relaxation.rounded_rate(allowed, shares))
        of_others = occupies.T @ (occupies @ shares) - occupies.sum(axis=0) * shares
        contested = np.minimum(shares, of_others)
        if bound <= best * (1 + GAP) or contested.max() <= 0:
            closed = max(closed, bound)
            continue
        use = contested.argmax()
        for part in allowed & ~relaxation.conflicts(use), allowed & (np.arange(len(allowed)) != use):
            heapq.heappush(waiting, (-bound, next(order), part))
    return best, max(best, closed, *(-node[0] for node in waiting)) * (1 + SLACK)


def _draw_gains(rng, relays, users, size):
    """The source is at 0 in the complex plane, the users are near 1, and the relays lie between."""
    relay_at = rng.uniform(0.15, 0.85, relays) * np.exp(0.5j * rng.uniform(-1, 1, relays))
    user_at = rng.uniform(0.9, 1.2, users) * np.exp(0.5j * rng.uniform(-1, 1, users))
    lengths = abs(user_at), abs(relay_at), np.maximum(abs(relay_at[:, None] - user_at), 0.15)
    return [
        common.rayleigh_gains(rng, d[..., None] ** -common.PATH_LOSS_EXPONENT, (*d.shape, size))
        for d in lengths
    ]


def _case(rng, kind, index):
    forwarding = "block" if kind == "split" or index % 2 else "pair"
    size = int(rng.integers(1, 7)) if index % 10 < 8 else {"pair": 8, "block": 32}[forwarding]
    relays, users = [(2, 1), (1, 2), (2, 2), (3, 2), (2, 3)][rng.integers(5)] if kind == "network" else (1, 1)
    gains = _draw_gains(rng, relays, users, size)
    weights = np.round(rng.uniform(0.5, 1.5, users), 2) if users > 1 else np.ones(1)
    total = size * 10 ** rng.uniform(-1, 1.5)
    budget = common.three_budgets(total, rng.uniform(0.3, 0.9), relays)[rng.integers(3)]
    protocol = ("selective", "enhanced", "enhanced", "beamforming")[rng.integers(4)]
    split, mask = 0.5, None
    if kind == "split":
        split = "best" if index % 2 else round(rng.uniform(0.1, 0.9), 2)
    if kind == "mask":
        protocol = protocol.replace("beamforming", "enhanced")
        caps = np.round(total / size * rng.uniform(0.15, 0.8, (2, size)), 5).tolist()
        mask = {"source": caps[0], "relay": caps[1]}
    relaxation = Relaxation(*gains, weights, budget, forwarding, protocol, split, mask)
    low, high = bracket(relaxation, nodes=80 if size < 8 else 12)
    extras = {
        "network": {"weights": weights.tolist()},
        "split": {"time_split": split},
        "mask": {"mask": mask},
    }
    return {
        "forwarding": forwarding,
        "protocol": protocol,
        "budget": budget,
        **extras[kind],
        **common.named_gains(np.round(link if kind == "network" else link.ravel(), 5) for link in gains),
        "rate_at_least": low,
        "rate_at_most": high,
    }


def cases(seed, count, kind):
    """A case is left out if the convex solver fails on it."""
    rng = np.random.default_rng(seed)
    for index in range(count):
        try:
            yield _case(rng, kind, index)
        except cp.SolverError:
            continue


if __name__ == "__main__":
    common.print_cases(__doc__, cases, count={"type": int}, kind={"choices": ("network", "split", "mask")})
