"""A switch that the command line sets without importing Numba."""

announce_compiling = False
