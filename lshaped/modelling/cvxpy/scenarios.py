"""Read the `scenarios` and `probabilities` of `from_cvxpy`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from lshaped.model.data import Array
from lshaped.model.labels import Axis, Names, aligned, aligned_probabilities, labels_of
from lshaped.model.validation import as_numbers
from lshaped.modelling.cvxpy.attributes import broken_attribute
from lshaped.modelling.cvxpy.trees import parameters_of
from lshaped.modelling.cvxpy.values import Values, present_value
from lshaped.support.errors import InputError

_ROUNDING = 1e-8  # by which a value may miss its attributes: the most that cvxpy allows


@dataclass(frozen=True)
class Scenarios:
    values: Values
    probabilities: Any  # None where they are equal
    names: Names | None = None


def read_scenarios(
    first: cp.Problem, second: cp.Problem, scenarios: Any, probabilities: Any
) -> Scenarios:
    """Each parameter needs N values in `scenarios`, or a value of its own."""
    if not isinstance(scenarios, Mapping):
        raise InputError("scenarios must be a dict from each random cvxpy.Parameter to its values")
    in_first, in_second = (dict.fromkeys(parameters_of([stage])) for stage in (first, second))
    used = [each for each in in_first | in_second if each not in scenarios]
    callbacks = tuple(each for each in used if isinstance(each, cp.CallbackParam))
    axis, entry_axes, random = Axis("scenario"), _EntryAxes(), {}
    for parameter, given in scenarios.items():
        if not isinstance(parameter, cp.Parameter):
            raise InputError(f"scenarios has the key {parameter!r}, which is not a cvxpy.Parameter")
        if not (parameter in in_first or parameter in in_second or callbacks):
            raise InputError(f"the parameter {parameter.name()} of scenarios is not in second")
        random[parameter] = _table(parameter, given, [axis, *entry_axes.of(parameter, given)])
    if len({len(table) for table in random.values()}) > 1:
        listed = ", ".join(f"{each.name()} has {len(table)}" for each, table in random.items())
        raise InputError(f"the scenario arrays have different lengths: {listed}")
    fixed = {each: _own_value(each) for each in used if not isinstance(each, cp.CallbackParam)}
    values = Values(random, fixed).with_callbacks(callbacks)
    for parameter in values.random:
        if parameter in in_first:
            raise InputError(
                f"the parameter {parameter.name()} differs by scenario and appears in first, "
                "which cannot be random"
            )
    _require_attributes(values)
    probabilities = aligned_probabilities(probabilities, axis)
    if probabilities is not None and values.count and np.shape(probabilities) != (values.count,):
        raise InputError(
            f"probabilities has shape {np.shape(probabilities)}, "
            f"but there are {values.count} scenarios"
        )
    return Scenarios(values, probabilities, axis.names)


class _EntryAxes:
    """A parameter's entries have no names, but tables with the same columns share their order."""

    def __init__(self) -> None:
        self._by_labels: dict[frozenset[str], Axis] = {}

    def of(self, parameter: cp.Parameter, given: Any) -> list[Axis]:
        axes = [Axis("column") for _ in parameter.shape]
        labels = labels_of(given)
        if parameter.size == 1:  # which a vector of N values will do for
            return [Axis("column") for _ in labels[1:]]
        if len(labels) == 1 + len(axes) and labels[-1] is not None:
            axes[-1] = self._by_labels.setdefault(frozenset(Names.of(labels[-1])), axes[-1])
        return axes


def _table(parameter: cp.Parameter, given: Any, axes: list[Axis]) -> Array:
    name = f"scenarios[{parameter.name()}]"
    if isinstance(given, list | tuple):
        given = [item.toarray() if sp.issparse(item) else item for item in given]
    table = np.array(as_numbers(name, aligned(name, given, axes)))
    if table.ndim and parameter.size == 1 and table.size == len(table):
        table = table.reshape(len(table), *parameter.shape)
    if table.ndim == 0 or table.shape[1:] != parameter.shape or not len(table):
        wanted = ", ".join(map(str, ("N", *parameter.shape)))
        raise InputError(f"{name} has shape {table.shape}, but N scenarios need ({wanted})")
    if np.isnan(table).any():
        raise InputError(f"{name} contains NaN")
    return table


def _own_value(parameter: cp.Parameter) -> Any:
    value = present_value(parameter)
    if value is None:
        raise InputError(
            f"the parameter {parameter.name()} has no values: "
            "list it in scenarios, or set its .value"
        )
    return value


def _require_attributes(values: Values) -> None:
    """Convexity was proven from the declared attributes, so every value must have them."""
    for parameter, table in values.random.items():
        if broken := broken_attribute(parameter, table, _ROUNDING):
            raise InputError(
                f"scenarios[{parameter.name()}] breaks the parameter's attribute "
                f"{broken[0]} in scenario {broken[1]}"
            )
    for parameter, value in values.fixed.items():
        if parameter.num_attributes > 1:  # with fewer, cvxpy has checked the value
            dense = value.toarray() if sp.issparse(value) else np.asarray(value, float)
            if broken := broken_attribute(parameter, dense[None], _ROUNDING):
                raise InputError(
                    f"the value of {parameter.name()} breaks the parameter's attribute {broken[0]}"
                )
