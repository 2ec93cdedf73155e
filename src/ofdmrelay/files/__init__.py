"""Channel files in, channels and allocations out."""
