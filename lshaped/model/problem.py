"""The two-stage problem, validated once."""

from __future__ import annotations

import copy
import dataclasses
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from lshaped.model import validation
from lshaped.model.changes import Editor, columns_of, rows_of
from lshaped.model.convexity import require_convex
from lshaped.model.data import Array, Indices, ScenarioMatrix, Selection
from lshaped.model.digests import arrays_of, cones_of, digest
from lshaped.model.labels import Axis, aligned_probabilities, as_names, require_length
from lshaped.model.listing import Listing
from lshaped.model.stage import (
    FIELDS,
    Field,
    Stage,
    assign,
    entries_of,
    fields_of,
    scenario_count,
    unlabelled,
    with_scenario_labels,
)
from lshaped.support.errors import InputError

__all__ = [
    "FIELDS",
    "Field",
    "Problem",
    "Stage",
    "altered",
    "entries_of",
    "fields_of",
    "form_size",
    "map_scenarios",
    "mean_value",
    "require_problem",
    "subset",
]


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
    scenario_names: tuple[str, ...] | None
    # A modelling layer sets these two with `altered`. They are not data of the problem.
    front_end = None  # to speak in the user's own variables: see `solving.front_end`
    listing = Listing()

    def __init__(
        self,
        first: Stage,
        second: Stage,
        technology: Any,
        probabilities: Any = None,
        sense: str = "min",
        constant: float = 0.0,
        *,
        scenario_names: Iterable[Any] | None = None,
    ) -> None:
        _require_stages(first, second, sense)
        scenarios = Axis("scenario", as_names("scenario_names", scenario_names), "scenario_names")
        rows = Axis("row", second.row_names, "the second stage")
        columns = Axis("column", first.column_names, "the first stage")
        second = in_scenario_order("second", second, scenarios)
        technology = unlabelled("technology", technology, (scenarios, rows, columns))
        technology = _as_technology(technology, first, second)
        count = scenario_count({**fields_of(second), "technology": technology})
        probabilities = aligned_probabilities(probabilities, scenarios)
        if count is None and scenarios.names is not None:
            count = len(scenarios.names)
        if columns.names and columns.names is not first.column_names:
            first = altered(first, column_names=columns.names)
        if rows.names and rows.names is not second.row_names:
            second = altered(second, row_names=rows.names)
        checked = {
            "first": first,
            "second": second,
            "technology": with_scenario_labels(technology, scenarios),
            "probabilities": validation.as_probabilities(probabilities, count),
            "sense": sense,
            "constant": validation.as_constant(constant),
            "scenario_names": scenarios.names,
        }
        assign(self, checked)
        require_length("scenario_names", self.scenario_names, self.n_scenarios)

    @property
    def n_stages(self) -> int:
        return 2

    @property
    def stages(self) -> tuple[Stage, ...]:
        """As in a `Multistage`, for code that takes either."""
        return self.first, self.second

    @property
    def technologies(self) -> tuple[ScenarioMatrix, ...]:
        return (self.technology,)

    @property
    def n_scenarios(self) -> int:
        return len(self.probabilities)

    @property
    def n_decisions(self) -> int:
        """The length of a plan x. Later first-stage columns are a modelling layer's auxiliaries."""
        return self.first.n_columns

    @property
    def has_integers(self) -> bool:
        """Whether either stage has an integer variable."""
        return bool(self.first.integer.any() or self.second.integer.any())

    def replace(
        self,
        *,
        first: Stage | Mapping[str, Any] | None = None,
        second: Stage | Mapping[str, Any] | None = None,
        technology: Any = None,
        probabilities: Any = None,
        constant: float | None = None,
    ) -> Problem:
        """A changed copy, such as `problem.replace(first={"row_upper": {"budget": 900}})`.

        A stage's changes are a dict by field. A value is the whole field, or a dict that changes
        only the entries that it names. A new name in the first stage's matrix adds a row.
        The copy is a plain problem: solving it writes nothing into a modelling tool's model.
        """
        editor = Editor(self.scenario_names, self.n_scenarios)
        rows, columns = rows_of(self.second), columns_of(self.first)
        technology = self.technology if technology is None else technology
        changed = Problem(
            editor.stage("first", self.first, first),
            editor.stage("second", self.second, second),
            editor.matrix("technology", self.technology, technology, rows, columns),
            self.probabilities if probabilities is None else probabilities,
            self.sense,
            self.constant if constant is None else constant,
            scenario_names=self.scenario_names,
        )
        return altered(changed, listing=_listing_for(changed, self))

    def relax(self, which: str = "all") -> Problem:
        """A copy with no integer variables, or with `"recourse"` none in the second stage.

        The bounds stay. As with `replace`, the copy is a plain problem.
        """
        if which not in ("all", "recourse"):
            raise InputError(f"which is {which!r}: choose 'all' or 'recourse'")
        first = _continuous(self.first) if which == "all" else self.first
        return altered(self, first=first, second=_continuous(self.second))

    def fingerprint(self) -> str:
        """A SHA-256 digest of every number in the problem. Names do not count."""
        heading = f"{self.sense} {self.constant!r}" + cones_of(self.first) + cones_of(self.second)
        fields = [*fields_of(self.first).values(), *fields_of(self.second).values()]
        arrays = [self.probabilities, *arrays_of([*fields, self.technology])]
        if self.has_integers:
            arrays.append(self.first.integer)
        if self.second.integer.any():
            arrays.append(self.second.integer)
        return digest(heading, arrays)

    def __repr__(self) -> str:
        first, second = self.first, self.second
        return (
            f"<Problem: {self.sense}, first stage {first.n_rows} × {first.n_columns}, "
            f"second stage {second.n_rows} × {second.n_columns}, {self.n_scenarios} scenarios>"
        )


def _continuous(stage: Stage) -> Stage:
    return altered(stage, integer=np.zeros_like(stage.integer))


def _listing_for(changed: Problem, original: Problem) -> Listing:
    """What was hidden stays so, wherever the rows or the columns are still the same in number."""
    kept = {}
    for name in ("first", "second"):
        old, new = getattr(original, name), getattr(changed, name)
        for axis, size in (("rows", "n_rows"), ("columns", "n_columns")):
            if getattr(old, size) == getattr(new, size):
                kept[f"{name}_{axis}"] = getattr(original.listing, f"{name}_{axis}")
        if (columns := kept.get(f"{name}_columns")) and columns.frozen is not None:
            _require_same_bounds(old, new, np.flatnonzero(columns.frozen))
    return Listing(**kept)


def _require_same_bounds(old: Stage, new: Stage, frozen: Indices) -> None:
    for column in frozen.tolist():
        sides = ((old.lower, new.lower), (old.upper, new.upper))
        if any((was.entry(column) != now.entry(column)).any() for was, now in sides):
            raise InputError(
                f"the bounds of {columns_of(old).names[column]!r} cannot change, since the model "
                "was read with that variable fixed: change it there, and read the model again"
            )


def _require_stages(first: Stage, second: Stage, sense: str) -> None:
    if sense not in ("min", "max"):
        raise InputError(f"sense is {sense!r}: choose 'min' or 'max'")
    for name, stage in (("first", first), ("second", second)):
        if not isinstance(stage, Stage):
            raise InputError(f"{name} must be a Stage, not {type(stage).__name__}")
        require_convex(f"{name}.hessian", stage.hessian, 1.0 if sense == "min" else -1.0)
    for name, field in fields_of(first).items():
        if len(entries_of(field).values):
            raise InputError(f"first.{name} has a scenario axis: only stage two may be random")


def in_scenario_order(label: str, stage: Stage, scenarios: Axis) -> Stage:
    """The stage with its scenarios in the order of the axis."""
    moved = {}
    for name, field in fields_of(stage).items():
        if (ordered := unlabelled(f"{label}.{name}", field, (scenarios,))) is not field:
            moved[name] = with_scenario_labels(ordered, scenarios)
    return altered(stage, **moved) if moved else stage


def require_problem(problem: object) -> None:
    if isinstance(problem, Problem):
        return
    kind = type(problem)
    if kind.__module__.startswith("cvxpy"):
        raise InputError("problem is a cvxpy model: pass its two stages through from_cvxpy first")
    if hasattr(problem, "n_stages") and hasattr(problem, "stages"):
        raise InputError(
            f"this takes a two-stage Problem, not a Multistage of {problem.n_stages} stages. "
            "Solve that, and simulate the result's policy to see its decisions, prices and costs"
        )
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

    A problem comes back as a plain `Problem`, with no front end unless `changes` has one.
    """
    if isinstance(original, Stage):
        duplicate: Any = copy.copy(original)
    else:
        duplicate = object.__new__(Problem)
        kept = [*(field.name for field in dataclasses.fields(Problem)), "listing"]
        assign(duplicate, {name: getattr(original, name) for name in kept})
    assign(duplicate, changes)
    return duplicate


def subset(problem: Problem, scenarios: Selection) -> Problem:
    """The problem with only some scenarios, whose probabilities stay as they are."""
    return map_scenarios(problem, lambda f: f.subset(scenarios), problem.probabilities[scenarios])


def form_size(problem: Problem) -> int:
    """The rows, columns and entries of the extensive form."""
    first, second = (
        stage.n_rows + stage.n_columns + stage.matrix.nnz + stage.hessian.nnz
        for stage in (problem.first, problem.second)
    )
    return first + problem.n_scenarios * (second + problem.technology.nnz)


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
        scenario_names=None,
        listing=Listing(),
    )
