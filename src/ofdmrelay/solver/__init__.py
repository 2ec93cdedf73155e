"""Allocation with perfect CSI: the optimal solvers, the baselines and the capacity bound."""

from ofdmrelay.solver.capacity import capacity_bound
from ofdmrelay.solver.methods import allocate
from ofdmrelay.solver.solution import Solution

__all__ = ["Solution", "allocate", "capacity_bound"]
