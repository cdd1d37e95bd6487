"""Making room for a kinship matrix, and completing one of which a file holds only a part."""

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.memory import require_bytes

Matrix = NDArray[np.float32]
KING_DIAGONAL = 0.5  # the kinship coefficient of an individual with itself
_BYTES_A_VALUE = 12  # the matrix, and two copies while it is checked and used


def require_room_for(size: int, source: object) -> None:
    """Refuse a matrix of so many individuals if it cannot fit in memory."""
    require_bytes(
        _BYTES_A_VALUE * size**2,
        f"{source}: the kinships of {size:,} individuals",
        "write the matrix for only those that you fit or predict, or use --kinship markers",
    )


def empty_matrix(size: int, source: object) -> Matrix:
    """Return a square of zeros, if there is room to work with it."""
    require_room_for(size, source)
    return np.zeros((size, size), np.float32)


def mirror_pairs(matrix: Matrix) -> Matrix:
    """Fill each zero with the value across the diagonal, in place."""
    for row in range(len(matrix)):
        lower, upper = matrix[row, :row], matrix[:row, row]
        np.copyto(lower, upper, where=lower == 0)
        np.copyto(upper, lower, where=upper == 0)
    return matrix


def mirror_triangle(matrix: Matrix) -> Matrix:
    """Fill one side of the diagonal from the other, in place, if it is all zeros."""
    sides = (any(side[row, :row].any() for row in range(len(side))) for side in (matrix, matrix.T))
    return matrix if all(sides) else mirror_pairs(matrix)


def with_king_diagonal(triangle: Matrix) -> Matrix:
    """Complete the lower triangle of plink2 --make-king, which starts at the second individual."""
    matrix = np.pad(triangle, ((1, 0), (0, 1)))
    np.fill_diagonal(matrix, KING_DIAGONAL)
    return matrix
