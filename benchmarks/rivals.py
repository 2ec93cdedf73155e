"""What a user could write in place of `allocate`, for a sum budget. Each rival solves one snapshot.

Costs are the power that one unit of received SNR takes, and earnings are in nats.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, linear_sum_assignment

from ofdmrelay.support import lanes
from ofdmrelay.support.jit import kernel

BITS_PER_NAT = 0.5 / math.log(2)
TOLERANCE = 1e-6
MAX_STEPS = 60
SCIP_SECONDS = 20


class Answer(NamedTuple):
    rate: float
    proved: bool


def relayed_costs(sd, sr, rd, sd_2, protocol):
    """The cost of relaying m on n. `sd_2` is sd in the order of `rd`."""
    second_hop = rd + sd_2 if protocol == "beamforming" else rd
    return (1 / sr)[:, None] + np.outer(np.maximum(1 - sd / sr, 0), 1 / second_hop)


def earnings(costs, price):
    priced = np.minimum(price * costs, 1.0)
    return priced - 1 - np.log(priced)


def water_fill(costs, total):
    """The rate of the best powers for these uses, and the price that spends the budget."""
    costs = np.sort(costs)
    levels = (total + costs.cumsum()) / np.arange(1, len(costs) + 1)
    used = np.count_nonzero(levels > costs)
    return np.log(levels[used - 1] / costs[:used]).sum(), 1 / levels[used - 1]


def _scipy(profit):
    return linear_sum_assignment(profit, maximize=True)


def _lapx(profit):
    import lap

    # Padding by hand is up to twice as fast as lapx's own ways with a rectangle.
    square = np.zeros((max(profit.shape),) * 2)
    square[: profit.shape[0], : profit.shape[1]] = -profit
    columns = lap.lapjv(square, return_cost=False)[0][: len(profit)]
    rows = (columns < profit.shape[1]).nonzero()[0]
    return rows, columns[rows]


class _PricedPairs:
    """One snapshot, with all that does not depend on the price worked out once, logarithms included."""

    def __init__(self, sd, sr, rd, protocol, tuned):
        self.idle_sends = protocol != "selective"
        self.rows = self.columns = np.arange(len(sd))
        if tuned:
            # At high SNR the best pairing sorts sr - sd against rd. Of the orders tried, this is the fastest.
            self.rows = np.argsort(sr - sd)[np.count_nonzero(sr <= sd) :]
            self.columns = np.argsort(-rd - sd if protocol == "beamforming" else -rd)
        rows, columns = self.rows, self.columns
        self.direct = 1 / sd
        self.costs = relayed_costs(sd[rows], sr[rows], rd[columns], sd[columns], protocol)
        self.log_costs = np.log(self.costs)

    def profit(self, price):
        """What relaying each pair earns over leaving it idle, and what all earn when idle."""
        direct = earnings(self.direct, price)
        profit = np.minimum(self.costs * price, 1.0)
        profit -= np.minimum(self.log_costs, -math.log(price))
        profit -= (direct[self.rows] + (1 + math.log(price)))[:, None]
        if self.idle_sends:
            profit -= direct[self.columns]
        return np.maximum(profit, 0.0, out=profit), direct.sum() * (1 + self.idle_sends)

    def uses(self, rows, columns):
        """The cost of every use when just these pairs are relayed."""
        first = self.direct.copy()
        first[self.rows[rows]] = self.costs[rows, columns]
        if not self.idle_sends:
            return first
        second = self.direct.copy()
        second[self.columns[columns]] = np.inf
        return np.concatenate((first, second))


def _pruned(profit, assignment):
    """The assignment, solved on the rows and columns that can gain from relaying."""
    rows, columns = profit.any(axis=1).nonzero()[0], profit.any(axis=0).nonzero()[0]
    if not len(rows):
        return rows, columns
    picked_rows, picked_columns = assignment(profit[rows][:, columns])
    return rows[picked_rows], columns[picked_columns]


def _price_iteration(sd, sr, rd, total, protocol, *, assignment, tuned):
    """Assign at a price, water-fill for the next price, and stop at the gap or at the least bound."""
    pairs = _PricedPairs(sd, sr, rd, protocol, tuned)
    diagonal = np.arange(len(pairs.rows))
    best, price = water_fill(pairs.uses(diagonal[::-1], diagonal), total)
    low, high, low_uses, high_uses = 0.0, math.inf, None, None
    bound, least_bound = math.inf, 0.0
    for _ in range(MAX_STEPS):
        profit, idle = pairs.profit(price)
        rows, columns = _pruned(profit, assignment) if tuned else assignment(profit)
        gaining = profit[rows, columns] > 0
        rows, columns = rows[gaining], columns[gaining]
        bound = min(bound, profit[rows, columns].sum() + idle + price * total)
        uses = pairs.uses(rows, columns)
        rate, next_price = water_fill(uses, total)
        best = max(best, rate)
        if max(best, least_bound) >= bound * (1 - TOLERANCE):
            break
        if next_price > price:
            low, low_uses = price, uses
        else:
            high, high_uses = price, uses
        price = next_price
        if not low < price < high:
            price, least_bound = _crossing(low, low_uses, high, high_uses, total)
    return Answer(BITS_PER_NAT * best, best >= bound * (1 - TOLERANCE))


def _crossing(low, low_uses, high, high_uses, total):
    """Where the solutions at the two ends of the bracket earn the same, and the bound if none beats them."""

    def lead(price):
        return earnings(low_uses, price).sum() - earnings(high_uses, price).sum()

    price = brentq(lead, low, high, rtol=1e-10) if lead(low) > 0 > lead(high) else (low + high) / 2
    return price, earnings(low_uses, price).sum() + price * total


# "Plain" hands over the whole matrix as it comes. "Tuned" sorts it, and drops what cannot relay.
scipy_plain = partial(_price_iteration, assignment=_scipy, tuned=False)
scipy_tuned = partial(_price_iteration, assignment=_scipy, tuned=True)
lapx_tuned = partial(_price_iteration, assignment=_lapx, tuned=True)


def relaxation(sd, sr, rd, total, protocol):
    """CVXPY with Clarabel, on pairs that may share time. This gives a bound, and no allocation."""
    import cvxpy as cp

    share, power = (cp.Variable((len(sd), len(sd)), nonneg=True) for _ in range(2))
    uses = [(share, power, 1 / relayed_costs(sd, sr, rd, sd, protocol))]
    for axis in (1,) if protocol == "selective" else (1, 0):
        uses.append((1 - cp.sum(share, axis=axis), cp.Variable(len(sd), nonneg=True), sd))
    nats = sum(-cp.sum(cp.rel_entr(time, time + cp.multiply(gain, sent))) for time, sent, gain in uses)
    limits = [sum(cp.sum(sent) for _, sent, _ in uses) <= total, cp.sum(share, axis=0) <= 1]
    try:  # with its default step of 0.99, Clarabel often stalls on these cones
        problem = cp.Problem(cp.Maximize(nats), limits)
        problem.solve(cp.CLARABEL, max_step_fraction=0.9)
        return Answer(BITS_PER_NAT * problem.solution.opt_val, False)
    except cp.SolverError:
        return Answer(math.nan, False)


def integer_program(sd, sr, rd, total, protocol):
    """SCIP, with a binary variable for each pair that could be relayed."""
    from pyscipopt import Model, log, quicksum

    model = Model()
    model.hideOutput()
    model.setParams({"limits/gap": TOLERANCE, "limits/time": SCIP_SECONDS})
    gains = 1 / relayed_costs(sd, sr, rd, sd, protocol)
    pairs = [(m, n) for m, n in np.ndindex(gains.shape) if sr[m] > sd[m]]
    relayed = {pair: model.addVar(vtype="B") for pair in pairs}
    power = {pair: model.addVar() for pair in pairs}
    for pair in pairs:
        model.addCons(power[pair] <= total * relayed[pair])
    spent, nats = list(power.values()), []
    for phase, carrier in np.ndindex(2, len(sd)):
        mine = [pair for pair in pairs if pair[phase] == carrier]
        direct = model.addVar(ub=0 if phase and protocol == "selective" else total)
        model.addCons(direct <= total * (1 - quicksum(relayed[pair] for pair in mine)))
        snr = sd[carrier] * direct + quicksum(gains[pair] * power[pair] for pair in mine if phase == 0)
        nats.append(model.addVar())
        model.addCons(nats[-1] <= log(1 + snr))
        spent.append(direct)
    model.addCons(quicksum(spent) <= total)
    model.setObjective(quicksum(nats), "maximize")
    model.optimize()
    return Answer(BITS_PER_NAT * model.getObjVal(), model.getStatus() in ("optimal", "gaplimit"))


@kernel
def pricing_pass(sd, sr, rd, price):
    """The floor: price all N² pairs of each snapshot once, with our vector logarithm, and solve nothing.

    N must be a multiple of 8.
    """
    earned = lanes.spread(0)
    for snapshot in range(len(sd)):
        second_hop = price / rd[snapshot]
        for m in range(sd.shape[1]):
            first_hop, shortfall = price / sr[snapshot, m], max(1 - sd[snapshot, m] / sr[snapshot, m], 0.0)
            for at in range(0, len(second_hop) - lanes.WIDTH + 1, lanes.WIDTH):
                priced = lanes.smaller(first_hop + shortfall * lanes.load(second_hop, at), 1)
                earned += priced - 1 - lanes.log(priced)
    return lanes.total(earned)
