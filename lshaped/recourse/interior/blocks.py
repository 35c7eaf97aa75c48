"""A stage in the form that the kernels take. `kernels.interior.layout` defines the terms."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from lshaped import kernels
from lshaped.model.data import Array, Indices, ScenarioMatrix, ScenarioVector
from lshaped.model.problem import Problem, Stage
from lshaped.recourse.interior.cones import ConicRows
from lshaped.recourse.interior.elimination import (
    Elimination,
    FactorPattern,
    Waits,
    eliminate,
    narrow,
)
from lshaped.support.clock import Clock
from lshaped.support.limits import in_process

_QUICK_ORDERING = 40_000  # entries. More can take seconds, in a call that nothing interrupts
_NO_LINKS = np.empty(0, np.int64)


class Graph:
    """The entries of a block's matrix. Its nodes are the columns, the rows, the extra nodes of
    large cones, and the columns of T."""

    def __init__(
        self,
        stage: Stage,
        technology: ScenarioMatrix | None,
        links: Indices,
        clock: Clock | None = None,
    ) -> None:
        """`links` are the columns of x that are shared: the stage's own, without a `technology`."""
        self._clock = clock
        n, m, hessian = stage.n_columns, stage.n_rows, stage.hessian
        self.cones = ConicRows(stage.cones)
        own = n + m + self.cones.extra_nodes
        self.nodes, self.links, self.extra = own, links, np.arange(n + m, own)
        rows = [hessian.rows, n + stage.matrix.rows]
        columns = [hessian.columns, stage.matrix.columns]
        if technology is not None:
            self.nodes, self.links = own + len(links), own + np.arange(len(links))
            rows.append(n + technology.rows)
            columns.append(own + np.searchsorted(links, technology.columns))
        self.rows, self.columns = np.concatenate(rows), np.concatenate(columns)
        self.scaled = self.cones.scaled_entries(self.rows, self.columns, n, n + m)
        # A free column, such as an epigraph's, has next to no pivot until a cone's rows are gone.
        is_free = np.zeros(self.nodes, bool)
        is_free[:n] = (stage.lower.base == -np.inf) & (stage.upper.base == np.inf)
        row, column, cone = (each[is_free[self.scaled[1]]] for each in self.scaled)
        self._waits = Waits(column, row, cone)

    @classmethod
    def of_scenario_alone(cls, second: Stage) -> "Graph":
        return cls(second, None, _NO_LINKS)

    @cached_property
    def plan(self) -> Elimination:
        rows = np.append(self.rows, self.scaled[0])
        columns = np.append(self.columns, self.scaled[1])
        planned = partial(eliminate, rows, columns, self.nodes, self.links, self._waits)
        if self._clock is None or len(rows) <= _QUICK_ORDERING:
            return planned()
        kernels.load("interior.symbolic")  # here, where no clock counts its compilation
        return in_process(self._clock, lambda _: planned())

    @cached_property
    def pattern(self) -> FactorPattern:
        return FactorPattern(self.plan)


def graphs_of(model: Problem, clock: Clock | None = None) -> tuple[Graph, Graph]:
    """Those of the first stage and of a scenario, joined by the columns of x that T uses."""
    links = np.unique(model.technology.columns)
    first = Graph(model.first, None, links, clock)
    return first, Graph(model.second, model.technology, links, clock)


class Blocks:
    """What all blocks of a stage share, and a way to lay any of them out in lanes."""

    def __init__(
        self,
        graph: Graph,
        stage: Stage,
        technology: ScenarioMatrix | None,
        units: Array,
        cost_unit: float,
    ) -> None:
        """`units` has, for each column and then each row, the level that is 1 to the model."""
        self.graph, self.stage = graph, stage
        layout, rank, n = kernels.load("interior.layout"), graph.plan.rank, stage.n_columns
        self.columns, self.rows = rank[:n], rank[n : n + stage.n_rows]
        matrices = [stage.hessian, stage.matrix, *([] if technology is None else [technology])]
        self._values = ScenarioVector.joined([matrix.entries for matrix in matrices])
        self._lower = ScenarioVector.joined([stage.lower, stage.row_lower])
        self._upper = ScenarioVector.joined([stage.upper, stage.row_upper])
        self._bounded, signs, inequalities = self._sides()
        ends, owners = (rank[graph.scaled[0]], rank[graph.scaled[1]]), graph.scaled[2]
        slots = graph.pattern.slots(np.maximum(*ends), np.minimum(*ends))
        self._is_curvature = np.arange(len(graph.rows)) < stage.hessian.nnz
        is_row, unit = np.zeros(graph.nodes, np.int8), np.ones(graph.nodes)
        is_row[self.rows], unit[rank[: len(units)]] = True, units
        self.structure = layout.Structure(
            panels=graph.pattern.panels(),
            entries=self._entries(layout),
            cones=graph.cones.for_kernel(
                layout.Cones, inequalities, slots, owners, rank[graph.extra]
            ),
            is_row=is_row,
            unit=unit,
            price_unit=1 / (cost_unit * unit),
            side_node=narrow(rank[self._bounded]),
            side_sign=signs,
            inequalities=inequalities,
            slacks=inequalities + len(graph.cones.rows),
            place=np.zeros(graph.nodes, np.int32),
            sides=len(signs),
            first_link=graph.plan.eliminated,
            nodes=graph.nodes,
        )

    def random_entries(self, scenarios: Indices) -> Array:
        return in_lanes(self._values, self._random, scenarios)

    def costs(self, scenarios: Indices) -> Array:
        own = in_lanes(self.stage.cost, np.arange(self.stage.n_columns), scenarios)
        costs = np.zeros((len(own), self.graph.nodes, kernels.LANES))
        costs[:, self.columns] = own
        return costs

    def limits(self, scenarios: Indices) -> Array:
        lower = in_lanes(self._lower, self._bounded, scenarios)
        upper = in_lanes(self._upper, self._bounded, scenarios)
        is_equality = np.arange(len(self._bounded)) >= self.structure.slacks
        limits = np.where(self.structure.side_sign[:, None] > 0, lower, -upper)
        limits[(lower == upper) != is_equality[:, None]] = -np.inf
        return limits

    def _sides(self) -> tuple[Indices, Array, int]:
        """The column or row of each side that any scenario has, its sign, and the inequalities."""
        lower, upper = self._lower, self._upper
        found = _kinds(lower.base[None], upper.base[None])
        varying = np.union1d(lower.index, upper.index)
        if len(varying):
            found[:, varying] = _kinds(_each(lower, varying), _each(upper, varying))
        conic = self.stage.n_columns + self.graph.cones.rows
        found[:, conic] = False
        below, above, equal = map(np.flatnonzero, found)
        rank, unequal = self.graph.plan.rank, np.append(below, above)
        order = np.argsort(rank[unequal], kind="stable")
        others = np.append(conic, equal[np.argsort(rank[equal])])
        signs = np.append(np.where(order < len(below), 1.0, -1.0), np.ones(len(others)))
        return np.append(unequal[order], others), signs, len(unequal)

    def _entries(self, layout: Any) -> Any:
        graph, rank = self.graph, self.graph.plan.rank
        is_random = np.zeros(len(graph.rows), bool)
        is_random[self._values.index] = True
        kept = np.flatnonzero(~self._is_curvature | (graph.rows >= graph.columns))
        ends = rank[graph.rows[kept]], rank[graph.columns[kept]]
        rows, columns = np.maximum(*ends), np.minimum(*ends)
        # The first stage's Hessian among the links joins the Schur complement instead.
        is_among_links = columns >= graph.plan.eliminated
        slots = np.where(is_among_links, graph.pattern.size, graph.pattern.slots(rows, columns))
        order = np.argsort(slots + is_random[kept] * (graph.pattern.size + 1), kind="stable")
        shared = len(kept) - np.count_nonzero(is_random[kept])
        self._random = kept[order[shared:]]
        values = self._values.base[kept[order[:shared]]]
        positions = (narrow(each[order]) for each in (rows, columns, slots))
        return layout.Entries(*positions, values, int(shared), len(kept))


def in_lanes(vector: ScenarioVector, positions: Indices, scenarios: Indices) -> Array:
    """These positions for a (packs, LANES) array of scenarios, in one pack if none is random."""
    column = np.full(vector.size, -1)
    column[vector.index] = np.arange(len(vector.index))
    column = column[positions]
    random = np.flatnonzero(column >= 0)
    lanes = np.empty((len(scenarios) if len(random) else 1, len(positions), kernels.LANES))
    lanes[:] = vector.base[positions, None]
    if len(random):
        lanes[:, random] = vector.values[scenarios][:, :, column[random]].transpose(0, 2, 1)
    return lanes


def _kinds(lower: Array, upper: Array) -> np.ndarray:
    """Whether any scenario has a lower side, an upper side, and an equality."""
    is_equal = lower == upper
    return np.any([~is_equal & (lower > -np.inf), ~is_equal & (upper < np.inf), is_equal], axis=1)


def _each(vector: ScenarioVector, positions: Indices) -> Array:
    """The vector at rising `positions`, which include its random ones, by scenario."""
    index = np.searchsorted(positions, vector.index)
    return ScenarioVector(vector.base[positions], index, vector.values).expanded(
        max(len(vector.values), 1) if vector.is_random else 1
    )
