"""Vectors of eight 64-bit lanes as values in kernels.

The hot loops run over 2 to 20 vectors, which is too short for LLVM's own vectoriser. LLVM maps
these explicit vectors to AVX-512, AVX2, NEON or plain registers, whichever the CPU has.
Scalars broadcast, ``v[i]`` reads a lane, and a comparison gives an int with one bit per lane.
"""

from typing import Any, TypeAlias

LANES = 8
Ints: TypeAlias = Any
Floats: TypeAlias = Any
