"""A problem as named columns and rows, in the plain forms that other SMPS readers take too.

SCIP reads neither a random bound nor a range that moves, so those become rows of their own.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from lshaped.model.data import Array, ScenarioMatrix
from lshaped.model.problem import Problem, Stage

_KEYWORDS = {"NAME", "ROWS", "COLUMNS", "RHS", "RANGE", "RANGES", "BOUNDS", "BND", "ENDATA"}
_KEYWORDS |= {"MARKER", "PERIODS", "SCENARIOS", "SC", "BL", "UP", "LO", "FX"}

# Below, an `Array` holds one value, or a value for each scenario.


@dataclass
class Column:
    name: str
    lower: Array
    upper: Array
    integer: bool
    entries: dict[str, Array] = field(default_factory=dict)  # by row, the objective first


@dataclass(frozen=True)
class Row:
    name: str
    kind: str
    rhs: Array
    width: float = 0.0


Terms = list[tuple[Column, Array]]


class Layout:
    def __init__(self, problem: Problem) -> None:
        first, second = problem.first, problem.second
        self._taken: set[str] = set()
        self.columns = self._columns(first, "x"), self._columns(second, "y")
        if not second.hessian.is_random:  # else a name alone must tell a column from a row
            self._taken = set()
        self.rows: tuple[list[Row], list[Row]] = [], []
        names = self._row_names(first, "a"), self._row_names(second, "w")
        self.objective = self._unique("obj")
        x, y = self.columns
        blocks = [(first.matrix, x)], [(problem.technology, x), (second.matrix, y)]
        for k, stage in enumerate((first, second)):
            for j, column in enumerate(self.columns[k]):
                column.entries = {self.objective: stage.cost.entry(j)}
            for i, name in enumerate(names[k]):
                terms = [
                    term for matrix, columns in blocks[k] for term in _terms(matrix, i, columns)
                ]
                self._add_rows(k, name, terms, stage.row_lower.entry(i), stage.row_upper.entry(i))
        if not (first.hessian.nnz or second.hessian.nnz):
            self._write_random_bounds_as_rows()
        for rows in self.rows:  # the time file names a row of each stage
            rows += [] if rows else [Row(self._unique("empty"), "E", np.zeros(1))]

    def _columns(self, stage: Stage, prefix: str) -> list[Column]:
        names = stage.column_names or [f"{prefix}{j + 1}" for j in range(stage.n_columns)]
        return [
            Column(self._unique(name), stage.lower.entry(j), stage.upper.entry(j), stage.integer[j])
            for j, name in enumerate(names)
        ]

    def _row_names(self, stage: Stage, prefix: str) -> list[str]:
        names = stage.row_names or [f"{prefix}{i + 1}" for i in range(stage.n_rows)]
        return [self._unique(name) for name in names]

    def _unique(self, name: str) -> str:
        """A name may not hold a blank, open a comment, or pass for a keyword."""
        name = "_".join(name.split()) or "_"
        name = f"_{name}" if name[0] in "*$" else name
        while name in self._taken or name.upper() in _KEYWORDS:
            name += "_"
        self._taken.add(name)
        return name

    def _add_rows(self, stage: int, name: str, terms: Terms, lower: Array, upper: Array) -> None:
        if np.all(lower == upper):
            rows = [Row(name, "E", lower)]
        elif np.all(lower == -np.inf):
            rows = [Row(name, "L", upper)]
        elif np.all(upper == np.inf):
            rows = [Row(name, "G", lower)]
        elif len(lower) == len(upper) == 1 and lower + (upper - lower) == upper:
            rows = [Row(name, "G", lower, upper[0] - lower[0])]
        else:
            rows = [Row(name, "G", lower), Row(self._unique(f"{name}_up"), "L", upper)]
        self.rows[stage].extend(rows)
        for column, values in terms:
            column.entries |= {row.name: values for row in rows}

    def _write_random_bounds_as_rows(self) -> None:
        for column in self.columns[1]:
            lower, upper = column.lower, column.upper
            if len(lower) > 1 or len(upper) > 1:
                column.lower, column.upper = lower.min(keepdims=True), upper.max(keepdims=True)
                lower = lower if len(lower) > 1 else np.full(1, -np.inf)
                upper = upper if len(upper) > 1 else np.full(1, np.inf)
                name = self._unique(f"{column.name}_bound")
                self._add_rows(1, name, [(column, np.ones(1))], lower, upper)


def _terms(
    matrix: ScenarioMatrix, row: int, columns: list[Column]
) -> Iterator[tuple[Column, Array]]:
    for k in range(matrix.indptr[row], matrix.indptr[row + 1]):
        yield columns[matrix.columns[k]], matrix.entries.entry(k)
