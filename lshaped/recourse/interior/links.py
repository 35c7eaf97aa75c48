"""The dense system of the links, into which all blocks are condensed."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from lshaped.kernels import LANES
from lshaped.model.data import Array
from lshaped.model.problem import Stage
from lshaped.recourse.interior.batch import Batch
from lshaped.recourse.interior.blocks import Graph
from lshaped.support.clock import Clock
from lshaped.support.limits import in_thread

# The diagonal is raised by these shares of its terms, in turn, until the matrix is definite.
_DIAGONAL_SHIFTS = (0.0, 1e-15, 1e-14, 1e-13, 1e-11, 1e-8, 1e-4, 1.0)
_QUICK_ORDER = 1500  # of a matrix that is factored in a tenth of a second
_ONES = np.ones(LANES)


class Condensed(NamedTuple):
    """What some blocks give to the system. Those of all shares add up, field by field."""

    schur: Array
    terms: Array  # the sizes of the terms of the pivots
    residual: Array  # the links' dual residuals
    # From the first stage alone:
    diagonal: Array
    residual_size: Array  # against which `residual` is measured
    x: Array

    @classmethod
    def of(cls, batches: list[Batch], first: Batch | None) -> "Condensed":
        schur = sum((batch.schur for batch in batches[1:]), batches[0].schur)
        terms = sum(batch.state.link_terms[0] for batch in batches) @ _ONES
        residual = sum(batch.state.link_residual[0] for batch in batches) @ _ONES
        if first is None:
            return cls(schur, terms, residual, *np.zeros((3, len(terms))))
        state, links = first.state, slice(first.structure.first_link, None)
        size = first.structure.price_unit[links] + np.abs(state.link_residual[0] @ _ONES)
        size += np.abs(state.cost[0, links, 0])
        diagonal, x = state.diagonal[0, links, 0].copy(), state.point[0, links, 0].copy()
        return cls(schur, terms, residual, diagonal, size, x)


class Links:
    """(H + Θ + Σ weight × B' K⁻¹ B) Δx = Σ weight × (r − B' K⁻¹ r), over all blocks."""

    def __init__(self, first: Stage, graph: Graph) -> None:
        """`graph` is the first stage's."""
        self.count = len(graph.links)
        self._hessian = first.hessian.base[graph.links][:, graph.links].tocoo()
        self._slots = np.zeros((self.count, self.count), np.int64)  # by column, as LAPACK has it
        columns, rows = np.triu_indices(self.count)
        self._slots[columns, rows] = graph.pattern.link_slots(rows, columns)
        self._factor = np.empty((0, 0))
        self._is_lower = True

    def factorize(self, total: Condensed, noise: float, clock: Clock) -> None:
        """If no shift helps, steps are NaN."""
        count, hessian = self.count, self._hessian
        matrix, diagonal = total.schur.take(self._slots).T, np.diag_indices(count)  # its lower half
        matrix[hessian.row, hessian.col] += hessian.data
        unshifted = np.maximum(matrix[diagonal], 0.0) + total.diagonal
        for shift in _DIAGONAL_SHIFTS:
            matrix[diagonal] = unshifted + (noise + shift) * (total.terms + unshifted)
            if (factor := _cholesky(matrix, clock)) is not None:
                self._factor, self._is_lower = factor
                return
        self._factor = np.full_like(matrix, np.nan)

    def solve(self, right: Array) -> Array:
        return lapack.dpotrs(self._factor, right, self._is_lower)[0] if len(right) else right


def _cholesky(matrix: Array, clock: Clock) -> tuple[Array, bool] | None:
    """From the lower triangle: a factor in Fortran's order, and whether it is the lower one."""
    if len(matrix) <= _QUICK_ORDER:
        factor, failure = lapack.dpotrf(matrix, lower=True, clean=False)
        return None if failure else (factor, True)
    try:  # NumPy's copies more than SciPy's, but releases the GIL
        return in_thread(
            clock, lambda: np.linalg.cholesky(matrix).astype(float, copy=False)
        ).T, False
    except np.linalg.LinAlgError:
        return None
