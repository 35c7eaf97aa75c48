"""Clarabel: an interior-point method for quadratic and conic programs."""

from typing import Any

import clarabel
import numpy as np
import scipy.sparse as sp

from lshaped.backends.balancing import Balance
from lshaped.backends.program import (
    LONG_SOLVE_ENTRIES,
    Answer,
    FactoringBackend,
    Program,
    narrow_csc,
)
from lshaped.model.cones import Cone
from lshaped.model.data import Array
from lshaped.support.clock import Clock

# Large costs or solutions can pass for a ray long before the run has converged.
_RELUCTANT = {"tol_infeas_abs": 1e-15, "tol_infeas_rel": 1e-15, "tol_ktratio": 1e-12}
_EVERY_DIGIT = {"tol_feas": 1e-14, "tol_gap_abs": 1e-14, "tol_gap_rel": 1e-12}
_VARIANTS: list[dict[str, Any]] = [
    {},
    {"max_step_fraction": 0.8, "static_regularization_constant": 1e-11, **_EVERY_DIGIT},
    {"max_step_fraction": 0.9, "equilibrate_enable": False, "min_switch_step_length": 1e-3},
    {"equilibrate_min_scaling": 1e-9, "equilibrate_max_scaling": 1e9, **_RELUCTANT},
]
_BALANCED = len(_VARIANTS)  # the variant that solves again around a rough solution
_BALANCING_ROUNDS = 2  # the first solution may be too rough to show the sizes of its entries
# Even a run that stalled often ends on a point that passes our own check.
_NO_POINT = ("PrimalInfeasible", "DualInfeasible", "MaxTime", "CallbackTerminated")


class Clarabel(FactoringBackend):
    """Clarabel's form is `A z + s = b`, s in a cone: each finite bound becomes one row of A."""

    takes_cones = True
    threads = 1  # the scenarios are the parallelism; 0 leaves it to Clarabel
    _pattern = b""

    def solve(self, program: Program, clock: Clock, start: Any = None) -> Answer | None:
        if self.variant == _BALANCED:
            return self._solve_balanced(program, clock)
        return super().solve(program, clock, start)

    def load(self, program: Program) -> bool:
        lower, upper = program.stacked_bounds()
        masks = (lower == upper, lower > -np.inf, upper < np.inf)
        pattern = b"".join(mask.tobytes() for mask in masks)
        old, self.loaded = self.loaded, program
        if old is None or pattern != self._pattern or not _same_sparsity(program, old):
            self._pattern = pattern
            self._set_up(program, lower, upper)
        else:
            self._update(program, old, lower, upper)
        return True

    def run(self, program: Program, clock: Clock, start: Any) -> Answer | None:
        if program.matrix.nnz >= LONG_SOLVE_ENTRIES:
            self._solver.set_termination_callback(lambda _: clock.remaining == 0)
        solution = self._solver.solve()
        if str(solution.status).endswith(_NO_POINT):
            return None
        rows = len(program.row_lower)
        duals: Any = np.bincount(self._source, self._negated * solution.z, rows)[:rows]
        slack: Any = np.bincount(self._source, solution.s, rows)[:rows] if program.cones else None
        return Answer(np.array(solution.x), duals, slack)

    def _solve_balanced(self, program: Program, clock: Clock) -> Answer | None:
        answer = Clarabel(self.tolerance, variant=3).solve(program, clock)
        for _ in range(_BALANCING_ROUNDS):
            if answer is None or not np.isfinite(answer.z).all():
                return None
            balance = Balance.around(program, answer)
            better = Clarabel(self.tolerance, variant=1).solve(balance.applied(program), clock)
            answer = better and balance.undone(program, better)
        return answer

    def _set_up(self, program: Program, lower: Array, upper: Array) -> None:
        conic = np.concatenate([program.conic_rows(), np.zeros(len(program.cost), bool)])
        equal = lower == upper
        parts = [equal, ~equal & (upper < np.inf), ~equal & ~conic & (lower > -np.inf), conic]
        sizes = [int(part.sum()) for part in parts]
        self._source = np.concatenate([np.flatnonzero(part) for part in parts])
        self._negated = np.repeat([-1.0, -1.0, 1.0, 1.0], sizes)
        self._bound = self._source + len(lower) * (self._negated < 0)
        cones = [clarabel.ZeroConeT(sizes[0]), clarabel.NonnegativeConeT(sizes[1] + sizes[2])]
        cones += [_library_cone(cone) for cone in program.cones]
        # Number the entries, so that new values can be put in the library's order by one gather.
        numbered = program.stacked_matrix()
        numbered.data = np.arange(1.0, numbered.nnz + 1)
        matrix = narrow_csc(numbered[self._source])
        self._entry, self._entry_sign = matrix.data.astype(int) - 1, -self._negated[matrix.indices]
        matrix.data = self._entries(program)
        self._solver: Any = clarabel.DefaultSolver(
            program.upper_hessian(),
            program.cost,
            matrix,
            self._right_side(lower, upper),
            cones,
            self._settings(),
        )

    def _update(self, program: Program, old: Program, lower: Array, upper: Array) -> None:
        changes = {"b": self._right_side(lower, upper).tolist()}
        if program.cost is not old.cost:
            changes["q"] = program.cost.tolist()
        if program.matrix is not old.matrix:
            changes["A"] = self._entries(program).tolist()
        if program.hessian is not old.hessian:
            changes["P"] = program.upper_hessian().data.tolist()
        self._solver.update(**changes)

    def _entries(self, program: Program) -> Array:
        stacked = np.concatenate([program.matrix.data, np.ones(len(program.cost))])
        return stacked[self._entry] * self._entry_sign

    def _right_side(self, lower: Array, upper: Array) -> Array:
        return np.concatenate([-lower, upper])[self._bound]

    def _settings(self) -> Any:
        settings = clarabel.DefaultSettings()
        options = {
            "verbose": False,
            "max_threads": self.threads,
            "presolve_enable": False,  # these two forbid updates of the data
            "chordal_decomposition_enable": False,
            "tol_feas": self.tolerance,
            "tol_gap_abs": self.tolerance,
            "tol_gap_rel": self.tolerance,
        }
        for name, value in (options | _VARIANTS[self.variant]).items():
            setattr(settings, name, value)
        return settings


def _same_sparsity(new: Program, old: Program) -> bool:
    def same(left: sp.csr_array | None, right: sp.csr_array | None) -> bool:
        if left is right or left is None or right is None:
            return left is right
        return np.array_equal(left.indptr, right.indptr) and np.array_equal(
            left.indices, right.indices
        )

    return (
        new.cones == old.cones and same(new.matrix, old.matrix) and same(new.hessian, old.hessian)
    )


def _library_cone(cone: Cone) -> Any:
    match cone.kind:
        case "second_order":
            return clarabel.SecondOrderConeT(cone.size)
        case "exponential":
            return clarabel.ExponentialConeT()
        case "power":
            return clarabel.PowerConeT(cone.exponent)
        case "semidefinite":
            return clarabel.PSDTriangleConeT(cone.order)
