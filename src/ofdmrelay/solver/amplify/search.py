"""A Lagrangian heuristic: pairings from the dual function, then local ascent for several sets of modes."""

from typing import Any

import numpy as np

from ofdmrelay.model.phases import rate_to_nats
from ofdmrelay.solver.amplify.ascent import Candidate, ascend, without_negligible
from ofdmrelay.solver.amplify.dual import DUAL_STEPS, MOST_PAIRED, DualSolution, evaluate_dual, minimise_dual
from ofdmrelay.solver.amplify.problem import Problem
from ofdmrelay.solver.baselines import water_fill
from ofdmrelay.solver.batch import Batch
from ofdmrelay.solver.capacity import capacity_bound
from ofdmrelay.solver.solution import with_bound
from ofdmrelay.support.arrays import Bools, Floats, Ints
from ofdmrelay.support.threads import map_chunks

_RELAY_FACTORS = (1.0, 0.5, 1.6)
_ASCENT_STEPS = 22
_PAIRS_AT_A_TIME = 2**15


def _best_of(candidates: list[Candidate]) -> Candidate:
    """For each row, the first candidate with the highest rate."""
    chosen = np.argmax([candidate.rates for candidate in candidates], axis=0)
    rows = np.arange(len(candidates[0].rates))
    rates, pairing, powers, mu = map(np.stack, zip(*candidates, strict=True))
    powers, mu = (array.swapaxes(0, 1)[:, chosen, rows] for array in (powers, mu))
    return Candidate(rates[chosen, rows], pairing[chosen, rows], powers, mu)


def _equal_powers(problem: Problem, relayed: Bools) -> Floats:
    return np.stack([np.ones(relayed.shape), ~relayed & problem.sends_new_data, relayed])


def _try_modes(problem: Problem, duals: list[DualSolution]) -> list[Candidate]:
    """Relay the k best pairs of each dual solution, for several k near its own, in one ascent."""
    (rows, size), relayed, pairings = problem.sd.shape, [], []
    for dual in duals:
        rank = np.argsort(np.argsort(-dual.advantage, kind="stable"), kind="stable")
        count = (dual.advantage > 0).sum(axis=1, keepdims=True)
        for tried in count, count + 1, count - 1, np.minimum(count - 2, 0.9 * count):
            relayed.append(rank < np.clip(tried, 1, size))
            pairings.append(dual.pairing)
    copies = problem[np.tile(np.arange(rows), len(relayed))]
    found = ascend(copies, np.vstack(pairings), _equal_powers(problem, np.vstack(relayed)), _ASCENT_STEPS)
    return [found.rows(start, start + rows) for start in range(0, len(found.rates), rows)]


def _without_relay(problem: Problem) -> Floats:
    """The water-filled powers of the direct link."""
    both = problem.sends_new_data
    first = water_fill(problem.sd, 0.5 if both and problem.together[0, 1] else 1.0)
    return np.stack([first, first * both, 0 * first])


def _search(problem: Problem) -> tuple[Ints, Floats, Floats]:
    """The best pairing and powers found, and a bound on the rate."""
    rows, size = problem.sd.shape
    pairing = np.tile(np.arange(size), (rows, 1))
    direct = ascend(problem, pairing, _without_relay(problem), 1)
    unpaired = ascend(problem, pairing, _equal_powers(problem, np.ones((rows, size), bool)), 5)
    mu, bound = minimise_dual(problem, np.maximum(direct.mu, unpaired.mu))
    # With a duality gap no multipliers select the best pairs, so the relay's is also set higher and lower.
    duals = [evaluate_dual(problem, mu * [[[1]], [[1]], [[factor]]], factor < 1) for factor in _RELAY_FACTORS]
    chosen = _best_of([direct, unpaired, *_try_modes(problem, duals)])
    chosen = _best_of([chosen, *_try_modes(problem, [evaluate_dual(problem, chosen.mu, exact=True)])])
    chosen = _best_of([direct, without_negligible(problem, chosen)])
    # Where the relay is of no use, the direct link's multipliers prove it.
    return chosen.pairing, chosen.powers, np.fmin(bound, evaluate_dual(problem, direct.mu).bound)


def best(batch: Batch) -> dict[str, Any]:
    """The best allocation found for amplify forwarding, scored by the model's formula."""
    source, _, relay = batch.budget.limits.most
    size, bounds = batch.subcarriers, np.empty(batch.snapshots)

    def work(start: int, stop: int) -> None:
        pairing, relayed, power_1, power_2, relay_power = (array[start:stop] for array in batch.allocation)
        with np.errstate(over="ignore"):  # a cost may be infinite
            pairing[:], powers, bounds[start:stop] = _search(Problem.of(batch, start, stop))
        sd = batch.links[0][start:stop]
        relayed[:] = (powers[0] * source > 0) & (powers[2] * relay > 0)
        power_1[:] = powers[0] * source * (relayed | (sd > 0))
        np.put_along_axis(power_2, pairing, powers[1] * source, axis=1)
        np.put_along_axis(relay_power, pairing, powers[2] * relay * relayed, axis=1)
        power_2[sd == 0] = 0

    map_chunks(work, batch.snapshots, max(1, _PAIRS_AT_A_TIME // size**2), batch.workers, batch.label)
    if size > MOST_PAIRED:  # the multipliers' bound then holds only for pairs within the groups
        bounds = rate_to_nats(
            np.atleast_1d(capacity_bound(batch.channel, batch.budget, workers=batch.workers))
        )
    rates, evaluations = batch.rates(), DUAL_STEPS + len(_RELAY_FACTORS) + 2
    facts = {"rate": rate_to_nats(rates), "upper_bound": bounds, "dual_bound": bounds}
    facts |= {"iterations": np.full(len(rates), evaluations), "nodes": np.zeros(len(rates), np.int64)}
    return with_bound(facts, batch.tolerance, "feasible") | {"rate": rates}
