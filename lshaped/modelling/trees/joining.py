"""From the scenarios of a tree to a `Multistage`, with an outcome for each node."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from lshaped.model.carrying import chained
from lshaped.model.data import Array, Indices, ScenarioMatrix
from lshaped.model.labels import distinct
from lshaped.model.multistage import Multistage
from lshaped.model.stage import Stage
from lshaped.model.tolerances import exceeds
from lshaped.model.transitions import tree_transition
from lshaped.modelling.blocks.groups import first_members, numbered_items, ranks
from lshaped.modelling.blocks.sharing import shared
from lshaped.modelling.trees.table import Entries, Table, TreeScenario, tabulated
from lshaped.modelling.trees.timing import row_stages, with_columns, with_late_costs_on_copies
from lshaped.support.errors import InputError

Kind = TypeVar("Kind", bound=Multistage)


@dataclass(frozen=True, eq=False)
class Tree:
    """Where each scenario is in the problem."""

    nodes: Indices  # for each stage, the outcome that each scenario has
    columns: list[Indices]  # for each scenario, its columns' places with the stages end to end
    rows: list[Indices]


def joined(
    kind: type[Kind], scenarios: Sequence[TreeScenario], probabilities: Array
) -> tuple[Kind, Tree]:
    """Its optimum is that of the scenarios' extensive form. The probabilities sum to 1."""
    nodes = _nodes(scenarios)
    _require_agreement(scenarios, probabilities)
    firsts = [first_members(of_stage) for of_stage in nodes]
    leaders = np.array([first[of_stage] for first, of_stage in zip(firsts, nodes, strict=True)])
    table, columns, rows = tabulated(scenarios, len(nodes) - 1)
    if table.integer.any():
        raise InputError(
            f"the variable {table.column_names[table.integer.argmax()]!r} is integer, which only "
            f"a problem of two stages may have, and this has {len(nodes)}. Make it continuous"
        )
    table = _completed(with_late_costs_on_copies(table, leaders), len(nodes))
    of_row = row_stages(table, leaders)
    cutter = _Cutter(table, of_row)
    stages, technologies = chained(
        [cutter.stage(t, first, nodes[t]) for t, first in enumerate(firsts)],
        [cutter.links(t, firsts[t]) for t in range(1, len(nodes))],
    )
    transitions = [
        tree_transition(nodes[t - 1], nodes[t], probabilities) for t in range(1, len(nodes))
    ]
    problem = kind(stages, technologies, transitions, scenarios[0].model.sense, table.constant[0])
    column_places = _places(table.column_stages, [stage.n_columns for stage in stages])
    row_places = _places(of_row, [stage.n_rows for stage in stages])
    return problem, Tree(
        nodes, [column_places[own] for own in columns], [row_places[own] for own in rows]
    )


def _nodes(scenarios: Sequence[TreeScenario]) -> Indices:
    """A scenario with fewer nodes than others is alone from where they end."""
    n_stages = max(len(each.nodes) for each in scenarios) + 1
    nodes = np.zeros((n_stages, len(scenarios)), np.int64)
    for t in range(1, n_stages):
        keys = [each.nodes[t] if t < len(each.nodes) else s for s, each in enumerate(scenarios)]
        nodes[t] = numbered_items(keys)
    return nodes


def _require_agreement(scenarios: Sequence[TreeScenario], probabilities: Array) -> None:
    seen: dict[str, tuple[TreeScenario, list[str], set[str]]] = {}
    for each, probability in zip(scenarios, probabilities, strict=True):
        if probability == 0:
            raise InputError(f"the scenario {each.name!r} has the probability 0: leave it out")
        nodes = ["ROOT", *each.nodes[1:]]  # whatever it is called
        for t, (node, columns) in enumerate(zip(nodes, each.decided, strict=True)):
            way, names = nodes[:t], {each.model.column_names[j] for j in columns}
            other, its_way, its_names = seen.setdefault(node, (each, way, names))
            pair = f"the scenarios {other.name!r} and {each.name!r}"
            if way != its_way:
                raise InputError(f"{pair} reach the node {node!r} by different ways")
            if odd := names ^ its_names:
                raise InputError(
                    f"{pair} share the node {node!r}, but only one has {min(odd)!r} in it"
                )
            if each.model.sense != other.model.sense:
                raise InputError(f"{pair} disagree: one minimises and the other maximises")


def _completed(table: Table, n_stages: int) -> Table:
    """With a column fixed at 1 for a constant that differs, and for a stage that has no column."""
    extra = (table.constant - table.constant[0])[:, None]
    for stage in range(n_stages):
        cost = extra * (stage == n_stages - 1)
        if cost.any() or stage not in table.column_stages:
            table = with_columns(table, [f"constant {stage}"], stage, cost, 1.0, 1.0)
    return table


def _places(stages: Indices, sizes: list[int]) -> Indices:
    """Of items that come first in their stages, with stages of these sizes end to end."""
    return np.cumsum([0, *sizes])[stages] + ranks(stages)


@dataclass(frozen=True)
class _Cutter:
    """Takes a stage from the table. `firsts` holds a scenario for each of the stage's nodes."""

    table: Table
    row_stages: Indices

    def stage(self, t: int, firsts: Indices, nodes: Indices) -> Stage:
        table = self.table
        rows, columns = np.flatnonzero(self.row_stages == t), self._columns(t)
        return Stage(
            shared(table.cost[np.ix_(firsts, columns)]),
            _block(table.matrix, firsts, rows, columns),
            shared(table.row_lower[np.ix_(firsts, rows)]),
            shared(table.row_upper[np.ix_(firsts, rows)]),
            *map(shared, self._common_bounds(columns, nodes)),
            hessian=_block(table.hessian, firsts, columns, columns),  # type: ignore[misc]
            column_names=distinct([table.column_names[column] for column in columns]),
            row_names=distinct([table.row_names[row] for row in rows]),
        )

    def links(self, t: int, firsts: Indices) -> ScenarioMatrix:
        earlier = np.concatenate([self._columns(stage) for stage in range(t)])
        return _block(self.table.matrix, firsts, np.flatnonzero(self.row_stages == t), earlier)

    def _columns(self, t: int) -> Indices:
        return np.flatnonzero(self.table.column_stages == t)

    def _common_bounds(self, columns: Indices, nodes: Indices) -> tuple[Array, Array]:
        """A node's decision must suit every scenario through it."""
        upper = np.full((nodes.max() + 1, len(columns)), np.inf)
        lower = -upper
        np.maximum.at(lower, nodes, self.table.lower[:, columns])
        np.minimum.at(upper, nodes, self.table.upper[:, columns])
        for node, at in np.argwhere(exceeds(lower, upper))[:1]:
            raise InputError(
                f"scenarios that share a node disagree: {self.table.column_names[columns[at]]!r} "
                f"is at least {lower[node, at]:.12g} in one, and at most {upper[node, at]:.12g} "
                "in another"
            )
        return np.minimum(lower, upper), upper


def _block(entries: Entries, firsts: Indices, rows: Indices, columns: Indices) -> ScenarioMatrix:
    kept = np.flatnonzero(np.isin(entries.rows, rows) & np.isin(entries.columns, columns))
    order = np.argsort(columns)
    return ScenarioMatrix.from_entries(
        (len(rows), len(columns)),
        np.searchsorted(rows, entries.rows[kept]),
        order[np.searchsorted(columns, entries.columns[kept], sorter=order)],
        shared(entries.values[np.ix_(firsts, kept)]),
    )
