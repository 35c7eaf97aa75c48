"""The two-stage problem, validated once."""

from __future__ import annotations

import copy
import hashlib
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from lshaped.model import validation
from lshaped.model.cones import Cone
from lshaped.model.convexity import require_convex
from lshaped.model.data import Array, Mask, ScenarioMatrix, ScenarioVector, Selection
from lshaped.support.errors import InputError

Field = ScenarioVector | ScenarioMatrix
FIELDS = ("cost", "matrix", "row_lower", "row_upper", "lower", "upper", "hessian")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Stage:
    """The costs cost'z + ½ z'hessian z, with row_lower ≤ matrix z ≤ row_upper, lower ≤ z ≤ upper.

    Fields take lists, arrays and SciPy sparse matrices, and a scalar bound applies to every entry.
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
    cones: tuple[Cone, ...]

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
        column_names: Sequence[str] | None = None,
        row_names: Sequence[str] | None = None,
        integer: Any = False,
    ) -> None:
        cost = validation.as_cost(cost)
        if matrix is None:
            validation.warn_of_idle_row_bounds(row_lower, row_upper)
        matrix = validation.as_matrix("matrix", matrix, None, cost.size)
        rows, columns = matrix.shape
        low = validation.as_bound("row_lower", row_lower, rows)
        high = low if row_upper is row_lower else validation.as_bound("row_upper", row_upper, rows)
        vars(self).update(
            cost=cost,
            matrix=matrix,
            row_lower=low,
            row_upper=high,
            lower=validation.as_bound("lower", lower, columns),
            upper=validation.as_bound("upper", upper, columns),
            hessian=validation.as_matrix("hessian", hessian, columns, columns),
            column_names=validation.as_names("column_names", column_names, columns),
            row_names=validation.as_names("row_names", row_names, rows),
            integer=validation.as_mask("integer", integer, columns),
            cones=(),
        )
        _scenario_count(fields_of(self))
        validation.require_ordered("row_", self.row_lower, self.row_upper)
        validation.require_ordered("", self.lower, self.upper)

    @property
    def n_rows(self) -> int:
        return self.matrix.shape[0]

    @property
    def n_columns(self) -> int:
        return self.matrix.shape[1]

    def __repr__(self) -> str:
        return f"<Stage: {self.n_columns} variables, {self.n_rows} rows>"


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """Optimise `constant + first(x) + Σ p_s Q_s(x)`.

    Q_s(x) is the optimum of `second` in scenario s, with `technology @ x` added to its rows.
    Probabilities are equal by default, and are otherwise used as written.
    """

    first: Stage
    second: Stage
    technology: ScenarioMatrix
    probabilities: Array
    sense: str
    constant: float
    # What made the problem, to speak in its own variables: see `solving.front_end`.
    front_end = None

    def __init__(
        self,
        first: Stage,
        second: Stage,
        technology: Any,
        probabilities: Any = None,
        sense: str = "min",
        constant: float = 0.0,
    ) -> None:
        if sense not in ("min", "max"):
            raise InputError(f"sense is {sense!r}: choose 'min' or 'max'")
        for name, stage in (("first", first), ("second", second)):
            if not isinstance(stage, Stage):
                raise InputError(f"{name} must be a Stage, not {type(stage).__name__}")
            require_convex(f"{name}.hessian", stage.hessian, 1.0 if sense == "min" else -1.0)
        for name, field in fields_of(first).items():
            if len(entries_of(field).values):
                raise InputError(f"first.{name} has a scenario axis: only stage two may be random")
        if second.integer.any():
            raise InputError(
                "second.integer marks integer recourse, for which cuts are not valid: "
                "only the first stage may be integer. Leave it out to relax the second"
            )
        offset = validation.as_numbers("constant", constant)
        if offset.ndim or not np.isfinite(offset):
            raise InputError(f"constant must be one finite number, not {constant!r}")
        technology = _as_technology(technology, first, second)
        count = _scenario_count({**fields_of(second), "technology": technology})
        vars(self).update(
            first=first,
            second=second,
            technology=technology,
            probabilities=validation.as_probabilities(probabilities, count),
            sense=sense,
            constant=float(offset),
        )

    @property
    def n_scenarios(self) -> int:
        return len(self.probabilities)

    @property
    def n_decisions(self) -> int:
        """The length of a plan x. Later first-stage columns are a modelling layer's auxiliaries."""
        return self.first.n_columns

    def fingerprint(self) -> str:
        """A SHA-256 digest of every number in the problem. Names do not count."""
        digest = hashlib.sha256(f"{self.sense} {self.constant!r}".encode())
        arrays: list[Any] = [self.probabilities]
        for stage in (self.first, self.second):
            digest.update(repr([tuple(vars(cone).values()) for cone in stage.cones]).encode())
        fields = [*fields_of(self.first).values(), *fields_of(self.second).values()]
        for field in (*fields, self.technology):
            entries = entries_of(field)
            arrays += [entries.base, entries.index, entries.values]
            if isinstance(field, ScenarioMatrix):
                arrays += [field.indptr, field.columns]
        if self.first.integer.any():
            arrays.append(self.first.integer)
        for array in arrays:
            digest.update(str(array.size).encode())
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    def __repr__(self) -> str:
        first, second = self.first, self.second
        return (
            f"<Problem: {self.sense}, first stage {first.n_rows} × {first.n_columns}, "
            f"second stage {second.n_rows} × {second.n_columns}, {self.n_scenarios} scenarios>"
        )


def require_problem(problem: object) -> None:
    if isinstance(problem, Problem):
        return
    kind = type(problem)
    if kind.__module__.startswith("cvxpy"):
        raise InputError("problem is a cvxpy model: pass its two stages through from_cvxpy first")
    if isinstance(problem, str | os.PathLike):
        hint = ": read SMPS files with read_smps(path)"
    elif hasattr(problem, "from_uniforms"):
        hint = ": draw one with Sample(source, size).draw()"
    else:
        hint = ": call its draw() first" if hasattr(problem, "draw") else ""
    raise InputError(f"problem must be a Problem, not {kind.__name__}{hint}")


def _as_technology(value: Any, first: Stage, second: Stage) -> ScenarioMatrix:
    try:
        return validation.as_matrix("technology", value, second.n_rows, first.n_columns)
    except InputError as error:
        if second.n_rows:
            raise
        raise InputError(f"{error}, since second has no matrix and so no rows") from None


Checked = TypeVar("Checked", Stage, Problem)


def altered(original: Checked, **changes: Any) -> Checked:
    """A copy with some fields replaced by data that is known to be valid.

    A problem comes back as a plain `Problem`, free of any modelling layer's objects.
    """
    if isinstance(original, Stage):
        duplicate: Any = copy.copy(original)
    else:
        duplicate = object.__new__(Problem)
        vars(duplicate).update({name: vars(original)[name] for name in Problem.__annotations__})
    vars(duplicate).update(changes)
    return duplicate


def subset(problem: Problem, scenarios: Selection) -> Problem:
    """The problem with only some scenarios, whose probabilities stay as they are."""
    return map_scenarios(problem, lambda f: f.subset(scenarios), problem.probabilities[scenarios])


def mean_value(problem: Problem) -> Problem:
    """The problem with one scenario, in which the random data takes its mean."""
    mass = problem.probabilities.sum()
    return map_scenarios(problem, lambda f: f.mean(problem.probabilities / mass), np.array([mass]))


def map_scenarios(
    problem: Problem, change: Callable[[Field], Field], probabilities: Array
) -> Problem:
    """Apply `change` to every field that may be random."""
    second = {name: change(field) for name, field in fields_of(problem.second).items()}
    return altered(
        problem,
        second=altered(problem.second, **second),
        technology=change(problem.technology),
        probabilities=probabilities,
    )


def fields_of(stage: Stage) -> dict[str, Field]:
    return {name: getattr(stage, name) for name in FIELDS}


def entries_of(field: Field) -> ScenarioVector:
    return field.entries if isinstance(field, ScenarioMatrix) else field


def _scenario_count(fields: Mapping[str, Field]) -> int | None:
    counts = {name: n for name, field in fields.items() if (n := len(entries_of(field).values))}
    if len(set(counts.values())) > 1:
        listed = ", ".join(f"{name} has {count}" for name, count in counts.items())
        raise InputError(f"the random fields disagree on the number of scenarios: {listed}")
    return next(iter(counts.values()), None)
