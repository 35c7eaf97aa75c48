"""Find the first stage: a few columns, without which the model falls into similar blocks.

Each of three clues ranks the columns, and the most suspect are taken out until the rest falls
apart. Any split states the same model, so a poor guess can cost time but never the answer.
"""

from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from lshaped.model.data import Indices, Mask
from lshaped.modelling.blocks.flat import FlatModel
from lshaped.modelling.blocks.groups import hashed, numbered, numbered_items, summed
from lshaped.modelling.extensive.graph import Components, Graph
from lshaped.modelling.extensive.labels import leading_word

_MOST_FIRST = 2 / 3  # of the columns: with more in the first stage, a split gains nothing
_TWIN = 1 / 3  # of the largest block: another must be this large, or the model has only crumbled
_PROGRESS = 0.8  # a split is looked at again once its largest block has shrunk to this share
_ROUNDS = 2  # how far a column looks around to tell whether another is its like


def find_first_stage(model: FlatModel) -> Mask | None:
    """None if no clue leads to a split."""
    graph, found, limit = Graph.of(model), [], int(_MOST_FIRST * model.n_columns)
    for rank in _clues(model, graph):
        if (split := _least_split(graph, rank, limit)) is not None:
            found.append(_tidied(split, model.integer))
            if _has_equal_blocks(found[-1]):  # only a smaller first stage can now be better
                limit = min(limit, int(found[-1].is_first.sum()) - 1)
    if not found:
        return None
    return min(found, key=lambda each: (not _has_equal_blocks(each), each.is_first.sum())).is_first


def _clues(model: FlatModel, graph: Graph) -> Iterator[Indices]:
    """Ranks of the columns, with the likeliest first-stage columns lowest."""
    yield -np.bincount(graph.columns, minlength=graph.n_columns)  # in many rows
    yield _group_sizes(numbered_items(map(leading_word, model.column_names)))  # rare names
    looks = hashed(model.integer)
    for _ in range(_ROUNDS):
        of_row = hashed(summed(graph.rows, looks[graph.columns], graph.n_rows))
        looks = hashed(looks, summed(graph.columns, of_row[graph.rows], graph.n_columns))
    yield _group_sizes(numbered(looks))  # few others look the same


def _group_sizes(groups: Indices) -> Indices:
    return np.bincount(groups)[groups]


def _least_split(graph: Graph, rank: Indices, limit: int) -> Components | None:
    """Columns of one rank are taken out together, and at most `limit` in all."""
    levels, counts = np.unique(rank, return_counts=True)
    levels = levels[np.cumsum(counts) <= limit]
    at = 0
    while at < len(levels):
        split = Components(graph, rank <= levels[at])
        if _has_twins(split):
            return split
        wanted = _PROGRESS * split.largest
        at = bisect_left(
            levels,
            True,
            lo=at + 1,
            key=lambda level: Components(graph, rank <= level).largest <= wanted,
        )
    return None


def _has_twins(split: Components) -> bool:
    return int((split.sizes[split.is_linked] >= _TWIN * split.largest).sum()) >= 2


def _has_equal_blocks(split: Components) -> bool:
    """Whether each block has its like, and each first-stage column that links any links several."""
    sizes = split.sizes[split.is_linked]
    return bool(_group_sizes(sizes).min() >= 2 and not (_n_linked(split) == 1).any())


def _n_linked(split: Components) -> Indices:
    return np.bincount(split.links[1], minlength=split.graph.n_columns)


def _tidied(split: Components, integer: Mask) -> Components:
    """Hand back the columns that serve one block, and take in those that serve none."""
    graph = split.graph
    has_no_row = np.bincount(graph.columns, minlength=graph.n_columns) == 0
    is_local = split.is_first & ~integer & ((_n_linked(split) == 1) | has_no_row)
    if is_local.any() and _has_twins(smaller := Components(graph, split.is_first & ~is_local)):
        split = smaller
    serves_none = split.is_stray[split.of_column] | (integer & has_no_row)
    is_first = split.is_first | serves_none
    if serves_none.any() and _has_twins(larger := Components(graph, is_first)):
        split = larger
    return split
