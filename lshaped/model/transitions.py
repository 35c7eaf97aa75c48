"""The probabilities of a stage's outcomes, given the outcome of the stage before."""

from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from lshaped.model import validation
from lshaped.model.data import Array, Indices
from lshaped.model.labels import Axis, aligned, aligned_probabilities, labels_of
from lshaped.support.errors import InputError

# A vector for a stage that is independent of the past. A matrix stores no zeros.
Transition: TypeAlias = Array | sp.csr_array


def as_transition(
    name: str, value: Any, shape: tuple[int, int | None], before: Axis, outcomes: Axis
) -> Transition:
    """`shape` counts the outcomes of the stage before, and this stage's if its data says."""
    if sp.issparse(value) and value.ndim == 2:
        return _checked_matrix(name, value, shape)
    if _dimensions(value) == 2:
        numbers = validation.as_numbers(name, aligned(name, value, [before, outcomes]))
        return _checked_matrix(name, numbers, shape)
    return validation.as_probabilities(aligned_probabilities(value, outcomes), shape[1], name)


def _dimensions(value: Any) -> int:
    if isinstance(value, dict | list | tuple):
        items = value.values() if isinstance(value, dict) else value
        return 1 + _dimensions(next(iter(items), 0.0))
    return len(labels_of(value)) or np.ndim(value)


def _checked_matrix(name: str, value: Any, shape: tuple[int, int | None]) -> sp.csr_array:
    if value.ndim != 2 or value.shape[0] != shape[0] or shape[1] not in (None, value.shape[1]):
        raise InputError(
            f"{name} has shape {value.shape}, but needs a row for each of the {shape[0]} outcomes "
            f"of the stage before, and a column for each of this stage's {shape[1] or 'outcomes'}"
        )
    if value.dtype.kind == "c":
        raise InputError(f"{name} must hold real numbers")
    matrix = sp.csr_array(value, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    # The row that is furthest from being a distribution speaks for all.
    faults = np.abs(matrix.sum(axis=1) - 1)
    faults[matrix.tocoo().row[~(matrix.data >= 0)]] = np.inf
    worst = int(faults.argmax())
    validation.as_probabilities(matrix[[worst]].toarray()[0], None, f"{name}[{worst}]")
    return matrix


def tree_transition(before: Indices, nodes: Indices, probabilities: Array) -> sp.csr_array:
    """From each scenario's node in the stage before, its node in this one, and its probability."""
    parents = before[np.unique(nodes, return_index=True)[1]]
    # Below a node that cannot occur, any probabilities will do.
    can_occur = np.bincount(before, probabilities)[parents] > 0
    weights = np.where(can_occur, np.bincount(nodes, probabilities), 1.0)
    shares = weights / np.bincount(parents, weights)[parents]
    return sp.csr_array((shares, (parents, np.arange(len(parents)))))


def as_matrix(transition: Transition, rows: int) -> sp.csr_array:
    if isinstance(transition, np.ndarray):
        return sp.csr_array(transition[None])[np.zeros(rows, np.int64)]
    return transition


def paths_after(transition: Transition, paths: np.ndarray) -> np.ndarray:
    """How many paths end in each outcome, from those of the stage before, as Python integers."""
    following = np.zeros(transition.shape[-1], object)
    if isinstance(transition, np.ndarray):
        following[transition > 0] = paths.sum()
    else:
        np.add.at(following, transition.indices, np.repeat(paths, np.diff(transition.indptr)))
    return following
