"""Phase I: where to look while no point is feasible, or after one was not.

The nearest point that meets the feasibility cuts lies on the newest of them, and so it usually
misses the next face of Q's domain by a little. Going past the cuts finds a domain that has room
inside, as when more capacity never hurts. A thin one needs the scenarios' own rows, so the hardest
scenarios are solved together with the first stage.

Cuts reach a curved domain only in the limit, always from outside, so there the next point is
pushed inward. A point at which a scenario is too steep for any library is left in the same way.
"""

from dataclasses import dataclass, field

import numpy as np

from lshaped.cutting.guesses import plan_for
from lshaped.cutting.master.master import Master
from lshaped.cutting.search import Search
from lshaped.model.data import Array
from lshaped.model.problem import Problem
from lshaped.recourse.passes import Pass
from lshaped.support.clock import Clock

_FIRST_JOINT = 16  # misses before any scenario joins the first stage: most searches end sooner
_MOST_JOINT_ENTRIES = 100_000  # of an extensive form that a library solves in a few seconds
_REFLECTION = 2.0  # in the cuts: the longest move that nears every feasible point
_PLAIN_TRIES = 3  # misses or failures in a row, before the remedy changes
_FAILED_PASSES = 30  # halvings of the way back to a good point, which leave 1e-9 of it
_MARGINS = (1.0, 0.1)  # how far inside the cuts to aim, as shares of the last miss
_OVERSHOOT = 1.5  # how far past the cuts to retreat, for each miss in a row
_INWARD_RADIUS = 0.1  # of the size of x
_INWARD_GAP = 1e-8
_SHORTEST_SLOPE = 1e-12


@dataclass
class Domain:
    model: Problem
    clock: Clock
    overshoots: bool = True  # the paper's method does not
    anchor: Array | None = None  # where to look for a first feasible point
    first_point: Array | None = None  # a point of the first stage to try before any other
    _core: Array | None = None  # the mean of the feasible points, which lies well inside
    _feasible: int = 0
    _misses: int = 0  # infeasible points in a row
    _missed: Array | None = None
    _distance: float = 0.0  # from the last miss to its deepest cut

    _has_failed: bool = False  # a scenario was beyond the libraries in the last pass
    _unsolved: list[int] = field(default_factory=list)  # from the failed passes in a row
    _next_joint: int = _FIRST_JOINT
    _solved_jointly: frozenset[int] = frozenset()

    @property
    def is_curved(self) -> bool:
        return bool(self.model.second.cones)

    @property
    def has_feasible_point(self) -> bool:
        return self._feasible > 0

    @property
    def is_lost(self) -> bool:
        return len(self._unsolved) > (_FAILED_PASSES if self._feasible else _PLAIN_TRIES)

    def observe(self, point: Array, found: Pass) -> None:
        self._has_failed = found.unsolved is not None and found.infeasible is None
        if found.unsolved is not None and self._has_failed:
            self._unsolved, self._missed = [*self._unsolved, found.unsolved], point
        elif found.value < np.inf:
            self._unsolved = []
        if found.infeasible is None:
            self._misses = 0
        else:
            self._misses, self._missed = self._misses + 1, point
            lengths = np.linalg.norm(found.infeasible.slopes, axis=1)
            self._distance = float(
                (found.infeasible.violations / lengths.clip(_SHORTEST_SLOPE)).max()
            )
        if found.value < np.inf:
            self._feasible += 1
            core = point if self._core is None else self._core
            self._core = core + (point - core) / self._feasible
        elif self.anchor is not None or found.infeasible is None or self._is_circling:
            self.anchor = point

    def first_guess(self, search: Search) -> Array | None:
        """With no anchor, this is the paper's step 1: the master's minimiser, with θ ignored."""
        master, reply = search.master, None
        if (point := self.first_point) is not None:
            self.first_point = None
            return point
        aim = None
        if self._has_failed:
            aim = plan_for(self.model, self._unsolved, self.clock)
        elif self.overshoots and not self.is_curved and self._misses and self._missed is not None:
            aim = self._past_the_cuts(master, self._missed)
        if aim is not None:
            self.anchor = np.pad(aim, (0, master.pool.size - len(aim)))
            reply = master.project(self.anchor)
            return None if reply is None else reply.point
        if self.anchor is None and (point := search.prove_bound()) is not None:
            return point
        center = search.best if self.anchor is None else self.anchor
        if self._is_circling:
            for margin in self._distance * np.array(_MARGINS):
                reply = reply or master.project(center, margin)
        elif master.has_recourse:  # the cuts came from the edge of the domain, and they lead inward
            radius = np.full(len(center), _INWARD_RADIUS * (1 + np.abs(center).max()))
            reply = master.minimize(center, _INWARD_GAP, radius)
        reply = reply or master.project(center)
        return None if reply is None else reply.point

    def retreat(self, search: Search) -> Array | None:
        """After a failure, go half way back. After a miss, go toward the core, past the cuts."""
        if self._has_failed and self._missed is not None:
            return (search.best + self._missed) / 2
        if not (self.is_curved and self._misses) or self._missed is None or self._core is None:
            return None
        cuts = search.master.cuts.feasibility_cuts()
        outside, inside = cuts.at(self._missed), cuts.at(self._core)
        crossed = outside > np.maximum(inside, 0.0)
        to_last_cut = (outside[crossed] / (outside - inside)[crossed]).max(initial=0.0)
        share = _OVERSHOOT * self._misses * to_last_cut
        return self._missed + share * (self._core - self._missed) if 0 < share < 1 else None

    def _past_the_cuts(self, master: Master, missed: Array) -> Array:
        """Where to look after a miss. It is yet to be projected onto the cuts."""
        if self._misses >= self._next_joint:
            # The extensive forms grow in step with the passes spent, so neither outgrows the other.
            self._next_joint = 2 * self._misses
            if (plan := self._plan_for_hardest(master)) is not None:
                return plan
        nearest = master.project(missed)
        return missed if nearest is None else missed + _REFLECTION * (nearest.point - missed)

    def _plan_for_hardest(self, master: Master) -> Array | None:
        """The hardest scenarios are those behind the latest cuts."""
        second, technology = self.model.second, self.model.technology
        entries = second.n_columns + second.matrix.nnz + second.hessian.nnz + technology.nnz
        count = min(self._misses, max(1, _MOST_JOINT_ENTRIES // entries))
        latest_first = master.cuts.feasibility_cuts().scenario[::-1].tolist()
        hardest = [*dict.fromkeys(latest_first)][:count]
        if self._solved_jointly.issuperset(hardest):
            return None
        self._solved_jointly = frozenset(hardest)
        return plan_for(self.model, hardest, self.clock)

    @property
    def _is_circling(self) -> bool:
        return self.is_curved and self._misses >= _PLAIN_TRIES
