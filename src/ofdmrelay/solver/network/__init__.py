"""The general solver: several relays and users, weights, and masks. Plain NumPy and SciPy.

It is Lagrangian dual decomposition (Palomar and Chiang, IEEE JSAC 24(8), 2006) inside branch and bound.
Read it in this order:

    problem.py      one snapshot, with a Lagrange multiplier for each of its constraints
    uses.py         what can be done with a subcarrier, and the best power for that in closed form
    sharing.py      the uses that each forwarding has
    choices.py      the dual function: the best use of each subcarrier, or an assignment for pairs
    dual.py         its minimum, by smoothing and Newton's method
    recovery.py     a feasible allocation from there
    search.py       branch and bound

`driver.py` takes a batch through it, or through `band.py`, with the weights given or those of `fairness.py`.
"""
