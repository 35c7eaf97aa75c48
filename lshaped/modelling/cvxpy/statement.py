"""A stage as the user wrote it, with the constraints that it only implies spelled out."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
from cvxpy.atoms.affine.wraps import nonneg_wrap, nonpos_wrap
from cvxpy.atoms.suppfunc import SuppFuncAtom
from cvxpy.reductions.dcp2cone.canonicalizers.perspective_canon import perspective_canon
from cvxpy.reductions.dcp2cone.canonicalizers.suppfunc_canon import suppfunc_canon
from cvxpy.transforms.indicator import indicator
from cvxpy.transforms.partial_optimize import PartialProblem

from lshaped.modelling.cvxpy.attributes import attribute_constraints
from lshaped.modelling.cvxpy.rules import Rule
from lshaped.modelling.cvxpy.trees import nodes_of, quoted, rebuilt, variables_of
from lshaped.support.errors import InputError

# Atoms that hold a problem of their own.
_SUBPROBLEMS = (PartialProblem, indicator, cp.perspective, SuppFuncAtom)


@dataclass(frozen=True)
class Statement:
    name: str  # "first" or "second"
    objective: cp.Expression
    sign: float  # by which the objective is multiplied to be minimised
    rules: tuple[Rule, ...]
    variables: tuple[cp.Variable, ...]


def statement_of(
    name: str, problem: cp.Problem, sign: float, earlier: Collection[cp.Variable] = ()
) -> Statement:
    """The attributes of the `earlier` variables are another stage's to enforce."""
    objective, constraints, inner = problem.objective.expr, problem.constraints, _Subproblems(name)
    if any(isinstance(node, _SUBPROBLEMS) for node in nodes_of([problem])):
        objective, constraints = inner.opened(objective), [inner.opened(c) for c in constraints]
    listed: dict[int, Rule] = {}  # a constraint that is listed twice counts once
    for k, (opened, written) in enumerate(zip(constraints, problem.constraints, strict=True)):
        rule = Rule(opened, written.label or f"{name}.constraints[{k}]", written)
        listed.setdefault(id(written), rule)
    rules = [*listed.values(), *inner.rules]
    variables = variables_of([objective, *(rule.constraint for rule in rules)])
    known = set(earlier)
    for variable in (each for each in variables if each not in known):
        described = f"the attributes of {variable.name()}"
        rules += [Rule(each, described) for each in attribute_constraints(variable)]
    return Statement(name, objective, sign, tuple(rules), tuple(variables))


class _Subproblems:
    """Turns each into an expression and more rules, as the rules of convexity allow."""

    def __init__(self, stage: str) -> None:
        self.rules: list[Rule] = []
        self._stage = stage
        self._opened: dict[int, tuple[Any, Any]] = {}  # the node is kept, so that its id is too

    def opened(self, node: Any) -> Any:
        if id(node) not in self._opened:
            is_closed = isinstance(node, _SUBPROBLEMS)
            result = self._open(node) if is_closed else rebuilt(node, self.opened)
            self._opened[id(node)] = node, result
        return self._opened[id(node)][1]

    def _open(self, node: Any) -> cp.Expression:
        if isinstance(node, PartialProblem):
            expression, constraints = node.args[0].objective.expr, node.args[0].constraints
        elif isinstance(node, indicator):
            expression, constraints = cp.Constant(0.0), node.args
        elif isinstance(node, cp.perspective) and node.f.parameters():
            raise InputError(
                f"the function of {quoted(node)} has parameters, which perspective cannot take"
            )
        else:
            expand: Any = perspective_canon if isinstance(node, cp.perspective) else suppfunc_canon
            expression, constraints = expand(node, node.args)
        name = f"{type(node).__name__} in {self._stage}"
        for constraint in constraints:
            opened = self.opened(constraint)
            self.rules.append(Rule(opened, name))
        expression = self.opened(expression)
        # The outer atoms may be convex only for an argument of the subproblem's sign.
        if node.is_nonneg():
            return nonneg_wrap(expression)
        return nonpos_wrap(expression) if node.is_nonpos() else expression
