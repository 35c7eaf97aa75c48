"""A stage's data must be the same for all scenarios through a node. What is not, comes later.

Here `leaders[t, s]` is the first scenario that passes through the same node of stage t as s.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from lshaped.model.data import Array, Indices, Mask
from lshaped.modelling.blocks.flat import sparse
from lshaped.modelling.trees.table import Entries, Table


def row_stages(table: Table, leaders: Indices) -> Indices:
    """For each row, the first stage in which its columns are decided and its data is known."""
    matrix, stages = table.matrix, np.zeros(len(table.row_names), np.int64)
    np.maximum.at(stages, matrix.rows, table.column_stages[matrix.columns])
    while True:
        unknown = _differs(table.row_lower, stages, leaders)
        unknown |= _differs(table.row_upper, stages, leaders)
        unknown[matrix.rows[_differs(matrix.values, stages[matrix.rows], leaders)]] = True
        if not unknown.any():
            return stages
        stages += unknown


def with_late_costs_on_copies(table: Table, leaders: Indices) -> Table:
    """A cost that its column's node does not yet know is paid in the last stage, on a copy.

    So is a quadratic term across stages, with all that are joined to it, which keeps it convex.
    """
    stages, hessian, last = table.column_stages, table.hessian, len(leaders) - 1
    is_late = _differs(table.cost, stages, leaders)
    is_across = stages[hessian.rows] != stages[hessian.columns]
    is_late[hessian.rows[is_across | _differs(hessian.values, stages[hessian.rows], leaders)]] = (
        True
    )
    graph = sparse((len(stages),) * 2, hessian.rows, hessian.columns, np.ones(len(hessian.rows)))
    component = connected_components(graph, directed=False)[1]
    late = np.flatnonzero(np.isin(component, component[is_late]) & (stages < last))
    names = [f"{table.column_names[column]} (copy)" for column in late]
    copies = len(stages) + np.arange(len(late))
    ties = len(table.row_names) + np.arange(len(late))
    payer = np.arange(len(stages))
    payer[late] = copies
    table = with_columns(table, names, last, table.cost[:, late], -np.inf, np.inf)
    table.cost[:, late] = 0.0
    zeros = np.zeros((len(table.cost), len(late)))
    return replace(
        table,
        row_names=table.row_names + names,
        row_lower=np.hstack([table.row_lower, zeros]),
        row_upper=np.hstack([table.row_upper, zeros]),
        matrix=Entries(
            np.concatenate([table.matrix.rows, ties, ties]),
            np.concatenate([table.matrix.columns, copies, late]),
            np.hstack([table.matrix.values, zeros + 1, zeros - 1]),
        ),
        hessian=Entries(payer[hessian.rows], payer[hessian.columns], hessian.values),
    )


def with_columns(
    table: Table, names: list[str], stage: int, cost: Array, lower: float, upper: float
) -> Table:
    """With continuous columns more, which are in no row yet."""
    return replace(
        table,
        column_stages=np.append(table.column_stages, np.full(len(names), stage)),
        column_names=table.column_names + names,
        cost=np.hstack([table.cost, cost]),
        lower=np.hstack([table.lower, np.full(cost.shape, lower)]),
        upper=np.hstack([table.upper, np.full(cost.shape, upper)]),
        integer=np.append(table.integer, np.zeros(len(names), bool)),
    )


def _differs(values: Array, stages: Indices, leaders: Indices) -> Mask:
    """For each column of `values`, whether two scenarios in a node of its stage disagree."""
    return (values != np.take_along_axis(values, leaders[stages].T, axis=0)).any(axis=0)
