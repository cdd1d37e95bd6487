"""Kernels are compiled once by numba, and from then on loaded as machine code without it."""
