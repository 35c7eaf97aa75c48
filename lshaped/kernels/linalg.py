"""Dense linear algebra that the master and the batched QP path share."""

import numpy as np
from scipy.linalg import lapack

from lshaped.model.data import Array

_DEPENDENT = 1e-11  # a row of length 1 that lies this near the span of the others


def null_space_and_inverse(matrix: Array) -> tuple[Array, Array]:
    """Return Z, an orthonormal basis of the null space, and a right inverse R.

    z = R b solves `matrix z = b` whenever that has a solution. Dependent rows get zero columns.
    """
    rows, columns = matrix.shape
    inverse = np.zeros((columns, rows))
    norms = np.sqrt(np.einsum("ij,ij->i", matrix, matrix))
    if not norms.any():
        return np.eye(columns), inverse
    norms[norms == 0] = 1.0
    packed, order, reflectors, _, _ = lapack.dgeqp3(matrix.T / norms)
    rank = int(np.count_nonzero(np.abs(packed.diagonal()) > _DEPENDENT))
    square = np.zeros((columns, columns), order="F")
    square[:, :rank] = packed[:, :rank]
    orthogonal = lapack.dorgqr(square, reflectors[:rank], overwrite_a=True)[0]
    independent = order[:rank] - 1
    solved = lapack.dtrtrs(packed[:rank, :rank], orthogonal[:, :rank].T)[0]
    inverse[:, independent] = solved.T / norms[independent]
    return np.ascontiguousarray(orthogonal[:, rank:]), inverse
