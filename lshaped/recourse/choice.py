"""Choose the scenario solver, and the size of its blocks, from the problem's structure."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from lshaped import kernels
from lshaped.interior.blocks import Graph
from lshaped.model.problem import Problem
from lshaped.recourse.batched_interior import BatchedInterior
from lshaped.recourse.batched_lp import BatchedLP, can_bunch
from lshaped.recourse.batched_qp import BatchedQP
from lshaped.recourse.bound_rows import BoundRows, bound_rows
from lshaped.recourse.factors import Factorizer
from lshaped.recourse.library import scenario_library
from lshaped.recourse.solver import ScenarioSolver

_DENSE_QP_SIZE = 800  # variables and rows, beyond which sparse factors beat dense ones
_SIMPLEX_ROWS = 3000  # the kernel's dense work vectors lose to HiGHS beyond this
_FEW_SCENARIOS = 8  # a library is done with these before Numba is even imported
_LEAST_INTERIOR_WORK = 3e6  # a library is done with less before that kernel has got going
_FACTOR_MEMORY = 2**30  # beyond this many bytes, random W and H are factored again in each pass
_FACTOR_BYTES = 24  # of one scenario's factors, for each entry of a size × size matrix

# The work of one scenario in a warm pass. A unit is about a nanosecond.
_LIBRARY_CALL_WORK, _LIBRARY_ENTRY_WORK = 300_000, 500
_SIMPLEX_ENTRY_WORK, _BUNCHING_ENTRY_WORK = 20, 2
_ACTIVE_SET_CALL_WORK = 200
_FACTOR_SET_UP_WORK = 0.5  # once, for each unit of size³
_INTERIOR_ENTRY_WORK, _INTERIOR_CALL_WORK = 200, 1e7  # the second is for a whole block
_SHARED_FACTOR_WORK, _OWN_FACTOR_WORK = 0.3, 3  # for each entry of a size × size matrix

# Blocks are long enough to hide Python's share, and short enough for limits to act promptly.
_SHORTEST_BLOCK_WORK, _LONGEST_BLOCK = 1e6, 20  # the second is a multiple of the shortest
_USUAL_BLOCKS, _LARGEST_BLOCK = 8, 32768  # to balance threads, and to bound the memory of duals
_USUAL_LIBRARY_BLOCKS, _LARGEST_LIBRARY_BLOCK = 16, 4096
_SHORTEST_LIBRARY_BLOCK_WORK = 5e6  # each block loads a model of its own into the library

_COMPILER_WORK = 2e9  # a library's pass may take this much before compiling is the shorter wait


@dataclass(frozen=True)
class Choice:
    name: str  # for `Result.backend`
    library: str  # for all scenarios, or for those that the kernel leaves
    work: float  # a rough cost of one scenario, which sets the sizes of blocks and groups
    kernel: Callable[[Problem], ScenarioSolver] | None = None
    factorizer: Factorizer | None = None  # where the recourse is strictly convex
    shortest_block: float = _SHORTEST_BLOCK_WORK  # of a kernel

    def block_count(self, scenarios: int) -> int:
        """An even number or 1, which never depends on the number of threads."""
        total = self.work * scenarios
        if self.kernel is None:
            usual = min(total / _SHORTEST_LIBRARY_BLOCK_WORK, _USUAL_LIBRARY_BLOCKS)
            count = max(usual, scenarios / _LARGEST_LIBRARY_BLOCK)
        else:
            shortest_blocks = total / self.shortest_block
            usual = min(shortest_blocks, _USUAL_BLOCKS)
            count = max(usual, shortest_blocks / _LONGEST_BLOCK, scenarios / _LARGEST_BLOCK)
        return 1 if count < 2 else min(2 * math.ceil(count / 2), scenarios)


def choose(model: Problem, backend: str) -> Choice:
    """A kernel where one applies and the back end is `auto`, and else a library."""
    second = model.second
    size, linear = second.n_columns + second.n_rows, _is_linear(model)
    library = scenario_library(second) if backend == "auto" else backend
    factorizer = None
    if not (linear or second.cones) and size <= _DENSE_QP_SIZE:
        factorizer = Factorizer(model)
        factorizer = factorizer if factorizer.is_strictly_convex else None
    if backend == "auto" and factorizer is not None:
        fits = _FACTOR_BYTES * size**2 * model.n_scenarios <= _FACTOR_MEMORY
        kernel = partial(
            BatchedQP, factorizer=factorizer, keep_factors=factorizer.is_shared or fits
        )
        entry_work = _SHARED_FACTOR_WORK if factorizer.is_shared else _OWN_FACTOR_WORK
        work = _ACTIVE_SET_CALL_WORK + entry_work * size**2
        return Choice("batched_qp", library, work, kernel, factorizer)
    is_worth_a_call = model.n_scenarios * library_work(model) > _LEAST_INTERIOR_WORK
    is_curved = second.hessian.nnz > 0 and not second.cones
    if backend == "auto" and is_curved and is_worth_a_call:
        kernel = partial(BatchedInterior, graph=Graph.of_scenario_alone(second))
        work = _INTERIOR_ENTRY_WORK * (size + second.matrix.nnz + second.hessian.nnz)
        return Choice("batched_interior", library, work, kernel, factorizer, _INTERIOR_CALL_WORK)
    many = model.n_scenarios > _FEW_SCENARIOS
    if backend == "auto" and linear and model.first.integer.any():
        rows = second.n_rows - len(bound_rows(second))
        if rows < min(second.n_rows, _SIMPLEX_ROWS):  # a tree makes many passes, even over few
            work = _SIMPLEX_ENTRY_WORK * (size + second.matrix.nnz)
            return Choice("batched_lp", library, work, partial(BoundRows, kernel=BatchedLP))
    if backend == "auto" and linear and many and second.n_rows <= _SIMPLEX_ROWS:
        entry_work = _BUNCHING_ENTRY_WORK if can_bunch(model) else _SIMPLEX_ENTRY_WORK
        return Choice("batched_lp", library, entry_work * (size + second.matrix.nnz), BatchedLP)
    return Choice(library, library, library_work(model), None, factorizer)


def choose_for_few_passes(model: Problem, backend: str) -> Choice:
    """As `choose`, but a short job does not wait for the compiler."""
    linear = _is_linear(model)
    is_short = model.n_scenarios * library_work(model) <= _COMPILER_WORK
    folders = ["linear"] if linear else ["quadratic", "interior"]
    if backend == "auto" and is_short and not all(map(kernels.are_compiled, folders)):
        backend = scenario_library(model.second)
    return choose(model, backend)


def active_set_work(model: Problem, passes: int) -> float:
    """Of some passes of that kernel, with its set-up. Infinite where it plainly does not apply."""
    second = model.second
    size, hessian = second.n_columns + second.n_rows, second.hessian
    if (
        size > _DENSE_QP_SIZE
        or np.count_nonzero(hessian.rows == hessian.columns) < second.n_columns
    ):
        return math.inf
    is_shared = not (second.matrix.is_random or hessian.is_random)
    entry_work = _SHARED_FACTOR_WORK if is_shared else _OWN_FACTOR_WORK
    each_pass = model.n_scenarios * (_ACTIVE_SET_CALL_WORK + entry_work * size**2)
    return passes * each_pass + _FACTOR_SET_UP_WORK * size**3


def library_work(model: Problem) -> float:
    """A rough cost of one scenario in a library."""
    second = model.second
    entries = second.n_columns + second.n_rows + second.matrix.nnz + second.hessian.nnz
    return _LIBRARY_CALL_WORK + _LIBRARY_ENTRY_WORK * entries


def _is_linear(model: Problem) -> bool:
    return not (model.second.hessian.nnz or model.second.cones)
