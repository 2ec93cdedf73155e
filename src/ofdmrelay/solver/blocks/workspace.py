"""The block solver's memory: one record that all its kernels share.

Kernels work in nats, and in units where each limit of the budget is 1. The rate is the lesser of two
sums: one that the relay limits, and one that the destination limits. Both include the direct block.
Each phase's terms are weighted by its length, which is 1 where the phases are equal.
"""

from typing import Any

import numpy as np

from ofdmrelay.model.limits import MAX_SUBCARRIERS

Record = Any  # to kernels, a NumPy record is a pointer to a struct

# The constraints, which index `usage` and the Lagrange multipliers `mu`: the rate is at most the relay's
# sum and the destination's, up to three accounts of power hold, and so do two limits on how many subcarriers
# carry parity. The last says that the weights of a convex combination add up to 1.
AT_RELAY, AT_DESTINATION, FIRST_ACCOUNT, TOO_MANY, TOO_FEW, CONVEXITY = 0, 1, 2, 5, 6, 7
CONSTRAINTS = 8
MOST_PROPOSALS = 400

# Room for a whole vector past the end, and an odd number of cache lines, so that the starts of the arrays
# do not compete for one cache set.
_FLOATS = (np.float64, (MAX_SUBCARRIERS + 8,))
_VECTOR = (np.float64, (CONSTRAINTS,))
_ROW = np.dtype([("at", *_VECTOR)])  # an entry of a matrix is `matrix[row].at[column]`
_MATRIX = (_ROW, (CONSTRAINTS,))

# What is sent on each subcarrier. `joining` is the source's part of the parity. `share` is the part of
# the time for which the subcarrier carries parity: 0 or 1 in a real allocation.
POWERS = np.dtype([(name, *_FLOATS) for name in ("first", "new_data", "joining", "relay", "share")])

_BY_SUBCARRIER = (
    *("sd", "rd", "inverse_sd", "inverse_rd"),
    *("first_hop", "inverse_first_hop"),  # the gain of phase 1 in the relay's sum
    "parity_cap",  # the SNR of parity that gets the whole budget
    *("parity_rate", "direct_rate"),  # at the present multipliers
    "advantage",  # parity's term of the dual function, less new data's
    "sensitivity",  # how fast `share` follows `advantage` in Newton's method
    "fractionality",  # how far the subcarrier is from having one use
    *("source_mask", "relay_mask"),  # the most power
    *("low", "high"),  # limits on `share` from branching
    "counted",  # 1 if the subcarrier counts towards `fewest` and `most`
)

WORKSPACE = np.dtype(
    [
        ("maximiser", POWERS),  # of the Lagrangian, for each use; `share` says which use wins
        ("relaxed", POWERS),  # a solution of the relaxed problem
        ("scaled", POWERS),  # a real allocation made from it
        ("best", POWERS),  # the best real allocation so far
        *((name, *_FLOATS) for name in _BY_SUBCARRIER),
        ("mu", *_VECTOR),
        ("usage", *_VECTOR),  # what `maximiser` takes of each constraint; the two sums count as negative
        ("limits", *_VECTOR),  # 1 for each account that the budget has, and otherwise 0
        ("power", *_VECTOR),  # of `relaxed`, in each account
        *((name, *_VECTOR) for name in ("last_mu", "gradient", "move", "active")),  # Newton's method
        *((name, *_MATRIX) for name in ("hessian", "factors")),
        *((name, *_VECTOR) for name in ("weights", "pivots")),  # from here on: Dantzig-Wolfe decomposition
        ("inverse", *_MATRIX),
        ("basis", np.int64, (CONSTRAINTS,)),
        ("proposals", _ROW, (MOST_PROPOSALS,)),
        ("proposal_mu", _ROW, (MOST_PROPOSALS,)),
        *((name, np.int64) for name in ("subcarriers", "max_nodes", "evaluations")),
        *((name, np.int64) for name in ("second_account", "relay_account")),  # phase 1 has the first
        *((name, np.float64) for name in ("source_unit", "relay_unit", "tolerance", "fewest", "most")),
        ("scale", np.float64),  # the rough size of the rate
        *((name, np.float64) for name in ("best_rate", "best_split")),
        *((name, np.float64) for name in ("time_split", "shortest", "longest")),  # and its range
        *((name, np.float64) for name in ("length_1", "length_2")),
        *((name, np.float64) for name in ("cost_1", "cost_2")),  # what a unit of power takes from its account
        ("whole_budget", np.float64),  # the most power that any split in the range allows
        *(
            (name, np.float64) for name in ("least_bound", "slope")
        ),  # at this split; its derivative by the split
        *((name, np.bool_) for name in ("masked", "per_phase")),
        *((name, np.bool_) for name in ("sends_new_data", "joins_relay", "cut_set", "stop")),
    ],
    align=True,
)
