"""The cut model: first(x) + Σ θ_g, with each θ_g above the cuts of its group of scenarios."""

from dataclasses import replace

import numpy as np

from lshaped.backends.program import Program
from lshaped.cutting.master.request import Reply, Request
from lshaped.cutting.master.solvers import MasterSolvers
from lshaped.cutting.pool import FEASIBILITY, CutPool, Cuts, NewCuts
from lshaped.model.data import Array, fastest_form
from lshaped.model.tolerances import ROUNDING, SOLVER_TOLERANCE
from lshaped.recourse.curvature import Curvature
from lshaped.support.clock import Clock

_ACTIVE_MULTIPLIER = 1e-3  # an interior-point method leaves smaller ones on slack cuts
_CURVATURE_NOISE_SHARE = 1 / 30  # of the tolerance, beyond which C does more harm than good


class Master:
    def __init__(
        self,
        first: Program,
        constant: float,
        pool: CutPool,
        clock: Clock,
        curvature: Curvature | None = None,
        by_simplex: bool = False,
    ) -> None:
        """With `curvature`, its quadratic joins the objective, and only the rest of Q is cut.

        `by_simplex` prefers that method for linear masters, even where the first stage is small.
        """
        self.first, self.constant, self.pool, self.clock = first, constant, pool, clock
        self.groups, self.curvature = pool.groups, curvature
        self._quadratic = None if curvature is None else curvature.total()
        self.solvers = MasterSolvers(first, self._quadratic, pool.groups, clock, by_simplex)
        self._first_hessian = None if first.hessian is None else fastest_form(first.hessian)
        self._first_rows = fastest_form(first.matrix)

    @property
    def cuts(self) -> Cuts:
        return self.pool.cuts

    @property
    def has_recourse(self) -> bool:
        """Whether every θ has a cut."""
        return self.pool.has_recourse

    def first_stage_cost(self, point: Array) -> float:
        curved = 0.0 if self._first_hessian is None else self._first_hessian @ point
        return float(self.constant + point @ (self.first.cost + curved / 2))

    def plan_cost(self, point: Array) -> float:
        """The first-stage cost of a mixture of this master's points, or +inf if it is no plan."""
        return self.first_stage_cost(point)

    def thetas(self, point: Array) -> Array:
        """θ_g at the point: the highest cut of each group, or −inf where it has none."""
        return self.pool.heights(point)[:-1]

    def value(self, point: Array) -> float:
        """The model's value, which is at most the true one."""
        curved = 0.0 if self._quadratic is None else point @ self._quadratic @ point / 2
        return float(self.first_stage_cost(point) + curved + self.thetas(point).sum())

    def add_cuts(self, new: NewCuts, tolerance: float) -> int:
        """Add those that remove their point, or raise the model by a fair part of `tolerance`."""
        if self.curvature is not None:
            gradients = self.curvature.gradients(new.point)[new.groups]
            heights = new.heights - gradients @ new.point / 2
            new = replace(new, heights=heights, slopes=new.slopes - gradients)
        added = self.pool.add_violated(new, tolerance)
        self.clock.counters.add("cuts", added)
        return added

    def drop_idle_cuts(self, best: Array) -> None:
        """Call this only after progress. The model's value at the best point stays as it is."""
        self.pool.drop_inactive(best, needed=self.cuts.group == FEASIBILITY)

    def drop_noisy_curvature(self, point: Array, tolerance: float) -> None:
        """Far from the origin, ½ x'Cx and the cuts cancel. The cuts hold without it, as C ⪰ 0."""
        if self._cancellation(point) > _CURVATURE_NOISE_SHARE * tolerance > 0:
            self.curvature = self._quadratic = None
            self.solvers = MasterSolvers(self.first, None, self.groups, self.clock, False)

    def minimize(
        self, center: Array, gap: float, radius: Array | None = None, metric: Array | None = None
    ) -> Reply | None:
        """Minimise the model, within a box or with a proximal term. None if it has no minimum."""
        cuts = self.cuts if self.has_recourse else self.cuts.feasibility_cuts()
        return self._solve(Request(cuts, True, self.has_recourse, center, gap, radius, metric))

    def project(self, center: Array, margin: float = 0.0) -> Reply | None:
        """A first-stage point near `center`, at least `margin` inside each feasibility cut."""
        cuts, scale = self.cuts.feasibility_cuts(), 1 + np.abs(center).max()
        if margin > 0:
            intercepts = cuts.intercepts + margin * np.linalg.norm(cuts.slopes, axis=1)
            cuts = replace(cuts, intercepts=intercepts)
        elif np.all(cuts.at(center) <= 0) and self._admits(center):
            return Reply(center, np.zeros(len(cuts)))
        gap, metric = SOLVER_TOLERANCE * scale, np.full(len(center), 1 / scale)
        return self._solve(Request(cuts, False, False, center, gap, None, metric, margin > 0))

    def _admits(self, point: Array) -> bool:
        """Whether it meets the first stage as well as a solver's answer would."""
        first = self.first
        activity = self._first_rows @ point
        violation = np.maximum(first.row_lower - activity, activity - first.row_upper)
        allowed = SOLVER_TOLERANCE / 10 * (1 + abs(self._first_rows) @ np.abs(point))
        is_inside = (first.lower <= point) & (point <= first.upper)
        return bool(not first.cones and is_inside.all() and (violation <= allowed).all())

    def _solve(self, request: Request) -> Reply | None:
        self.clock.check()
        with self.clock.timing("master"):
            reply = self.solvers.solve(request)
        if reply is not None and request.proves_bound and self._quadratic is not None:
            reply = replace(reply, bound=reply.bound - self._cancellation(reply.point))
        if reply is not None and request.with_recourse:
            # A group's multipliers sum to one, so its largest is never taken for inactive.
            least = min(_ACTIVE_MULTIPLIER, 0.5 / len(request.cuts))
            self.pool.mark_active(request.cuts.keys[reply.multipliers > least])
        return reply

    def _cancellation(self, point: Array) -> float:
        if self._quadratic is None:
            return 0.0
        size = np.abs(point)
        return float(2 * ROUNDING * size @ np.abs(self._quadratic) @ size)
