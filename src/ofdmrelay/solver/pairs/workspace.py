"""The pair solver's memory: one record that all kernels share, so that none of them allocates.

Phase-1 subcarriers are the rows of the assignment and phase-2 subcarriers its columns. Only relayed pairs are
matched; whatever stays unmatched is direct. Kernels work in nats and in units where each budget is 1. `mu`
(μ) is the Lagrange multiplier of the source's power in phase 1. That of the relay's is `ratio` (θ) times μ,
and that of the source's in phase 2 is `phase_ratio` (ρ) times μ.
"""

from functools import cache
from typing import Any

import numpy as np

from ofdmrelay.model.limits import MAX_SUBCARRIERS
from ofdmrelay.support.jit import specialised

Record = Any  # a pointer to one of the records below

BUNDLE_SIZE = 5

# Room for whole vectors past the end, and an odd number of cache lines, so that the starts of the arrays
# do not compete for one cache set.
_ROOM = MAX_SUBCARRIERS + 24
DIRECT = _ROOM - 1  # the partner of a subcarrier that is not relayed: an index, of a spare entry
_FLOATS = (np.float64, (_ROOM,))
_INTS = (np.int64, (_ROOM,))
_FLOATS_BY_STREAM = (np.float64, (2 * _ROOM + 8,))


def _fields(kind: Any, names: str) -> dict[str, Any]:
    return dict.fromkeys(names.split(), kind)


def _record(arrays: dict[str, Any], **scalars: Any) -> np.dtype[Any]:
    """Arrays first and a size of whole cache lines, so that every array starts on one."""
    fields = [*arrays.items(), *scalars.items()]
    return np.dtype([*fields, ("padding", np.uint8, (64 - np.dtype(fields).itemsize % 64,))], align=True)


# The rows or the columns. A unit of SNR on a relayed pair costs
# min(row.offset + column.offset + row.factor·column.factor, row.cap, column.cap).
SIDE = _record(
    {
        "offset": _FLOATS,
        "factor": _FLOATS,
        "cap": _FLOATS,
        "direct": _FLOATS,  # its term of the dual function when it is not relayed
        "floor": _FLOATS,  # the least potential: `direct`, or -inf if it must be relayed, inf if it must not
        "potential": _FLOATS,  # the dual variable
        "margin": _FLOATS,  # the least potential that is feasible against those opposite
        "partner": _INTS,
        "order": _INTS,  # in a good matching the rows' order follows the columns'
        "forced": _FLOATS,  # what branching asks: 0, or the infinity that replaces `floor`
        "counted": _FLOATS,  # 1 for a row whose pair counts towards `fewest` and `most`, else 0
        "position": _FLOATS,  # a partner's position must be from `first` to `last`
        "first": _FLOATS,
        "last": _FLOATS,
        "distance": _FLOATS,  # from here on: the state of a shortest-path search
        "via": _FLOATS,
        "open_potential": _FLOATS,  # the potential, or inf once settled
        "tie_break": _FLOATS,
        "settled": _INTS,
        "settled_at": _FLOATS,
    },
    count=np.int64,
)

# The rows that are matched to the columns of `ranked`, in their order.
MATCHED = _record(_fields(_FLOATS, "offset factor cap dual_term drift") | {"row": _INTS})

# A matching, as the list of its streams: one for each row, then one for each column.
# At ratio θ a unit of SNR takes min(offset + θ·share / (rd + θ·sd), direct_cost) of source + θ·relay power.
MATCHING = _record(
    _fields(_FLOATS_BY_STREAM, "offset share rd sd") | {"direct_cost": _FLOATS, "partner": _INTS},
    rate=np.float64,  # after water-filling
    mu=np.float64,  # the multipliers that water-filling gave
    ratio=np.float64,
    phase_ratio=np.float64,
    other_ratio=np.float64,  # where both budgets bind only in a mix with the powers at this ratio,
    other_weight=np.float64,  # and its weight
    relayed=np.int64,
    value=np.float64,  # from here on: its part in the bundle's model of the dual function
    source_slope=np.float64,
    relay_slope=np.float64,
    weight=np.float64,
    age=np.int64,  # rounds since it last had weight
)

# One end of the bracket in a search on ρ: what was found there, and its share of the answer.
END = _record(
    {"weights": (np.float64, (BUNDLE_SIZE,))},  # of the bundle's matchings
    **_fields(np.float64, "phase_ratio mu ratio other_ratio other_weight power share"),
)

# A dual solution for one number of pairs: its bound, and what that loses if a row or a column is set aside.
DUAL = _record(_fields(_FLOATS, "row_loss column_loss"), **_fields(np.float64, "mu ratio value"))

WORKSPACE = _record(
    _fields(SIDE, "rows columns ranked")  # `ranked`: some columns, copied next to each other in order
    | {"duals": (DUAL, (2,))}
    | {"matched": MATCHED, "bundle": (MATCHING, (BUNDLE_SIZE + 1,)), "best_partner": _INTS}
    | _fields(_FLOATS, "sd sr rd inverse_sd inverse_sr")
    | _fields(_FLOATS_BY_STREAM, "stream_cost relay_cost")  # of a unit of SNR, as `find_level` left them
    | _fields(_FLOATS, "power_1 power_2 relay_power new_data_power")
    # Scratch. Each array belongs to one file, and holds nothing that another may read.
    | _fields(_FLOATS, "sort_key factor_before aligned_gain first_snr second_snr subgradient")
    | _fields(
        _INTS, "column_place band_start band_end relayed_rows last_chain next_holder holders free_columns"
    )
    | {"ends": (END, (3,))},  # where phase 2 takes too little, too much, and the trial under way
    subcarriers=np.int64,
    first_column=np.int64,  # where the columns' streams start: after the rows', in whole vectors
    streams=np.int64,  # of a matching: the rows, then the columns unless they stay silent
    individual=np.bool_,  # the relay has its own budget; else θ stays 1
    peak=np.bool_,  # the source has one in each phase; else ρ stays 1
    sends_new_data=np.bool_,  # what the protocol allows
    joins_relay=np.bool_,
    fixed_pairing=np.bool_,  # only m with m
    full_routes=np.bool_,  # a counted pair may not fall back on its direct link
    restricted=np.bool_,  # `first` and `last` are in force
    rows_only=np.bool_,  # free pairing, and no decision in force but on rows
    branched=np.bool_,
    stop=np.bool_,  # set from another thread
    source_unit=np.float64,
    relay_unit=np.float64,
    tolerance=np.float64,
    candidates=np.int64,  # rows with sr > sd, which come first in `rows.order`
    fewest=np.int64,  # limits on the number of relayed pairs,
    most=np.int64,
    count_multiplier=np.float64,  # and their dual variable
    mu=np.float64,  # as last set
    ratio=np.float64,
    phase_ratio=np.float64,
    inverse_phase_ratio=np.float64,
    source_budget=np.float64,  # 1, or 1 + ρ for both phases
    elasticity=np.float64,  # of phase 2's power in ρ, as last seen
    last_end=np.int64,
    tie=np.float64,  # path lengths this close count as equal
    best_rate=np.float64,
    best_ratio=np.float64,
    bundled=np.int64,  # matchings in the bundle
    max_nodes=np.int64,
    assignments=np.int64,
    nodes_made=np.int64,
    nodes_waiting=np.int64,
)

# One decision of branch and bound, with the bound and the starting ratios of the node below it.
# `queued` is storage for the list of waiting nodes, and has nothing to do with the node that holds it.
NODE = _record(
    _fields(np.int64, "parent kind index limit above queued") | _fields(float, "bound ratio phase_ratio")
)


@cache
def workspace_for(individual: bool, peak: bool) -> np.dtype[Any]:
    """The workspace, for kernels that are compiled without the branches that these budgets do not need."""
    fixed = {} if peak else dict.fromkeys(("phase_ratio", "inverse_phase_ratio", "source_budget"), 1.0)
    return specialised(WORKSPACE, individual=individual, peak=peak, **fixed)
