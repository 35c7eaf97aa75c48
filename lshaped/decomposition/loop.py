"""The one cutting-plane loop. A method chooses its parts; see `methods`."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from lshaped.decomposition.feasibility import Domain
from lshaped.master.master import rounding_error
from lshaped.master.search import Search
from lshaped.model.data import Array
from lshaped.model.risk import CVaR, measure
from lshaped.recourse.local import Recourse
from lshaped.recourse.passes import Pass
from lshaped.steps import Step
from lshaped.support.clock import Clock, Stop
from lshaped.support.status import Status

_LARGEST_POINT = 1e18


@dataclass
class Loop:
    search: Search
    recourse: Recourse
    step: Step
    domain: Domain
    clock: Clock
    probabilities: Array
    risk: CVaR | None
    has_descent_ray: Callable[[], bool]
    check_point: Callable[[Array], None]  # raises if a step left the first stage
    textbook: bool  # keep every cut, and stop on the paper's test at the latest point
    bound_interval: int  # prove a bound at least this often
    polish: bool = False  # spend one more pass on a cleaner x
    nfe: int = 0
    nop: int = 0
    rvt: float = math.inf
    retries: int = 0
    _stalls: int = 0
    _precise: bool = False
    _unbounded_masters: int = 0
    _first_length: float = math.inf
    _ray_excluded: bool = False

    def run(self, after_iteration: Callable[[str], None]) -> None:
        """Return at the optimum, and raise `Stop` for every other outcome."""
        try:
            point = self._next_point()
            while point is not None:
                self.check_point(point)
                found = self.recourse.evaluate(point, self._precise, self.clock)
                self._count(found)
                try:
                    improved = self._record_point(point, found)
                    added = self._add_cuts(point, found, improved)
                    self._watch_for_stall(improved or added > 0 or found.unsolved is not None)
                    point = self._next_point()
                except Stop:
                    with suppress(Stop):  # a limit must not replace this outcome
                        after_iteration(_kind(found))
                    raise
                after_iteration(_kind(found))
        except Stop as stop:
            if not (stop.is_limit and self._finished()):
                raise

    def _count(self, found: Pass) -> None:
        self.nfe += bool(found.infeasible)
        self.nop += not found.infeasible
        self.retries += found.retries

    def _record_point(self, point: Array, found: Pass) -> bool:
        """The upper bound is only ever the full evaluation of a point."""
        search = self.search
        recourse_cost, value_at_risk = found.value, None
        if self.risk is not None and found.costs is not None and found.value < math.inf:
            recourse_cost, value_at_risk = measure(self.risk, found.costs, self.probabilities)
        if found.value < math.inf and (found.unbounded is not None or recourse_cost == -math.inf):
            which = "the scenarios" if found.unbounded is None else f"scenario {found.unbounded}"
            raise Stop(Status.UNBOUNDED, f"the cost of {which} is unbounded at a feasible x")
        gradient = found.slopes.sum(axis=0)
        value = search.master.first_stage_cost(point) + recourse_cost
        value += float(rounding_error(point, np.abs(gradient) + np.abs(search.master.first.cost)))
        if search.has_point:
            self.step.review(search, point, value)
        self.domain.observe(point, found)
        if self.domain.is_lost:
            self._give_up(f"no library could solve scenario {found.unsolved}")
        self.rvt = value - search.lower
        if not value < search.upper:
            return False
        search.best, search.upper, search.value_at_risk = point.copy(), value, value_at_risk
        search.best[search.n_decisions :] = value_at_risk or 0.0
        search.slope = 1e-9 + float(np.abs(gradient[: search.n_decisions]).sum())
        self._first_length = min(self._first_length, search.length)
        return True

    def _add_cuts(self, point: Array, found: Pass, improved: bool) -> int:
        master = self.search.master
        if improved and not self.textbook:
            master.drop_idle_cuts()
        if improved:
            master.drop_noisy_curvature(point, self.search.tolerance)
        master.cuts.idle[:] += 1
        return master.add_cuts(point, found, self.search.tolerance)

    def _next_point(self) -> Array | None:
        """None once the gap is closed."""
        search = self.search
        point = None
        if not search.has_point:
            point = self.domain.first_guess(search)
        elif not self._finished():
            if self._stalls or (self.nfe + self.nop) % self.bound_interval == 0:
                point = search.prove_bound()
            if point is None or not self._stalls:
                point = self.domain.retreat(search)
                point = self.step.propose(search) if point is None else point
        if self._finished():
            return self._last_look()
        self._watch_for_ray()
        if point is None:
            self._give_up("no library could solve the master")
        if np.abs(point).max() > _LARGEST_POINT:
            self._give_up("x grows without end, yet no ray proves the problem unbounded")
        return point

    def _last_look(self) -> Array | None:
        """A linear problem's optimum is a vertex, which the master's minimiser now often is."""
        search, wanted, self.polish = self.search, self.polish, False
        if not (wanted and self.nop and search.gap > 1e-9 * abs(search.upper)):
            return None
        point = search.prove_bound()
        return (
            point
            if point is not None and np.abs(point - search.best).max() < 0.01 * search.length
            else None
        )

    def _finished(self) -> bool:
        search = self.search
        if search.lower > search.upper + max(search.tolerance, 1e-9 * (1 + abs(search.upper))):
            search.lower = -math.inf
            self._give_up("rounding errors put the lower bound above the upper bound")
        if self.textbook and not self._stalls:
            return search.converged and self.rvt <= search.tolerance
        self.rvt = search.gap
        return search.converged

    def _watch_for_stall(self, progressed: bool) -> None:
        """A pass that teaches nothing: try the master's own minimiser, then more digits."""
        self._stalls = 0 if progressed else self._stalls + 1
        if self._stalls >= 2:
            self._precise = True
            self.search.master.change_solver()
            self.search.forget_proof()
        if self._stalls > 4 and not self.search.converged:
            self._give_up(
                "the cuts no longer separate the master's point: rescale, or ask for less"
            )

    def _watch_for_ray(self) -> None:
        """The proof costs an LP over all distinct scenarios, so wait until there is cause."""
        search = self.search
        if search.has_point and search.lower == -math.inf:
            self._unbounded_masters += 1
            far = search.length > 1e3 * self._first_length
            if far or self._unbounded_masters > 20 + 2 * len(search.best):
                self._require_no_ray()

    def _require_no_ray(self) -> None:
        if not self._ray_excluded and self.has_descent_ray():
            raise Stop(Status.UNBOUNDED, "the objective improves without end from a feasible x")
        self._ray_excluded = True

    def _give_up(self, reason: str) -> NoReturn:
        if self.search.has_point and self.search.lower == -math.inf:
            self._require_no_ray()
        raise Stop(Status.NUMERICAL_ERROR, reason)


def _kind(found: Pass) -> str:
    return "feasibility" if found.infeasible else "optimality"
