"""One Pyomo model as a flat model: its active parts, with parameters at their present values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.network import Port
from pyomo.repn import generate_standard_repn

from lshaped.modelling.blocks.flat import FlatModel, hessian_of, require_sound, sparse
from lshaped.modelling.blocks.stacking import Scenario
from lshaped.support.errors import InputError

# The kinds of component that are read, or that ask nothing of a solution.
_KNOWN = {
    pyo.Block,
    pyo.BooleanVar,
    pyo.BuildAction,
    pyo.BuildCheck,
    pyo.Constraint,
    pyo.Expression,
    pyo.ExternalFunction,
    pyo.Objective,
    pyo.Param,
    pyo.RangeSet,
    pyo.Set,
    pyo.SetOf,
    pyo.Suffix,
    pyo.Var,
    Port,
}
_SOS_SUFFIX = "sosno"  # it declares special ordered sets to AMPL's solvers
_QUOTED = 80  # characters of an expression, in a message


class Namer:
    """Pyomo takes long to spell a name, and the scenarios have mostly the same ones."""

    def __init__(self) -> None:
        self._known: dict[tuple[str, Any], str] = {}

    def names(self, items: Sequence[Any]) -> list[str]:
        names, owners, known = [], {}, self._known
        for item in items:
            owner = item.parent_component()
            if id(owner) not in owners:
                owners[id(owner)] = owner.name
            key = owners[id(owner)], item.index()
            if key not in known:
                known[key] = item.name
            names.append(known[key])
        return names


class Translation:
    """`variables` are the model's own, in the order of the columns of `scenario`."""

    def __init__(self, name: str, model: Any, first: Sequence[Any], namer: Namer) -> None:
        self._where = f"scenario {name!r}"
        self._require_known_parts(model)
        objective = self._the_objective(model)
        rows = list(model.component_data_objects(pyo.Constraint, active=True))
        goal = self._terms(objective, objective.expr, quadratic=True)
        bodies, row_lower, row_upper = self._bodies(rows)

        used = [variable for body in (goal, *bodies) for variable in body.linear_vars]
        paired = [variable for pair in goal.quadratic_vars for variable in pair]
        self.variables = _in_declared_order(model, [*first, *used, *paired])
        column = {id(variable): at for at, variable in enumerate(self.variables)}
        columns = np.array([column[id(variable)] for variable in used], np.int64)
        size, n_costs = len(column), len(goal.linear_vars)
        ends = [column[id(variable)] for variable in paired]
        lower, upper, integer = (
            np.array([self._domain(each) for each in self.variables]).reshape(-1, 3).T
        )
        cost = np.zeros(size)
        np.add.at(cost, columns[:n_costs], np.array(goal.linear_coefs, float))
        flat = FlatModel(
            sense="min" if objective.is_minimizing() else "max",
            constant=float(goal.constant),
            cost=cost,
            hessian=hessian_of(size, ends[::2], ends[1::2], goal.quadratic_coefs),
            matrix=sparse(
                (len(rows), size),
                np.repeat(np.arange(len(rows)), [len(body.linear_vars) for body in bodies]),
                columns[n_costs:],
                [coefficient for body in bodies for coefficient in body.linear_coefs],
            ),
            row_lower=np.array(row_lower, float),
            row_upper=np.array(row_upper, float),
            lower=lower,
            upper=upper,
            integer=integer > 0,
            column_names=namer.names(self.variables),
            row_names=namer.names(rows),
        )
        self._require_own(model)
        require_sound(flat, self._where)
        listed = [
            at
            for at, row in enumerate(rows)
            if isinstance(row.parent_component(), pyo.ConstraintList)
        ]
        self.scenario = Scenario(name, flat, [column[id(variable)] for variable in first], listed)

    def _require_known_parts(self, model: Any) -> None:
        for block in model.block_data_objects(active=True):
            for part in block.component_objects(active=True, descend_into=False):
                if part.ctype is pyo.Suffix and part.local_name == _SOS_SUFFIX and len(part):
                    raise self._error(f"the suffix {part.name!r} declares special ordered sets")
                if part.ctype not in _KNOWN and _has_active_members(part):
                    raise self._error(
                        f"{part.name!r} is a {part.ctype.__name__}, which is not supported: "
                        "only linear constraints are"
                    )

    def _the_objective(self, model: Any) -> Any:
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1:
            names = ", ".join(each.name for each in objectives) or "none"
            raise self._error(f"the model needs exactly one active objective, and has {names}")
        return objectives[0]

    def _bodies(self, rows: list[Any]) -> tuple[list[Any], list[float], list[float]]:
        bodies, lower, upper = [], [], []
        for row in rows:
            try:
                low, expression, high = row.to_bounded_expression(True)
            except ValueError as error:
                raise self._error(f"{row.name!r} cannot be evaluated: {error}") from None
            body = self._terms(row, expression, quadratic=False)
            bodies.append(body)
            lower.append((-np.inf if low is None else low) - body.constant)
            upper.append((np.inf if high is None else high) - body.constant)
            if not body.linear_vars:
                lower[-1], upper[-1] = _rounded_to_zero(lower[-1], upper[-1], body.constant)
        return bodies, lower, upper

    def _terms(self, owner: Any, expression: Any, quadratic: bool) -> Any:
        """Fixed variables count as numbers here, as they do for Pyomo's own solvers."""
        try:
            terms = generate_standard_repn(expression, quadratic=quadratic)
        except (ValueError, TypeError, ArithmeticError, AttributeError) as error:
            raise self._error(
                f"{owner.name!r} cannot be evaluated: does each parameter and each fixed "
                f"variable in it have a value? ({error})"
            ) from None
        if terms.nonlinear_expr is not None:
            allowed = (
                "an objective must be linear or quadratic"
                if quadratic
                else "a constraint must be linear"
            )
            raise self._error(
                f"{owner.name!r} has the nonlinear term {str(terms.nonlinear_expr)[:_QUOTED]}, "
                f"but {allowed}. from_cvxpy takes other convex models"
            )
        if terms.constant is None:
            raise self._error(f"{owner.name!r} has a fixed variable with no value")
        return terms

    def _domain(self, variable: Any) -> tuple[float, float, bool]:
        is_integer = not variable.is_continuous()
        if variable.fixed:
            if variable.value is None:
                raise self._error(f"{variable.name!r} is fixed, but has no value")
            return variable.value, variable.value, is_integer and variable.value % 1 == 0
        if is_integer and not variable.is_integer():
            raise self._error(
                f"the domain {variable.domain} of {variable.name!r} is neither an interval "
                "nor a range of integers"
            )
        lower, upper = variable.bounds
        return -np.inf if lower is None else lower, np.inf if upper is None else upper, is_integer

    def _require_own(self, model: Any) -> None:
        """A variable that several scenarios' models share would tie them together unseen."""
        owners = {id(each.parent_component()): each for each in self.variables}
        for variable in owners.values():
            if variable.model() is not model.model():
                raise self._error(f"the variable {variable.name!r} belongs to another model")

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._where}: {cause}")


def _has_active_members(part: Any) -> bool:
    members = part.values() if part.is_indexed() else [part]
    return any(getattr(member, "active", True) for member in members)


def _in_declared_order(model: Any, needed: list[Any]) -> list[Any]:
    """The needed variables and the fixed ones. Any other has no bearing, and no value to get."""
    waiting = {id(variable): variable for variable in needed}
    declared = model.component_data_objects(pyo.Var, active=True)
    ordered = {
        id(each): each
        for each in declared
        if id(each) in waiting or (each.fixed and each.value is not None)
    }
    return list((ordered | waiting).values())  # a variable of an inactive block may still be used


def _rounded_to_zero(lower: float, upper: float, size: float) -> tuple[float, float]:
    """A row of fixed variables alone holds if it does so up to rounding."""
    noise = 1e-12 * abs(size)
    return (0.0 if abs(lower) <= noise else lower), (0.0 if abs(upper) <= noise else upper)
