"""Dense Cholesky of a matrix's leading columns.

LAPACK would stop at a pivot that rounding has wiped out, and its triangular solve runs at a third of the
speed of a matrix product. Here nearly all the work is in products.
"""

import numpy as np

from flowassets.machine.compiled import Floats, kernel
from flowassets.solver import blas

STRIP = 4  # columns, a power of two
LOST_PIVOT, LOST_SINGLE_PIVOT = 1e-13, 1e-6


@kernel
def factorise_panel(matrix: Floats, stride: int, height: int, columns: int, diagonal: Floats) -> None:
    """Factorise in place, spoiling the upper triangle. A lost pivot is raised, relative to `diagonal`."""
    lost = LOST_SINGLE_PIVOT if matrix.itemsize == 4 else LOST_PIVOT
    for first in range(0, columns, STRIP):
        # As in recursive halving: the half that has just been finished updates the half that follows.
        half = first & -first
        if half:
            done, width = matrix[(first - half) * stride + first :], min(half, columns - first)
            blas.subtract_product(
                matrix[first * stride + first :], 1.0, done, done, height - first, width, half, stride
            )
        for j in range(first, min(first + STRIP, columns)):
            _factorise_column(matrix, stride, height, first, j, lost * diagonal[j])


@kernel
def _factorise_column(
    matrix: Floats, stride: int, height: int, first: int, j: int, least_pivot: float
) -> None:
    column = matrix[j * stride + j : j * stride + height]
    for before in range(first, j):
        done = matrix[before * stride + j :]
        multiplier = done[0]
        for i in range(len(column)):
            column[i] -= multiplier * done[i]
    pivot = np.sqrt(abs(column[0]) if column[0] > 0 else max(-column[0], least_pivot))
    inverse = matrix.dtype.type(1 / pivot)
    # Products of smaller entries would be subnormal, which some processors compute a hundred times as slowly.
    negligible, zero = np.sqrt(np.finfo(matrix.dtype).tiny), matrix.dtype.type(0)
    for i in range(len(column)):
        entry = column[i] * inverse
        column[i] = zero if abs(entry) < negligible else entry
    column[0] = pivot
