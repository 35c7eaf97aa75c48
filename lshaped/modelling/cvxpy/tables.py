"""The value of an expression of parameters in every scenario, for all at once where possible."""

from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.binary_operators import DivExpression
from cvxpy.atoms.affine.index import index, special_index
from cvxpy.atoms.affine.promote import Promote
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.atoms.elementwise.elementwise import Elementwise

from lshaped.model.data import Array
from lshaped.modelling.cvxpy.trees import parametric_settings
from lshaped.modelling.cvxpy.values import Evaluator, Values

# Atoms that only move the entries of their argument, and those that combine entries in place.
PICKING = (index, special_index, Promote, cp.broadcast_to, cp.reshape, cp.transpose)
ARITHMETIC = (AddExpression, NegExpression, cp.multiply, DivExpression)


def table_of(node: Any, values: Values) -> Array:
    """With a leading scenario axis."""
    count = values.count or 1
    if node in values.random:
        return values.random[node]
    if values.are_fixed_in(node):
        value = Evaluator(values, 0).value(node)
        value = value.toarray() if sp.issparse(value) else value
        return np.broadcast_to(np.asarray(value, float), (count, *node.shape))
    if isinstance(node, PICKING):
        inner = node.args[0]
        numbers = node.numeric([np.arange(inner.size, dtype=float).reshape(inner.shape)])
        picked = np.reshape(numbers, node.shape).astype(np.int64)
        return table_of(inner, values).reshape(count, -1)[:, picked]
    is_entrywise = isinstance(node, (*ARITHMETIC, Elementwise)) and not parametric_settings(node)
    if is_entrywise and all(argument.is_real() for argument in node.args):
        flat = [_spread(table_of(each, values), node.shape).ravel() for each in node.args]
        with np.errstate(all="ignore"):
            return np.asarray(node.numeric(flat), float).reshape(count, *node.shape)
    return np.array([Evaluator(values, s).value(node) for s in range(count)], float)


def _spread(table: Array, shape: tuple[int, ...]) -> Array:
    """Broadcast each scenario's value to the shape."""
    padding = (1,) * (1 + len(shape) - table.ndim)
    return np.broadcast_to(table.reshape(-1, *padding, *table.shape[1:]), (len(table), *shape))
