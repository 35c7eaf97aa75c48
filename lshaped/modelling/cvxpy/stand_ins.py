"""Leaves with no attributes, which cvxpy compiles as they are, in place of the user's own."""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.wraps import Wrap

from lshaped.model.data import Array

_ROUNDING = 1e-8  # by which data may miss the sign that cvxpy takes it to have


class _StandIn:
    """Answers questions of sign and symmetry for its original."""

    original: cp.Expression

    def is_nonneg(self) -> bool:
        return self.original.is_nonneg()

    def is_nonpos(self) -> bool:
        return self.original.is_nonpos()

    def is_symmetric(self) -> bool:
        return self.original.is_symmetric()

    def is_hermitian(self) -> bool:
        return self.original.is_hermitian()

    def is_psd(self) -> bool:
        return self.original.is_psd()

    def is_nsd(self) -> bool:
        return self.original.is_nsd()


class Twin(_StandIn, cp.Variable):
    """For a variable, or for an expression that constraints tie it to."""

    def __init__(self, original: cp.Expression) -> None:
        self.original = original
        cp.Variable.__init__(self, original.shape)

    def name(self) -> str:
        return self.original.name()


class Data(_StandIn, cp.Parameter):
    """For an expression of parameters alone, whose value in each scenario is in `table`."""

    def __init__(self, original: cp.Expression, table: Array) -> None:
        self.original, self.table = original, table
        # cvxpy takes `power(d, 3)` to be positive even where d is not.
        self._signs = (
            original.is_nonneg() and bool(np.all(table >= -_ROUNDING)),
            original.is_nonpos() and bool(np.all(table <= _ROUNDING)),
        )
        cp.Parameter.__init__(self, original.shape)
        # Should cvxpy build one value into the form of all scenarios, this one shows.
        self.save_value(np.full(original.shape, np.nan))

    def name(self) -> str:
        return self.original.name()

    def is_nonneg(self) -> bool:
        return self._signs[0]

    def is_nonpos(self) -> bool:
        return self._signs[1]


class Datum(_StandIn, Wrap):
    """For `Data` in one scenario. Unlike equal constants, two of these are never merged."""

    def __init__(self, value: cp.Constant, key: int) -> None:
        self.original, self._key = value, key
        Wrap.__init__(self, value)

    def get_data(self) -> Any:
        return [self._key]
