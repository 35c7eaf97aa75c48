"""Rewrite a stage over stand-ins, in a form that cvxpy compiles once for all scenarios.

That takes cvxpy's DPP rules: the data must be affine in the parameters.
"""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.affine.binary_operators import DivExpression
from cvxpy.atoms.quad_form import QuadForm

from lshaped.model.data import Indices
from lshaped.modelling.cvxpy.rules import Rule
from lshaped.modelling.cvxpy.simplifying import branches, simplified
from lshaped.modelling.cvxpy.stand_ins import Data, Datum, Twin
from lshaped.modelling.cvxpy.statement import Statement
from lshaped.modelling.cvxpy.tables import table_of
from lshaped.modelling.cvxpy.trees import parameters_of, parametric_settings, quoted, rebuilt
from lshaped.modelling.cvxpy.values import Evaluator, Values
from lshaped.support.errors import InputError


@dataclass(frozen=True)
class Part:
    """A constraint of the rewritten stage, and the entry of its rule that each row stands for."""

    constraint: cp.Constraint
    owners: Indices


@dataclass(frozen=True)
class Rewritten:
    problem: cp.Problem  # a minimisation
    twins: dict[cp.Variable, Twin]
    parts: list[list[Part]]  # for each rule


def rewrite(statement: Statement, values: Values) -> Rewritten:
    rewriter = _Rewriter(values)
    objective = cp.Minimize(statement.sign * rewriter.rewritten(statement.objective))
    _require_convex(objective, statement.objective)
    parts = [rewriter.parts(rule) for rule in statement.rules]
    constraints = [part.constraint for each in parts for part in each] + rewriter.ties
    problem = cp.Problem(objective, constraints)
    for leaf in (*problem.variables(), *problem.parameters()):
        if not isinstance(leaf, Twin | Data):
            raise InputError(f"{leaf.name()} sits inside an atom that from_cvxpy cannot rewrite")
    if not problem.variables():
        problem = cp.Problem(objective, [*constraints, cp.Variable() == 0])
    return Rewritten(problem, rewriter.twins, parts)


def in_scenario(problem: cp.Problem, scenario: int) -> cp.Problem:
    """One scenario of a rewritten stage, with constants in place of its parameters."""

    def filled(node: Any) -> Any:
        if isinstance(node, Data):
            return Datum(cp.Constant(node.table[scenario]), node.id)
        return rebuilt(node, filled)

    return cp.Problem(filled(problem.objective), [filled(each) for each in problem.constraints])


class _Rewriter:
    def __init__(self, values: Values) -> None:
        self._values = values
        self._done: dict[cp.Expression, cp.Expression] = {}
        self.twins: dict[cp.Variable, Twin] = {}
        self.ties: list[cp.Constraint] = []

    def parts(self, rule: Rule) -> list[Part]:
        if rule.kind in ("cone", "other"):
            return [Part(self._cone(rule.constraint), np.arange(rule.size))]
        excess = self.rewritten(rule.constraint.expr)
        excess = excess if rule.sign < 0 else -excess
        whole = excess == 0 if rule.kind == "equality" else excess <= 0
        _require_convex(whole, rule.constraint)
        if found := branches(excess):
            return [Part(vector <= 0, owners) for vector, owners in found]
        return [Part(whole, np.arange(rule.size))]

    def _cone(self, constraint: cp.Constraint) -> cp.Constraint:
        for setting in parametric_settings(constraint):
            if not self._values.are_fixed_in(setting):
                names = ", ".join(each.name() for each in parameters_of([setting]))
                raise InputError(
                    f"the exponent {names} of {quoted(constraint)} is random, "
                    "but all scenarios must have the same cones"
                )
        *settings, _ = constraint.get_data()  # the last is its id, and a repeat needs its own
        return type(constraint)(
            *map(self.rewritten, constraint.args),
            *(self.rewritten(s) if isinstance(s, cp.Expression) else s for s in settings),
        )

    def rewritten(self, node: cp.Expression) -> Any:
        if node in self._done:
            return self._done[node]
        result: cp.Expression
        if isinstance(node, cp.Variable):
            result = self.twins[node] = Twin(node)
        elif not node.variables():
            result = self._data(node) if parameters_of([node]) else node
        elif isinstance(node, DivExpression):
            result = self._quotient(node)
        elif isinstance(node, cp.quad_over_lin) and isinstance(self.rewritten(node.args[1]), Data):
            result = self._squares_over_data(node)
        else:
            result = self._separated(simplified(rebuilt(node, self.rewritten)))
        self._done[node] = result
        return result

    def _data(self, expression: cp.Expression) -> cp.Expression:
        """An expression of parameters alone is evaluated here, so it need not follow DPP."""
        if self._values.are_fixed_in(expression):
            value = Evaluator(self._values, 0).value(expression)
            _require_numbers(expression, value.data if sp.issparse(value) else value)
            return cp.Constant(value)
        if expression.is_complex():
            raise InputError(f"{quoted(expression)} is complex: split it into real parts")
        table = table_of(expression, self._values)
        _require_numbers(expression, table)
        return Data(expression, table)

    def _quotient(self, quotient: DivExpression) -> cp.Expression:
        dividend, divisor = map(self.rewritten, quotient.args)
        # cvxpy would drop a term that is divided by 0, and solve the model without it.
        if np.any((divisor.table if isinstance(divisor, Data) else divisor.value) == 0):
            raise InputError(f"{quoted(quotient)} divides by 0: multiply the other side instead")
        if not isinstance(divisor, Data):
            return quotient.copy([dividend, divisor])
        inverse = Data(1 / quotient.args[1], 1 / divisor.table)
        return self._separated(cp.multiply(dividend, inverse))

    def _squares_over_data(self, node: cp.quad_over_lin) -> cp.Expression:
        vector, divisor = map(self.rewritten, node.args)
        if np.any(divisor.table <= 0):
            raise InputError(f"{quoted(node)} divides by a number that is not positive")
        inverse = Data(cp.inv_pos(cp.sum(node.args[1])), 1 / divisor.table.ravel())
        return self._separated(cp.sum_squares(vector, node.axis, node.keepdims) * inverse)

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


def _require_convex(rewritten: Any, written: Any) -> None:
    if not rewritten.is_dcp():
        raise InputError(f"{quoted(written)} is not convex for the values of its parameters")


def _require_numbers(expression: cp.Expression, values: Any) -> None:
    if np.isnan(values).any():
        raise InputError(f"{quoted(expression)} is NaN for the values of its parameters")
