"""Choose the scenario solver, and the size of its blocks, from the problem's structure."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from lshaped.backends.verified import default_library
from lshaped.model.problem import Problem
from lshaped.recourse.batched_lp import BatchedLP, can_bunch
from lshaped.recourse.batched_qp import BatchedQP
from lshaped.recourse.factors import Factorizer
from lshaped.recourse.solver import ScenarioSolver

_DENSE_QP_SIZE = 800  # variables and rows, beyond which a sparse library beats dense factors
_SIMPLEX_ROWS = 3000
_FEW_SCENARIOS = 8  # a library is done with these before Numba is even imported
_FACTOR_MEMORY = 2**30  # beyond this many bytes, random W and H are factored again in each pass


@dataclass(frozen=True)
class Choice:
    name: str  # for `Result.backend`
    library: str  # for all scenarios, or for those that the kernel leaves
    seconds: float  # a rough cost of one scenario, which only sets the size of blocks
    kernel: Callable[[Problem], ScenarioSolver] | None = None
    factorizer: Factorizer | None = None  # where the recourse is strictly convex

    def block_count(self, scenarios: int) -> int:
        """Blocks are short, so that limits act promptly, and never depend on the thread count."""
        total = self.seconds * scenarios
        if self.kernel is None:
            count = max(min(scenarios // 16, 16), scenarios / 4096)
        else:
            count = max(min(total / 0.001, 8), total / 0.02, scenarios / 32768)
        return 1 if count < 2 else min(2 * math.ceil(count / 2), scenarios)


def choose(model: Problem, backend: str) -> Choice:
    second = model.second
    size = second.n_columns + second.n_rows
    linear = not (second.hessian.nnz or second.cones)
    factorizer = None
    if not (linear or second.cones) and size <= _DENSE_QP_SIZE:
        factorizer = Factorizer(model)
        factorizer = factorizer if factorizer.is_strictly_convex else None
    library = default_library(linear) if backend == "auto" else backend
    if backend == "auto" and factorizer is not None:
        keep = factorizer.is_shared or 24 * size**2 * model.n_scenarios <= _FACTOR_MEMORY
        seconds = (3e-10 if factorizer.is_shared else 3e-9) * size**2 + 2e-7
        return Choice(
            "batched_qp",
            library,
            seconds,
            lambda part: BatchedQP(part, factorizer, keep),
            factorizer,
        )
    many = model.n_scenarios > _FEW_SCENARIOS
    if backend == "auto" and linear and many and second.n_rows <= _SIMPLEX_ROWS:
        seconds = (2e-9 if can_bunch(model) else 2e-8) * (size + second.matrix.nnz)
        return Choice("batched_lp", library, seconds, BatchedLP)
    return Choice(library, library, 1e-3, None, factorizer)
