"""From aligned blocks to a `Problem`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp

from lshaped.model import listing
from lshaped.model.data import Array, Indices, Mask
from lshaped.model.labels import distinct
from lshaped.model.problem import Problem, Stage
from lshaped.model.stage import assign
from lshaped.modelling.blocks.additions import with_constants
from lshaped.modelling.blocks.flat import entry_rows
from lshaped.modelling.blocks.placement import FIRST, Blocks, Placement
from lshaped.modelling.blocks.sharing import Entries, shared_matrix, shared_vector

Kind = TypeVar("Kind", bound=Problem)


def assemble(
    kind: type[Kind],
    blocks: Blocks,
    probabilities: Array,
    scenario_names: Sequence[Any] | None,
    substituted: Sequence[int] = (),
) -> Kind:
    """The costs of `blocks` are not weighted, and no quadratic term joins the two stages.

    The `substituted` columns are fixed, and stand as numbers in some terms.
    """
    if not blocks.columns.headings:  # a stage needs a variable
        blocks = with_constants(blocks, np.zeros(blocks.count))
    model = blocks.model
    columns, rows = blocks.columns.table(blocks.count), blocks.rows.table(blocks.count)
    has_column, has_row = columns >= 0, rows >= 0
    recourse, links = _second_stage_entries(model.matrix, blocks.rows, blocks.columns)
    curvature, _ = _second_stage_entries(model.hessian, blocks.columns, blocks.columns)
    integer = _in_any_scenario(model.open_integers, columns)
    second = Stage(
        cost=shared_vector(model.cost, columns, None),
        matrix=shared_matrix(recourse, has_row, has_column),
        row_lower=shared_vector(model.row_lower, rows, -np.inf),
        row_upper=shared_vector(model.row_upper, rows, np.inf),
        lower=shared_vector(model.lower, columns, 0.0),
        upper=shared_vector(model.upper, columns, 0.0),
        hessian=shared_matrix(curvature, has_column, has_column, symmetric=True),
        column_names=distinct(blocks.columns.headings),
        row_names=distinct(blocks.rows.headings),
        integer=integer,
    )
    first = _first_stage(blocks)
    technology = shared_matrix(links, has_row, np.ones((blocks.count, first.n_columns), bool))
    problem = kind(
        first,
        second,
        technology,
        probabilities,
        model.sense,
        model.constant,
        scenario_names=scenario_names,
    )
    is_number = np.isin(np.arange(model.n_columns), substituted)
    in_first, in_second = is_number[blocks.columns.first], _in_any_scenario(is_number, columns)
    shown = listing.Listing(
        first_columns=listing.Entries(frozen=in_first, substituted=in_first),
        second_columns=replace(
            _listed(blocks.columns, columns, model.column_names),
            frozen=in_second | (_in_any_scenario(model.integer, columns) & ~integer),
            substituted=in_second,
        ),
        second_rows=_listed(blocks.rows, rows, model.row_names),
    )
    assign(problem, {"listing": shown})
    return problem


def _in_any_scenario(marked: Mask, table: Indices) -> Mask:
    """By slot, from a mask of the flat model's columns."""
    if not marked.any():
        return np.zeros(table.shape[1], bool)
    return np.asarray(np.append(marked, False)[table].any(axis=0))


def _first_stage(blocks: Blocks) -> Stage:
    model, columns, rows = blocks.model, blocks.columns.first, blocks.rows.first
    return Stage(
        cost=model.cost[columns],
        matrix=model.matrix[rows][:, columns],
        row_lower=model.row_lower[rows],
        row_upper=model.row_upper[rows],
        lower=model.lower[columns],
        upper=model.upper[columns],
        hessian=model.hessian[columns][:, columns],
        column_names=distinct(blocks.columns.first_names),
        row_names=distinct(blocks.rows.first_names),
        integer=model.integer[columns],
    )


def _second_stage_entries(
    matrix: sp.csr_array, rows: Placement, columns: Placement
) -> tuple[Entries, Entries]:
    """The entries of the second stage's rows: in its own columns, and in the first stage's."""
    row, column = entry_rows(matrix), matrix.indices
    scenario, is_link = rows.scenario[row], columns.scenario[column] == FIRST

    def entries(kept: Mask) -> Entries:
        slots = rows.slot[row[kept]], columns.slot[column[kept]]
        return Entries(scenario[kept], *slots, matrix.data[kept])

    return entries((scenario >= 0) & ~is_link), entries((scenario >= 0) & is_link)


@dataclass(frozen=True, eq=False)
class _OwnNames:
    table: Indices
    names: Sequence[str]
    headings: Sequence[str]

    def __call__(self, scenario: int, slot: int) -> str:
        entry = int(self.table[scenario, slot])
        return self.names[entry] if 0 <= entry < len(self.names) else self.headings[slot]


def _listed(placement: Placement, table: Indices, names: Sequence[str]) -> listing.Entries:
    shown = (table >= 0) & (np.arange(table.shape[1]) < placement.n_shown)
    own_names = _OwnNames(table, names, placement.headings)
    return listing.Entries(None if shown.all() else shown, own_names)
