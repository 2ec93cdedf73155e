"""Plots, drawn on the caller's axes."""
