"""Rewrite a stage over stand-ins, whose columns and data cvxpy leaves in place."""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.affine.binary_operators import DivExpression

from lshaped.model.data import Indices
from lshaped.modelling.cvxpy.rules import Rule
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


def in_scenario(problem: cp.Problem, scenario: int) -> cp.Problem:
    """One scenario of a rewritten stage, with constants in place of its parameters."""

    def filled(node: Any) -> Any:
        if isinstance(node, Data):
            return Datum(cp.Constant(node.table[scenario]), node.id)
        return rebuilt(node, filled)

    return cp.Problem(filled(problem.objective), [filled(each) for each in problem.constraints])


class Rewriter:
    """Keeps each expression as it was written. One serves one stage."""

    reduces = False  # whether its conic form is presolved as well

    def __init__(self, values: Values) -> None:
        self._values = values
        self._done: dict[cp.Expression, cp.Expression] = {}
        self.twins: dict[cp.Variable, Twin] = {}
        self.ties: list[cp.Constraint] = []

    def stage(self, statement: Statement) -> Rewritten:
        objective = cp.Minimize(statement.sign * self.rewritten(statement.objective))
        _require_convex(objective, statement.objective)
        parts = [self._parts(rule) for rule in statement.rules]
        constraints = [part.constraint for each in parts for part in each] + self.ties
        problem = cp.Problem(objective, constraints)
        for leaf in (*problem.variables(), *problem.parameters()):
            if not isinstance(leaf, Twin | Data):
                raise InputError(
                    f"{leaf.name()} sits inside an atom that from_cvxpy cannot rewrite"
                )
        if not problem.variables():
            problem = cp.Problem(objective, [*constraints, cp.Variable() == 0])
        return Rewritten(problem, self.twins, parts)

    def _parts(self, rule: Rule) -> list[Part]:
        if rule.kind in ("cone", "other"):
            return [Part(self._cone(rule.constraint), np.arange(rule.size))]
        excess = self.rewritten(rule.constraint.expr)
        excess = excess if rule.sign < 0 else -excess
        whole = excess == 0 if rule.kind == "equality" else excess <= 0
        _require_convex(whole, rule.constraint)
        return self._split(excess) or [Part(whole, np.arange(rule.size))]

    def _split(self, excess: cp.Expression) -> list[Part] | None:
        """Simpler constraints that say `excess <= 0`, if there are any."""
        return None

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
        else:
            result = self._atom(node)
        self._done[node] = result
        return result

    def _atom(self, node: Any) -> Any:
        if isinstance(node, DivExpression):
            divisor = self.rewritten(node.args[1])
            # cvxpy would drop a term that is divided by 0, and solve the model without it.
            if np.any((divisor.table if isinstance(divisor, Data) else divisor.value) == 0):
                raise InputError(f"{quoted(node)} divides by 0: multiply the other side instead")
        if isinstance(node, cp.quad_over_lin):
            divisor = self.rewritten(node.args[1])
            if isinstance(divisor, Data) and np.any(divisor.table <= 0):
                raise InputError(f"{quoted(node)} divides by a number that is not positive")
        return rebuilt(node, self.rewritten)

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


def _require_convex(rewritten: Any, written: Any) -> None:
    if not rewritten.is_dcp():
        raise InputError(f"{quoted(written)} is not convex for the values of its parameters")


def _require_numbers(expression: cp.Expression, values: Any) -> None:
    if np.isnan(values).any():
        raise InputError(f"{quoted(expression)} is NaN for the values of its parameters")
