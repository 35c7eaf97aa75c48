"""Refuse a cvxpy model that cannot be solved truthfully, and name the culprit."""

from collections.abc import Mapping
from copy import copy
from typing import Any

import cvxpy as cp
import numpy as np

from lshaped.model.data import Array
from lshaped.model.validation import as_numbers
from lshaped.modelling.cvxpy.rewriting import Values, parameters_in
from lshaped.support.errors import InputError


def require_convex(name: str, problem: Any) -> None:
    if not isinstance(problem, cp.Problem):
        raise InputError(f"{name} must be a cvxpy.Problem, not {type(problem).__name__}")
    for leaf in (*problem.variables(), *problem.parameters()):
        if leaf.is_complex():
            raise InputError(f"{leaf.name()} in {name} is complex: split it into real parts")
    for variable in problem.variables():
        if variable.attributes["integer"] or variable.attributes["boolean"]:
            raise InputError(f"variable {variable.name()} in {name} is integer, so not convex")
    for part in (problem.objective, *problem.constraints):
        kind = "objective" if part is problem.objective else "constraint"
        if isinstance(part, cp.constraints.FiniteSet):
            raise InputError(f"the constraint {part} in {name} is integer, so not convex")
        if not part.is_dcp():
            hint = (
                " A parameter may need its sign declared (nonneg=True)."
                if part.parameters()
                else ""
            )
            raise InputError(
                f"the {kind} `{part}` in {name} is not convex by cvxpy's rules (DCP).{hint}"
            )


def scenario_values(first: cp.Problem, second: cp.Problem, scenarios: Any) -> Values:
    """Each parameter needs N values in `scenarios`, or a value of its own."""
    if not isinstance(scenarios, Mapping):
        raise InputError("scenarios must be a dict from each random cvxpy.Parameter to its values")
    in_first, in_second = (
        {p.id: p for p in parameters_in([stage.objective, *stage.constraints])}
        for stage in (first, second)
    )
    values = {}
    for parameter, given in scenarios.items():
        if not isinstance(parameter, cp.Parameter):
            raise InputError(f"scenarios has the key {parameter!r}, which is not a cvxpy.Parameter")
        if parameter.id in in_first or parameter.id not in in_second:
            fault = (
                "appears in first, which cannot be random"
                if parameter.id in in_first
                else "is not in second"
            )
            raise InputError(f"the parameter {parameter.name()} of scenarios {fault}")
        values[parameter.id] = _checked_values(parameter, given)
    for key, parameter in (in_first | in_second).items():
        if key not in values and parameter.value is None:
            raise InputError(
                f"the parameter {parameter.name()} has no values: "
                "list it in scenarios, or set its .value"
            )
    if len({len(array) for array in values.values()}) > 1:
        listed = ", ".join(
            f"{in_second[key].name()} has {len(array)}" for key, array in values.items()
        )
        raise InputError(f"the scenario arrays have different lengths: {listed}")
    fixed = {key: copy(p.value) for key, p in (in_first | in_second).items() if key not in values}
    return Values(values, fixed)


def _checked_values(parameter: cp.Parameter, given: Any) -> Array:
    name = f"scenarios[{parameter.name()}]"
    if isinstance(given, list | tuple):
        given = [item.toarray() if hasattr(item, "toarray") else item for item in given]
    array = np.array(as_numbers(name, given))
    if array.ndim and parameter.size == 1 and array.size == len(array):
        array = array.reshape(len(array), *parameter.shape)
    if array.ndim == 0 or array.shape[1:] != parameter.shape or not len(array):
        wanted = ", ".join(map(str, ("N", *parameter.shape)))
        raise InputError(f"{name} has shape {array.shape}, but N scenarios need ({wanted})")
    if not np.isfinite(array).all():
        raise InputError(f"{name} contains NaN or infinity")
    # Convexity was proven from the declared attributes, so every value must have them.
    declared = [key for key, value in parameter.attributes.items() if value]
    attributes: dict[str, Any] = {key: parameter.attributes[key] for key in declared}
    probe = cp.Parameter(parameter.shape, **attributes)
    only_signs = set(declared) <= {"nonneg", "nonpos", "pos", "neg"}
    for value in (array.min(axis=0), array.max(axis=0)) if only_signs else array:
        try:
            probe.value = value
        except ValueError as error:
            raise InputError(f"{name} breaks the parameter's attributes: {error}") from None
    return array
