"""Rewrite a stage in a smaller form, which cvxpy compiles once for all scenarios.

That takes cvxpy's DPP rules: the data must be affine in the parameters.
"""

from typing import Any

import cvxpy as cp
from cvxpy.atoms.affine.binary_operators import DivExpression
from cvxpy.atoms.quad_form import QuadForm

from lshaped.modelling.cvxpy.rewriting import Part, Rewriter
from lshaped.modelling.cvxpy.simplifying import branches, simplified
from lshaped.modelling.cvxpy.stand_ins import Data, Twin
from lshaped.modelling.cvxpy.trees import rebuilt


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


def _times_inverse(quotient: Any) -> cp.Expression:
    """Dividing by a parameter breaks DPP, and multiplying by one does not."""
    dividend, divisor = quotient.args
    if isinstance(quotient, DivExpression):
        return cp.multiply(dividend, Data(1 / divisor.original, 1 / divisor.table))
    inverse = Data(cp.inv_pos(cp.sum(divisor.original)), 1 / divisor.table.ravel())
    return cp.sum_squares(dividend, quotient.axis, quotient.keepdims) * inverse
