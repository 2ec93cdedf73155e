"""From named arrays to links: which array is which link, what its axes and values are, and what fits."""
