"""Turn what users pass into checked scenario data, or say what is wrong with it."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np
import scipy.sparse as sp

from lshaped.model.data import Array, Mask, ScenarioMatrix, ScenarioVector
from lshaped.model.labels import Axis, aligned
from lshaped.model.tolerances import exceeds
from lshaped.support.errors import InputError

# Solver libraries read a bound of this size as no bound.
INFINITY = 1e20
# Probabilities are often rounded for print. A sum further from 1 gets a warning, or an error.
ROUNDED_SUM, WRONG_SUM = 1e-6 * (1 + 1e-9), 0.05
_ENTRIES_AT_ONCE = 2**16  # bounds are compared in pieces that fit the processor's cache


def as_numbers(name: str, value: Any) -> Array:
    try:
        array = np.asarray(value.toarray() if sp.issparse(value) else value)
        if value is None or array.dtype.kind in "cUSmM":
            raise TypeError("found None, text, dates or complex numbers")
        if isinstance(value, np.ma.MaskedArray) and value.mask.any():
            raise TypeError("some entries are masked")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be a rectangular array of real numbers: {error}") from None


def as_cost(value: Any) -> ScenarioVector:
    cost = _as_vector("cost", value, size=None)
    if cost.size == 0:
        raise InputError("cost is empty: a stage needs at least one variable")
    _require_finite("cost", cost)
    return cost


def as_bound(name: str, value: Any, size: int) -> ScenarioVector:
    if value is None:
        raise InputError(f"{name} is None: write {'-' * name.endswith('lower')}np.inf for no bound")
    bound = _as_vector(name, value, size)
    for part in (bound.base, bound.values):
        if part.size and not -INFINITY < part.min() <= part.max() < INFINITY:
            if np.isnan(part).any():
                raise InputError(f"{name} contains NaN: write ±inf for a missing bound")
            if isinstance(value, ScenarioVector) and not _huge(part).any():
                continue
            part[_huge(part)] *= np.inf
    return bound


def warn_of_idle_rows(has_matrix: bool, rows: int, lower: Any, upper: Any) -> None:
    """Row bounds with no matrix, and a matrix with no row bounds, both constrain nothing."""
    sides = {"row_lower": lower, "row_upper": upper}
    scalars = {name: float(value) for name, value in sides.items() if isinstance(value, Real)}
    finite = [name for name, value in scalars.items() if abs(value) < INFINITY]
    for name in () if has_matrix else finite:
        message = f"{name} does nothing without a matrix: {name[4:]} bounds the variables"
        warnings.warn(message, UserWarning, stacklevel=3)
    if rows and len(scalars) == len(sides) and not finite:
        message = "the rows of matrix do nothing without row_lower or row_upper"
        warnings.warn(message, UserWarning, stacklevel=3)


def as_constant(value: Any) -> float:
    offset = as_numbers("constant", value)
    if offset.ndim or not np.isfinite(offset):
        raise InputError(f"constant must be one finite number, not {value!r}")
    return float(offset)


def _huge(numbers: Array) -> Any:
    return (np.abs(numbers) >= INFINITY) & np.isfinite(numbers)


def _as_vector(name: str, value: Any, size: int | None) -> ScenarioVector:
    if isinstance(value, ScenarioVector):
        vector, shape = value, value.base.shape
    else:
        array = as_numbers(name, value)
        shape = array.shape
        if array.ndim == 0:
            vector = ScenarioVector(np.full(1 if size is None else size, array))
        elif array.ndim == 1:
            vector = ScenarioVector(array.copy())
        elif array.ndim == 2 and len(array):
            vector = ScenarioVector.from_rows(array)
        else:
            raise InputError(f"{name} has shape {shape}: give a vector, or a row for each scenario")
    if size is not None and vector.size != size:
        unit = "row of matrix" if name.startswith("row") else "entry of cost"
        raise InputError(
            f"{name} has shape {shape}, but needs one value for each {unit}: "
            f"give a scalar, shape ({size},), or shape (N, {size}) for N scenarios"
        )
    return vector


def as_matrix(name: str, value: Any, rows: int | None, columns: int) -> ScenarioMatrix:
    """`rows=None` takes any number of rows."""
    if value is None:
        return ScenarioMatrix.zeros((rows or 0, columns))
    if isinstance(value, ScenarioMatrix):
        matrix = value
    elif sp.issparse(value) and value.ndim == 2:
        matrix = _from_sparse(name, [value], random=False)
    elif isinstance(value, Sequence) and any(sp.issparse(item) for item in value):
        matrix = _from_sparse(name, value, random=True)
    else:
        matrix = _from_dense(name, as_numbers(name, value), columns)
    if matrix.shape[1] != columns or rows not in (None, matrix.shape[0]):
        wanted = f"{columns} columns" if rows is None else f"shape ({rows}, {columns})"
        raise InputError(f"{name} has shape {matrix.shape}, but the other fields call for {wanted}")
    _require_finite(name, matrix.entries)
    return matrix


def _from_dense(name: str, array: Array, columns: int) -> ScenarioMatrix:
    if array.shape == (0,):
        return ScenarioMatrix.zeros((0, columns))
    if array.ndim == 2:
        where = np.nonzero(array)
        entries = ScenarioVector(array[where])
    elif array.ndim == 3 and len(array):
        where = np.nonzero(array.any(axis=0))
        entries = ScenarioVector.from_rows(array[:, where[0], where[1]])
    else:
        raise InputError(f"{name} has shape {array.shape}: give a matrix, or one for each scenario")
    shape = (array.shape[-2], array.shape[-1])
    return ScenarioMatrix.from_entries(shape, where[0], where[1], entries)


def _from_sparse(name: str, items: Sequence[Any], random: bool) -> ScenarioMatrix:
    """Only the entries that differ from the first matrix are kept for each scenario."""
    first = _canonical(name, items[0])
    shape = first.shape
    changes = []
    for scenario, item in enumerate(items[1:], start=1):
        matrix = _canonical(name, item)
        if matrix.shape != shape:
            raise InputError(
                f"{name} has shape {matrix.shape} in scenario {scenario}, and {shape} in scenario 0"
            )
        rows, columns = (matrix != first).nonzero()
        values = matrix[rows, columns] if len(rows) else np.empty(0)
        changes.append((rows.astype(np.int64) * shape[1] + columns, values))
    stored = np.repeat(np.arange(shape[0]), np.diff(first.indptr)) * shape[1] + first.indices
    varying = np.unique(np.concatenate([stored[:0], *(where for where, _ in changes)]))
    positions = np.union1d(stored, varying)
    base = np.zeros(len(positions))
    base[np.searchsorted(positions, stored)] = first.data
    index = np.searchsorted(positions, varying)
    table = np.tile(base[index], (len(items) if random else 0, 1))
    for scenario, (where, values) in enumerate(changes, start=1):
        table[scenario, np.searchsorted(varying, where)] = values
    rows, columns = np.divmod(positions, max(shape[1], 1))
    return ScenarioMatrix.from_entries(shape, rows, columns, ScenarioVector(base, index, table))


def _canonical(name: str, item: Any) -> sp.csr_array:
    matrix = item if sp.issparse(item) else as_numbers(name, item)
    if matrix.ndim != 2 or matrix.dtype.kind == "c":
        raise InputError(f"{name} must hold two-dimensional matrices of real numbers")
    matrix = sp.csr_array(matrix, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _require_finite(name: str, vector: ScenarioVector) -> None:
    if not (np.isfinite(vector.base).all() and np.isfinite(vector.values).all()):
        raise InputError(f"{name} contains NaN or infinity: every entry must be a finite number")


def crossed(lower: Array, upper: Array) -> Any:
    """By more than noise."""
    return exceeds(lower, upper) | (lower == np.inf) | (upper == -np.inf)


def ordered_lower(
    prefix: str, lower: ScenarioVector, upper: ScenarioVector, names: Sequence[str] | None = None
) -> ScenarioVector:
    """`lower`, but not above `upper`, which it may pass only by noise.

    `prefix` is "row_" for rows and empty for variables.
    """
    count = max(len(lower.values), len(upper.values), 1)
    if not (lower.is_random or upper.is_random):
        count = 1
    step, is_ordered = max(1, _ENTRIES_AT_ONCE // max(lower.size, 1)), True
    for start in range(0, count, step):
        part = slice(start, min(start + step, count))
        low, high = (bound.subset(part).expanded(part.stop - start) for bound in (lower, upper))
        if np.all((low <= high) & (low < np.inf) & (high > -np.inf)):
            continue
        is_ordered = False
        if (empty := crossed(low, high)).any():
            scenario, entry = np.argwhere(empty)[0]
            where = f" in scenario {start + scenario}" if count > 1 else ""
            if names is not None:
                where += f" for {names[entry]!r}"
            raise InputError(
                f"{prefix}lower[{entry}] = {low[scenario, entry]:.12g} and "
                f"{prefix}upper[{entry}] = {high[scenario, entry]:.12g}{where} "
                "leave no value between them"
            )
    if is_ordered:
        return lower
    lowest = np.minimum(lower.expanded(count), upper.expanded(count))
    if count == 1 and not len(lower.values):
        return ScenarioVector(lowest[0])
    labels = upper.scenario_labels if lower.scenario_labels is None else lower.scenario_labels
    rows = np.broadcast_to(lowest, (max(count, len(lower.values)), lower.size))
    return replace(ScenarioVector.from_rows(rows), scenario_labels=labels)


def as_probabilities(value: Any, count: int | None, name: str = "probabilities") -> Array:
    """`count` is the length of the scenario axis, if any field has one."""
    if value is None:
        return np.full(count or 1, 1.0 / (count or 1))
    probabilities = np.array(as_numbers(name, value))
    if probabilities.ndim != 1 or count not in (None, len(probabilities)):
        raise InputError(
            f"{name} has shape {probabilities.shape}, but needs one value for each "
            f"of the {count or 'N'} scenarios"
        )
    wrong = np.flatnonzero(~(probabilities >= 0))
    if len(wrong):
        raise InputError(f"{name}[{wrong[0]}] is {probabilities[wrong[0]]:g}: it must be 0 or more")
    total = probabilities.sum()
    if abs(total - 1) > WRONG_SUM:
        raise InputError(f"{name} sum to {total:.6g}: normalize them so that they sum to 1")
    if abs(total - 1) > ROUNDED_SUM:
        message = f"{name} sum to {total:.8g}, not 1, and are used as written"
        warnings.warn(message, UserWarning, stacklevel=3)
    return probabilities


def as_mask(name: str, value: Any, size: int) -> Mask:
    """Numbers are refused, since [0, 1] could be a mask or a list of columns."""
    mask = np.asarray(value, dtype=None if isinstance(value, np.ndarray) else object)
    if mask.dtype != bool and not all(isinstance(each, bool | np.bool_) for each in mask.flat):
        raise InputError(
            f"{name} must be True, False, or one of them for each column, not numbers or names. "
            "For a binary variable, give it the bounds 0 and 1 as well"
        )
    if mask.shape not in ((), (size,)):
        raise InputError(
            f"{name} has shape {mask.shape}, but needs True or False for each of {size} columns"
        )
    return np.broadcast_to(mask, size).astype(bool)


def require_count(name: str, value: Any, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}: it must be a whole number, at least {least}")


def require_nonnegative(name: str, value: Any, finite: bool = True) -> None:
    if not (isinstance(value, Real) and float(value) >= 0) or (finite and value == np.inf):
        raise InputError(f"{name} is {value!r}: it must be a number, at least 0")


def in_order(name: str, plan: Any, names: Sequence[str] | None) -> Any:
    """The values of a plan by column. One that is labelled is matched to the `names`."""
    columns = Axis("column", names, "the first stage")
    is_named = columns.names is not None
    values = aligned(name, plan, [columns])
    if is_named or columns.names is None:
        return values
    if set(columns.names) != {str(position) for position in range(len(columns.names))}:
        raise InputError(f"{name} is given by name, but the first stage has no column_names")
    return [values[position] for position in np.argsort([int(each) for each in columns.names])]


def read_plan(name: str, value: Any, names: Sequence[str] | None, size: int) -> Array:
    """A plan for the first `size` columns, by position or by label."""
    if names is not None and len(names) > size:
        names = names[:size]
    return as_plan(name, in_order(name, value, names), size)


def as_plan(name: str, value: Any, size: int, stage: str = "the first stage") -> Array:
    plan = np.array(as_numbers(name, value), ndmin=1)
    if plan.shape != (size,):
        raise InputError(f"{name} has shape {plan.shape}, but {stage} has {size} variables")
    if not np.isfinite(plan).all():
        raise InputError(f"{name} contains NaN or infinity")
    return plan
