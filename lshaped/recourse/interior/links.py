"""The dense system of the links, into which all blocks are condensed."""

import numpy as np
from scipy.linalg import lapack

from lshaped.model.data import Array
from lshaped.recourse.interior.batch import Batch

# The diagonal is raised by these shares of its terms, in turn, until the matrix is definite.
_DIAGONAL_SHIFTS = (0.0, 1e-15, 1e-14, 1e-13, 1e-11, 1e-8, 1e-4, 1.0)


class Links:
    """(H + Θ + Σ weight × B' K⁻¹ B) Δx = Σ weight × (r − B' K⁻¹ r), over all blocks."""

    def __init__(self, first: Batch, scenarios: Batch) -> None:
        self._first, links = first, first.blocks.graph.links
        self._hessian = first.blocks.stage.hessian.base[links][:, links].tocoo()
        self._lower = np.tril_indices(len(links))
        self._slots = scenarios.blocks.graph.pattern.link_slots(*self._lower)
        self._factor = np.empty((0, 0))

    def factorize(self, schur: Array, terms: Array, noise: float) -> None:
        """`schur` and `terms` are sums over all blocks. If no shift helps, steps are NaN."""
        count, hessian = len(self._first.blocks.graph.links), self._hessian
        matrix, diagonal = np.zeros((count, count), order="F"), np.diag_indices(count)
        matrix[self._lower] = schur[self._slots]
        matrix[hessian.row, hessian.col] += hessian.data
        own = self._first.state.diagonal[0, :, 0]
        unshifted = np.maximum(matrix[diagonal], 0.0) + own[len(own) - count :]
        for shift in _DIAGONAL_SHIFTS:
            matrix[diagonal] = unshifted + (noise + shift) * (terms + unshifted)
            self._factor, failure = lapack.dpotrf(matrix, lower=True, clean=False)
            if not failure:
                return
        self._factor[:] = np.nan

    def solve(self, right: Array) -> Array:
        return lapack.dpotrs(self._factor, right, lower=True)[0] if len(right) else right
