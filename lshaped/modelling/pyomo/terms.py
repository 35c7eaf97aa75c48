"""The terms of Pyomo's expressions, in which a fixed variable stays a variable where it can."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn import generate_standard_repn

from lshaped.modelling.blocks.flat import hessian_of, is_convex
from lshaped.modelling.blocks.groups import numbered_items
from lshaped.support.errors import InputError

_QUOTED = 80  # characters of an expression, in a message


class Terms:
    """Reads the rows and the objective of one model.

    A fixed variable that would make a term nonlinear or not convex, as in `switch * y`, counts as
    a number from then on. `substituted` has the ids of those.
    """

    def __init__(self, where: str) -> None:
        self._where = where
        self._freed: dict[int, Any] = {}
        self.substituted: set[int] = set()

    @contextmanager
    def freeing(self, fixed: Iterable[Any]) -> Iterator[None]:
        """Pyomo puts the value of a fixed variable in its place, unless it is freed meanwhile."""
        self._freed = {id(variable): variable for variable in fixed}
        try:
            for variable in self._freed.values():
                variable.fixed = False
            yield
        finally:
            for variable in self._freed.values():
                variable.fixed = True

    def of_row(self, row: Any) -> tuple[Any, float, float]:
        """Its linear terms, and their bounds."""
        try:
            low, expression, high = row.to_bounded_expression(True)
        except ValueError as error:
            if self._substitute(identify_variables(row.expr)):
                return self.of_row(row)
            raise InputError(f"{self._where}: {row.name!r} cannot be evaluated: {error}") from None
        body = self._of(row, expression, quadratic=False)
        # An infinite constant may switch one side off, and leaves a missing side missing.
        lower = -math.inf if low is None else low - body.constant
        return body, lower, math.inf if high is None else high - body.constant

    def of_objective(self, objective: Any) -> Any:
        terms = self._of(objective, objective.expr, quadratic=True)
        paired = [variable for pair in terms.quadratic_vars for variable in pair]
        if any(id(variable) in self._freed for variable in paired):
            ends = numbered_items(map(id, paired))
            curvature = int(objective.sense) * np.array(terms.quadratic_coefs, float)
            hessian = hessian_of(ends.max() + 1, ends[::2], ends[1::2], curvature)
            if not is_convex(hessian) and self._substitute(paired):
                return self._of(objective, objective.expr, quadratic=True)
        return terms

    def _of(self, owner: Any, expression: Any, quadratic: bool) -> Any:
        try:
            terms = generate_standard_repn(expression, quadratic=quadratic)
        except (ValueError, TypeError, ArithmeticError, AttributeError) as error:
            raise InputError(
                f"{self._where}: {owner.name!r} cannot be evaluated: does each parameter and each "
                f"fixed variable in it have a value? ({error})"
            ) from None
        if terms.nonlinear_expr is not None:
            if self._substitute(terms.nonlinear_vars):
                return self._of(owner, expression, quadratic)
            allowed = (
                "an objective must be linear or quadratic"
                if quadratic
                else "a constraint must be linear"
            )
            raise InputError(
                f"{self._where}: {owner.name!r} has the nonlinear term "
                f"{str(terms.nonlinear_expr)[:_QUOTED]}, but {allowed}. "
                "from_cvxpy takes other convex models"
            )
        if terms.constant is None:
            raise InputError(f"{self._where}: {owner.name!r} has a fixed variable with no value")
        return terms

    def _substitute(self, variables: Iterable[pyo.Var]) -> bool:
        """Fix those again that were freed, and say whether there were any."""
        found = self._freed.keys() & set(map(id, variables))
        for key in found:
            self._freed.pop(key).fixed = True
        self.substituted |= found
        return bool(found)
