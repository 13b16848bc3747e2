"""Products and linear systems whose rounding does not depend on the BLAS library.

BLAS picks a kernel for the processor, and each kernel sums in its own order. Planning amplifies a
difference in the last digit until associations differ, so a run uses these in place of `@` and
`np.linalg.solve`.
"""

import numpy as np

from hetnet_des.support.arrays import Bools, Floats, Ints
from hetnet_des.support.compiled import compiled_in_place


def dot(left: Floats | Ints, right: Floats | Ints | Bools) -> Floats:
    """`left @ right`, for a vector and a matrix, or for any array and a vector."""
    product: Floats = np.einsum("i,ij->j" if right.ndim == 2 else "...i,i->...", left, right)
    return product


@compiled_in_place
def eliminate(matrix: Floats, right: Floats) -> None:
    """Turn `right` into the x with `matrix @ x = right`, or zeros if the matrix is singular.

    It is Gaussian elimination with partial pivoting, and overwrites the matrix too.
    """
    size = len(right)
    for step in range(size):
        pivot = step
        for row in range(step + 1, size):
            if abs(matrix[row, step]) > abs(matrix[pivot, step]):
                pivot = row
        if matrix[pivot, step] == 0:
            for row in range(size):
                right[row] = 0.0
            return
        for column in range(step, size if pivot != step else step):
            matrix[step, column], matrix[pivot, column] = (
                matrix[pivot, column],
                matrix[step, column],
            )
        right[step], right[pivot] = right[pivot], right[step]
        for row in range(step + 1, size):
            factor = matrix[row, step] / matrix[step, step]
            if factor != 0:
                # Unsigned indices cannot count from the end, which lets the loop be vectorized.
                for place in range(np.uint64(step + 1), np.uint64(size)):
                    matrix[row, place] -= factor * matrix[step, place]
                right[row] -= factor * right[step]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            right[row] -= matrix[row, column] * right[column]
        right[row] /= matrix[row, row]
