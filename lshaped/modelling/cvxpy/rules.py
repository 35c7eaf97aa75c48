"""One of the user's constraints, as a vector of entries that rows of the conic form stand for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.constraints import PSD, SOC, Equality, ExpCone, Inequality, NonNeg, NonPos, Zero

from lshaped.model.data import Array, Indices
from lshaped.modelling.cvxpy.values import Evaluator

Kind = Literal["inequality", "equality", "cone", "other"]
_KINDS: dict[type, Kind] = {
    **dict.fromkeys((Inequality, NonNeg, NonPos), "inequality"),
    **dict.fromkeys((Equality, Zero), "equality"),
    **dict.fromkeys((SOC, PSD, ExpCone, cp.PowCone3D), "cone"),
}


@dataclass(frozen=True, eq=False)
class Rule:
    """The entries of an inequality are its margins, which must be 0 or more.

    Those of an equality must be 0, and those of a cone must lie in it, laid out as `Cone` says.
    A constraint of any other kind has no entries: cvxpy builds it from several.
    """

    constraint: cp.Constraint
    name: str
    written: cp.Constraint | None = None  # in the user's list of constraints, unless it is implied

    @cached_property
    def kind(self) -> Kind:
        is_plain = self.constraint.is_real() and self.constraint.size > 0
        return _KINDS.get(type(self.constraint), "other") if is_plain else "other"

    @property
    def sign(self) -> float:
        """By which the `expr` of an inequality or equality is multiplied to give its entries."""
        return 1.0 if isinstance(self.constraint, NonNeg) else -1.0

    @property
    def size(self) -> int:
        if self.kind == "cone":
            return self._layout.shape[0]
        return 0 if self.kind == "other" else self.constraint.size

    def entries(self, evaluator: Evaluator) -> Array:
        if self.kind == "other":
            return np.empty(0)
        parts = self.constraint.args if self.kind == "cone" else [self.constraint.expr]
        values = [evaluator.value(part) for part in parts]
        flat = [np.ravel(v.toarray() if sp.issparse(v) else v, order="F") for v in values]
        return self._layout @ np.concatenate(flat) if self.kind == "cone" else self.sign * flat[0]

    def dual_values(self, multipliers: Array) -> list[Array]:
        """One for each of cvxpy's dual variables. The last axis has a multiplier for each entry."""
        if self.kind != "cone":
            return by_columns([self.constraint], multipliers)
        return by_columns(self.constraint.args, multipliers @ self._layout)

    @cached_property
    def _layout(self) -> sp.csr_array:
        """From a cone's arguments, each flattened by columns, to its entries."""
        arguments = self.constraint.args
        ends = np.cumsum([argument.size for argument in arguments])
        numbers = [
            np.arange(end - each.size, end).reshape(each.shape, order="F")
            for each, end in zip(arguments, ends, strict=True)
        ]
        if isinstance(self.constraint, PSD):
            columns, rows = np.tril_indices(numbers[0].shape[-1])
            weights = np.where(rows == columns, 0.5, np.sqrt(0.5))
            above, below = numbers[0][..., rows, columns], numbers[0][..., columns, rows]
            return _picking(above, ends[-1], weights) + _picking(below, ends[-1], weights)
        if isinstance(self.constraint, SOC):
            heads, tails = numbers
            tails = tails if self.constraint.axis == 1 else tails.T
            return _picking(np.c_[heads.ravel("F"), tails.reshape(heads.size, -1)], ends[-1])
        return _picking(np.column_stack([each.ravel("F") for each in numbers]), ends[-1])


def by_columns(shaped: Sequence[Any], flat: Array) -> list[Array]:
    """The last axis of `flat`, split and given the shapes of some expressions."""
    parts = np.split(flat, np.cumsum([each.size for each in shaped]), axis=-1)
    pairs = zip(parts, shaped, strict=False)
    return [part.reshape(flat.shape[:-1] + each.shape, order="F") for part, each in pairs]


def _picking(picked: Indices, width: int, weights: Array | float = 1.0) -> sp.csr_array:
    entries = np.broadcast_to(weights, picked.shape).ravel()
    return sp.csr_array((entries, picked.ravel(), np.arange(picked.size + 1)), (picked.size, width))
