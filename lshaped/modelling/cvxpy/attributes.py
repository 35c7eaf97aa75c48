"""What the attributes of cvxpy's variables and parameters require, such as `nonneg` and `PSD`."""

from collections.abc import Collection, Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.expressions.leaf import Leaf

from lshaped.model.data import Array, Mask
from lshaped.support.errors import InputError

_SYMMETRIC = ("symmetric", "PSD", "NSD")


def marked(leaf: Leaf, *attributes: str) -> Mask:
    """The entries that are `integer` or `boolean`. Either attribute may list only some.

    cvxpy's solve reads such a list as one sequence for each axis, though it documents one for each
    entry. That reading holds only where the first cannot.
    """
    mask = np.zeros(leaf.shape or 1, bool)
    for attribute in attributes:
        where = getattr(leaf, f"{attribute}_idx")
        try:
            if len(where):
                by_axis = tuple(where if len(where) == mask.ndim else np.transpose(where))
                mask.flat[np.ravel_multi_index(by_axis, mask.shape)] = True
        except (TypeError, ValueError) as error:
            raise InputError(
                f"the {attribute} entries of {leaf.name()} do not fit: {error}"
            ) from None
    return mask.reshape(leaf.shape)


def mirrored_entries(shape: tuple[int, ...]) -> tuple[Any, Any]:
    """The entries above the diagonal of the last two axes, and their images, by columns."""
    numbers = np.arange(np.prod(shape)).reshape(shape, order="F")
    rows, columns = np.triu_indices(shape[-1], 1)
    return numbers[..., rows, columns].ravel(), numbers[..., columns, rows].ravel()


def attribute_constraints(variable: cp.Variable) -> list[cp.Constraint]:
    """All that the attributes require, but for integrality."""
    constraints, flat = list(variable.domain), cp.vec(variable, order="F")
    if any(variable.attributes[key] for key in _SYMMETRIC) and variable.shape[-1] > 1:
        above, below = mirrored_entries(variable.shape)
        constraints.append(flat[above] == flat[below])
    if (zeros := _zeros(variable)).any():
        constraints.append(variable[np.nonzero(zeros)] == 0)
    if len(binary := np.flatnonzero(marked(variable, "boolean").ravel(order="F"))):
        constraints += [flat[binary] >= 0, flat[binary] <= 1]
    return constraints


def _zeros(leaf: Leaf) -> Mask:
    if leaf.attributes["diag"]:
        return np.broadcast_to(~np.eye(leaf.shape[-1], dtype=bool), leaf.shape)
    zeros = np.full(leaf.shape, leaf.sparse_idx is not None)
    if leaf.sparse_idx is not None:
        zeros[tuple(leaf.sparse_idx)] = False
    return zeros


def broken_attribute(
    leaf: Leaf, values: Array, tolerance: float, ignored: Collection[str] = ()
) -> tuple[str, int] | None:
    """An attribute that one of the `values` lacks, and the position of that value.

    cvxpy itself checks a value only where its leaf has one attribute.
    """
    with np.errstate(invalid="ignore"):
        for attribute, shortfall in _shortfalls(leaf, values):
            wrong = (shortfall > tolerance).reshape(len(values), -1).any(axis=1)
            if wrong.any() and attribute not in ignored:
                return attribute, int(wrong.argmax())
    return None


def _shortfalls(leaf: Any, values: Array) -> Iterator[tuple[str, Array]]:
    for attribute in (key for key, value in leaf.attributes.items() if value):
        match attribute:
            case "nonneg" | "pos":
                yield attribute, -values
            case "nonpos" | "neg":
                yield attribute, values
            case "integer":
                yield attribute, np.abs(values - values.round()) * marked(leaf, attribute)
            case "boolean":
                distance = np.minimum(np.abs(values), np.abs(values - 1))
                yield attribute, np.where(marked(leaf, attribute), distance, 0.0)
            case "diag" | "sparsity":
                yield attribute, np.where(_zeros(leaf), np.abs(values), 0.0)
            case "bounds":
                for sign, bound in zip((1, -1), leaf.attributes["bounds"], strict=True):
                    if not isinstance(bound, cp.Expression):
                        bound = bound.toarray() if hasattr(bound, "toarray") else bound
                        yield attribute, sign * (bound - values) / (1 + np.abs(bound))
            case "symmetric" | "PSD" | "NSD":
                yield attribute, _matrix_shortfall(attribute, values)


def _matrix_shortfall(attribute: str, values: Array) -> Array:
    """Relative to the largest entry of each matrix."""
    values = np.nan_to_num(values)
    values = values / np.abs(values).max(axis=(-2, -1), keepdims=True).clip(1.0)
    asymmetry = np.abs(values - values.swapaxes(-2, -1)).max(axis=(-2, -1))
    if attribute == "symmetric":
        return asymmetry
    least = np.linalg.eigvalsh(values if attribute == "PSD" else -values)[..., 0]
    return np.maximum(asymmetry, -least)
