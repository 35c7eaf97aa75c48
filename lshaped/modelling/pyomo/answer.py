"""The answer of a solve, written into the scenarios' models as Pyomo's own solvers would."""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from lshaped.model.problem import Problem
from lshaped.modelling.blocks.stacking import Stack
from lshaped.modelling.blocks.writing import ModelWriter
from lshaped.modelling.pyomo.translation import Translation
from lshaped.solving.answer import Decisions, Prices
from lshaped.solving.result import Result

_SUFFIXES = ("dual", "rc", "slack")


@dataclass(eq=False)
class PyomoFrontEnd(ModelWriter):
    translations: Sequence[Translation]
    stack: Stack
    read_as_released: Callable[[], Problem]

    def earlier_forms(self) -> list[Problem]:
        return [self.read_as_released()]

    def write_status(self, result: Result) -> None:
        for each in self.translations:
            clear(each.model, each.variables if result.x is None else ())

    def write_values(self, found: Decisions) -> None:
        values = self.stack.blocks.columns.gather(found.x, found.y)
        for each, positions in zip(self.translations, self.stack.positions, strict=True):
            load_values(each, values[positions].tolist())

    def wants_prices(self) -> bool:
        return any(wants_prices(each.model) for each in self.translations)

    def write_prices(self, problem: Problem, found: Prices) -> None:
        for each, (rows, columns) in zip(self.translations, self.stack.prices(found), strict=True):
            load_prices(each, rows.tolist(), columns.tolist())


def clear(model: Any, variables: Iterable[Any]) -> None:
    """Take an earlier solve's answer from the model's suffixes, and from the given variables."""
    for suffix in model.component_objects(pyo.Suffix, active=True, descend_into=False):
        if suffix.local_name in _SUFFIXES and suffix.import_enabled():
            suffix.clear()
        elif suffix.direction == pyo.Suffix.IMPORT:
            suffix.clear()
            message = f"the suffix {suffix.name!r} stays empty: only dual, rc and slack are filled"
            warnings.warn(message, UserWarning, stacklevel=2)
    for variable in variables:
        if not variable.fixed:
            variable.set_value(None)


def load_values(translation: Translation, values: Sequence[float]) -> None:
    """Set every variable, with `values` in the order of the columns, and fill `slack`."""
    for variable, value in zip(translation.variables, values, strict=True):
        if not variable.fixed:
            variable.set_value(value, True)
    for variable in translation.idle:
        if not variable.fixed:
            variable.set_value(_within_domain(variable), True)
    if (slacks := imported(translation.model, "slack")) is not None:
        slacks.update((row, _slack(row)) for row in translation.rows)


def wants_prices(model: Any) -> bool:
    return any(imported(model, name) is not None for name in ("dual", "rc"))


def load_prices(translation: Translation, rows: Sequence[float], columns: Sequence[float]) -> None:
    """Fill `dual` and `rc`. A variable that was read as a number has no reduced cost."""
    if (duals := imported(translation.model, "dual")) is not None:
        duals.update(zip(translation.rows, rows, strict=True))
    if (reduced_costs := imported(translation.model, "rc")) is not None:
        reduced_costs.update(zip(translation.variables, columns, strict=True))
        reduced_costs.update((variable, 0.0) for variable in translation.idle)
        for column in translation.scenario.substituted:
            del reduced_costs[translation.variables[column]]


def imported(model: Any, name: str) -> Any:
    suffix = model.component(name)
    is_wanted = isinstance(suffix, pyo.Suffix) and suffix.active and suffix.import_enabled()
    return suffix if is_wanted else None


def _within_domain(variable: Any) -> float:
    """For a variable in no term: the value nearest to its present one, or to 0."""
    lower, upper = variable.bounds
    lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
    value = float(min(max(variable.value or 0.0, lower), upper))
    if variable.is_continuous():
        return value
    return float(math.ceil(value) if math.ceil(value) <= upper else math.floor(value))


def _slack(row: Any) -> float:
    """The bound less the body. A range has that of its further side, as with Gurobi."""
    body = pyo.value(row.body, exception=False)
    if body is None:  # it has a variable of an inactive block, times 0
        return math.nan
    sides = [side - body for side in (row.lb, row.ub) if side is not None]
    return max(sides, key=abs, default=math.inf)
