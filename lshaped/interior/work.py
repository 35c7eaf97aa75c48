"""What the method's parts cost, in units of about a nanosecond, as elsewhere."""

import math

from lshaped.interior.blocks import Graph
from lshaped.kernels import LANES

# For one pack:
_NODE_WORK, _ENTRY_WORK, _FACTOR_ENTRY_WORK, _OPERATION_WORK = 30, 4, 3, 0.4
_SOLVE_NODE_WORK, _SOLVE_ENTRY_WORK = 20, 2
# For the dense system of the links:
_LINK_ENTRY_WORK, _LINK_OPERATION_WORK = 20, 0.01

_ITERATION_CALL_WORK = 500_000  # Python's share
_USUAL_ITERATIONS, _USUAL_SOLVES = 30, 3.3  # the second is for each iteration


def factor_work(graph: Graph) -> float:
    plan = graph.plan
    measuring = _NODE_WORK * graph.nodes + _ENTRY_WORK * len(graph.rows)
    return measuring + _FACTOR_ENTRY_WORK * plan.entries + _OPERATION_WORK * plan.operations


def solve_work(graph: Graph) -> float:
    return _SOLVE_NODE_WORK * graph.nodes + _SOLVE_ENTRY_WORK * graph.plan.entries


def link_work(links: int) -> float:
    return _ITERATION_CALL_WORK + _LINK_ENTRY_WORK * links**2 + _LINK_OPERATION_WORK * links**3


def pack_work(graph: Graph) -> float:
    """Of a whole solve of the usual length."""
    return _USUAL_ITERATIONS * (factor_work(graph) + _USUAL_SOLVES * solve_work(graph))


def expected_work(first: Graph, second: Graph, scenarios: int) -> float:
    blocks = pack_work(first) + math.ceil(scenarios / LANES) * pack_work(second)
    return blocks + _USUAL_ITERATIONS * link_work(len(first.links))
