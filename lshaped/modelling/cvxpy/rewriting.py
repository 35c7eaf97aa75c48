"""Rewrite a stage over plain variables and parameters, whose columns cvxpy leaves in place."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.binary_operators import DivExpression
from cvxpy.atoms.suppfunc import SuppFuncAtom
from cvxpy.expressions.leaf import Leaf
from cvxpy.reductions.dcp2cone.dcp2cone import Dcp2Cone
from cvxpy.transforms.indicator import indicator
from cvxpy.transforms.partial_optimize import PartialProblem

from lshaped.model.data import Array
from lshaped.support.errors import InputError

_SUBPROBLEMS = (PartialProblem, indicator, cp.perspective, SuppFuncAtom)


@dataclass(frozen=True)
class Values:
    """The parameters' values by their ids, copied so that later changes to them do no harm."""

    random: dict[int, Array]  # with a leading scenario axis
    fixed: dict[int, Any]

    @property
    def count(self) -> int | None:
        return next((len(table) for table in self.random.values()), None)

    def mean(self, weights: Array) -> "Values":
        means = {
            key: np.average(table, 0, weights, keepdims=True) for key, table in self.random.items()
        }
        return Values(means, self.fixed)

    def of(self, node: Any, scenario: int) -> Any:
        """The value of an expression that has no variables."""
        if isinstance(node, cp.Parameter):
            return self.random[node.id][scenario] if node.id in self.random else self.fixed[node.id]
        if isinstance(node, Leaf):
            return node.value
        value = node.numeric([self.of(argument, scenario) for argument in node.args])
        return np.reshape(value.toarray() if hasattr(value, "toarray") else value, node.shape)


class Rewriter:
    """cvxpy swaps a leaf that has attributes for another. Here they become constraints instead."""

    def __init__(self, values: Values) -> None:
        self._values = values
        self.twins: dict[int, cp.Variable] = {}  # by the id of the user's variable
        self.tables: dict[int, Array] = {}  # by the id of each new parameter
        self._pending: list[Any] = []  # constraints that wait to be rewritten
        self._parameters: dict[int, tuple[Any, cp.Parameter]] = {}

    def stage(self, problem: cp.Problem, sign: float) -> cp.Problem:
        """Minimise `sign` times the objective, with the attributes of the variables new to it."""
        self._pending = list(problem.constraints)
        objective, constraints = sign * self._rewrite(problem.objective.expr), []
        while self._pending:
            constraints.append(self._rewrite(self._pending.pop(0)))
        rewritten = cp.Problem(cp.Minimize(objective), constraints)
        for leaf in (*rewritten.variables(), *rewritten.parameters()):
            if not isinstance(leaf, _Stand):
                raise InputError(
                    f"{leaf.name()} sits inside an atom that from_cvxpy cannot rewrite"
                )
        return rewritten

    def _rewrite(self, node: Any) -> Any:
        if isinstance(node, cp.Variable):
            return self._twin(node)
        if isinstance(node, _SUBPROBLEMS):
            return self._rewrite(self._expanded(node))
        if isinstance(node, cp.Expression) and not node.variables() and not _has_subproblem(node):
            return self._data(node) if node.parameters() else node
        if isinstance(node, DivExpression):
            self._require_divisor(node)
        return _rebuilt(node, self._rewrite)

    def _require_divisor(self, quotient: DivExpression) -> None:
        """cvxpy would drop a term that is divided by 0, and solve the model without it."""
        divisor = self._rewrite(quotient.args[1])
        values = self.tables[divisor.id] if isinstance(divisor, _Data) else divisor.value
        if np.any(values == 0):
            raise InputError(f"`{quotient}` divides by 0: multiply the other side instead")

    def _expanded(self, node: Any) -> cp.Expression:
        """An atom that holds a problem of its own, as an expression and more constraints."""
        if isinstance(node, cp.perspective) and node.f.parameters():
            raise InputError(
                f"the function of `{node}` has parameters, which perspective cannot take"
            )
        expression, constraints = Dcp2Cone().canonicalize_tree(node, False)
        self._pending += constraints
        return expression

    def _twin(self, variable: cp.Variable) -> cp.Expression:
        if variable.id not in self.twins:
            self.twins[variable.id] = _Plain(variable)
            self._pending += _attribute_rules(variable)
        return self.twins[variable.id]

    def _data(self, expression: cp.Expression) -> cp.Expression:
        """An expression of parameters alone is evaluated here, so it need not follow DPP."""
        if all(parameter.id in self._values.fixed for parameter in expression.parameters()):
            return cp.Constant(self._values.of(expression, 0))
        if id(expression) not in self._parameters:
            parameter = _Data(expression)
            self.tables[parameter.id] = self._evaluate(expression)
            self._parameters[id(expression)] = (expression, parameter)
        return self._parameters[id(expression)][1]

    def _evaluate(self, expression: cp.Expression) -> Array:
        if isinstance(expression, cp.Parameter):
            return self._values.random[expression.id]
        scenarios = range(self._values.count or 1)
        with np.errstate(all="ignore"):
            table = np.array([self._values.of(expression, s) for s in scenarios], float)
        if not np.isfinite(table).all():
            raise InputError(f"`{expression}` is NaN or infinite for some values in scenarios")
        return table


class _Stand:
    """A leaf with no attributes, which answers questions of sign and symmetry for its original."""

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


class _Plain(_Stand, cp.Variable):
    def __init__(self, original: cp.Variable) -> None:
        self.original = original
        cp.Variable.__init__(self, original.shape, original.name())


class _Data(_Stand, cp.Parameter):
    def __init__(self, original: cp.Expression) -> None:
        self.original = original
        cp.Parameter.__init__(self, original.shape, original.name())


def _attribute_rules(variable: cp.Variable) -> list[Any]:
    rules, attributes = list(variable.domain), variable.attributes
    if attributes["symmetric"] or attributes["PSD"] or attributes["NSD"]:
        above = np.triu_indices(variable.shape[0], 1)
        rules += [variable[above] == variable[above[::-1]]] if len(above[0]) else []
    if attributes["diag"] or attributes["sparsity"]:
        empty = np.ones(variable.shape, bool)
        empty[np.diag_indices(len(empty)) if attributes["diag"] else variable.sparse_idx] = False
        rules += [variable[np.nonzero(empty)] == 0] if empty.any() else []
    return rules


def with_values(problem: cp.Problem, tables: dict[int, Array], scenario: int) -> cp.Problem:
    """One scenario of a rewritten stage, with constants in place of its parameters."""

    def fill(node: Any) -> Any:
        if isinstance(node, cp.Parameter):
            return cp.Constant(tables[node.id][scenario])
        return _rebuilt(node, fill)

    return cp.Problem(fill(problem.objective), [fill(each) for each in problem.constraints])


def _rebuilt(node: Any, change: Callable[[Any], Any]) -> Any:
    """Apply `change` to a node's arguments, and to its settings, such as the M of `huber`."""
    if isinstance(node, Leaf) or not hasattr(node, "args"):
        return node
    arguments, settings = [change(argument) for argument in node.args], node.get_data() or []
    if not any(map(_is_parametric, settings)):
        return node.copy(arguments)
    return type(node)(*arguments, *(change(s) if _is_parametric(s) else s for s in settings))


def _is_parametric(setting: Any) -> bool:
    return isinstance(setting, cp.Expression) and bool(setting.parameters())


def _has_subproblem(node: Any) -> bool:
    return isinstance(node, _SUBPROBLEMS) or any(map(_has_subproblem, node.args))


def parameters_in(node: Any) -> list[cp.Parameter]:
    """Also those that cvxpy leaves out: in bounds, and in the argument of a support function."""
    if isinstance(node, cp.Variable):
        return [parameter for rule in node.domain for parameter in rule.parameters()]
    if isinstance(node, list):
        return [parameter for part in node for parameter in parameters_in(part)]
    own = (
        node.parameters()
        if isinstance(node, cp.Parameter)
        else [p for s in node.get_data() or [] if _is_parametric(s) for p in s.parameters()]
    )
    return [*own, *parameters_in(list(node.args))]
