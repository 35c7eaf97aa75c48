"""A multistage problem as the solver sees it: scaled, a minimisation, and reduced to its states."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lshaped.model.data import Array, Indices, Mask, ScenarioMatrix
from lshaped.model.multistage import Multistage
from lshaped.model.scaling import Scaling, chain_factors, scaled_stage
from lshaped.model.stage import Stage, entries_of, fields_of
from lshaped.model.tolerances import exact_columns_of
from lshaped.routes.nested.branches import Branches, neighbours_first


@dataclass(frozen=True, eq=False)
class Link:
    """One stage. Its *state* is the part of its decision that reaches the next stage.

    Stages that repeat are one link, for which solvers share what they prepare.
    """

    stage: Stage
    technology: ScenarioMatrix  # on the state of the stage before
    is_fixed: Mask  # of that state
    state: Indices  # columns of this stage
    groups: Indices  # by outcome: those of a group have the same cost to go
    discount: float  # of the cost to go

    @cached_property
    def n_groups(self) -> int:
        return int(self.groups.max()) + 1

    @property
    def n_outcomes(self) -> int:
        return len(self.groups)

    @property
    def size(self) -> int:
        """The rows, columns and entries of one node."""
        stage = self.stage
        entries = stage.matrix.nnz + stage.hessian.nnz + self.technology.nnz
        return stage.n_rows + stage.n_columns + entries


@dataclass(frozen=True, eq=False)
class Chain:
    """Stage t's costs are in the money of stage t: only its `Link.discount` discounts the rest."""

    problem: Multistage  # as the user gave it
    links: tuple[Link, ...]
    branches: tuple[Branches, ...]  # into each stage, from the groups of the stage before
    row_factors: tuple[Array, ...]  # by stage: the solver's rows are these times the user's
    units: tuple[Array, ...]  # by stage: a user's x is these times the solver's
    objective_unit: float  # negative for a maximisation
    undrawn = None  # a checkpoint asks this, and the last three members, as of an `Instance`

    @classmethod
    def of(cls, problem: Multistage, like: Chain | None = None) -> Chain:
        """`like` lends its units and its states, to a problem of the same shape."""
        if like is None:
            rows, units, unit = chain_factors(problem.stages, problem.technologies)
            unit *= 1 if problem.sense == "min" else -1
            states = [np.unique(each.columns) for each in problem.technologies]
        else:
            rows, units, unit = [*like.row_factors], [*like.units], like.objective_unit
            states = [link.state for link in like.links[:-1]]
        stages, technologies = _scaled(problem, rows, units, unit)
        states = [np.empty(0, np.int64), *states, np.empty(0, np.int64)]
        branches, groups = _branches(problem, stages, technologies)
        links, made = [], dict[Any, Link]()
        for t, stage in enumerate(stages):
            before = stages[t - 1] if t else None
            key = (before, stage, technologies[t], states[t + 1].tobytes(), groups[t].tobytes())
            if key not in made:
                is_fixed = exact_columns_of(stages[t - 1])[states[t]]
                technology = _on(technologies[t], states[t])
                made[key] = Link(
                    stage, technology, is_fixed, states[t + 1], groups[t], problem.discount
                )
            links.append(made[key])
        return cls(problem, tuple(links), tuple(branches), tuple(rows), tuple(units), unit)

    def __len__(self) -> int:
        return len(self.links)

    @property
    def constant(self) -> float:
        return self.problem.constant / self.objective_unit

    @property
    def is_linear(self) -> bool:
        return not any(link.stage.hessian.nnz for link in self.links)

    @cached_property
    def tree_size(self) -> int:
        """The rows, columns and entries of the extensive form."""
        nodes = self.problem.n_nodes
        return sum(count * link.size for count, link in zip(nodes, self.links, strict=True))

    @property
    def scaling(self) -> Scaling:
        """Of the first two stages."""
        (x_units, y_units), (first, second) = self.units[:2], self.row_factors[:2]
        return Scaling(x_units, y_units, first, second, self.objective_unit)

    @property
    def distributions(self) -> Iterator[Array]:
        """The probabilities of what follows a node, for each kind of node."""
        for branches in dict.fromkeys(self.branches[1:]):
            yield from np.split(branches.probabilities, branches.edges[1:-1])

    def fingerprint(self) -> str:
        return self.problem.fingerprint()


def _random_data(stage: Stage, technology: ScenarioMatrix) -> Array:
    """The entries that vary, with a row for each outcome; or no rows, if none does."""
    fields = [entries_of(field) for field in (*fields_of(stage).values(), technology)]
    return np.hstack([each.values for each in fields if each.is_random] or [np.empty((0, 0))])


def _branches(
    problem: Multistage, stages: list[Stage], technologies: list[ScenarioMatrix]
) -> tuple[list[Branches], list[Indices]]:
    """Into each stage, and the groups of each stage's outcomes."""
    made: dict[Any, tuple[Branches, Indices]] = {}
    branches, groups = [Branches.of(np.ones(1), 1)[0]], []
    for t, transition in enumerate(problem.probabilities, start=1):
        before, count = problem.n_outcomes[t - 1 : t + 1]
        law = transition.tobytes() if isinstance(transition, np.ndarray) else t
        key = (stages[t], technologies[t], law, before)
        if key not in made:
            order = neighbours_first(_random_data(stages[t], technologies[t]), count)
            made[key] = Branches.of(transition, before, order)
        branches.append(made[key][0])
        groups.append(made[key][1])
    return branches, [*groups, np.zeros(problem.n_outcomes[-1], np.int64)]


def _scaled(
    problem: Multistage, rows: list[Array], units: list[Array], unit: float
) -> tuple[list[Stage], list[ScenarioMatrix]]:
    """With an empty technology for stage 0. A stage that repeats stays one object."""
    made: dict[Any, Any] = {}
    stages, technologies = [], [ScenarioMatrix.zeros((problem.stages[0].n_rows, 0))]
    for t, stage in enumerate(problem.stages):
        key: Any = (stage, rows[t].tobytes(), units[t].tobytes())
        if key not in made:
            made[key] = scaled_stage(stage, rows[t], units[t], unit)
        stages.append(made[key])
    for t, technology in enumerate(problem.technologies, start=1):
        key = (technology, rows[t].tobytes(), units[t - 1].tobytes())
        if key not in made:
            made[key] = technology.scaled(rows[t], units[t - 1])
        technologies.append(made[key])
    return stages, technologies


def _on(technology: ScenarioMatrix, state: Indices) -> ScenarioMatrix:
    shape = (technology.shape[0], len(state))
    return replace(technology, shape=shape, columns=np.searchsorted(state, technology.columns))
