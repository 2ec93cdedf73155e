"""What a scheme is worth on snapshots that it has not seen."""
