"""What the method's parts cost, in bytes, or in units of work of about a nanosecond."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from lshaped.kernels import LANES
from lshaped.model.problem import Problem
from lshaped.recourse.interior.blocks import Graph
from lshaped.support.work import CALL_WORK, KERNEL_WORK, OPERATION_WORK, SCAN_WORK

_CONIC_NODES = 3  # that a row of a cone is worth, beside its own
_FACTOR_SOLVES = 2  # finding them takes some solves' work, and arithmetic
_LINK_OPERATION_WORK = 0.01  # in LAPACK, for each unit of links³
_CALLS = 10  # of a kernel, in an iteration
_USUAL_ITERATIONS, _USUAL_SOLVES = 30, 3.3  # the second is for each iteration

_NODE_BYTES = 200  # for a node and its sides, in one scenario
_LINK_ENTRY_BYTES = 100  # for each entry of the dense system, with the batches' own sums
_MOST_MEMORY = 8 * 2**30  # bytes, beyond which `auto` prefers cuts


def factor_work(graph: Graph) -> float:
    return _factor_work(_nodes(graph), graph.plan.entries, graph.plan.operations)


def solve_work(graph: Graph) -> float:
    return _solve_work(_nodes(graph), graph.plan.entries)


def link_work(links: int) -> float:
    """Of one iteration. An entry of the dense system is handled about as often as a node."""
    return _CALLS * CALL_WORK + KERNEL_WORK * links**2 + _LINK_OPERATION_WORK * links**3


class Estimate:
    """Of a solve of the usual length. Only `work` and `fits` need a kernel, to order the graphs."""

    def __init__(
        self, model: Problem, scenarios: int, graphs: Callable[[], tuple[Graph, Graph]]
    ) -> None:
        self._graphs, self._packs = graphs, math.ceil(scenarios / LANES)
        self._links = int(np.count_nonzero(np.bincount(model.technology.columns)))
        self.link_work = _USUAL_ITERATIONS * link_work(self._links)
        second = model.second
        nodes = second.n_columns + second.n_rows + self._links
        entries = second.matrix.nnz + second.hessian.nnz / 2 + model.technology.nnz
        pack = _pack_work(nodes, entries, entries**2 / (2 * nodes))
        self.least_work = self._packs * pack + self.link_work  # if the factors had no fill

    @cached_property
    def work(self) -> float:
        first, second = (
            _pack_work(_nodes(graph), graph.plan.entries, graph.plan.operations)
            for graph in self._graphs()
        )
        return first + self._packs * second + self.link_work

    @cached_property
    def fits(self) -> bool:
        if _LINK_ENTRY_BYTES * self._links**2 > _MOST_MEMORY:
            return False
        first, second = (
            _NODE_BYTES * graph.nodes + 8 * graph.plan.entries for graph in self._graphs()
        )
        return LANES * (first + self._packs * second) <= _MOST_MEMORY

    def is_below(self, other: float) -> bool:
        """Whether the method fits, and should need less work than that."""
        return other > self.least_work and self.fits and other > self.work


def _nodes(graph: Graph) -> int:
    return graph.nodes + _CONIC_NODES * len(graph.cones.rows)


def _pack_work(nodes: int, entries: float, operations: float) -> float:
    step = _factor_work(nodes, entries, operations) + _USUAL_SOLVES * _solve_work(nodes, entries)
    return _USUAL_ITERATIONS * step


def _factor_work(nodes: int, entries: float, operations: float) -> float:
    return _FACTOR_SOLVES * _solve_work(nodes, entries) + OPERATION_WORK * operations


def _solve_work(nodes: int, entries: float) -> float:
    """`entries` are the factor's."""
    return KERNEL_WORK * nodes + SCAN_WORK * entries
