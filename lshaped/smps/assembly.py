"""Build a stage from the core and a table of the values that its random entries take."""

from dataclasses import dataclass

import numpy as np

from lshaped.model.data import Array, Indices, Mask, ScenarioMatrix, ScenarioVector
from lshaped.model.problem import Stage
from lshaped.smps.core import OBJECTIVE, Core, Entries, row_bounds
from lshaped.smps.laws import Target
from lshaped.smps.time import Split

Draws = dict[Target, Array]  # the value of each random entry in every outcome of its stage
Numbers = dict[tuple[int, int], float]  # by the core's row and column


@dataclass(frozen=True)
class Template:
    """The core without its text, small enough to send to a cluster's workers."""

    row_names: np.ndarray
    column_names: np.ndarray
    split: Split
    places: Indices  # of each column, with the stages end to end
    costs: Array
    entries: list[Numbers]  # by the stage of the row
    hessian: list[Numbers]
    row_types: np.ndarray
    rhs: Array
    ranges: Array
    lower: Array
    upper: Array
    integer: Mask
    constant: float

    @classmethod
    def of(cls, core: Core, split: Split, integer: Mask) -> "Template":
        def by_stage(entries: Entries, stage_of_row: Indices) -> list[Numbers]:
            numbers: list[Numbers] = [{} for _ in split.periods]
            for (row, column), (value, _) in entries.items():
                if value and row != OBJECTIVE:
                    numbers[stage_of_row[row]][row, column] = value
            return numbers

        return cls(
            np.array(core.row_names, object),
            np.array([*core.columns], object),
            split,
            np.argsort(np.argsort(split.columns, kind="stable")),
            core.costs() + 0.0,
            by_stage(core.entries, split.rows),
            by_stage(core.hessian, split.columns),
            *core.sides(),
            *core.bounds(),
            integer,
            core.constant,
        )

    def stage(self, stage: int, draws: Draws) -> Stage:
        rows = np.flatnonzero(self.split.rows == stage)
        columns = np.flatnonzero(self.split.columns == stage)
        random_costs = {
            t.column: v for t, v in draws.items() if (t.kind, t.row) == ("entry", OBJECTIVE)
        }
        bounds = [
            _vector(
                base[columns], columns, {t.column: v for t, v in draws.items() if t.kind == kind}
            )
            for kind, base in (("lower", self.lower), ("upper", self.upper))
        ]
        return Stage(
            _vector(self.costs[columns], columns, random_costs),
            _matrix(self.entries[stage], "entry", rows, columns, draws),
            *self._row_bounds(rows, draws),
            *bounds,
            hessian=_matrix(self.hessian[stage], "hessian", columns, columns, draws),  # type: ignore[misc]
            column_names=self.column_names[columns].tolist(),
            row_names=self.row_names[rows].tolist(),
            integer=self.integer[columns],
        )

    def links(self, stage: int, draws: Draws) -> ScenarioMatrix:
        """The stage's rows in the columns of all earlier stages, end to end."""
        earlier = np.flatnonzero(self.split.columns < stage)
        rows = np.flatnonzero(self.split.rows == stage)
        matrix = _matrix(self.entries[stage], "entry", rows, earlier, draws)
        columns = self.places[earlier[matrix.columns]]
        return ScenarioMatrix.from_entries(matrix.shape, matrix.rows, columns, matrix.entries)

    def _row_bounds(self, rows: Indices, draws: Draws) -> list[ScenarioVector]:
        """A random right-hand side moves the whole range."""
        bases = row_bounds(self.row_types[rows], self.rhs[rows], self.ranges[rows])
        random: tuple[dict[int, Array], ...] = ({}, {})
        for row in dict.fromkeys(t.row for t in draws if t.kind in ("rhs", "range")):
            rhs = draws.get(Target("rhs", row, 0), self.rhs[row])
            ends = row_bounds(
                self.row_types[row], rhs, draws.get(Target("range", row, 0), self.ranges[row])
            )
            for side, end in zip(random, ends, strict=True):
                side[row] = end
        return [_vector(base, rows, side) for base, side in zip(bases, random, strict=True)]


def _vector(base: Array, numbers: Indices, random: dict[int, Array]) -> ScenarioVector:
    """`numbers` holds the core's number of each entry of `base`."""
    entries = {int(np.searchsorted(numbers, number)): values for number, values in random.items()}
    return ScenarioVector.from_entries(base, entries)


def _matrix(
    entries: Numbers, kind: str, rows: Indices, columns: Indices, draws: Draws
) -> ScenarioMatrix:
    """`rows` and `columns` are the core's numbers, in order."""
    random = {(t.row, t.column): values for t, values in draws.items() if t.kind == kind}
    places = np.array(sorted(entries | random), np.int64).reshape(-1, 2)
    places = places[(places[:, 0] != OBJECTIVE) & np.isin(places[:, 1], columns)]
    inside = [(row, column) for row, column in places.tolist()]
    base = np.array([entries.get(key, 0.0) for key in inside])
    varying = {at: random[key] for at, key in enumerate(inside) if key in random}
    return ScenarioMatrix.from_entries(
        (len(rows), len(columns)),
        np.searchsorted(rows, places[:, 0]),
        np.searchsorted(columns, places[:, 1]),
        ScenarioVector.from_entries(base, varying),
    )
