"""Build a `Problem` from the core and a table of the values that its random entries take."""

from dataclasses import dataclass

import numpy as np

from lshaped.model.data import Array, Indices, Mask, ScenarioMatrix, ScenarioVector
from lshaped.model.problem import Stage
from lshaped.smps.core import OBJECTIVE, Core, Entries
from lshaped.smps.laws import Target
from lshaped.smps.time import Split

Draws = dict[Target, Array]  # the value of each random entry in every scenario


@dataclass(frozen=True)
class Template:
    """The core without its text, small enough to send to a cluster's workers."""

    row_names: np.ndarray
    column_names: np.ndarray
    row_types: np.ndarray
    split: Split
    entries: dict[tuple[int, int], float]
    hessian: dict[tuple[int, int], float]
    rhs: Array
    ranges: Array
    lower: Array
    upper: Array
    integer: Mask
    constant: float

    @classmethod
    def of(cls, core: Core, split: Split, integer: Mask) -> "Template":
        def filled(values: dict[int, float], defaults: Array) -> Array:
            return np.array([values.get(at, default) for at, default in enumerate(defaults)], float)

        def numbers(entries: Entries) -> dict[tuple[int, int], float]:
            return {where: value for where, (value, _) in entries.items() if value}

        types, n = np.array(core.row_types, str), len(core.columns)
        return cls(
            np.array(core.row_names, object),
            np.array([*core.columns], object),
            types,
            split,
            numbers(core.entries),
            numbers(core.hessian),
            filled(core.rhs, np.zeros(len(types))),
            filled(core.ranges, np.where(types == "E", 0.0, np.inf)),
            filled(core.lower, np.zeros(n)),
            filled(core.upper, np.full(n, np.inf)),
            integer,
            -core.rhs.get(OBJECTIVE, 0.0) + 0.0,
        )

    def stage(self, second: bool, draws: Draws) -> Stage:
        rows = np.flatnonzero(self.split.second_rows == second)
        columns = np.flatnonzero(self.split.second_columns == second)
        costs = np.array(
            [self.entries.get((OBJECTIVE, column), 0.0) for column in columns.tolist()]
        )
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
            _vector(costs, columns, random_costs),
            _matrix(self.entries, "entry", rows, columns, draws),
            *self._row_bounds(rows, draws),
            *bounds,
            hessian=_matrix(self.hessian, "hessian", columns, columns, draws),  # type: ignore[misc]
            column_names=self.column_names[columns].tolist(),
            row_names=self.row_names[rows].tolist(),
            integer=self.integer[columns],
        )

    def technology(self, draws: Draws) -> ScenarioMatrix:
        rows, columns = (
            np.flatnonzero(self.split.second_rows),
            np.flatnonzero(~self.split.second_columns),
        )
        return _matrix(self.entries, "entry", rows, columns, draws)

    def _row_bounds(self, rows: Indices, draws: Draws) -> list[ScenarioVector]:
        """A random right-hand side moves the whole range."""
        bases = _interval(self.row_types[rows], self.rhs[rows], self.ranges[rows])
        random: tuple[dict[int, Array], ...] = ({}, {})
        for row in dict.fromkeys(t.row for t in draws if t.kind in ("rhs", "range")):
            rhs = draws.get(Target("rhs", row, 0), self.rhs[row])
            ends = _interval(
                self.row_types[row], rhs, draws.get(Target("range", row, 0), self.ranges[row])
            )
            for side, end in zip(random, ends, strict=True):
                side[row] = end
        return [_vector(base, rows, side) for base, side in zip(bases, random, strict=True)]


def _interval(types: np.ndarray, rhs: Array, ranges: Array) -> tuple[Array, Array]:
    downward = (types == "L") | ((types == "E") & (ranges < 0))
    width = np.abs(ranges)
    with np.errstate(invalid="ignore"):
        far = np.where(downward, rhs - width, rhs + width)
    far = np.where(np.isinf(width) | np.isinf(rhs), np.where(downward, -np.inf, np.inf), far)
    return np.where(downward, far, rhs), np.where(downward, rhs, far)


def _vector(base: Array, numbers: Indices, random: dict[int, Array]) -> ScenarioVector:
    """`numbers` holds the core's number of each entry of `base`."""
    entries = {int(np.searchsorted(numbers, number)): values for number, values in random.items()}
    return ScenarioVector.from_entries(base, entries)


def _matrix(
    entries: dict[tuple[int, int], float], kind: str, rows: Indices, columns: Indices, draws: Draws
) -> ScenarioMatrix:
    row_at, column_at = (
        {n: at for at, n in enumerate(numbers.tolist())} for numbers in (rows, columns)
    )
    random = {(t.row, t.column): values for t, values in draws.items() if t.kind == kind}
    inside = sorted(key for key in entries | random if key[0] in row_at and key[1] in column_at)
    base = np.array([entries.get(key, 0.0) for key in inside])
    varying = {at: random[key] for at, key in enumerate(inside) if key in random}
    return ScenarioMatrix.from_entries(
        (len(rows), len(columns)),
        np.array([row_at[row] for row, _ in inside], np.int64),
        np.array([column_at[column] for _, column in inside], np.int64),
        ScenarioVector.from_entries(base, varying),
    )
