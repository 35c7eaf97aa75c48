"""One stage of a problem: its costs, rows and bounds."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lshaped.model import validation
from lshaped.model.cones import Cone
from lshaped.model.data import Mask, ScenarioMatrix, ScenarioVector
from lshaped.model.labels import Axis, aligned, as_names, require_length
from lshaped.support.errors import InputError

Field = ScenarioVector | ScenarioMatrix
FIELDS = ("cost", "matrix", "row_lower", "row_upper", "lower", "upper", "hessian")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Stage:
    """The costs cost'z + ½ z'hessian z, with row_lower ≤ matrix z ≤ row_upper, lower ≤ z ≤ upper.

    Fields take lists, arrays, SciPy sparse matrices, pandas objects and dicts, and a scalar bound
    applies to every entry. Labelled data is matched by label, and its labels become the names.
    A second-stage field is random when it has a leading scenario axis. The data is copied, and
    `numpy.asarray(stage.cost)` gives any field back.
    """

    cost: ScenarioVector
    matrix: ScenarioMatrix
    row_lower: ScenarioVector
    row_upper: ScenarioVector
    lower: ScenarioVector
    upper: ScenarioVector
    hessian: ScenarioMatrix
    column_names: tuple[str, ...] | None
    row_names: tuple[str, ...] | None
    integer: Mask
    cones: tuple[Cone, ...]  # set by modelling layers

    def __init__(
        self,
        cost: Any,
        matrix: Any = None,
        row_lower: Any = -np.inf,
        row_upper: Any = np.inf,
        lower: Any = 0.0,
        upper: Any = np.inf,
        hessian: Any = None,
        *,
        column_names: Iterable[Any] | None = None,
        row_names: Iterable[Any] | None = None,
        integer: Any = False,
        cones: Iterable[Cone] = (),
    ) -> None:
        columns = Axis("column", as_names("column_names", column_names), "column_names")
        rows = Axis("row", as_names("row_names", row_names), "row_names")
        given = (cost, matrix, row_lower, row_upper, lower, upper, hessian)
        fields = _read_fields(dict(zip(FIELDS, given, strict=True)), rows, columns)
        assign(self, fields)
        mask = validation.as_mask("integer", aligned("integer", integer, [columns]), self.n_columns)
        names = {"column_names": columns.names_or_positions, "row_names": rows.names_or_positions}
        assign(self, {**names, "integer": mask, "cones": tuple(cones)})
        require_length("column_names", self.column_names, self.n_columns)
        require_length("row_names", self.row_names, self.n_rows)
        row_side = validation.ordered_lower("row_", self.row_lower, self.row_upper, self.row_names)
        side = validation.ordered_lower("", self.lower, self.upper, self.column_names)
        assign(self, {"row_lower": row_side, "lower": side})
        validation.warn_of_idle_rows(matrix is not None, self.n_rows, row_lower, row_upper)

    @property
    def n_rows(self) -> int:
        return self.matrix.shape[0]

    @property
    def n_columns(self) -> int:
        return self.matrix.shape[1]

    def __repr__(self) -> str:
        whole = f" ({self.integer.sum()} integer)" if self.integer.any() else ""
        return f"<Stage: {self.n_columns} variables{whole}, {self.n_rows} rows>"


def _read_fields(given: dict[str, Any], rows: Axis, columns: Axis) -> dict[str, Field]:
    scenarios = Axis("scenario")
    axes = dict.fromkeys(("cost", "lower", "upper"), (scenarios, columns))
    axes |= dict.fromkeys(("row_lower", "row_upper"), (scenarios, rows))
    shapes = {
        **axes,
        "matrix": (scenarios, rows, columns),
        "hessian": (scenarios, columns, columns),
    }
    # Fields that come from another stage go first, so that a changed copy keeps their order.
    order = sorted(FIELDS, key=lambda name: not isinstance(given[name], Field))
    plain = {name: unlabelled(name, given[name], shapes[name]) for name in order}
    cost = validation.as_cost(plain["cost"])
    matrix = validation.as_matrix("matrix", plain["matrix"], None, cost.size)
    m, n = matrix.shape
    fields: dict[str, Field] = {"cost": cost, "matrix": matrix}
    for name, size in (("row_lower", m), ("row_upper", m), ("lower", n), ("upper", n)):
        fields[name] = validation.as_bound(name, plain[name], size)
    fields["hessian"] = validation.as_matrix("hessian", plain["hessian"], n, n)
    scenario_count(fields)
    fields = {name: with_scenario_labels(field, scenarios) for name, field in fields.items()}
    if given["row_upper"] is given["row_lower"]:  # equalities are stored once
        fields["row_upper"] = fields["row_lower"]
    return fields


def unlabelled(name: str, value: Any, axes: tuple[Axis, ...]) -> Any:
    """Like `aligned`, for a value that may also be a field of a stage. Scenarios come first."""
    if not isinstance(value, Field):
        return aligned(name, value, axes)
    labels = entries_of(value).scenario_labels
    order = None if labels is None else axes[0].match(name, labels)
    return value if order is None else value.subset(order)


def with_scenario_labels(field: Field, scenarios: Axis) -> Field:
    """The labels travel with the data, so that a changed copy of a stage has the right ones."""
    entries, labels = entries_of(field), scenarios.labels
    if labels is None or len(entries.values) != len(labels):
        return field
    named = replace(entries, scenario_labels=labels)
    return field.with_entries(named) if isinstance(field, ScenarioMatrix) else named


def assign(frozen: object, values: Mapping[str, Any]) -> None:
    """Set the attributes of a frozen dataclass that is being made."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)


def fields_of(stage: Stage) -> dict[str, Field]:
    return {name: getattr(stage, name) for name in FIELDS}


def entries_of(field: Field) -> ScenarioVector:
    return field.entries if isinstance(field, ScenarioMatrix) else field


def scenario_count(fields: Mapping[str, Field]) -> int | None:
    """None if no field has a scenario axis."""
    counts = {name: n for name, field in fields.items() if (n := len(entries_of(field).values))}
    if len(set(counts.values())) > 1:
        listed = ", ".join(f"{name} has {count}" for name, count in counts.items())
        raise InputError(f"the random fields disagree on the number of scenarios: {listed}")
    return next(iter(counts.values()), None)
