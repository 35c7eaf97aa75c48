"""Rewrite a stage in a smaller form, which cvxpy compiles once for all scenarios.

That takes cvxpy's DPP rules: the data must be affine in the parameters.
"""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.binary_operators import DivExpression
from cvxpy.atoms.elementwise.elementwise import Elementwise
from cvxpy.atoms.elementwise.power import Power
from cvxpy.atoms.quad_form import QuadForm
from cvxpy.utilities.power_tools import is_power2

from lshaped.modelling.cvxpy.rewriting import Part, Rewriter
from lshaped.modelling.cvxpy.simplifying import branches, simplified
from lshaped.modelling.cvxpy.stand_ins import Data, Twin
from lshaped.modelling.cvxpy.trees import parametric_settings, rebuilt

_NEEDS_NO_TOWER = (-1, 0, 0.5, 1, 2)  # exponents: one second-order cone at most


class Presolver(Rewriter):
    def _split(self, excess: cp.Expression) -> list[Part] | None:
        return [Part(vector <= 0, owners) for vector, owners in branches(excess) or ()]

    def _atom(self, node: Any) -> Any:
        atom = super()._atom(node)
        is_quotient = isinstance(atom, DivExpression | cp.quad_over_lin)
        if is_quotient and isinstance(atom.args[1], Data):
            return self._separated(_times_inverse(atom))
        return atom if isinstance(atom, DivExpression) else self._separated(simplified(atom))

    def _separated(self, node: Any) -> cp.Expression:
        """`w * square(y - a)` becomes `w * square(t)` with `t == y - a`, which follows DPP."""
        # cvxpy says that `quad_form(y - a, P)` follows DPP, but does not compile it so.
        is_culprit = node.parameters() and (isinstance(node, QuadForm) or not node.is_dpp())
        if not (is_culprit and all(argument.is_dpp() for argument in node.args)):
            return node
        ties: list[cp.Constraint] = []

        def without_parameters(part: cp.Expression) -> cp.Expression:
            if not (part.variables() and part.parameters()):
                return part
            if not part.is_affine():
                return rebuilt(part, without_parameters)
            twin = Twin(part)
            ties.append(part == twin)
            return twin

        separated = rebuilt(node, without_parameters)
        if not (separated.is_dpp() or isinstance(node, QuadForm)):  # its matrix may be random
            return node
        self.ties += ties
        return separated


class ConePresolver(Presolver):
    """Also gives each entry of a power one power cone, where cvxpy builds a tower of cones."""

    reduces = True

    def _atom(self, node: Any) -> Any:
        atom = super()._atom(node)
        if isinstance(atom, Power) and atom.p_used not in (None, *_NEEDS_NO_TOWER):
            return self._power(atom, atom.args[0], float(atom.p_used))
        if isinstance(atom, cp.Pnorm) and atom.p > 1 and atom.p != 2 and atom.axis is None:
            return self._norm(atom) if _is_real_affine(atom.args[0]) else atom
        return atom

    def _separated(self, node: Any) -> cp.Expression:
        """`w * maximum(y, d)` becomes `w * maximum(y, t)`, with t fixed at d."""
        separated = super()._separated(node)
        if not separated.parameters() or separated.is_dpp() or isinstance(node, QuadForm):
            return separated
        ties: list[cp.Constraint] = []

        def fixed(part: Any) -> Any:
            if not (isinstance(part, Data) and np.isfinite(part.table).all()):
                return within(part)
            ties.append(part == (twin := Twin(part)))
            return twin

        def within(part: Any) -> Any:
            if part.is_affine() or parametric_settings(part):
                return part
            # Other atoms, such as products, need their constants.
            return rebuilt(part, fixed if isinstance(part, Elementwise | AddExpression) else within)

        candidate = super()._separated(rebuilt(node, within))
        if not candidate.is_dpp():
            return separated
        self.ties += ties
        return candidate

    def _power(self, power: Any, base: Any, exponent: float) -> Any:
        if exponent > 1 and isinstance(base, cp.abs) and _is_real_affine(base.args[0]):
            epigraph = Twin(power)
            self._cones(epigraph, 1.0, base.args[0], 1 / exponent)
            return epigraph
        # For an exponent such as 6, only the tower keeps the base from being negative.
        keeps_sign = exponent > 1 and exponent % 2 == 0 and not is_power2(int(exponent))
        return power if keeps_sign and not base.is_nonneg() else Power(base, exponent)

    def _norm(self, norm: Any) -> Twin:
        """‖u‖ ≤ t if |u| ≤ r^(1/p) t^(1 − 1/p) for some shares r that sum to t."""
        epigraph, shares = Twin(norm), Twin(cp.abs(norm.args[0]))
        self._cones(shares, cp.sum(epigraph), norm.args[0], float(1 / norm.p))
        self.ties.append(cp.sum(shares) == cp.sum(epigraph))
        return epigraph

    def _cones(self, a: Any, b: Any, c: Any, exponent: float) -> None:
        spread = b * cp.Constant(np.ones(c.size))
        self.ties.append(cp.PowCone3D(cp.vec(a, order="F"), spread, cp.vec(c, order="F"), exponent))


def _is_real_affine(node: Any) -> bool:
    return bool(node.is_real() and node.is_affine() and node.size)


def _times_inverse(quotient: Any) -> cp.Expression:
    """Dividing by a parameter breaks DPP, and multiplying by one does not."""
    dividend, divisor = quotient.args
    if isinstance(quotient, DivExpression):
        return cp.multiply(dividend, Data(1 / divisor.original, 1 / divisor.table))
    inverse = Data(cp.inv_pos(cp.sum(divisor.original)), 1 / divisor.table.ravel())
    return cp.sum_squares(dividend, quotient.axis, quotient.keepdims) * inverse
