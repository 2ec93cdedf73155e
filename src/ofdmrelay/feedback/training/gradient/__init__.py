"""Projected stochastic gradient ascent on the codewords' powers, rates and modes."""
