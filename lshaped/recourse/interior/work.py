"""What the method's parts cost, in bytes, or in units of work of about a nanosecond."""

import math

import numpy as np

from lshaped.kernels import LANES
from lshaped.model.problem import Problem
from lshaped.recourse.interior.blocks import Graph

# For one pack:
_NODE_WORK, _ENTRY_WORK, _FACTOR_ENTRY_WORK, _OPERATION_WORK = 30, 4, 3, 0.4
_SOLVE_NODE_WORK, _SOLVE_ENTRY_WORK = 20, 2
_CONIC_ROW_WORK, _SOLVE_CONIC_ROW_WORK = 100, 60
# For the dense system of the links:
_LINK_ENTRY_WORK, _LINK_OPERATION_WORK = 20, 0.01

_ITERATION_CALL_WORK = 500_000  # Python's share
_USUAL_ITERATIONS, _USUAL_SOLVES = 30, 3.3  # the second is for each iteration

_NODE_BYTES, _NUMBER_BYTES = 200, 8  # the first is for a node and its sides, in one scenario
_LINK_ENTRY_BYTES = 100  # for each entry of the dense system, with the batches' own sums


def factor_work(graph: Graph) -> float:
    linear = _factor_work(graph.nodes, len(graph.rows), graph.plan.entries, graph.plan.operations)
    return linear + _CONIC_ROW_WORK * len(graph.cones.rows)


def solve_work(graph: Graph) -> float:
    conic = _SOLVE_CONIC_ROW_WORK * len(graph.cones.rows)
    return _solve_work(graph.nodes, graph.plan.entries) + conic


def link_work(links: int) -> float:
    """Of one iteration."""
    return _ITERATION_CALL_WORK + _LINK_ENTRY_WORK * links**2 + _LINK_OPERATION_WORK * links**3


def expected_work(first: Graph, second: Graph, scenarios: int) -> float:
    """Of the blocks, in a whole solve of the usual length."""
    first_work, second_work = (
        factor_work(graph) + _USUAL_SOLVES * solve_work(graph) for graph in (first, second)
    )
    return _USUAL_ITERATIONS * (first_work + math.ceil(scenarios / LANES) * second_work)


def of_links(model: Problem) -> float:
    """Their work in a whole solve."""
    return _USUAL_ITERATIONS * link_work(_link_count(model))


def least_work(model: Problem) -> float:
    """Of a whole solve, if the factors had no more entries than the matrix. It needs no kernel."""
    second = model.second
    nodes = second.n_columns + second.n_rows + _link_count(model)
    entries = second.matrix.nnz + second.hessian.nnz / 2 + model.technology.nnz
    pack = _factor_work(nodes, entries, entries, entries**2 / (2 * nodes))
    pack += _USUAL_SOLVES * _solve_work(nodes, entries)
    return _USUAL_ITERATIONS * math.ceil(model.n_scenarios / LANES) * pack + of_links(model)


def memory(first: Graph, second: Graph, scenarios: int) -> float:
    first_bytes, second_bytes = (
        _NODE_BYTES * graph.nodes + _NUMBER_BYTES * graph.plan.entries for graph in (first, second)
    )
    return LANES * (first_bytes + math.ceil(scenarios / LANES) * second_bytes)


def link_memory(model: Problem) -> float:
    return _LINK_ENTRY_BYTES * _link_count(model) ** 2


def _link_count(model: Problem) -> int:
    return int(np.count_nonzero(np.bincount(model.technology.columns)))


def _factor_work(nodes: int, entries: float, factor_entries: float, operations: float) -> float:
    measuring = _NODE_WORK * nodes + _ENTRY_WORK * entries
    return measuring + _FACTOR_ENTRY_WORK * factor_entries + _OPERATION_WORK * operations


def _solve_work(nodes: int, factor_entries: float) -> float:
    return _SOLVE_NODE_WORK * nodes + _SOLVE_ENTRY_WORK * factor_entries
