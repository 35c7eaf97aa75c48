"""The cut model: first(x) + Σ θ_g, with each θ_g above the cuts of its group of scenarios."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from lshaped.backends.certificate import certify
from lshaped.backends.program import Answer, Program
from lshaped.master import dense
from lshaped.master.cuts import FEASIBILITY, Cuts
from lshaped.master.library import LibraryMaster
from lshaped.master.request import Reply, Request
from lshaped.model.data import Array, Indices, fastest_form
from lshaped.recourse.curvature import Curvature
from lshaped.recourse.passes import Pass
from lshaped.support.clock import Clock

_IDLE_LIMIT = 5


class Master:
    def __init__(
        self,
        first: Program,
        constant: float,
        groups: int,
        clock: Clock,
        curvature: Curvature | None = None,
        interior: bool = True,
    ) -> None:
        """With `curvature`, its quadratic joins the objective, and only the rest of Q is cut.

        `interior` allows the compiled interior-point method, where the first stage is small.
        """
        self.first, self.constant, self.groups, self.clock = first, constant, groups, clock
        self.curvature = curvature
        self.cuts = Cuts.none(len(first.cost))
        self.has_recourse = False  # whether every group has a cut
        self._quadratic = None if curvature is None else curvature.total()
        rows, columns = first.matrix.shape
        self.is_small = (
            columns <= dense.MAX_VARIABLES and rows <= dense.MAX_ROWS and not first.cones
        )
        self.interior = interior and self.is_small
        self._first_hessian = None if first.hessian is None else fastest_form(first.hessian)
        self._handed_over = 0
        self._serial = 0

    @property
    def retries(self) -> int:
        return self._handed_over + (self._library.solver.retries if "_library" in vars(self) else 0)

    def first_stage_cost(self, point: Array) -> float:
        curved = 0.0 if self._first_hessian is None else self._first_hessian @ point
        return float(self.constant + point @ (self.first.cost + curved / 2))

    def value(self, point: Array) -> float:
        """The model's value, which is at most the true one."""
        curved = 0.0 if self._quadratic is None else point @ self._quadratic @ point / 2
        recourse = self.cuts.heights(point, self.groups)[:-1].sum()
        return float(self.first_stage_cost(point) + curved + recourse)

    def add_cuts(self, point: Array, found: Pass, tolerance: float) -> int:
        """Add the cuts of a pass that raise the model by a fair part of `tolerance`. Count them."""
        before = len(self.cuts)
        highest = self.cuts.heights(point, self.groups)
        heights, slopes, whole = found.heights, found.slopes, found.missing == 0
        if whole.any() if self.has_recourse else whole.all():
            if self.curvature is not None:
                gradients = self.curvature.gradients(point)
                heights, slopes = heights - gradients @ point / 2, slopes - gradients
            intercepts = _intercepts(point, heights, slopes)
            raised = intercepts + slopes @ point - highest[:-1]
            least = 0.01 * tolerance / self.groups + 1e-15 * np.abs(heights)
            new = np.flatnonzero(whole & (raised > least))
            self.extend(slopes[new], intercepts[new], new, np.full(len(new), -1))
        if found.infeasible is not None:
            scenarios, violations, slopes = found.infeasible
            new = violations > 2 * highest[-1]  # else the master's own inexactness is to blame
            intercepts = _intercepts(point, violations, slopes)[new]
            self.extend(
                slopes[new], intercepts, np.full(len(intercepts), FEASIBILITY), scenarios[new]
            )
        return len(self.cuts) - before

    def extend(self, slopes: Array, intercepts: Array, group: Indices, scenario: Indices) -> None:
        keys = self._serial + np.arange(len(group))
        self._serial += len(group)
        self.cuts = self.cuts.joined(Cuts(slopes, intercepts, group, scenario, 0 * keys, keys))
        self.has_recourse = self.has_recourse or bool(np.any(group != FEASIBILITY))

    def drop_idle_cuts(self) -> None:
        """Call this only after progress, or the same cuts could come and go for ever."""
        cuts = self.cuts
        if len(cuts) > 2 * (self.groups + len(self.first.cost)):
            self.cuts = cuts.only((cuts.idle <= _IDLE_LIMIT) | (cuts.group == FEASIBILITY))

    def drop_noisy_curvature(self, point: Array, tolerance: float) -> None:
        """Far from the origin, ½ x'Cx and the cuts cancel. The cuts hold without it, as C ⪰ 0."""
        if 30 * self._cancellation(point) > tolerance > 0:
            self._handed_over, self.curvature, self._quadratic = self.retries, None, None
            for solver in ("_dense", "_library"):
                vars(self).pop(solver, None)

    def _cancellation(self, point: Array) -> float:
        size = np.abs(point)
        return (
            0.0 if self._quadratic is None else float(2e-15 * size @ np.abs(self._quadratic) @ size)
        )

    def change_solver(self) -> None:
        """After a stall: alternate between the compiled method and a library at its tightest."""
        self._handed_over = self.retries + 1
        self._library = LibraryMaster(self.first, self._quadratic, self.groups, self.clock, 1e-12)
        self.interior = self.is_small and not self.interior

    def minimize(
        self, center: Array, gap: float, radius: Array | None = None, metric: Array | None = None
    ) -> Reply | None:
        """Minimise the model, within a box or with a proximal term. None if it has no minimum."""
        return self._solve(Request(self.cuts, True, self.has_recourse, center, gap, radius, metric))

    def project(self, center: Array, margin: float = 0.0) -> Reply | None:
        """A first-stage point near `center`, at least `margin` inside each feasibility cut."""
        cuts, scale = self.cuts, 1 + np.abs(center).max()
        request = Request(
            cuts, False, False, center, 1e-9 * scale, None, np.full(len(center), 1 / scale)
        )
        if margin > 0:
            intercepts = cuts.intercepts + margin * np.linalg.norm(cuts.slopes, axis=1)
            return self._solve(
                replace(request, cuts=replace(cuts, intercepts=intercepts), is_tightened=True)
            )
        return (
            Reply(center, np.zeros(len(cuts)), -np.inf)
            if self._admits(center)
            else self._solve(request)
        )

    def _admits(self, point: Array) -> bool:
        if self.first.cones or self.cuts.heights(point, self.groups)[-1] > 0:
            return False
        checked = certify(self.first, Answer(point, np.zeros(len(self.first.row_lower))))
        return bool(checked.primal_error[0] <= 1e-10) and np.array_equal(checked.z, point)

    def _solve(self, request: Request) -> Reply | None:
        self.clock.check()
        reply = self._dense.solve(request) if self.interior else None
        if reply is None:
            reply = self._library.solve(request)
            self._handed_over += self.interior and reply is not None
        if reply is not None and request.proves_bound:
            reply = replace(reply, bound=reply.bound - self._cancellation(reply.point))
        if reply is not None and request.with_recourse:
            # A group's multipliers sum to one, so its largest is never taken for idle.
            self.cuts.idle[reply.multipliers > min(1e-3, 0.5 / len(self.cuts))] = 0
        return reply

    @cached_property
    def _dense(self) -> dense.DenseMaster:
        return dense.DenseMaster(self.first, self._quadratic, self.groups)

    @cached_property
    def _library(self) -> LibraryMaster:
        return LibraryMaster(self.first, self._quadratic, self.groups, self.clock, 1e-9)


def _intercepts(point: Array, heights: Array, slopes: Array) -> Array:
    """Lowered by their rounding error, so that a cut from afar still holds near the optimum."""
    return heights - slopes @ point - rounding_error(point, slopes)


def rounding_error(point: Array, slopes: Array) -> Array:
    """Of a value at a remote point, where large terms may have cancelled."""
    return 4e-15 * (np.abs(slopes) @ np.maximum(np.abs(point) - 1e4, 0.0))
