"""The generalised Lloyd algorithm, for the mean rate of pair codewords."""
