"""The outcomes of each stage, and their probabilities, from the independent laws of a file.

A stage's outcomes are the combinations of its own laws' nodes, of which the first law's change
slowest. Only a law that spans several stages makes one depend on the stage before.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import scipy.sparse as sp

from lshaped.model.data import Array, Indices
from lshaped.model.transitions import Transition, tree_transition
from lshaped.smps.laws import Discrete, Law

Kind = TypeVar("Kind", bound=Law)


@dataclass(frozen=True)
class Outcomes:
    """Those of one stage."""

    laws: Sequence[Law]
    tables: list[Array]  # for each law, the values of its targets in a row for each outcome
    probabilities: Transition


def laws_by_stage(laws: Sequence[Kind], n_stages: int) -> list[list[Kind]]:
    """For each stage after the first."""
    found: list[list[Kind]] = [[] for _ in range(n_stages)]
    for law in laws:
        for stage in law.stages:
            found[stage].append(law)
    return found[1:]


def count_outcomes(laws: Sequence[Discrete], stage: int) -> int:
    return math.prod(int(law.nodes_at(stage).max()) + 1 for law in laws)


def listed_outcomes(by_stage: Sequence[Sequence[Discrete]]) -> Iterator[Outcomes]:
    before: dict[Discrete, Indices] = {}  # each law's node, in each outcome of the stage before
    for stage, laws in enumerate(by_stage, start=1):
        count = run = count_outcomes(laws, stage)
        nodes, tables = {}, []
        for law in laws:
            _, members = np.unique(law.nodes_at(stage), return_index=True)
            run //= len(members)
            pattern = np.repeat(np.arange(len(members)), run)
            drawn = np.tile(pattern, count // len(pattern))
            tables.append(law.values[members[drawn]])
            if stage + 1 in law.stages:
                nodes[law] = drawn
        yield Outcomes(laws, tables, _transition(laws, stage, before))
        before = nodes


def _transition(
    laws: Sequence[Discrete], stage: int, before: dict[Discrete, Indices]
) -> Transition:
    if not before:
        combined: Array = np.ones(1)
        for law in laws:
            combined = np.outer(combined, _masses(law, stage)).ravel()
        return combined
    matrix, rows = sp.csr_array([[1.0]]), np.zeros(1, np.int64)
    for law in laws:
        if law in before:
            own = tree_transition(law.nodes_at(stage - 1), law.nodes_at(stage), law.probabilities)
        else:
            own = sp.csr_array([_masses(law, stage)])
        matrix = sp.kron(matrix, own, format="csr")
        rows = rows * own.shape[0] + before.get(law, 0)
    return matrix[rows]


def _masses(law: Discrete, stage: int) -> Array:
    return np.bincount(law.nodes_at(stage), law.probabilities).astype(float)
