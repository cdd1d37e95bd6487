"""What every kernel builds on: numba's options, structs, SIMD vectors and random numbers."""
