"""The order in which a block's nodes are eliminated, and the pattern of the factor."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spilu

from lshaped import kernels
from lshaped.model.data import Indices

WIDEST_PANEL = 24  # the fastest on dense factors: wider ones overflow the first-level cache
_PADDING = 0.15  # the share of zeros that a panel may store in order to grow wider
_DENSE_DEGREE = 10  # times √nodes. Such nodes go last unasked, since they slow the ordering down.
_PRICE_OF_WAITS = 5  # the most by which they may multiply the work of a factorization
_MOST_ENTRIES = 10**8  # in one block's factor, beyond which they are not even counted


@dataclass(frozen=True)
class Elimination:
    rank: Indices  # of each node in the order. The links come last, in their given order.
    links: int
    earlier: sp.csr_array  # by rank: the neighbours that are eliminated before each node
    parent: Indices  # by rank: the elimination tree
    height: Indices  # by rank: the factor's entries below the diagonal

    @property
    def eliminated(self) -> int:
        return len(self.rank) - self.links

    @property
    def entries(self) -> float:
        """Of one block's factor."""
        if self.height.sum() > _MOST_ENTRIES:
            return math.inf
        return float(self.height[: self.eliminated].sum() + self.eliminated)

    @property
    def operations(self) -> float:
        """The multiplications in one block's factorization."""
        height = self.height[: self.eliminated].astype(float)
        return float(height @ (height + 1)) / 2


class Waits(NamedTuple):
    """A node should follow all the others of one of its groups. The fields list such pairs."""

    node: Indices
    other: Indices
    group: Indices

    def applied(self, order: Indices, nodes: int) -> Indices:
        place = np.full(nodes, np.inf)
        place[order] = np.arange(len(order))
        ends, earliest = np.zeros(self.group.max() + 1), np.full(nodes, np.inf)
        np.maximum.at(ends, self.group, place[self.other])
        np.minimum.at(earliest, self.node, ends[self.group] + 0.5)
        place[self.node] = np.maximum(place, earliest)[self.node]
        return order[np.argsort(place[order], kind="stable")]


def eliminate(
    rows: Indices, columns: Indices, nodes: int, links: Indices, waits: Waits | None = None
) -> Elimination:
    """Plan the factorization of a symmetric matrix with these entries, all but its `links`."""
    is_own = np.ones(nodes, bool)
    is_own[links] = False
    own = np.flatnonzero(is_own)
    graph = sp.csr_array((np.ones(len(rows)), (rows, columns)), (nodes, nodes))
    graph = graph + graph.T

    def planned(order: Indices) -> Elimination:
        return _analysed(rows, columns, np.argsort(np.append(order, links)), len(links))

    order = own[_minimum_degree(graph[own][:, own])]
    plan = planned(order)
    if waits is not None and len(waits.node):
        stable = planned(waits.applied(order, nodes))
        plan = stable if stable.operations <= _PRICE_OF_WAITS * plan.operations else plan
    if plan.entries == math.inf:
        return plan
    moved = np.arange(nodes)
    symbolic = kernels.load("interior.symbolic")
    symbolic.postorder(plan.parent, moved[: len(own)], np.ones(len(own), np.int64))
    return _analysed(rows, columns, moved[plan.rank], len(links))


def _minimum_degree(graph: sp.csr_array) -> Indices:
    """SciPy offers this ordering only with a factorization, so ask for one that drops all."""
    degree = np.diff(graph.indptr)
    is_dense = degree > _DENSE_DEGREE * math.sqrt(len(degree))
    sparse, dense = np.flatnonzero(~is_dense), np.flatnonzero(is_dense)
    if len(sparse):
        rest = graph[sparse][:, sparse] if len(dense) else graph
        dominant = sp.csc_matrix(rest + sp.eye_array(len(sparse)) * 1e6 * len(degree))
        dominant.indices = dominant.indices.astype(np.int32)
        dominant.indptr = dominant.indptr.astype(np.int32)
        rank = spilu(
            dominant,
            drop_tol=1.0,
            fill_factor=1,
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            relax=1,
            panel_size=1,
            options={"SymmetricMode": True, "Equil": False, "RowPerm": "NOROWPERM"},
        ).perm_c
        sparse = sparse[np.argsort(rank)]
    return np.append(sparse, dense[np.argsort(degree[dense], kind="stable")])


def _analysed(rows: Indices, columns: Indices, rank: Indices, links: int) -> Elimination:
    nodes = len(rank)
    later, sooner = np.maximum(rank[rows], rank[columns]), np.minimum(rank[rows], rank[columns])
    earlier = sp.csr_array((np.ones(len(rows), bool), (later, sooner)), (nodes, nodes))
    parent, height, seen = np.zeros((3, nodes), np.int64)
    symbolic = kernels.load("interior.symbolic")
    symbolic.grow_tree(*_lists(earlier), parent, height, seen, _MOST_ENTRIES)
    return Elimination(rank, links, earlier, parent, height)


def _lists(matrix: sp.csr_array) -> tuple[Indices, Indices]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)


def narrow(positions: Indices) -> np.ndarray:
    """As the kernels take them. Those who make a factor first make sure that they fit."""
    return positions.astype(np.int32)


class FactorPattern:
    """The factor in panels, as `kernels.interior.layout.Panels` describes them."""

    def __init__(self, plan: Elimination) -> None:
        nodes, own = len(plan.rank), plan.eliminated
        self._nodes, self._own = nodes, own
        own_panel = np.empty(own, np.int64)
        symbolic = kernels.load("interior.symbolic")
        symbolic.group_columns(plan.parent, plan.height, own_panel, WIDEST_PANEL, _PADDING)
        self._eliminated = int(own_panel[-1]) + 1 if own else 0
        link_panel = self._eliminated + np.arange(plan.links) // WIDEST_PANEL
        self._panel = np.append(own_panel, link_panel)
        self._first = np.append(np.flatnonzero(np.diff(self._panel, prepend=-1)), nodes)
        widths, last = np.diff(self._first), self._first[1:] - 1
        self._heights = widths + np.where(last < own, plan.height[last], nodes - 1 - last)
        self._row_start = np.append(0, np.cumsum(self._heights))
        self._rows = self._listed_rows(plan, own_panel)
        self._owner = np.repeat(np.arange(len(widths)), self._heights)  # of each of `_rows`
        starts = np.append(0, np.cumsum(widths * self._heights))
        self.size = int(starts[self._eliminated])
        self.schur_size = int(starts[-1]) - self.size
        starts[self._eliminated :] -= self.size
        self._value_start = np.append(starts[:-1], self.size)

    def panels(self) -> Any:
        """A run of a panel's rows that lies in one later panel makes an update of that one."""
        count, targets = len(self._heights), self._panel[self._rows]
        runs = np.flatnonzero(np.diff(self._owner * count + targets, prepend=-1))
        lengths = np.diff(runs, append=len(targets))
        sources = self._owner[runs]
        kept = np.flatnonzero((sources != targets[runs]) & (sources < self._eliminated))
        kept = kept[np.argsort(targets[runs[kept]], kind="stable")]
        return kernels.load("interior.layout").Panels(
            first=narrow(self._first),
            row_start=narrow(self._row_start),
            rows=narrow(self._rows),
            value_start=narrow(self._value_start),
            update_start=narrow(np.searchsorted(targets[runs[kept]], np.arange(count + 1))),
            source=narrow(sources[kept]),
            source_row=narrow(runs[kept] - self._row_start[sources[kept]]),
            source_count=narrow(lengths[kept]),
            eliminated=self._eliminated,
            total=count,
        )

    def slots(self, rows: Indices, columns: Indices) -> Indices:
        """Where entries of the lower triangle lie: in the factor, or in the Schur complement."""
        panel = self._panel[columns]
        keys = self._owner * self._nodes + self._rows
        position = np.searchsorted(keys, panel * self._nodes + rows) - self._row_start[panel]
        column = columns - self._first[panel]
        return self._value_start[panel] + column * self._heights[panel] + position

    def link_slots(self, rows: Indices, columns: Indices) -> Indices:
        """As `slots`, for entries that are numbered among the links."""
        return self.slots(self._own + rows, self._own + columns)

    def _listed_rows(self, plan: Elimination, own_panel: Indices) -> Indices:
        count, rows = self._eliminated, np.empty(self._row_start[-1], np.int64)
        parents = plan.parent[self._first[1 : count + 1] - 1]
        above = np.where((parents >= 0) & (parents < self._own), self._panel[parents], -1)
        free, seen = self._row_start[:count].copy(), np.full(count, -1)
        symbolic = kernels.load("interior.symbolic")
        symbolic.list_rows(*_lists(plan.earlier), own_panel, above, free, seen, rows)
        for panel in range(count, len(self._heights)):
            below = np.arange(self._first[panel], self._nodes)
            rows[self._row_start[panel] : self._row_start[panel + 1]] = below
        return rows
