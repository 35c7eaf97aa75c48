"""A linopy model as a flat model, in the user's own units."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp

from lshaped.model.data import Array, Indices, Mask
from lshaped.model.digests import digest
from lshaped.modelling.blocks.flat import FlatModel, entry_rows, hessian_of, sparse
from lshaped.modelling.linopy.grids import Grid, Grids
from lshaped.support.errors import InputError

_UNSUPPORTED = {"semi_continuous": "semi-continuous", "sos_type": "a special ordered set (SOS)"}
_MASKED_BY_LINOPY = 1e-10  # the size of a coefficient


class Translation:
    """linopy's own `matrices` would not do: they are rescaled, and omit rows with no variable."""

    def __init__(self, model: Any) -> None:
        variables = [model.variables[name] for name in model.variables]
        constraints = [_as_arrays(model.constraints[name]) for name in model.constraints]
        _require_supported(variables, constraints)
        self.columns, self.rows = Grids(map(_grid, variables)), Grids(map(_grid, constraints))
        labels = _joined((each.labels for each in variables), self.columns).astype(np.int64)
        self._positions = np.full(labels.max(initial=0) + 2, -1)  # the last is for the label −1
        self._positions[labels] = np.arange(len(labels))

        parts = [self._rows(*pair) for pair in zip(constraints, self.rows.grids, strict=True)]
        matrix = sp.vstack([sparse((0, len(labels))), *parts], "csr")
        signs = _joined((each.sign for each in constraints), self.rows, "U2")
        sides = _joined((each.rhs for each in constraints), self.rows)
        # linopy passes over a row whose terms are all masked.
        is_void = _joined(map(_has_no_term, constraints), self.rows, bool)
        is_unmet = ((signs != "<=") & (sides > 0)) | ((signs != ">=") & (sides < 0))
        self.unmet_rows = np.flatnonzero(is_void & is_unmet)
        matrix = _without_tiny_terms(matrix, is_unmet)
        cost, hessian = self._objective(model.objective.expression)
        kinds = [bool(each.attrs["binary"] or each.attrs["integer"]) for each in variables]
        self.flat = FlatModel(
            sense=model.objective.sense,
            constant=float(np.nansum(model.objective.expression.const.values)),
            cost=cost,
            hessian=hessian,
            matrix=matrix,
            row_lower=np.where((signs == "<=") | is_void, -np.inf, sides),
            row_upper=np.where((signs == ">=") | is_void, np.inf, sides),
            lower=_joined((each.lower for each in variables), self.columns),
            upper=_joined((each.upper for each in variables), self.columns),
            integer=np.repeat(kinds, [len(grid.cells) for grid in self.columns.grids]).astype(bool),
            column_names=self.columns,
            row_names=self.rows,
        )

    def digest(self) -> str:
        """It survives linopy's own `solve`, which masks tiny terms and rows that ask nothing."""
        flat = self.flat
        matrix = _without_tiny_terms(flat.matrix, np.zeros(flat.n_rows, bool))
        is_bounded = np.isfinite(flat.row_lower) | np.isfinite(flat.row_upper)
        rows = np.flatnonzero(is_bounded & (np.diff(matrix.indptr) > 0))
        arrays = [flat.cost, flat.lower, flat.upper, flat.integer]
        arrays += [flat.row_lower[rows], flat.row_upper[rows]]
        for each in (matrix[rows], flat.hessian):
            arrays += [each.data, each.indices.astype(np.int64), each.indptr.astype(np.int64)]
        return digest(f"{flat.sense} {flat.constant}", arrays)

    def _rows(self, constraint: Any, grid: Grid) -> sp.csr_array:
        order = (*grid.labels.dims, constraint.term_dim)
        labels, coefficients = (
            _spread(part, order, (*grid.labels.shape, constraint.nterm)).reshape(
                grid.labels.size, constraint.nterm
            )[grid.cells]
            for part in (constraint.vars, constraint.coeffs)
        )
        rows, terms = np.nonzero(labels != -1)
        columns = self._columns(labels[rows, terms], grid.name)
        return sparse(
            (len(grid.cells), len(self.columns)), rows, columns, coefficients[rows, terms]
        )

    def _objective(self, expression: Any) -> tuple[Array, sp.csr_array]:
        size, coefficients = len(self.columns), expression.coeffs.values.ravel()
        labels = expression.vars.transpose(..., *expression.coeffs.dims).values
        if not labels.size:
            raise InputError("the linopy model has no objective")
        factors = np.sort(labels.reshape(-1, len(coefficients)), axis=0)  # two rows if quadratic
        is_term = factors[-1] != -1
        is_product = (factors[0] != -1) & (len(factors) == 2)
        is_linear = is_term & ~is_product
        columns = self._columns(factors[-1, is_linear], "the objective")
        left, right = (self._columns(factors[end, is_product], "the objective") for end in (0, -1))
        cost = np.bincount(columns, coefficients[is_linear], size).astype(float)
        return cost, hessian_of(size, left, right, coefficients[is_product])

    def _columns(self, labels: Indices, owner: str) -> Indices:
        columns = self._positions[np.minimum(labels.astype(np.int64), len(self._positions) - 1)]
        if (columns < 0).any():
            raise InputError(f"{owner} uses a variable that is no longer in the model")
        return columns


def _without_tiny_terms(matrix: sp.csr_array, needs_a_term: Mask) -> sp.csr_array:
    """linopy hides them from every solver. They stay where a row could not hold without them."""
    is_tiny = np.abs(matrix.data) <= _MASKED_BY_LINOPY
    if not is_tiny.any():
        return matrix
    rows, matrix = entry_rows(matrix), matrix.copy()
    has_others = np.bincount(rows[~is_tiny], minlength=matrix.shape[0]) > 0
    matrix.data[is_tiny & (has_others | ~needs_a_term)[rows]] = 0.0
    matrix.eliminate_zeros()
    return matrix


def _require_supported(variables: list[Any], constraints: list[Any]) -> None:
    for variable in variables:
        for attribute, kind in _UNSUPPORTED.items():
            if variable.attrs.get(attribute):
                raise InputError(
                    f"the variable {variable.name!r} is {kind}, which is not supported"
                )
    for constraint in constraints:
        if getattr(constraint, "is_indicator", False):
            raise InputError(
                f"{constraint.name!r} is an indicator constraint, which is not supported"
            )


def _as_arrays(constraint: Any) -> Any:
    """A frozen constraint would build its arrays again for each one that is read."""
    return constraint.mutable() if hasattr(constraint, "mutable") else constraint


def _grid(item: Any) -> Grid:
    labels = item.labels
    return Grid(item.name, labels, np.flatnonzero(labels.values.ravel() != -1))


def _has_no_term(constraint: Any) -> Any:
    return (constraint.vars.variable == -1).all(constraint.term_dim)


def _spread(array: Any, dimensions: tuple[Any, ...], shape: tuple[int, ...]) -> Any:
    """The values of an xarray object, along exactly the given dimensions."""
    variable = getattr(array, "variable", array)
    return variable.set_dims(dict(zip(dimensions, shape, strict=True))).values


def _joined(arrays: Iterable[Any], grids: Grids, kind: Any = float) -> Any:
    """The values of one array for each grid, at its cells."""
    parts = [
        _spread(array, grid.labels.dims, grid.labels.shape).ravel()[grid.cells].astype(kind)
        for array, grid in zip(arrays, grids.grids, strict=True)
    ]
    return np.concatenate([np.empty(0, kind), *parts])
