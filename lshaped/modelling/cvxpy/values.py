"""The values of a model's parameters, and of its expressions, in each scenario."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.expressions.leaf import Leaf

from lshaped.model.data import Array
from lshaped.modelling.cvxpy.trees import parameters_of, parametric_settings
from lshaped.support.errors import InputError

# Several problems may share the user's parameters, and be solved on different threads.
_LOCK = threading.RLock()


@dataclass(frozen=True)
class Values:
    """Copies of the parameters' values, so that a later change to them can be seen."""

    random: dict[cp.Parameter, Array]  # with a leading scenario axis
    fixed: dict[cp.Parameter, Any]
    callbacks: tuple[cp.CallbackParam, ...] = ()  # each is also among the others

    @property
    def count(self) -> int | None:
        return next((len(table) for table in self.random.values()), None)

    def at(self, parameter: cp.Parameter, scenario: int) -> Any:
        is_random = parameter in self.random
        return self.random[parameter][scenario] if is_random else self.fixed[parameter]

    def are_fixed_in(self, node: Any) -> bool:
        return all(parameter in self.fixed for parameter in parameters_of([node]))

    def mean(self, weights: Array) -> "Values":
        used = weights > 0  # 0 × inf is not a number
        means = {
            parameter: np.average(table[used], 0, weights[used], keepdims=True)
            for parameter, table in self.random.items()
        }
        return replace(self, random=means).with_callbacks(self.callbacks)

    def with_callbacks(self, callbacks: tuple[cp.CallbackParam, ...]) -> "Values":
        """A `CallbackParam` may read any parameter, so it is called in every scenario."""
        random, fixed = dict(self.random), dict(self.fixed)
        for callback in callbacks:
            table = np.array([self._called(callback, s) for s in range(self.count or 1)], float)
            random.pop(callback, None)
            fixed.pop(callback, None)
            if np.any(table != table[0]):
                random[callback] = table
            else:
                fixed[callback] = table[0]
        return Values(random, fixed, callbacks)

    def require_current(self) -> None:
        for parameter in dict.fromkeys([*self.fixed, *self.callbacks]):
            is_called = isinstance(parameter, cp.CallbackParam)
            now = self._called(parameter, 0) if is_called else present_value(parameter)
            if now is None or _differ(now, self.at(parameter, 0)):
                raise InputError(
                    f"the parameter {parameter.name()} has changed its value since from_cvxpy "
                    "compiled the model: call from_cvxpy again"
                )

    def _called(self, callback: cp.Parameter, scenario: int) -> Array:
        with _holding({parameter: table[scenario] for parameter, table in self.random.items()}):
            try:
                return np.array(_dense(callback.value), float)
            except (TypeError, ValueError) as error:
                raise InputError(f"the callback of {callback.name()} failed: {error}") from error


class Evaluator:
    """Expressions by cvxpy's own formulas, in one scenario. The user's `.value`s play no part."""

    def __init__(
        self, values: Values, scenario: int, point: Mapping[cp.Variable, Array] | None = None
    ) -> None:
        self._values, self._scenario = values, scenario
        self.known: dict[cp.Expression, Any] = dict((point or {}).items())

    def value(self, node: cp.Expression) -> Any:
        with np.errstate(all="ignore"):
            return self._value(node)

    def _value(self, node: cp.Expression) -> Any:
        if isinstance(node, cp.Parameter):
            return self._values.at(node, self._scenario)
        if node not in self.known:
            self.known[node] = node.value if isinstance(node, Leaf) else self._computed(node)
        return self.known[node]

    def _computed(self, node: Any) -> Array:
        if node.size == 0:
            return np.zeros(node.shape)
        arguments = [self._value(argument) for argument in node.args]
        # A formula takes its arguments from us, but reads a setting's value for itself.
        settings = parameters_of(parametric_settings(node))
        with _holding({each: self._value(each) for each in settings}):
            try:
                return np.reshape(_dense(node.numeric(arguments)), node.shape)
            except (ArithmeticError, ValueError):  # such as the inverse of a singular matrix
                return np.full(node.shape, np.nan)


def present_value(parameter: cp.Parameter) -> Any:
    """A copy, or None."""
    with _LOCK:
        return copy(parameter.value if parameter.sparse_idx is None else parameter.value_sparse)


@contextmanager
def _holding(values: Mapping[cp.Parameter, Any]) -> Iterator[None]:
    """Lend the user's parameters these values."""
    with _LOCK:
        own = [(parameter, parameter._value) for parameter in values]
        try:
            for parameter, value in values.items():
                parameter.save_value(_dense(value))
            yield
        finally:
            for parameter, value in own:
                parameter._value = value


def _dense(value: Any) -> Any:
    return value.toarray() if sp.issparse(value) else value


def _differ(new: Any, old: Any) -> bool:
    if sp.issparse(new) and sp.issparse(old):
        return (sp.csr_array(new) != sp.csr_array(old)).nnz > 0
    return not np.array_equal(_dense(new), _dense(old))
