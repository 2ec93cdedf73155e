"""The reproduction of the paper: its figures from the shipped specs, and its claims judged from the data."""
