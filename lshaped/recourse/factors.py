"""Factor the equality-constrained part of a quadratic scenario problem once.

With E the equalities (rows and fixed variables), Z their null space and E⁺ a right inverse,

    M = Z (Z'HZ)⁻¹ Z'     R = (I − M H) E⁺     S = R'HR

are the blocks of the inverse of [H E'; E 0]. H need only be positive definite on Z.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from lshaped.kernels.linalg import null_space_and_inverse
from lshaped.model.data import Array, Indices, ScenarioVector
from lshaped.model.problem import Problem, Stage

_DETERMINED = 1e-22  # of a constraint's squared length: less of it in the null space is rounding
_LEAST_PIVOT = 1e-9  # of H's largest diagonal entry, below which Z'HZ counts as singular
_COMPARED_TOGETHER = 4096  # scenarios, which bounds the memory of a comparison


@dataclass(frozen=True)
class Layers:
    """A layer for each distinct (W, H). The fields are those of `kernels.quadratic.Factors`."""

    layer: Indices
    response: Array
    compliance: Array
    matrix: Array
    hessian: Array


class Factorizer:
    """Splits the constraints, and factors any part of the problem that it was made for."""

    def __init__(self, model: Problem) -> None:
        self._model, second = model, model.second
        n = second.n_columns
        fixed = _always_equal(second.lower, second.upper)
        equal = _always_equal(second.row_lower, second.row_upper)
        self.equalities = np.flatnonzero(np.append(fixed, equal))
        self.constraints = np.flatnonzero(np.append(np.ones(n, bool), ~equal))
        self.is_shared = not (second.matrix.is_random or second.hessian.is_random)
        self._first = self._factor(second, 0)

    @property
    def is_strictly_convex(self) -> bool:
        return self._first is not None

    @cached_property
    def shared_curvature(self) -> Array | None:
        """T'ST, where it is the same in every scenario."""
        if not self.is_shared or self._model.technology.is_random:
            return None
        moves = self.shared_sensitivity[: self._model.second.n_columns]
        return moves.T @ self._first_layer.hessian[0] @ moves

    @cached_property
    def shared_sensitivity(self) -> Array:
        return self.sensitivity(self._model, self._first_layer, 0)

    def layers(self, part: Problem) -> Layers:
        second = part.second
        if self.is_shared:
            layer, factored = np.zeros(part.n_scenarios, np.int64), [self._first]
        else:
            varying = [m.entries.values for m in (second.matrix, second.hessian) if m.is_random]
            seen: dict[bytes, int] = {}
            twin = [seen.setdefault(row.tobytes(), s) for s, row in enumerate(np.hstack(varying))]
            distinct, layer = np.unique(twin, return_inverse=True)
            factored = [self._factor(second, s) for s in distinct]
            layer[np.array([each is None for each in factored])[layer]] = -1
        return self._stacked(layer, factored)

    def sensitivity(self, part: Problem, layers: Layers, s: int) -> Array:
        """−∂/∂x of the constraints' values v = R r + T x, where r = ξ − T x."""
        random = part.technology.is_random
        of_equalities, of_constraints = self._moves(part, s) if random else self._shared_moves
        return layers.response[layers.layer[s]].T @ of_equalities - of_constraints

    def curvature(self, part: Problem, layers: Layers, s: int) -> Array:
        """T'ST: a Hessian that Q_s has at least, everywhere."""
        if layers.layer[s] < 0:
            return np.zeros((part.first.n_columns,) * 2)
        moves = self.sensitivity(part, layers, s)[: part.second.n_columns]
        return moves.T @ layers.hessian[layers.layer[s]] @ moves

    @cached_property
    def _shared_moves(self) -> tuple[Array, Array]:
        return self._moves(self._model, 0)

    def _moves(self, part: Problem, s: int) -> tuple[Array, Array]:
        """The rows of T, which are zero for a variable."""
        zeros = np.zeros((part.second.n_columns, part.first.n_columns))
        moves = np.vstack([zeros, part.technology.dense(s)])
        return moves[self.equalities], moves[self.constraints]

    @cached_property
    def _first_layer(self) -> Layers:
        return self._stacked(np.zeros(1, np.int64), [self._first])

    def _stacked(self, layer: Indices, factored: list[tuple[Array, ...] | None]) -> Layers:
        stacks = zip(*(each or self._first or () for each in factored), strict=True)
        return Layers(
            layer,
            *(np.array(s) if len(s) > 1 else np.ascontiguousarray(s[0][None]) for s in stacks),
        )

    @cached_property
    def _shared_geometry(self) -> tuple[Array, ...]:
        return self._geometry(self._model.second.matrix.dense())

    def _geometry(self, matrix: Array) -> tuple[Array, ...]:
        """W, the constraints K, then K Z and E⁺."""
        stacked = np.vstack([np.eye(matrix.shape[1]), matrix])
        null, inverse = null_space_and_inverse(stacked[self.equalities])
        constraints = stacked[self.constraints]
        free = constraints @ null
        # A constraint that the equalities determine must not keep a pivot made of rounding errors.
        lengths = (constraints * constraints).sum(axis=1)
        free[(free * free).sum(axis=1) <= _DETERMINED * lengths] = 0.0
        return matrix, constraints, free, inverse

    def _factor(self, second: Stage, s: int) -> tuple[Array, ...] | None:
        random = second.matrix.is_random
        geometry = self._geometry(second.matrix.dense(s)) if random else self._shared_geometry
        matrix, constraints, free, inverse = geometry
        hessian, n = second.hessian.dense(s), second.n_columns
        root = free.T
        if len(root):
            factor, failed = lapack.dpotrf(free[:n].T @ hessian @ free[:n], lower=True)
            if failed or factor.diagonal().min() ** 2 <= _LEAST_PIVOT * hessian.diagonal().max():
                return None
            root = lapack.dtrtrs(factor, root, lower=True)[0]
        compliance = root.T @ root
        response = inverse.T @ (constraints.T - hessian @ compliance[:n])
        return response, compliance, matrix, hessian


def _always_equal(lower: ScenarioVector, upper: ScenarioVector) -> np.ndarray:
    equal = lower.base == upper.base
    if lower is upper:
        return equal
    shared, left, right = np.intersect1d(lower.index, upper.index, return_indices=True)
    equal[np.setxor1d(lower.index, upper.index)] = False
    for start in range(0, len(lower.values) if len(shared) else 0, _COMPARED_TOGETHER):
        rows = slice(start, start + _COMPARED_TOGETHER)
        equal[shared] &= (lower.values[rows][:, left] == upper.values[rows][:, right]).all(axis=0)
    return equal
