"""A problem with any number of stages, validated once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp

from lshaped.model import validation
from lshaped.model.convexity import require_convex
from lshaped.model.data import ScenarioMatrix
from lshaped.model.digests import arrays_of, digest
from lshaped.model.labels import Axis, Names
from lshaped.model.problem import altered, in_scenario_order
from lshaped.model.stage import (
    Stage,
    assign,
    entries_of,
    fields_of,
    scenario_count,
    unlabelled,
    with_scenario_labels,
)
from lshaped.model.transitions import Transition, as_matrix, as_transition, paths_after
from lshaped.support.errors import InputError

_MOST_DIGITS_SHOWN = 12  # of the number of scenarios

Part = TypeVar("Part", Stage, ScenarioMatrix)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Multistage:
    """Optimise `constant + E Σ_t discount^t stages[t](x[t])`, deciding x[t] as stage t is seen.

    Stage t has `technologies[t-1] @ x[t-1]` added to its rows. Stage 0 is not random. In the
    others, random data has a leading axis of outcomes, as in the second stage of a `Problem`.

    `probabilities[t-1]` is for stage t. A vector makes the stage independent of the past. A matrix,
    dense or sparse, has a row for each outcome of the stage before, which gives a Markov chain or
    any tree. None means equally likely. An outcome of probability zero does not occur.
    """

    stages: tuple[Stage, ...]
    technologies: tuple[ScenarioMatrix, ...]
    probabilities: tuple[Transition, ...]
    sense: str
    constant: float
    discount: float
    outcome_names: tuple[Names | None, ...]  # by stage, where the data had labels
    has_integers = False
    front_end = None  # as in `Problem`

    def __init__(
        self,
        stages: Iterable[Stage],
        technologies: Iterable[Any],
        probabilities: Iterable[Any] | None = None,
        sense: str = "min",
        constant: float = 0.0,
        *,
        discount: float = 1.0,
    ) -> None:
        stages = _as_stages(stages, sense)
        later = len(stages) - 1
        technologies = _one_for_each_later_stage("technologies", technologies, later)
        given = [None] * later if probabilities is None else probabilities
        given = _one_for_each_later_stage("probabilities", given, later)
        if not (isinstance(discount, Real) and 0 < float(discount) < np.inf):
            raise InputError(f"discount is {discount!r}: it must be above 0, such as 0.99")
        axes, counts, transitions = [Axis("scenario")], [1], []
        for t in range(1, len(stages)):
            axes.append(Axis("scenario"))
            count = _join(stages, technologies, t, axes[t])
            name, shape = f"probabilities[{t - 1}]", (counts[-1], count)
            transitions.append(as_transition(name, given[t - 1], shape, axes[t - 1], axes[t]))
            counts.append(transitions[-1].shape[-1])
        checked = {
            "stages": _stored_once(stages),
            "technologies": _stored_once(technologies),
            "probabilities": tuple(transitions),
            "sense": sense,
            "constant": validation.as_constant(constant),
            "discount": float(discount),
            "outcome_names": tuple(axis.names for axis in axes),
        }
        assign(self, checked)

    @property
    def n_stages(self) -> int:
        return len(self.stages)

    @property
    def n_outcomes(self) -> tuple[int, ...]:
        """By stage."""
        return 1, *(transition.shape[-1] for transition in self.probabilities)

    @property
    def n_decisions(self) -> int:
        """The length of stage 0's decision."""
        return self.stages[0].n_columns

    @cached_property
    def n_nodes(self) -> tuple[int, ...]:
        """Of the scenario tree, by stage. The tree itself is never built for this."""
        paths, nodes = np.ones(1, object), [1]
        for transition in self.probabilities:
            paths = paths_after(transition, paths)
            nodes.append(int(paths.sum()))
        return tuple(nodes)

    @property
    def n_scenarios(self) -> int:
        """The paths through all stages."""
        return self.n_nodes[-1]

    def transition(self, t: int) -> sp.csr_array:
        """The probabilities of stage t, with a row for each outcome of the stage before."""
        return as_matrix(self.probabilities[t - 1], self.n_outcomes[t - 1])

    def fingerprint(self) -> str:
        """A SHA-256 digest of every number in the problem. Names do not count."""
        parts: list[Any] = [*self.stages, *self.technologies]
        digests = {id(part): _digest(part) for part in dict.fromkeys(parts)}
        heading = f"{self.sense} {self.constant!r} {self.discount!r}"
        arrays: list[Any] = []
        for each in self.probabilities:
            if isinstance(each, np.ndarray):
                arrays.append(each)
            else:
                arrays += [each.data, each.indices.astype(np.int64), each.indptr.astype(np.int64)]
        return digest(" ".join([heading, *(digests[id(part)] for part in parts)]), arrays)

    def __repr__(self) -> str:
        rows = max(stage.n_rows for stage in self.stages)
        columns = max(stage.n_columns for stage in self.stages)
        return (
            f"<Multistage: {self.sense}, {self.n_stages} stages of up to {rows} × {columns}, "
            f"{count_in_words(self.n_scenarios)} scenarios>"
        )


def count_in_words(count: int) -> str:
    """A number of scenarios, which may be beyond the range of a float."""
    if count < 10**_MOST_DIGITS_SHOWN:
        return f"{count:,}"
    return f"about 1e{round(count.bit_length() * np.log10(2))}"


def _as_stages(given: Iterable[Stage], sense: str) -> list[Stage]:
    if sense not in ("min", "max"):
        raise InputError(f"sense is {sense!r}: choose 'min' or 'max'")
    if not isinstance(given, Iterable) or isinstance(given, Mapping):
        raise InputError(f"stages must be a list of Stage, not {type(given).__name__}")
    stages = list(given)
    if len(stages) < 2:
        raise InputError(f"stages holds {len(stages)}, but a problem needs at least two")
    checked = set()
    for t, stage in enumerate(stages):
        if not isinstance(stage, Stage):
            raise InputError(f"stages[{t}] must be a Stage, not {type(stage).__name__}")
        if stage not in checked:
            _require_continuous(f"stages[{t}]", stage)
            require_convex(f"stages[{t}].hessian", stage.hessian, 1.0 if sense == "min" else -1.0)
            checked.add(stage)
    for name, field in fields_of(stages[0]).items():
        if len(entries_of(field).values):
            raise InputError(f"stages[0].{name} has an axis of outcomes, but stage 0 is not random")
    return stages


def _require_continuous(name: str, stage: Stage) -> None:
    if stage.integer.any():
        column = int(stage.integer.argmax())
        label = stage.column_names[column] if stage.column_names else column
        raise InputError(
            f"{name} has the integer variable {label!r}, for which the cuts of a multistage "
            "problem are not valid. Leave out `integer` to relax it, or write a two-stage Problem"
        )
    if stage.cones:
        raise InputError(
            f"{name} has a cone, but the stages of a multistage problem must be linear or convex "
            "quadratic. A two-stage Problem takes cones"
        )


def _one_for_each_later_stage(name: str, given: Any, count: int) -> list[Any]:
    is_listed = isinstance(given, Iterable) and not (
        sp.issparse(given) or isinstance(given, Mapping | str) or hasattr(given, "columns")
    )
    items = list(given) if is_listed else []
    if len(items) != count:
        found = f"has {len(items)}" if is_listed else f"is a {type(given).__name__}"
        raise InputError(
            f"{name} must be a list with one entry for each of the {count} stages after stage 0, "
            f"but {found}. To repeat one, write [value] * {count}"
        )
    return items


def _join(stages: list[Stage], technologies: list[Any], t: int, outcomes: Axis) -> int | None:
    """Match stage t, its technology and the stage before by label. Returns the outcomes' count."""
    name, before = f"technologies[{t - 1}]", stages[t - 1]
    stage = in_scenario_order(f"stages[{t}]", stages[t], outcomes)
    rows = Axis("row", stage.row_names, f"stages[{t}]")
    columns = Axis("column", before.column_names, f"stages[{t - 1}]")
    plain = unlabelled(name, technologies[t - 1], (outcomes, rows, columns))
    technology = validation.as_matrix(name, plain, stage.n_rows, before.n_columns)
    if columns.names and columns.names is not before.column_names:
        stages[t - 1] = altered(before, column_names=columns.names)
    if rows.names and rows.names is not stage.row_names:
        stage = altered(stage, row_names=rows.names)
    stages[t], technologies[t - 1] = stage, with_scenario_labels(technology, outcomes)
    fields = {f"stages[{t}].{key}": field for key, field in fields_of(stage).items()}
    return scenario_count({**fields, name: technology})


def _stored_once(parts: Sequence[Part]) -> tuple[Part, ...]:
    """Equal parts become one object, which is how the solver knows to prepare them once."""
    kept: dict[Any, Part] = {}
    same = {part: kept.setdefault(_identity(part), part) for part in dict.fromkeys(parts)}
    return tuple(same[part] for part in parts)


def _identity(part: Stage | ScenarioMatrix) -> tuple[Any, ...]:
    names = (part.column_names, part.row_names) if isinstance(part, Stage) else ()
    entries = map(entries_of, _fields(part))
    outcomes = ((len(each.values), *(each.scenario_labels or ())) for each in entries)
    return _digest(part), *names, *outcomes


def _digest(part: Stage | ScenarioMatrix) -> str:
    shape = part.matrix.shape if isinstance(part, Stage) else part.shape
    return digest(f"{shape[0]} {shape[1]}", arrays_of(_fields(part)))


def _fields(part: Stage | ScenarioMatrix) -> list[Any]:
    return [*fields_of(part).values()] if isinstance(part, Stage) else [part]
