"""Allocation with perfect channel knowledge: the optimal solver and the paper's methods."""

from ofdmrelay.solver.methods import allocate
from ofdmrelay.solver.solution import Solution

__all__ = ["Solution", "allocate"]
