"""Hidden second-stage columns, for terms of the objective that a stage cannot hold as they are."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from lshaped.model.data import Array, Indices
from lshaped.modelling.blocks.flat import sparse
from lshaped.modelling.blocks.placement import Blocks, Placement


def with_constants(blocks: Blocks, constants: Array) -> Blocks:
    """Give each scenario a constant of its own, as the cost of a column that is fixed at 1."""
    blocks = _with_columns(blocks, ["(constant)"], 1.0, 1.0)
    blocks.model.cost[-blocks.count :] = constants
    return blocks


def with_mirrors(blocks: Blocks, originals: Indices) -> tuple[Blocks, Indices]:
    """Give each scenario columns that equal some first-stage columns, and that cost nothing yet.

    Also returns their numbers, in a row for each scenario. They can carry a random cost of the
    first stage, or its product with the second.
    """
    names = [f"(copy of {blocks.model.column_names[column]})" for column in originals]
    added = blocks.count * len(originals)
    mirrors = blocks.model.n_columns + np.arange(added)
    blocks = _with_columns(blocks, names, -np.inf, np.inf)
    model = blocks.model
    ties = sparse(
        (added, model.n_columns),
        np.tile(np.arange(added), 2),
        np.append(mirrors, np.tile(originals, blocks.count)),
        np.repeat([1.0, -1.0], added),
    )
    model = replace(
        model,
        matrix=sp.vstack([model.matrix, ties], "csr"),
        row_lower=np.append(model.row_lower, np.zeros(added)),
        row_upper=np.append(model.row_upper, np.zeros(added)),
    )
    rows = _extended(blocks.rows, names, blocks.count)
    return replace(blocks, model=model, rows=rows), mirrors.reshape(blocks.count, -1)


def _with_columns(blocks: Blocks, names: Sequence[str], lower: float, upper: float) -> Blocks:
    added = blocks.count * len(names)
    model = blocks.model.widened(np.full(added, lower), np.full(added, upper))
    return replace(blocks, model=model, columns=_extended(blocks.columns, names, blocks.count))


def _extended(placement: Placement, names: Sequence[str], count: int) -> Placement:
    slots = len(placement.headings) + np.arange(len(names))
    return replace(
        placement,
        scenario=np.append(placement.scenario, np.repeat(np.arange(count), len(names))),
        slot=np.append(placement.slot, np.tile(slots, count)),
        headings=[*placement.headings, *names],
    )
