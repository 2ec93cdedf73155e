"""Primal recovery: feasible matchings between two that tie at the best multipliers.

Their symmetric difference consists of alternating paths and cycles. Taking some of those from each gives
another maximiser of the Lagrangian, whose powers may come closer to the budget.
"""

from ofdmrelay.solver.pairs.relaxation import try_matching
from ofdmrelay.solver.pairs.workspace import DIRECT, Record
from ofdmrelay.support.jit import step

_CROSSOVERS = 24


@step
def _differences(w: Record, one: Record, two: Record) -> int:
    differences = 0
    for row in range(w.subcarriers):
        differences += one.partner[row] != two.partner[row]
    return differences


@step
def active_matchings(w: Record) -> tuple[int, int]:
    """The places in the bundle of the matching with most weight, and of the next that differs (or -1)."""
    one, two = 0, -1
    for index in range(w.bundled):
        if w.bundle[index].weight > w.bundle[one].weight:
            one = index
    for index in range(w.bundled):
        matching, held = w.bundle[index], w.bundle[max(two, 0)]
        heavier = two < 0 or (matching.weight, matching.value) > (held.weight, held.value)
        if heavier and _differences(w, w.bundle[one], matching) > 0:
            two = index
    return one, two


@step
def _crossover(w: Record, one: Record, two: Record, share: float) -> bool:
    """Set the rows' partners to `one`, with about `share` of its differences taken from `two`.

    Only whole alternating paths and cycles (chains) are taken. False if there is just one, or if the node
    does not allow the result.
    """
    size, differences = w.subcarriers, _differences(w, one, two)
    partner, chain = w.rows.partner, w.last_chain
    holder, next_holder = w.columns.partner, w.next_holder  # each column's row: now, and in `two`
    for row in range(size):
        partner[row], holder[row], next_holder[row] = one.partner[row], DIRECT, DIRECT
    for row in range(size):
        holder[partner[row]] = next_holder[two.partner[row]] = row

    changed = length = 0
    for start in range(2 * size):  # open chains first, from their heads, and then cycles
        row, length = start % size, 0
        if start < size and partner[row] != DIRECT and next_holder[partner[row]] != DIRECT:
            continue
        while row != DIRECT and partner[row] != two.partner[row]:
            chain[length] = row
            length += 1
            if holder[partner[row]] == row:
                holder[partner[row]] = DIRECT
            column = partner[row] = two.partner[row]
            holder[column], row = row, DIRECT if column == DIRECT else holder[column]
        changed += length
        if changed > share * differences or changed == differences:
            break
    if changed == differences:
        for place in range(length):
            partner[chain[place]] = one.partner[chain[place]]
    pairs = 0
    for row in range(size):
        pairs += partner[row] != DIRECT
    return bool(length < differences and w.fewest <= pairs <= w.most)


@step
def _projection(w: Record, matching: Record, one: Record, two: Record) -> float:
    """How far a matching's own multipliers lie from the node's, in the direction from `one` to `two`."""
    source = (matching.mu - w.mu) * (two.mu - one.mu)
    relay = (matching.mu * matching.ratio - w.mu * w.ratio) * (two.mu * two.ratio - one.mu * one.ratio)
    second = matching.mu * matching.phase_ratio - w.mu * w.phase_ratio
    second *= two.mu * two.phase_ratio - one.mu * one.phase_ratio
    return float(source + relay + w.peak * second)


@step
def recombine(w: Record, scratch: Record, one: Record, two: Record) -> None:
    """Bring two tied matchings close together by crossovers, still one on each side of the multipliers.

    On a flat channel, where the two may relay nothing and everything, this finds the right number of pairs
    without any branching.
    """
    share = two.weight / (one.weight + two.weight)
    for _ in range(_CROSSOVERS):
        if not _crossover(w, one, two, share):
            return
        try_matching(w, scratch, w.rows.partner, w.ratio)
        replaced = two if _projection(w, scratch, one, two) > 0 else one
        if scratch.rate <= replaced.rate:
            return
        try_matching(w, replaced, w.rows.partner, scratch.ratio)
        behind, ahead = -_projection(w, one, one, two), _projection(w, two, one, two)
        share = min(max(behind / (behind + ahead), 0.1), 0.9) if behind > 0 and ahead > 0 else 0.5
