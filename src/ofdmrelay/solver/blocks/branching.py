"""The branching rule, for a node whose time-sharing relaxation gives a subcarrier both uses."""

import math
from typing import Any

import numpy as np

from ofdmrelay.solver.blocks.loading import set_split
from ofdmrelay.solver.blocks.workspace import CONSTRAINTS, TOO_FEW, TOO_MANY, Record
from ofdmrelay.support import lanes
from ofdmrelay.support.jit import inlined
from ofdmrelay.support.lanes import WIDTH, load, store

# A part of its parent's problem. It gives `subject` one use, or narrows the limits on the count.
NODE = np.dtype(
    [("mu", np.float64, (CONSTRAINTS,))]  # to start from
    + [(name, np.int64) for name in ("parent", "depth", "subject", "carries_parity")]
    + [(name, np.float64) for name in ("bound", "fewest", "most", "time_split")]
)
NO_SUBJECT, ALL = -1, -2  # ALL rounds every share

_TIES_WORTH_COUNTING = 4


@inlined
def _decide(w: Record, subject: int, carries_parity: bool) -> None:
    """Give a use to the subject, and to every subcarrier that suits that use at least as well.

    Swapping the uses of two subcarriers cannot lose if parity moves to a higher rd, and new data to a
    higher sd. Where the source joins the relay, parity needs sd too, so sd must be equal. Equal
    subcarriers go by index, which makes this a decision on how many of them carry parity. Neither use may
    move to a lower mask.
    """
    sign = 1.0 if carries_parity else -1.0
    for at in range(0, w.subcarriers, WIDTH):
        by_rd, by_sd = sign * (load(w.rd, at) - w.rd[subject]), sign * (w.sd[subject] - load(w.sd, at))
        by_index = sign * (subject - lanes.counting(at))
        lead = lanes.where(by_sd == 0, lanes.where(by_rd == 0, by_index, by_rd), -1)
        if not w.joins_relay:
            lead = lanes.where(by_sd > 0, by_rd, lead)
        if w.masked:
            for_parity = sign * (load(w.relay_mask, at) - w.relay_mask[subject])
            for_data = sign * (w.source_mask[subject] - load(w.source_mask, at))
            lead = lanes.where(lanes.smaller(for_parity, for_data) < 0, -1, lead)
        low, high = load(w.low, at), load(w.high, at)
        follows = (lead >= 0) & (low < high)
        store(w.low, at, lanes.where(follows, max(sign, 0), low))
        store(w.high, at, lanes.where(follows, max(sign, 0), high))


@inlined
def _round_shares(w: Record) -> None:
    """Give each open subcarrier its use in `relaxed`. Fractional shares get sum-up rounding."""
    carry = 0.5
    for n in range(w.subcarriers):
        if w.low[n] < w.high[n]:
            if w.fractionality[n] > 0:
                carry = carry % 1 + w.relaxed.share[n]
                w.low[n] = w.high[n] = carry >= 1
            else:
                w.low[n] = w.high[n] = w.relaxed.new_data[n] == 0


@inlined
def enter(w: Record, nodes: Any, index: int) -> bool:
    """Make the decisions of a node and of those above it. False if they cannot all hold."""
    node = nodes[index]
    w.fewest, w.most = node.fewest, node.most
    set_split(w, node.time_split)
    store(w.mu, 0, load(node.mu, 0))
    if node.subject == ALL:  # it comes straight after its parent
        _round_shares(w)
        return True
    for at in range(0, w.subcarriers, WIDTH):
        store(w.low, at, 0)
        store(w.high, at, lanes.where(lanes.counting(at) < w.subcarriers, 1, 0))
    while index > 0:
        if nodes[index].subject != NO_SUBJECT:
            _decide(w, nodes[index].subject, nodes[index].carries_parity)
        index = nodes[index].parent
    fewest = most = lanes.spread(0)
    for at in range(0, w.subcarriers, WIDTH):
        fewest += load(w.counted, at) * load(w.low, at)
        most += load(w.counted, at) * load(w.high, at)
    return bool(lanes.total(fewest) <= w.most and lanes.total(most) >= w.fewest)


@inlined
def _is_open_twin(w: Record, n: int, subject: int) -> bool:
    same_gains = w.sd[n] == w.sd[subject] and w.rd[n] == w.rd[subject]
    same_masks = w.source_mask[n] == w.source_mask[subject] and w.relay_mask[n] == w.relay_mask[subject]
    return bool(same_gains and same_masks and w.low[n] < w.high[n])


@inlined
def _choose_subject(w: Record) -> int:
    """The most fractional open subcarrier. Of several equal ones, that at which their total share ends."""
    subject, most = NO_SUBJECT, 0.0
    for n in range(w.subcarriers):
        if w.fractionality[n] > most and w.low[n] < w.high[n]:
            subject, most = n, w.fractionality[n]
    if subject == NO_SUBJECT:
        return subject
    total = 0.0
    for n in range(w.subcarriers):
        if _is_open_twin(w, n, subject):
            total += w.relaxed.share[n]
    for n in range(w.subcarriers):
        if _is_open_twin(w, n, subject) and total >= 0:
            subject, total = n, total - 1
    return subject


@inlined
def _count_near_ties(w: Record, subject: int, gap: float) -> None:
    """If many subcarriers could take the subject's place at a loss below `gap`, count them from now on."""
    least_size = 0.3 * (w.direct_rate[subject] + w.parity_rate[subject])
    ties = lanes.spread(0)
    for at in range(0, w.subcarriers, WIDTH):
        advantage, size = load(w.advantage, at), load(w.direct_rate, at) + load(w.parity_rate, at)
        counted = lanes.where((advantage < gap) & (advantage > -gap) & (size >= least_size), 1, 0)
        store(w.counted, at, counted * load(w.high, at))
        ties += counted * load(w.high, at)
    w.fewest, w.most = -1.0, w.subcarriers + 1.0
    if lanes.total(ties) < _TIES_WORTH_COUNTING:
        for at in range(0, w.subcarriers, WIDTH):
            store(w.counted, at, 0)


@inlined
def split(w: Record, nodes: Any, index: int, made: int) -> int:
    """Write the children of the present node from `made` on, and return how many they are.

    Two cover the problem. At some depths a third, the last, only looks for a good allocation by rounding.
    """
    parent, subject = nodes[index], _choose_subject(w)
    if subject == NO_SUBJECT:
        return 0
    if index == 0:
        _count_near_ties(w, subject, parent.bound - w.best_rate)
    count = 0.0
    for n in range(w.subcarriers):
        count += w.counted[n] * w.relaxed.share[n]
    below = float(math.floor(count))
    on_count = 0.01 < count - below < 0.99 and w.fewest <= below < w.most
    leans_up = count - below > 0.5 if on_count else w.relaxed.share[subject] > 0.5
    for place in range(3):
        child, up = nodes[made + place], leans_up == (place == 1)
        store(child.mu, 0, load(w.mu, 0))
        child.time_split = w.time_split
        child.parent, child.depth, child.bound = index, parent.depth + 1, parent.bound
        child.subject, child.carries_parity = NO_SUBJECT if on_count else subject, up
        child.fewest = below + 1 if on_count and up else w.fewest
        child.most = below if on_count and not up else w.most
    rounded = nodes[made + 2]
    rounded.subject, rounded.fewest, rounded.most = ALL, -1.0, w.subcarriers + 1.0
    rounded.mu[TOO_MANY] = rounded.mu[TOO_FEW] = 0.0
    return 3 if parent.depth % 3 == 1 else 2
