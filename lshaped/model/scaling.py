"""Sense and units are handled here, once, so that the solver only minimises well-scaled data.

Every factor is a power of two, so scaling rounds nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lshaped.model.data import Array, Mask, ScenarioMatrix
from lshaped.model.equilibration import Entries
from lshaped.model.problem import Problem, Stage, altered
from lshaped.model.tolerances import ACCURACY, COARSEST_UNIT, NOISE, Terms, exact_columns_of

_WELL_SCALED = 2.0**7  # data whose rows and columns all peak within this factor of 1 is left alone
_ROUNDS = 12
_LARGEST_BOUND, _FINEST_UNIT = 2.0**12, 2.0**-24  # limits to the raising of tiny bounds


@dataclass(frozen=True)
class Scaling:
    """A user's x is `x_units` times the solver's, and likewise for y and the objective."""

    x_units: Array
    y_units: Array
    first_rows: Array
    second_rows: Array
    objective_unit: float  # negative for a maximisation

    @classmethod
    def of(cls, problem: Problem) -> "Scaling":
        rows, columns, unit = chain_factors([problem.first, problem.second], [problem.technology])
        sign = 1 if problem.sense == "min" else -1
        return cls(columns[0], columns[1], rows[0], rows[1], sign * unit)

    def apply(self, problem: Problem) -> Problem:
        unit = self.objective_unit
        return altered(
            problem,
            first=scaled_stage(problem.first, self.first_rows, self.x_units, unit),
            second=scaled_stage(problem.second, self.second_rows, self.y_units, unit),
            technology=problem.technology.scaled(self.second_rows, self.x_units),
            sense="min",
            constant=problem.constant / unit,
        )

    def user_bounds(self, lower: float, upper: float) -> tuple[float, float]:
        ends = (float(lower * self.objective_unit) + 0.0, float(upper * self.objective_unit) + 0.0)
        return ends if self.objective_unit > 0 else ends[::-1]


def scaled_stage(stage: Stage, rows: Array, columns: Array, objective_unit: float) -> Stage:
    row_lower = stage.row_lower.scaled(rows)
    same = stage.row_upper is stage.row_lower
    return altered(
        stage,
        cost=stage.cost.scaled(columns / objective_unit),
        hessian=stage.hessian.scaled(columns / objective_unit, columns),
        matrix=stage.matrix.scaled(rows, columns),
        row_lower=row_lower,
        row_upper=row_lower if same else stage.row_upper.scaled(rows),
        lower=stage.lower.scaled(1 / columns),
        upper=stage.upper.scaled(1 / columns),
    )


def chain_factors(
    stages: Sequence[Stage], technologies: Sequence[ScenarioMatrix]
) -> tuple[list[Array], list[Array], float]:
    """Each stage's row factors, each stage's column units, and the objective's unit.

    `technologies[t - 1]` links stage t to the stage before.
    """
    is_exact = np.concatenate([exact_columns_of(stage) for stage in stages])
    entries = Entries.of(stages, technologies)
    rows, columns = _equilibrate(entries, is_exact)
    size = _typical_size(stages, rows, columns)
    rows, columns = rows / size, columns * size
    integer = np.concatenate([stage.integer for stage in stages])
    columns[integer] = 1.0  # so they stay integers
    if (is_fixed := is_exact & ~integer).any():
        rows = np.minimum(rows, _constant_row_factors(stages, entries, is_fixed))
    return (
        np.split(rows, np.cumsum([stage.n_rows for stage in stages[:-1]])),
        np.split(columns, np.cumsum([stage.n_columns for stage in stages[:-1]])),
        _objective_unit(cost_sizes(stages, columns)),
    )


def _equilibrate(entries: Entries, is_exact: Mask) -> tuple[Array, Array]:
    """Row and column factors that bring the entries near 1, as far as the user's units allow."""
    continuous = entries
    if is_exact.any():  # a big M must not shrink the rest of its row
        continuous = entries.only(~is_exact[entries.columns])
        caps = continuous.largest_in_rows(empty=np.inf)
        entries = replace(entries, sizes=np.minimum(entries.sizes, caps[entries.rows]))
    in_rows, in_columns = entries.largest_in_rows(), entries.largest_in_columns()
    if np.abs(np.log2(np.append(in_rows, in_columns))).max() <= np.log2(_WELL_SCALED):
        return np.ones(entries.n_rows), np.ones(entries.n_columns)
    # An entry that is tiny for both its row and its column is noise, and gets no say.
    peaks = np.minimum(in_rows[entries.rows], in_columns[entries.columns])
    entries = entries.only(entries.sizes > NOISE * peaks)
    logs, used = entries.column_logs(_ROUNDS), np.unique(entries.columns)
    logs[used] -= np.median(logs[used])
    columns, least = _coarse_power(logs), _least_row_factors(continuous)

    def row_factors() -> Array:
        return np.maximum(_coarse_power(-np.log2(entries.largest_in_rows(columns))), least)

    # Where a row had to stay near the user's units, so do its variables.
    excess = _coarse_power(np.log2(entries.largest_in_columns(row_factors()).clip(1.0)))
    columns = np.maximum(columns / excess, np.minimum(columns, 1.0))
    return row_factors(), columns


def _least_row_factors(continuous: Entries) -> Array:
    """With these, a linear row that is met in the solver's units is met in the user's.

    A row's own unit is 1, or its smallest coefficient on a continuous variable if that is larger.
    """
    units = continuous.only(continuous.sizes > 0).smallest_in_rows().clip(1.0)
    is_conic = np.bincount(continuous.owners)[continuous.owners] > 1
    return np.where(is_conic, 0.0, 2.0 ** np.ceil(-np.log2(COARSEST_UNIT * units)))


def _constant_row_factors(stages: Sequence[Stage], entries: Entries, is_fixed: Mask) -> Array:
    """A row of fixed variables alone limits nothing. With these, it is met in spite of noise."""
    values = np.concatenate([stage.lower.magnitudes() for stage in stages])
    terms = entries.sizes * np.where(is_fixed, values, 0.0)[entries.columns]
    noise = Terms(exact=np.bincount(entries.rows, terms, entries.n_rows)[entries.owners]).noise()
    has_variable = entries.only(~is_fixed[entries.columns]).largest_in_rows(empty=0.0) > 0
    factors = 2.0 ** np.floor(np.log2(ACCURACY / noise.clip(ACCURACY)))
    return np.where(has_variable | (noise <= ACCURACY), np.inf, factors)


def _coarse_power(logs: Array) -> Array:
    """Powers of 16, so that data which is nearly right stays as it is."""
    return 2.0 ** (4 * np.trunc(logs / 4))


def _typical_size(stages: Sequence[Stage], rows: Array, columns: Array) -> float:
    """A unit below 1 where most bounds are tiny. Large ones may be idle, so they prove nothing."""
    sides = [
        np.concatenate([getattr(stage, name).base for stage in stages]) * factors
        for names, factors in (
            (("row_lower", "row_upper"), rows),
            (("lower", "upper"), 1 / columns),
        )
        for name in names
    ]
    sizes = np.abs(np.concatenate(sides))
    if not len(sizes := sizes[np.isfinite(sizes) & (sizes > 0)]):
        return 1.0
    size = np.clip(np.median(sizes), sizes.max() / _LARGEST_BOUND, sizes.max())
    return float(_coarse_power(np.log2(np.clip(size, _FINEST_UNIT, 1.0))))


def cost_sizes(stages: Sequence[Stage], columns: Array) -> Array:
    """Of each column in its new unit: its cost, or its curvature if that is larger."""
    sizes, left = np.concatenate([stage.cost.magnitudes() for stage in stages]) * columns, 0
    for stage in stages:
        diagonal = stage.hessian.rows == stage.hessian.columns
        where = stage.hessian.rows[diagonal] + left
        curvature = stage.hessian.entries.magnitudes()[diagonal] * columns[where] ** 2
        sizes[where] = np.maximum(sizes[where], curvature)
        left += stage.n_columns
    return sizes


def _objective_unit(sizes: Array) -> float:
    """The median cost, or less where the smallest would drown in the solvers' tolerances."""
    sizes = np.sort(sizes[sizes > 1e-18 * sizes.max()])
    if not len(sizes):
        return 1.0
    unit = max(min(sizes[len(sizes) // 2], 1e3 * sizes[0]), 1e-12 * sizes[-1])
    return float(2.0 ** np.round(np.log2(unit)))
