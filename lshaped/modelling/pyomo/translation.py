"""One Pyomo model as a flat model: its active parts, with parameters at their present values."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.kernel.block import IBlock
from pyomo.dae import ContinuousSet, DerivativeVar, Integral
from pyomo.network import Port

from lshaped.modelling.blocks.flat import FlatModel, hessian_of, sound, sparse
from lshaped.modelling.blocks.stacking import Scenario
from lshaped.modelling.pyomo.terms import Terms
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
    ContinuousSet,
    Port,
}
_SOS_SUFFIX = "sosno"  # it declares special ordered sets to AMPL's solvers


def require_concrete(name: str, model: Any) -> None:
    if not isinstance(model, BlockData):
        kernel = " of pyomo.kernel" if isinstance(model, IBlock) else ""
        raise InputError(
            f"scenario_creator returned {type(model).__name__}{kernel} for {name!r}, "
            "but must return a ConcreteModel of pyomo.environ"
        )
    if not model.is_constructed():
        raise InputError(f"the model of {name!r} is abstract: return its create_instance(data)")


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
    """`variables` and `rows` are the model's own, in the order of those of `scenario`.

    The `idle` variables are in no term, and so are no columns.
    """

    def __init__(
        self, name: str, model: Any, first: Sequence[Any], namer: Namer, substitute: bool = False
    ) -> None:
        self.model, self._where, self._namer = model, f"scenario {name!r}", namer
        self._is_discrete: dict[int, bool] = {}
        self._require_known_parts(model)
        objective = self._the_objective(model)
        self.rows = rows = list(model.component_data_objects(pyo.Constraint, active=True))
        declared = list(model.component_data_objects(pyo.Var, active=True))
        fixed = _fixed_at_numbers(declared)
        # A variable of an inactive block may still be used.
        anywhere = _fixed_at_numbers(_in_inactive_blocks(model))
        terms = Terms(self._where)
        with terms.freeing(() if substitute else [*fixed, *anywhere]):
            goal = terms.of_objective(objective)
            bounded = [terms.of_row(row) for row in rows]
        bodies = [body for body, _, _ in bounded]

        used = [variable for body in (goal, *bodies) for variable in body.linear_vars]
        paired = [variable for pair in goal.quadratic_vars for variable in pair]
        needed = {id(variable): variable for variable in (*first, *used, *paired, *fixed)}
        in_order = {id(each): each for each in declared if id(each) in needed} | needed
        self.variables = list(in_order.values())
        self.idle = [each for each in declared if id(each) not in needed]
        column = {key: at for at, key in enumerate(in_order)}
        columns = np.array([column[id(variable)] for variable in used], np.int64)
        size, n_costs = len(column), len(goal.linear_vars)
        ends = [column[id(variable)] for variable in paired]
        lower, upper, integer = (
            np.array([self._domain(each) for each in self.variables]).reshape(-1, 3).T
        )
        flat = FlatModel(
            sense="min" if objective.is_minimizing() else "max",
            constant=float(goal.constant),
            cost=np.bincount(columns[:n_costs], goal.linear_coefs, size).astype(float),
            hessian=hessian_of(size, ends[::2], ends[1::2], goal.quadratic_coefs),
            matrix=sparse(
                (len(rows), size),
                np.repeat(np.arange(len(rows)), [len(body.linear_vars) for body in bodies]),
                columns[n_costs:],
                [coefficient for body in bodies for coefficient in body.linear_coefs],
            ),
            row_lower=np.array([low for _, low, _ in bounded], float),
            row_upper=np.array([high for _, _, high in bounded], float),
            lower=lower,
            upper=upper,
            integer=integer > 0,
            column_names=namer.names(self.variables),
            row_names=namer.names(rows),
        )
        self._require_own(model)
        self.scenario = Scenario(
            name,
            sound(flat, self._where),
            first=[column[id(variable)] for variable in first],
            numbered_rows=[at for at, row in enumerate(rows) if _is_in_a_list(row)],
            substituted=[column[key] for key in terms.substituted & column.keys()],
        )

    def with_numbers(self) -> "Translation":
        """With every fixed variable read as a number, as release 0.2 did."""
        first = [self.variables[column] for column in self.scenario.first]
        return Translation(self.scenario.name, self.model, first, self._namer, substitute=True)

    def _require_known_parts(self, model: Any) -> None:
        for block in model.block_data_objects(active=True):
            for part in block.component_objects(active=True, descend_into=False):
                if part.ctype is pyo.Suffix and part.local_name == _SOS_SUFFIX and len(part):
                    raise self._error(f"the suffix {part.name!r} declares special ordered sets")
                if part.ctype in (DerivativeVar, Integral):
                    raise self._error(
                        f"{part.name!r} is a {part.ctype.__name__}: discretise the model first, "
                        "as TransformationFactory('dae.finite_difference') does"
                    )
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

    def _domain(self, variable: Any) -> tuple[float, float, bool]:
        domain = id(variable.domain)  # Pyomo is slow to tell, and most variables share theirs
        if domain not in self._is_discrete:
            self._is_discrete[domain] = not variable.is_continuous()
        is_integer = self._is_discrete[domain]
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


def _fixed_at_numbers(variables: list[Any]) -> list[Any]:
    fixed = (each for each in variables if each.fixed and each.value is not None)
    return [each for each in fixed if math.isfinite(each.value)]


def _in_inactive_blocks(model: Any) -> list[Any]:
    inactive = (block for block in model.block_data_objects() if not block.active)
    return [each for block in inactive for each in block.component_data_objects(pyo.Var)]


def _is_in_a_list(row: Any) -> bool:
    return isinstance(row.parent_component(), pyo.ConstraintList)
