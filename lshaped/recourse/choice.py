"""Choose the scenario solver, and the size of its blocks, from the problem's structure."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from lshaped import kernels
from lshaped.model.problem import Problem
from lshaped.recourse.batched_interior import BatchedInterior
from lshaped.recourse.batched_lp import BatchedLP, can_bunch
from lshaped.recourse.batched_qp import BatchedQP
from lshaped.recourse.bound_rows import BoundRows, bound_rows
from lshaped.recourse.factors import Factorizer
from lshaped.recourse.interior.blocks import Graph
from lshaped.recourse.interior.cones import takes
from lshaped.recourse.library import scenario_library
from lshaped.recourse.solver import ScenarioSolver
from lshaped.support.work import (
    COMPILER_PATIENCE,
    ITERATION_WORK,
    KERNEL_WORK,
    LONGEST_TASK,
    OPERATION_WORK,
    SCAN_WORK,
    SHORTEST_TASK,
    library_call_work,
)

_DENSE_QP_SIZE = 800  # variables and rows, beyond which sparse factors beat dense ones
SIMPLEX_ROWS = 3000  # the kernel's dense work vectors lose to HiGHS beyond this
_FEW_SCENARIOS = 8  # a library is done with these before Numba is even imported
_FACTOR_MEMORY = 2**30  # beyond this many bytes, random W and H are factored again in each pass
_FACTOR_BYTES = 24  # of one scenario's factors, for each entry of a size × size matrix


# The shortest block of a library, which loads a model for it, or of the interior-point kernel.
_SLOW_START = 5 * SHORTEST_TASK
_USUAL_BLOCKS, _LARGEST_BLOCK = 8, 32768  # to balance threads, and to bound the memory of duals
_USUAL_LIBRARY_BLOCKS, _LARGEST_LIBRARY_BLOCK = 16, 4096

_USUAL_PASSES = 10  # of a solve


@dataclass(frozen=True)
class Choice:
    name: str  # for `Result.backend`
    library: str  # for all scenarios, or for those that the kernel leaves
    work: float  # a rough cost of one scenario, which sets the sizes of blocks and groups
    kernel: Callable[[Problem], ScenarioSolver] | None = None
    factorizer: Factorizer | None = None  # where the recourse is strictly convex
    shortest_block: float = SHORTEST_TASK  # of a kernel
    is_conic: bool = False  # the kernel has cones, whose barrier gives a Hessian

    def block_count(self, scenarios: int) -> int:
        """An even number or 1, which never depends on the number of threads."""
        total = self.work * scenarios
        if self.kernel is None:
            usual = min(total / _SLOW_START, _USUAL_LIBRARY_BLOCKS)
            count = max(usual, scenarios / _LARGEST_LIBRARY_BLOCK)
        else:
            shortest_blocks = total / self.shortest_block
            usual = min(shortest_blocks, _USUAL_BLOCKS)
            count = max(
                usual, total / max(LONGEST_TASK, self.shortest_block), scenarios / _LARGEST_BLOCK
            )
        return 1 if count < 2 else min(2 * math.ceil(count / 2), scenarios)


def choose(model: Problem, backend: str) -> Choice:
    """A kernel where one applies and the back end is `auto`, and else a library."""
    second, factorizer, kernel = model.second, _factorizer(model), None
    library = scenario_library(second) if backend == "auto" else backend
    if backend == "auto" and factorizer is not None:
        kernel = _active_sets(model, library, factorizer)
    elif backend == "auto" and takes(second.cones):
        kernel = (_simplex if _is_linear(model) else _interior_point)(model, library)
    return kernel or Choice(library, library, library_work(model), None, factorizer)


def _factorizer(model: Problem) -> Factorizer | None:
    """For recourse that is small and strictly convex."""
    if _is_linear(model) or model.second.cones or _size(model) > _DENSE_QP_SIZE:
        return None
    factorizer = Factorizer(model)
    return factorizer if factorizer.is_strictly_convex else None


def _active_sets(model: Problem, library: str, factorizer: Factorizer) -> Choice:
    fits = _FACTOR_BYTES * _size(model) ** 2 * model.n_scenarios <= _FACTOR_MEMORY
    kernel = partial(BatchedQP, factorizer=factorizer, keep_factors=factorizer.is_shared or fits)
    work = _active_set_scenario_work(model, factorizer.is_shared)
    return Choice("batched_qp", library, work, kernel, factorizer)


def _interior_point(model: Problem, library: str) -> Choice | None:
    second, pass_work = model.second, model.n_scenarios * library_work(model)
    is_short = _USUAL_PASSES * pass_work <= COMPILER_PATIENCE
    if pass_work <= _SLOW_START or (second.cones and is_short and not _are_compiled(model)):
        return None
    kernel = partial(BatchedInterior, graph=Graph.of_scenario_alone(second))
    work = ITERATION_WORK * (_size(model) + second.matrix.nnz + second.hessian.nnz)
    is_conic = bool(second.cones)
    # A block must fill its packs, and a warm start leaves less work to hide Python's share.
    shortest = max(kernels.LANES * work, LONGEST_TASK / 2 if is_conic else _SLOW_START)
    return Choice("batched_interior", library, work, kernel, None, shortest, is_conic)


def _simplex(model: Problem, library: str) -> Choice | None:
    second, entries = model.second, _size(model) + model.second.matrix.nnz
    if model.has_integers:  # a tree makes many passes, even over few scenarios
        rows = second.n_rows - len(bound_rows(second))
        if rows < min(second.n_rows, SIMPLEX_ROWS):
            kernel = partial(BoundRows, kernel=BatchedLP)
            return Choice("batched_lp", library, KERNEL_WORK * entries, kernel)
    is_few = model.n_scenarios <= _FEW_SCENARIOS and not second.integer.any()
    if is_few or second.n_rows > SIMPLEX_ROWS:
        return None
    entry_work = SCAN_WORK if can_bunch(model) else KERNEL_WORK
    if second.integer.any():  # a tree's points lie far apart, and its MIPs need threads too
        entry_work = ITERATION_WORK // 2
    return Choice("batched_lp", library, entry_work * entries, BatchedLP)


def backend_for_few_passes(model: Problem) -> str:
    """A short job does not wait for the compiler."""
    is_short = model.n_scenarios * library_work(model) <= COMPILER_PATIENCE
    must_wait = is_short and not _are_compiled(model)
    return scenario_library(model.second) if must_wait else "auto"


def _are_compiled(model: Problem) -> bool:
    if model.second.integer.any():
        return kernels.are_compiled("linear") and kernels.are_compiled("integer")
    curved = ["conic"] if model.second.cones else ["interior", "quadratic"]
    return all(map(kernels.are_compiled, ["linear"] if _is_linear(model) else curved))


def active_set_work(model: Problem, passes: int) -> float:
    """Of some passes of that kernel, with its set-up. Infinite where it plainly does not apply."""
    second, hessian = model.second, model.second.hessian
    is_curved = np.count_nonzero(hessian.rows == hessian.columns) == second.n_columns
    if _size(model) > _DENSE_QP_SIZE or not is_curved:
        return math.inf
    each = _active_set_scenario_work(model, not (second.matrix.is_random or hessian.is_random))
    return passes * model.n_scenarios * each + OPERATION_WORK * _size(model) ** 3


def _active_set_scenario_work(model: Problem, shares_factors: bool) -> float:
    entry_work = OPERATION_WORK if shares_factors else SCAN_WORK
    return ITERATION_WORK + entry_work * _size(model) ** 2


def library_work(model: Problem) -> float:
    """A rough cost of one scenario in a library."""
    second = model.second
    entries = second.n_columns + second.n_rows + second.matrix.nnz + second.hessian.nnz
    return library_call_work(entries)


def _is_linear(model: Problem) -> bool:
    return not (model.second.hessian.nnz or model.second.cones)


def _size(model: Problem) -> int:
    return model.second.n_columns + model.second.n_rows
