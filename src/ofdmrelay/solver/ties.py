"""The two plans that a node's best prices leave tied, and the matchings between them."""

from typing import Any

from ofdmrelay.solver.relaxation import try_matching
from ofdmrelay.solver.workspace import IDLE, Record, step


@step
def _offer(w: Record, scratch: Record, plan: Record) -> None:
    """Try the rows' partners, and put them in the plan's place if they pull the prices the same way."""
    try_matching(w, scratch, w.rows.partner, plan.ratio)
    relay_price = w.price * w.ratio
    source_pulls = (scratch.price - w.price) * (plan.price - w.price)
    relay_pulls = (scratch.price * scratch.ratio - relay_price) * (plan.price * plan.ratio - relay_price)
    if source_pulls + relay_pulls > 0 and scratch.rate > plan.rate:
        try_matching(w, plan, w.rows.partner, scratch.ratio)


@step
def _same_matching(w: Record, one: Record, two: Record) -> bool:
    differences = 0
    for row in range(w.subcarriers):
        differences += one.partner[row] != two.partner[row]
    return differences == 0


@step
def narrow(w: Record, scratch: Record, one: Record, two: Record) -> None:
    """Replace two tied plans by the blends of them that are nearest to the mix that their weights ask for.

    The plans differ in separate chains of rows, and all blends of whole chains tie too. On a flat channel,
    where the plans may relay nothing and everything, this finds the right number of pairs at once.
    """
    size = w.subcarriers
    partner, chain = w.rows.partner, w.rows.settled
    holder, heir = w.columns.partner, w.columns.settled  # each column's row: now, and in `two`
    differences, pairs = 0, one.relayed
    for row in range(size):
        partner[row], holder[row], heir[row] = one.partner[row], IDLE, IDLE
        differences += one.partner[row] != two.partner[row]
    for row in range(size):
        holder[partner[row]] = heir[two.partner[row]] = row
    wanted = min(differences * two.weight / (one.weight + two.weight), differences - 1e-3)
    changed = length = 0
    for start in range(2 * size):  # open chains first, from their heads, and then cycles
        row, length = start % size, 0
        if start < size and partner[row] != IDLE and heir[partner[row]] != IDLE:
            continue
        while row != IDLE and partner[row] != two.partner[row]:  # each row displaces the next
            chain[length] = row
            length += 1
            if holder[partner[row]] == row:
                holder[partner[row]] = IDLE
            pairs += (partner[row] == IDLE) - (two.partner[row] == IDLE)
            column = partner[row] = two.partner[row]
            holder[column], row = row, IDLE if column == IDLE else holder[column]
        if not w.fewest <= pairs <= w.most:
            return
        changed += length
        if changed > wanted:
            break
    if changed < differences:
        _offer(w, scratch, two)
    if changed > length:
        for place in range(length):
            partner[chain[place]] = one.partner[chain[place]]
        _offer(w, scratch, one)


@step
def rivals(w: Record, plans: Any) -> tuple[int, int]:
    """The heaviest plan, and the heaviest with another matching (or -1)."""
    one, two = 0, -1
    for index in range(w.plans):
        if plans[index].weight > plans[one].weight:
            one = index
    for index in range(w.plans):
        heavier = two < 0 or (plans[index].weight, plans[index].value) > (plans[two].weight, plans[two].value)
        if heavier and not _same_matching(w, plans[one], plans[index]):
            two = index
    return one, two
