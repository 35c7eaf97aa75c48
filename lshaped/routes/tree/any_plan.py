"""A plan for a solve with integer recourse that has to stop without one."""

from dataclasses import replace

import numpy as np

from lshaped.backends.checked_mip import CheckedMip
from lshaped.backends.formulations import stage_program
from lshaped.backends.verified import VerifiedSolver
from lshaped.model.tolerances import Terms
from lshaped.recourse.integer.questions import ANY_GAP
from lshaped.recourse.plans import cost_of
from lshaped.routes.base import Iterations, Route


class AnyPlan(Route):
    """Price the run's guess, or else any x that meets the first stage, by the first y found."""

    name = "rescue"

    def work(self) -> float:
        return 0.0

    def iterations(self) -> Iterations:
        run, model = self.run, self.run.instance.model
        if run.instance.undrawn:
            return
        if run.guess is not None:
            self._try(run.guess)
        first = stage_program(model.first)
        if run.bounds.incumbent is None and not first.cones:
            mip = CheckedMip(VerifiedSolver(run.clock), model.first.integer, ANY_GAP, Terms())
            found = mip.solve(replace(first, cost=np.zeros(len(first.cost)), hessian=None))
            if found.value < np.inf:
                self._try(found.z)
        yield None

    def _try(self, x: np.ndarray) -> None:
        run, first, options = self.run, self.run.instance.model.first, self.run.options
        x = np.where(first.integer, np.round(x), x)
        if np.all((first.lower.base <= x) & (x <= first.upper.base)):
            priced = cost_of(
                run.instance.model, x, options.risk, options.threads, run.clock, ANY_GAP
            )
            if np.isfinite(priced[0]):
                run.bounds.offer(x, *priced)
