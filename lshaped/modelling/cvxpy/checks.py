"""Refuse a cvxpy model that cannot be solved truthfully, and name the culprit."""

from typing import Any

import cvxpy as cp

from lshaped.modelling.cvxpy.trees import quoted
from lshaped.support.errors import InputError


def require_convex(name: str, problem: Any) -> None:
    if not isinstance(problem, cp.Problem):
        raise InputError(f"{name} must be a cvxpy.Problem, not {type(problem).__name__}")
    for leaf in (*problem.variables(), *problem.parameters()):
        if leaf.is_complex():
            raise InputError(f"{leaf.name()} in {name} is complex: split it into real parts")
    for part in (problem.objective, *problem.constraints):
        kind = "objective" if part is problem.objective else "constraint"
        if isinstance(part, cp.constraints.FiniteSet):
            raise InputError(
                f"the constraint {quoted(part)} in {name} is a FiniteSet, which is integer: "
                "write the choice with boolean variables"
            )
        if not part.is_dcp():
            hint = " A parameter may need its sign declared (nonneg=True)."
            raise InputError(
                f"the {kind} {quoted(part)} in {name} is not convex by cvxpy's rules (DCP)."
                + (hint if part.parameters() else "")
            )


def common_sign(first: cp.Problem, second: cp.Problem) -> float:
    """1 to minimise, or −1. A stage whose objective is 0 takes the other one's sense."""
    stages = [stage for stage in (first, second) if not stage.objective.expr.is_zero()] or [first]
    signs = {1.0 if isinstance(stage.objective, cp.Minimize) else -1.0 for stage in stages}
    if len(signs) > 1:
        raise InputError(
            "one of first and second minimises and the other maximises: negate one objective"
        )
    return signs.pop()
