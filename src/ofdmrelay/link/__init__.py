"""Symbols through both phases."""
