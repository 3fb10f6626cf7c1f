"""Compiling, the search, the samplers, modes and convergence."""
