"""The entries of a chain of stages as one matrix, and the geometric scaling of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lshaped.model.data import Array, Indices, Mask, ScenarioMatrix
from lshaped.model.stage import Stage


@dataclass(frozen=True)
class Entries:
    """The largest size of each entry over the scenarios.

    The rows of a cone must share one factor, so their entries all count for the cone's first row.
    """

    rows: Indices
    columns: Indices
    sizes: Array
    owners: Indices  # of each row: the row that its entries count for
    n_columns: int

    @classmethod
    def of(cls, stages: Sequence[Stage], technologies: Sequence[ScenarioMatrix]) -> "Entries":
        """`technologies[t - 1]` links stage t to the stage before."""
        tops = np.cumsum([0, *(stage.n_rows for stage in stages)])
        lefts = np.cumsum([0, *(stage.n_columns for stage in stages)])
        blocks = [(stage.matrix, tops[t], lefts[t]) for t, stage in enumerate(stages)]
        blocks += [(matrix, tops[t + 1], lefts[t]) for t, matrix in enumerate(technologies)]
        owners = np.arange(tops[-1])
        for top, stage in zip(tops, stages, strict=False):
            for cone in stage.cones:
                owners[top:][cone.rows] = top + cone.start
        return cls(
            owners[np.concatenate([matrix.rows + top for matrix, top, _ in blocks])],
            np.concatenate([matrix.columns + left for matrix, _, left in blocks]),
            np.concatenate([matrix.entries.magnitudes() for matrix, _, _ in blocks]),
            owners,
            int(lefts[-1]),
        )

    @property
    def n_rows(self) -> int:
        return len(self.owners)

    def only(self, kept: Mask) -> "Entries":
        return replace(
            self, rows=self.rows[kept], columns=self.columns[kept], sizes=self.sizes[kept]
        )

    def largest_in_rows(self, column_factors: Array | None = None, empty: float = 1.0) -> Array:
        sizes = self.sizes if column_factors is None else self.sizes * column_factors[self.columns]
        return _largest(self.rows, sizes, self.n_rows, empty)[self.owners]

    def largest_in_columns(self, row_factors: Array | None = None) -> Array:
        sizes = self.sizes if row_factors is None else self.sizes * row_factors[self.rows]
        return _largest(self.columns, sizes, self.n_columns, 1.0)

    def smallest_in_rows(self) -> Array:
        return 1 / replace(self, sizes=1 / self.sizes).largest_in_rows()

    def column_logs(self, rounds: int) -> Array:
        """Log₂ of the column factors with which row factors can bring all entries near 1.

        Geometric means undo any change of units (Curtis and Reid). No size may be 0.
        """
        logs, column_logs = np.log2(self.sizes), np.zeros(self.n_columns)
        m, n = self.n_rows, self.n_columns
        in_rows, in_columns = np.bincount(self.rows, None, m), np.bincount(self.columns, None, n)
        for _ in range(rounds):
            row_logs = -np.bincount(self.rows, logs + column_logs[self.columns], m) / in_rows.clip(
                1
            )
            sums = np.bincount(self.columns, logs + row_logs[self.rows], n)
            column_logs[:] = -sums / in_columns.clip(1)
        return column_logs


def _largest(owners: Indices, sizes: Array, count: int, empty: float) -> Array:
    largest = np.zeros(count)
    np.maximum.at(largest, owners, sizes)
    return np.where(largest > 0, largest, empty)
