"""The rows and bounds of the first stage and a few scenarios, and whether they can all hold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from lshaped.backends.formulations import stage_program
from lshaped.backends.highs_farkas import point_or_ray
from lshaped.backends.highs_mip import solve_mip
from lshaped.backends.program import Program
from lshaped.backends.verified import Outcome, VerifiedSolver
from lshaped.model.cones import Cone
from lshaped.model.data import Array, Indices, Mask
from lshaped.model.instance import Instance
from lshaped.support.clock import Clock

FIRST_STAGE = -1  # in place of a scenario's number
_ORIGIN = np.dtype([("scenario", np.int64), ("is_bound", bool), ("position", np.int64)])
_ROUNDING = 1e-10  # relative to the bounds: a smaller violation proves nothing
_RESIDUAL = 1e-9  # of a ray's largest multiplier: what its rows may leave of a free variable
_FEW_ROWS = 4000  # up to here, the least relaxation takes no more than a second or two
_SHORT = 6  # members of a conflict that is read at a glance, so that no shorter one is sought
_MOST_NODES, _MOST_PIVOTS = 1000, 200_000  # in one program


@dataclass(frozen=True, eq=False)
class Finding:
    outcome: Outcome  # SOLVED if the requirements can all hold
    z: Array = field(default_factory=lambda: np.empty(0))  # a point that meets them
    # The proof that they cannot: above 0 for a lower bound, and below 0 for an upper one. There
    # is none if only the need for integers stands in the way.
    multipliers: Array | None = None
    is_vertex: bool = False  # the multipliers come from the simplex method

    @property
    def length(self) -> float:
        """How many rows the proof takes."""
        return np.inf if self.multipliers is None else int(np.count_nonzero(self.multipliers))


@dataclass(frozen=True, eq=False)
class Requirements:
    """lower ≤ matrix z ≤ upper for a free z, since a variable's bounds are a row here too.

    A *member* is a row with both of its sides, or all the rows of a cone.
    """

    matrix: sp.csr_array
    lower: Array
    upper: Array
    cones: tuple[Cone, ...]
    integer: Mask
    origins: np.ndarray  # of each row: its scenario, whether it is a bound, and its position

    @classmethod
    def of(cls, instance: Instance, scenarios: Sequence[int]) -> Requirements:
        """z starts with x."""
        first = instance.model.first
        parts = [instance.share(s, s + 1)() for s in scenarios]
        stages = [stage_program(first), *(stage_program(part.second) for part in parts)]
        matrix = sp.block_diag([stage.stacked_matrix() for stage in stages], format="csr")
        links = [sp.csr_array((first.n_rows + first.n_columns, first.n_columns))]
        for part in parts:
            links += [part.technology.at(0), sp.csr_array((part.second.n_columns, first.n_columns))]
        technology = sp.vstack(links, format="csr")
        technology.resize(matrix.shape)
        origins: list[tuple[int, bool, int]] = []
        cones: list[Cone] = []
        for scenario, stage in zip([FIRST_STAGE, *scenarios], stages, strict=True):
            cones += [cone.moved(len(origins)) for cone in stage.cones]
            origins += [(scenario, False, row) for row in range(len(stage.row_lower))]
            origins += [(scenario, True, column) for column in range(len(stage.lower))]
        lower, upper = np.hstack([stage.stacked_bounds() for stage in stages])
        integer = np.concatenate([first.integer, *(part.second.integer for part in parts)])
        whole = sp.csr_array(matrix + technology)
        return cls(whole, lower, upper, tuple(cones), integer, np.array(origins, _ORIGIN))

    @cached_property
    def owners(self) -> Indices:
        """The number of each row's member."""
        starts = np.ones(len(self.lower), bool)
        for cone in self.cones:
            starts[cone.start + 1 : cone.start + cone.size] = False
        return np.cumsum(starts) - 1

    @property
    def n_members(self) -> int:
        return int(self.owners.max(initial=-1)) + 1

    def only(self, members: Indices) -> Requirements:
        """These members, with the variables that they hold."""
        rows = np.isin(self.owners, members)
        matrix, moved_to = self.matrix[np.flatnonzero(rows)], np.cumsum(rows) - 1
        columns = np.unique(matrix.indices)
        cones = [replace(c, start=int(moved_to[c.start])) for c in self.cones if rows[c.start]]
        return Requirements(
            matrix[:, columns],
            self.lower[rows],
            self.upper[rows],
            tuple(cones),
            self.integer[columns],
            self.origins[rows],
        )

    def examine(self, clock: Clock) -> Finding:
        relaxed = self._examine_without_integers(clock)
        if relaxed.outcome != Outcome.SOLVED or not self.integer.any():
            return relaxed
        undecided = replace(relaxed, outcome=Outcome.UNSOLVED)
        if self.cones:
            return undecided
        free = np.full(len(self.integer), np.inf)
        program = Program(np.zeros(len(free)), self.matrix, self.lower, self.upper, -free, free)
        answer = solve_mip(
            program, self.integer, clock, mip_max_nodes=_MOST_NODES, mip_feasibility_tolerance=1e-8
        )
        if answer.z is not None:
            return Finding(Outcome.SOLVED, np.where(self.integer, answer.z.round(), answer.z))
        return Finding(Outcome.INFEASIBLE) if answer.bound == np.inf else undecided

    def _examine_without_integers(self, clock: Clock) -> Finding:
        """A ray comes quickly. The least relaxation is slower, but its conflicts are shorter."""
        if self.cones:
            return self._least_relaxation(clock)
        quick = self._farkas_ray(clock)
        if quick.outcome == Outcome.SOLVED or quick.length <= _SHORT or len(self.lower) > _FEW_ROWS:
            return quick
        slow = self._least_relaxation(clock)
        return quick if quick.length < slow.length else slow

    def _farkas_ray(self, clock: Clock) -> Finding:
        """The simplex method is far quicker with the variables' bounds as bounds, than as rows."""
        is_bound, size = self.origins["is_bound"], len(self.integer)
        rows, bounds = np.flatnonzero(~is_bound), np.flatnonzero(is_bound)
        matrix, columns = self.matrix[rows], self.matrix[bounds].indices
        lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
        lower[columns], upper[columns] = self.lower[bounds], self.upper[bounds]
        program = Program(np.zeros(size), matrix, self.lower[rows], self.upper[rows], lower, upper)
        z, ray = point_or_ray(program, clock, _MOST_PIVOTS)
        if z is not None:
            return Finding(Outcome.SOLVED, z)
        if ray is None or not ray.any():
            return Finding(Outcome.UNSOLVED)
        multipliers = np.zeros(len(self.lower))
        multipliers[rows], multipliers[bounds] = ray, -(ray @ matrix)[columns]
        multipliers[np.isinf(np.where(multipliers > 0, self.lower, self.upper))] = 0.0
        residual = np.abs(multipliers @ self.matrix).max(initial=0.0)
        if residual > _RESIDUAL * np.abs(ray).max() or not self._is_contradiction(multipliers):
            return Finding(Outcome.UNSOLVED)
        multipliers /= np.abs(multipliers).max()
        return Finding(Outcome.INFEASIBLE, multipliers=multipliers, is_vertex=True)

    def _is_contradiction(self, multipliers: Array) -> bool:
        """Whether the rows, which they sum to 0, must exceed 0."""
        terms = multipliers * np.select(
            [multipliers > 0, multipliers < 0], [self.lower, self.upper]
        )
        return bool(terms.sum() > _ROUNDING * (np.abs(multipliers).max() + np.abs(terms).sum()))

    def _least_relaxation(self, clock: Clock) -> Finding:
        """Find the least t by which every bound must give way.

        A vertex of this program's dual picks out an irreducible conflict (Gleeson and Ryan, 1990).
        """
        below, above = (np.flatnonzero(np.isfinite(side)) for side in (self.lower, self.upper))
        rows, size = np.append(below, above), len(self.integer)
        if not len(rows):
            return Finding(Outcome.SOLVED, np.zeros(size))
        inward = np.ones(len(self.lower))
        for cone in self.cones:
            inward[cone.rows] = cone.interior()
        relief = sp.csr_array(np.append(inward[below], -inward[above])[:, None])
        program = Program(
            cost=np.append(np.zeros(size), 1.0),
            matrix=sp.hstack([self.matrix[rows], relief], format="csr"),
            row_lower=np.append(self.lower[below], np.full(len(above), -np.inf)),
            row_upper=np.append(np.full(len(below), np.inf), self.upper[above]),
            lower=np.append(np.full(size, -np.inf), 0.0),
            upper=np.full(size + 1, np.inf),
            cones=tuple(replace(c, start=int(below.searchsorted(c.start))) for c in self.cones),
        )
        found = VerifiedSolver(clock).solve(program)
        if found.outcome != Outcome.SOLVED:
            return Finding(Outcome.UNSOLVED)
        sides = np.abs(np.append(self.lower[below], self.upper[above]))
        if found.bound <= _ROUNDING * (10 + np.abs(found.duals) @ sides):
            return Finding(Outcome.SOLVED, found.z[:size])
        multipliers = np.bincount(rows, found.duals, len(self.lower)).astype(float)
        return Finding(
            Outcome.INFEASIBLE, multipliers=multipliers, is_vertex=found.library == "highs"
        )
