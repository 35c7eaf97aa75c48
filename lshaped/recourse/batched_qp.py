"""Strictly convex scenario problems, solved together by the compiled active-set method."""

import numpy as np

from lshaped import kernels
from lshaped.model.data import Array
from lshaped.model.problem import Problem
from lshaped.model.tolerances import exact_rows
from lshaped.recourse.factors import Factorizer, Layers
from lshaped.recourse.solver import ScenarioSolver, Solutions
from lshaped.support.clock import Clock


class BatchedQP(ScenarioSolver):
    def __init__(self, part: Problem, factorizer: Factorizer, keep_factors: bool = True) -> None:
        self._kernel, self._scenario = kernels.load("quadratic.block"), kernels.load("scenario")
        self._part, self._factorizer, self._keep_factors = part, factorizer, keep_factors
        self._layers: Layers | None = None
        self._data = self._scenario.pack(part.second, exact_rows(part))
        # Each scenario's last active set: +1 at a lower bound, −1 at an upper one.
        self.sides = np.zeros((part.n_scenarios, len(factorizer.constraints)), np.int8)
        self.is_warm = False
        self._now = self._scenario.new_current(self._data)
        self._work = self._kernel.new_workspace(self._data, len(factorizer.constraints))

    def layers(self) -> Layers:
        layers = self._layers or self._factorizer.layers(self._part)
        if self._keep_factors:
            self._layers = layers
        return layers

    def solve(self, shifts: Array, solutions: Solutions, clock: Clock) -> None:
        layers = self.layers()
        factors = self._kernel.Factors(
            self._factorizer.constraints,
            self._factorizer.equalities,
            layers.layer,
            layers.response,
            layers.compliance,
            layers.matrix,
            layers.hessian,
        )
        out = self._scenario.Output(
            solutions.outcomes, solutions.values, solutions.duals, solutions.decisions
        )
        work = self._kernel.solve_block(
            self._data, factors, shifts, self.sides, self.is_warm, self._now, self._work, out
        )
        clock.count(work)
        self.is_warm = True
        solutions.bounds[:] = solutions.values

    def active_curvature(self) -> Array:
        """The mean over the scenarios of what the active sets in `sides` add to T'ST."""
        part, layers, factorizer = self._part, self.layers(), self._factorizer
        alike = factorizer.shared_curvature is not None
        total = np.zeros((part.first.n_columns,) * 2)
        for s in [0] if alike else np.flatnonzero(layers.layer >= 0).tolist():
            self._kernel.add_curvature(
                layers.compliance[layers.layer[s]],
                factorizer.shared_sensitivity if alike else factorizer.sensitivity(part, layers, s),
                self.sides if alike else self.sides[s : s + 1],
                self._work.active,
                total,
            )
        return (total + total.T) / (2 * part.n_scenarios)
