"""Change a few numbers of a stage or a matrix, by name, and keep the rest."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from lshaped.model import validation
from lshaped.model.data import Array, ScenarioMatrix, ScenarioVector
from lshaped.model.labels import Axis, Names, aligned, labels_of
from lshaped.model.stage import FIELDS, Stage, with_scenario_labels
from lshaped.support.errors import InputError
from lshaped.support.text import printable

_CHANGEABLE = (*FIELDS, "integer", "column_names", "row_names")


class Places:
    """The rows or the columns of a stage, to look up by name, or by position if they have none."""

    def __init__(self, noun: str, names: Sequence[str] | None, size: int) -> None:
        self.noun = noun
        self.names = Names.of(range(size) if names is None else names)
        self._positions = {name: position for position, name in enumerate(self.names)}

    def __len__(self) -> int:
        return len(self.names)

    def __contains__(self, label: Any) -> bool:
        return Names.of([label])[0] in self._positions

    def find(self, field: str, label: Any) -> int:
        (name,) = Names.of([label])
        if name not in self._positions:
            example = f", such as '{printable(self.names[0])}'" if self.names else ""
            raise InputError(
                f"{field} names '{printable(name)}', which is none of the {len(self)} "
                f"{self.noun}s{example}"
            )
        return self._positions[name]


def rows_of(stage: Stage) -> Places:
    return Places("row", stage.row_names, stage.n_rows)


def columns_of(stage: Stage) -> Places:
    return Places("column", stage.column_names, stage.n_columns)


class Editor:
    """Applies changes to the fields of a problem with the given scenarios."""

    def __init__(self, scenario_names: Sequence[str] | None, count: int) -> None:
        self._scenarios, self._count = Axis("scenario", scenario_names, "the problem"), count

    def stage(self, name: str, stage: Stage, changes: Any) -> Stage:
        """`changes` is None, a whole stage, or a dict of new values by field."""
        if changes is None or isinstance(changes, Stage):
            return stage if changes is None else changes
        _require_fields(name, changes)
        if name == "first":
            stage = _with_new_rows(stage, changes)
        given: dict[str, Any] = {field: getattr(stage, field) for field in _CHANGEABLE}
        for field, value in changes.items():
            given[field] = self._field(f"{name}.{field}", stage, field, value)
        # The data that stays is labelled, so that new labelled data is matched to its order.
        for field in FIELDS:
            if isinstance(given[field], ScenarioVector | ScenarioMatrix):
                given[field] = with_scenario_labels(given[field], self._scenarios)
        return Stage(**given, cones=stage.cones)

    def matrix(
        self, name: str, matrix: ScenarioMatrix, value: Any, rows: Places, columns: Places
    ) -> Any:
        """`value` is a whole matrix, or has for some rows a whole row or some of its entries."""
        if not isinstance(value, Mapping) or sp.issparse(value):
            return value
        width = matrix.shape[1]
        new: dict[int, Array] = {}  # by place: row × width + column
        for label, row in value.items():
            where, start = f"{name}[{label!r}]", rows.find(name, label) * width
            if not _is_partial(row, columns):
                row = dict(zip(columns.names, _whole_row(where, row, columns), strict=True))
            new |= {start + k: each for k, each in self._entries(where, row, columns).items()}
        old = matrix.rows * width + matrix.columns
        nonzero = np.array([place for place, values in new.items() if values.any()], np.int64)
        places = np.union1d(old, nonzero)
        moved, base = np.searchsorted(places, old), np.zeros(len(places))
        base[moved] = matrix.entries.base
        entries = ScenarioVector(base, moved[matrix.entries.index], matrix.entries.values)
        stored = {k: new[place] for k, place in enumerate(places.tolist()) if place in new}
        row_numbers, column_numbers = np.divmod(places, width)
        return ScenarioMatrix.from_entries(
            matrix.shape, row_numbers, column_numbers, _overwritten(entries, stored)
        )

    def _field(self, name: str, stage: Stage, field: str, value: Any) -> Any:
        rows, columns, old = rows_of(stage), columns_of(stage), getattr(stage, field)
        if field in ("matrix", "hessian"):
            return self.matrix(name, old, value, rows if field == "matrix" else columns, columns)
        places = rows if field.startswith("row") else columns
        if field.endswith("names") or not _is_partial(value, places):
            return value
        if field == "integer":
            mask = old.tolist()
            for label, is_integer in value.items():
                mask[columns.find(name, label)] = is_integer
            return mask
        return _overwritten(old, self._entries(name, value, places))

    def _entries(self, name: str, value: Any, places: Places) -> dict[int, Array]:
        """By position: one number, or one for each scenario."""
        entries = {}
        for label, given in value.items():
            where, position = f"{name}[{label!r}]", places.find(name, label)
            numbers = validation.as_numbers(where, aligned(where, given, [self._scenarios]))
            if numbers.shape not in ((), (self._count,)):
                raise InputError(
                    f"{where} has shape {numbers.shape}: give one number, or in the second "
                    f"stage one for each of the {self._count} scenarios"
                )
            if position in entries:
                raise InputError(f"{name} names the {places.noun} {label!r} twice")
            entries[position] = numbers.ravel()
        return entries


def _require_fields(name: str, changes: Any) -> None:
    if not isinstance(changes, Mapping):
        raise InputError(
            f"{name} must be a Stage, or a dict of changes such as {{'cost': ...}}, "
            f"not {type(changes).__name__}"
        )
    for field in changes:
        if field not in _CHANGEABLE:
            raise InputError(f"{name} has no field {field!r}: choose from {', '.join(_CHANGEABLE)}")


def _is_partial(value: Any, places: Places) -> bool:
    """A dict, or a pandas object that leaves some places out."""
    if isinstance(value, Mapping):
        return True
    labels = labels_of(value)
    return bool(labels) and hasattr(value, "items") and len(labels[-1]) < len(places)


def _whole_row(name: str, row: Any, columns: Places) -> Array:
    axis = Axis("column", columns.names, "the stage")
    numbers = validation.as_numbers(name, aligned(name, row, [axis]))
    if numbers.shape != (len(columns),):
        raise InputError(
            f"{name} has shape {numbers.shape}: give {len(columns)} numbers, or a dict by column"
        )
    return numbers


def _overwritten(vector: ScenarioVector, entries: dict[int, Array]) -> ScenarioVector:
    varying = dict(zip(vector.index.tolist(), vector.values.T, strict=False))
    return ScenarioVector.from_entries(vector.base, varying | entries)


def _with_new_rows(stage: Stage, changes: Mapping[str, Any]) -> Stage:
    """With an empty, unbounded row for each name in the matrix's changes that the stage lacks."""
    matrix, rows = changes.get("matrix"), rows_of(stage)
    if not isinstance(matrix, Mapping) or sp.issparse(matrix):
        return stage
    added = [label for label in matrix if label not in rows]
    if not added:
        return stage
    sides = [changes.get(side, {}) for side in ("row_lower", "row_upper")]
    bounded = {label for side in sides if hasattr(side, "items") for label, _ in side.items()}
    for label in added:
        if label not in bounded:
            raise InputError(
                f"first.matrix names {label!r}, which is not a row yet. To add it, also give "
                "it a row_lower or a row_upper by name"
            )
    endless = np.full(len(added), np.inf)
    return Stage(
        stage.cost,
        sp.vstack([stage.matrix.base, sp.csr_array((len(added), stage.n_columns))]),
        np.append(stage.row_lower.base, -endless),
        np.append(stage.row_upper.base, endless),
        stage.lower,
        stage.upper,
        stage.hessian,
        column_names=stage.column_names,
        row_names=[*rows.names.labels, *added],
        integer=stage.integer,
        cones=stage.cones,
    )
