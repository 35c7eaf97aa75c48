"""The cut model: first(x) + Σ θ_g, with each θ_g above the cuts of its group of scenarios."""

from dataclasses import replace

import numpy as np

from lshaped.backends.program import Program
from lshaped.cutting.master.request import Reply, Request
from lshaped.cutting.master.solvers import MasterSolvers
from lshaped.cutting.pool import FEASIBILITY, Cuts, NewCuts
from lshaped.model.data import Array, Indices, fastest_form
from lshaped.recourse.curvature import Curvature
from lshaped.support.clock import Clock

_IDLE_LIMIT = 5  # iterations without a multiplier, after which a cut may go
# So many cuts stay, however idle. A kink that the model forgets is found again by a failed step.
_SPARE_PER_GROUP, _SPARE_PER_VARIABLE = 2, 10
_ACTIVE_MULTIPLIER = 1e-3  # an interior-point method leaves smaller ones on slack cuts
_LEAST_RAISE = 0.01  # of the tolerance: all the cuts of a pass that raise the model less are noise
_REAL_MISS = 2  # times the point's violation of the cuts so far, which is the master's own error
_PROJECTION_GAP = 1e-9  # relative to the size of the point
_EXACTLY_FEASIBLE = 1e-10  # the relative residual up to which a point needs no projection
_HEIGHT_ROUNDING = 1e-15  # relative errors: of a height,
_SLOPE_ROUNDING = 4e-15  # of slope'x,
_CURVATURE_ROUNDING = 2e-15  # and of x'Cx
_CURVATURE_NOISE_SHARE = 1 / 30  # of the tolerance, beyond which C does more harm than good
_NEARBY = 1e4  # rounding errors at points up to this size are within the certificates' charges


class Master:
    def __init__(
        self,
        first: Program,
        constant: float,
        groups: int,
        clock: Clock,
        curvature: Curvature | None = None,
        interior: bool = True,
        by_simplex: bool = False,
    ) -> None:
        """With `curvature`, its quadratic joins the objective, and only the rest of Q is cut.

        `interior` allows the compiled interior-point method, where the first stage is small.
        `by_simplex` keeps the masters with no proximal term from it.
        """
        self.first, self.constant, self.groups, self.clock = first, constant, groups, clock
        self.curvature = curvature
        self.cuts = Cuts.none(len(first.cost))
        self.has_recourse = False  # whether every group has a cut
        self._quadratic = None if curvature is None else curvature.total()
        self.solvers = MasterSolvers(first, self._quadratic, groups, clock, interior, by_simplex)
        self._first_hessian = None if first.hessian is None else fastest_form(first.hessian)
        self._first_rows = fastest_form(first.matrix)
        self._serial = 0

    def first_stage_cost(self, point: Array) -> float:
        curved = 0.0 if self._first_hessian is None else self._first_hessian @ point
        return float(self.constant + point @ (self.first.cost + curved / 2))

    def thetas(self, point: Array) -> Array:
        """θ_g at the point: the highest cut of each group, or −inf where it has none."""
        return self.cuts.heights(point, self.groups)[:-1]

    def value(self, point: Array) -> float:
        """The model's value, which is at most the true one."""
        curved = 0.0 if self._quadratic is None else point @ self._quadratic @ point / 2
        return float(self.first_stage_cost(point) + curved + self.thetas(point).sum())

    def add_feasibility_cuts(self, new: NewCuts) -> int:
        """Add those that cut the point off by more than the master's own inexactness."""
        if new.feasibility is None:
            return 0
        scenarios, violations, slopes = new.feasibility
        kept = np.flatnonzero(
            violations > _REAL_MISS * self.cuts.heights(new.point, self.groups)[-1]
        )
        intercepts = _intercepts(new.point, violations[kept], slopes[kept])
        self.extend(slopes[kept], intercepts, np.full(len(kept), FEASIBILITY), scenarios[kept])
        return len(kept)

    def add_optimality_cuts(self, new: NewCuts, tolerance: float) -> int:
        """Add those that raise the model by a fair part of `tolerance`."""
        point, heights, slopes = new.point, new.heights, new.slopes
        if self.curvature is not None:
            gradients = self.curvature.gradients(point)[new.groups]
            heights, slopes = heights - gradients @ point / 2, slopes - gradients
        intercepts = _intercepts(point, heights, slopes)
        raised = intercepts + slopes @ point - self.thetas(point)[new.groups]
        least = _LEAST_RAISE * tolerance / self.groups + _HEIGHT_ROUNDING * np.abs(heights)
        kept = np.flatnonzero(raised > least)
        self.extend(slopes[kept], intercepts[kept], new.groups[kept], np.full(len(kept), -1))
        return len(kept)

    def extend(self, slopes: Array, intercepts: Array, group: Indices, scenario: Indices) -> None:
        if not len(group):
            return
        keys = self._serial + np.arange(len(group))
        self._serial += len(group)
        idle = np.zeros_like(keys)
        self.cuts = self.cuts.joined(Cuts(slopes, intercepts, group, scenario, idle, keys))
        if not self.has_recourse:
            self.has_recourse = bool(np.isin(np.arange(self.groups), self.cuts.group).all())

    def age_cuts(self) -> None:
        self.cuts.idle[:] += 1

    def drop_idle_cuts(self, best: Array) -> None:
        """Call this only after progress, or the same cuts could come and go for ever.

        The model's value at the best point stays as it is.
        """
        cuts = self.cuts
        idle = np.sort(cuts.idle[cuts.group != FEASIBILITY])
        spare = _SPARE_PER_GROUP * self.groups + _SPARE_PER_VARIABLE * len(self.first.cost)
        if len(idle) > spare:
            recent = cuts.idle <= max(_IDLE_LIMIT, idle[spare] - 1)
            highest = cuts.at(best) == cuts.heights(best, self.groups)[cuts.group]
            self.cuts = cuts.only(recent | highest | (cuts.group == FEASIBILITY))

    def drop_noisy_curvature(self, point: Array, tolerance: float) -> None:
        """Far from the origin, ½ x'Cx and the cuts cancel. The cuts hold without it, as C ⪰ 0."""
        if self._cancellation(point) > _CURVATURE_NOISE_SHARE * tolerance > 0:
            self.curvature = self._quadratic = None
            self.solvers.drop_quadratic()

    def minimize(
        self, center: Array, gap: float, radius: Array | None = None, metric: Array | None = None
    ) -> Reply | None:
        """Minimise the model, within a box or with a proximal term. None if it has no minimum."""
        return self._solve(Request(self.cuts, True, self.has_recourse, center, gap, radius, metric))

    def project(self, center: Array, margin: float = 0.0) -> Reply | None:
        """A first-stage point near `center`, at least `margin` inside each feasibility cut."""
        cuts, scale = self.cuts, 1 + np.abs(center).max()
        metric = np.full(len(center), 1 / scale)
        request = Request(cuts, False, False, center, _PROJECTION_GAP * scale, metric=metric)
        if margin > 0:
            intercepts = cuts.intercepts + margin * np.linalg.norm(cuts.slopes, axis=1)
            tightened = replace(cuts, intercepts=intercepts)
            return self._solve(replace(request, cuts=tightened, is_tightened=True))
        if self._admits(center):
            return Reply(center, np.zeros(len(cuts)), -np.inf)
        return self._solve(request)

    def _admits(self, point: Array) -> bool:
        first = self.first
        if first.cones or self.cuts.heights(point, self.groups)[-1] > 0:
            return False
        activity = self._first_rows @ point
        violation = np.maximum(first.row_lower - activity, activity - first.row_upper)
        allowed = _EXACTLY_FEASIBLE * (1 + abs(self._first_rows) @ np.abs(point))
        is_inside = (first.lower <= point) & (point <= first.upper)
        return bool(is_inside.all() and (violation <= allowed).all())

    def _solve(self, request: Request) -> Reply | None:
        self.clock.check()
        reply = self.solvers.solve(request)
        if reply is not None and request.proves_bound:
            reply = replace(reply, bound=reply.bound - self._cancellation(reply.point))
        if reply is not None and request.with_recourse:
            # A group's multipliers sum to one, so its largest is never taken for idle.
            self.cuts.idle[reply.multipliers > min(_ACTIVE_MULTIPLIER, 0.5 / len(self.cuts))] = 0
        return reply

    def _cancellation(self, point: Array) -> float:
        if self._quadratic is None:
            return 0.0
        size = np.abs(point)
        return float(_CURVATURE_ROUNDING * size @ np.abs(self._quadratic) @ size)


def _intercepts(point: Array, heights: Array, slopes: Array) -> Array:
    """Lowered by their rounding error, so that a cut from afar still holds near the optimum."""
    return heights - slopes @ point - rounding_error(point, slopes)


def rounding_error(point: Array, slopes: Array) -> Array:
    """Of a value at a remote point, where large terms may have cancelled."""
    return _SLOPE_ROUNDING * (np.abs(slopes) @ np.maximum(np.abs(point) - _NEARBY, 0.0))
