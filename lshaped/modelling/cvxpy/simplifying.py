"""Presolve: write an expression so that cvxpy adds fewer variables and cones for it.

cvxpy turns `abs(u) <= 25` into t ≤ 25 and −t ≤ u ≤ t. The new t has no curvature, which makes a
strictly convex QP singular. The branches u ≤ 25 and −u ≤ 25 need no t, and become bounds.
"""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.binary_operators import DivExpression
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.atoms.elementwise.power import Power, PowerApprox

from lshaped.model.data import Indices
from lshaped.modelling.cvxpy.tables import ARITHMETIC, PICKING

_EXACT_EXPONENT = 1e-12  # a fraction that is this close to an exponent stands for it


def simplified(node: Any) -> Any:
    """A power that cvxpy would handle badly, or else the node as it is."""
    if not isinstance(node, Power):
        return node
    base = node.args[0]
    if node.p_used == 2 and isinstance(base, cp.abs) and base.args[0].is_real():
        return cp.square(base.args[0])
    if node.p_used == 2 and isinstance(base, cp.Pnorm) and base.p == 2 and base.shape == ():
        return cp.sum_squares(base.args[0])
    if isinstance(node, PowerApprox) and node.approx_error > _EXACT_EXPONENT:
        return Power(base, node.p)  # cvxpy would round the exponent to a fraction
    return node


class Branch(NamedTuple):
    vector: cp.Expression
    owners: Indices  # the entry, by columns, of the whole expression that each entry belongs to


def branches(node: Any, sign: float = 1.0) -> list[Branch] | None:
    """Vectors of which each entry of the convex `sign × node` is the largest that it owns.

    None if the expression is no such maximum.
    """
    if node.is_affine() or not all(argument.is_real() for argument in node.args):
        return None
    inner = node.args[0]
    if isinstance(node, NegExpression):
        return branches(inner, -sign)
    if isinstance(node, cp.reshape) and node.order == "F":
        return branches(inner, sign)
    if isinstance(node, AddExpression):
        return _shifted(node, sign)
    if isinstance(node, cp.multiply | DivExpression):
        return _scaled(node, sign)
    if isinstance(node, cp.maximum | cp.minimum):
        return [branch for each in node.args for branch in _spread(each, node.shape, sign)]
    if isinstance(node, cp.max | cp.min):
        owners = _owners(node)
        return [Branch(vector, owners[own]) for vector, own in _spread(inner, inner.shape, sign)]
    is_norm_of_one = isinstance(node, cp.norm1) and inner.size == node.size
    if (isinstance(node, cp.abs | cp.norm_inf) or is_norm_of_one) and inner.is_affine():
        return [Branch(side * _flat(inner, inner.shape), _owners(node)) for side in (1, -1)]
    return None


def _shifted(total: AddExpression, sign: float) -> list[Branch] | None:
    curved, *others = sorted(total.args, key=lambda term: term.is_affine())
    if not others or not others[0].is_affine() or curved.shape != total.shape:
        return None
    found, rest = branches(curved, sign), sum(others[1:], others[0])
    # A long sum, repeated in many branches, would cost more than the variable that it saves.
    if found is None or (len(found) * len(found[0].owners) > 2 * total.size and _is_long(rest)):
        return None
    shift = sign * _flat(rest, total.shape)
    return [Branch(vector + shift[owners], owners) for vector, owners in found]


def _scaled(product: Any, sign: float) -> list[Branch] | None:
    curved, factor = sorted(product.args, key=lambda each: each.is_constant())
    if curved.shape != product.shape or not factor.is_nonneg():
        return None
    found, factors = branches(curved, sign), _flat(factor, product.shape)
    return found and [Branch(type(product)(v, factors[owners]), owners) for v, owners in found]


def _spread(node: cp.Expression, shape: tuple[int, ...], sign: float) -> list[Branch]:
    found = branches(node, sign) if node.shape == shape else None
    return found or [Branch(sign * _flat(node, shape), np.arange(int(np.prod(shape))))]


def _owners(node: Any) -> Indices:
    """For each entry of the argument, the entry of the result that it goes into."""
    shape = node.args[0].shape
    axis = () if node.size == node.args[0].size else node.axis
    kept = np.zeros(shape).sum(axis, keepdims=True).shape
    return np.broadcast_to(np.arange(node.size).reshape(kept, order="F"), shape).ravel("F")


def _flat(node: cp.Expression, shape: tuple[int, ...]) -> cp.Expression:
    """Broadcast to the shape, and flattened by columns."""
    vector = cp.vec(node, order="F")
    if node.shape == shape:
        return vector
    numbers = np.arange(node.size).reshape(node.shape, order="F")
    return vector[np.broadcast_to(numbers, shape).ravel("F")]


def _is_long(node: Any) -> bool:
    """Whether an entry may have more than a few terms."""
    if node.is_constant() or not node.args:
        return False
    return not isinstance(node, ARITHMETIC + PICKING) or any(map(_is_long, node.args))
