"""Sweeps, stored results, the paper's figures and reports."""
