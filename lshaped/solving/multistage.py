"""`solve` for a `Multistage`: the same driver, on the routes of `routes.nested`."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

from lshaped.cutting.bounds import Bounds, Progress
from lshaped.model.instance import Instance
from lshaped.model.multistage import Multistage, count_in_words
from lshaped.model.validation import read_plan
from lshaped.routes.base import Turn
from lshaped.routes.choice import applicable
from lshaped.routes.nested.chain import Chain
from lshaped.routes.nested.choice import ROUTES
from lshaped.routes.nested.findings import Findings, NestedRun
from lshaped.routes.nested.policy import Policy, findings_of
from lshaped.routes.nested.route import STATE
from lshaped.routes.nested.storage import from_arrays
from lshaped.solving.answer.reasons import Reason
from lshaped.solving.driver import Driver
from lshaped.solving.log import Log, describe
from lshaped.solving.outcome import result_of
from lshaped.solving.result import Iteration, Result, SampledIteration
from lshaped.solving.settings import Settings
from lshaped.support.clock import Clock
from lshaped.support.errors import InputError, NotApplicableError
from lshaped.support.status import Status


class _Driver(Driver):
    run: NestedRun

    def _turns(self) -> Iterator[Turn]:
        run = self.run
        run.findings = (
            run.stored(STATE, lambda state: from_arrays(run.findings.chain, state)) or run.findings
        )
        return applicable(run, ROUTES[str(self.settings.method)](run))

    def _iteration(self, progress: Progress) -> Iteration:
        return SampledIteration(**vars(super()._iteration(progress)), **_estimate(self.run))

    @property
    def _can_rescue(self) -> bool:
        """No few passes price a decision here. SDDP looks for a last bound of its own."""
        return False


def solve_multistage(
    problem: Multistage, settings: Settings, x0: Any, clock: Clock, log: Log
) -> Result:
    _require_meaning(settings)
    chain, options = Chain.of(problem), settings.options()
    earlier = None if settings.start is None else settings.start.policy
    run = NestedRun(
        cast(Instance, chain),
        options,
        clock,
        Bounds(settings.rel_tol, settings.abs_tol / abs(chain.objective_unit)),
        log.note,
        settings.needs_iterations,
        findings=findings_of(earlier, chain, options.risk) or Findings.none(chain),
        seed=int(settings.seed),
        has_limit=(settings.time_limit, settings.max_iterations)
        not in [(None, None), (math.inf, None)],
    )
    if x0 is not None:
        run.guess = (
            read_plan("x0", x0, problem.stages[0].column_names, problem.n_decisions)
            / chain.units[0]
        )
    if log.verbose:
        log.say(describe(problem, count_in_words(problem.n_scenarios)))
    driver = _Driver(run, settings, log)
    stop = driver.solve()
    result = result_of(driver, stop, Reason(stop.message, (), run.findings.conflict))
    if stop.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return result
    plan = run.findings.plan
    return replace(
        result,
        x=plan[0].decisions[0] * chain.units[0] + 0.0 if plan else None,
        policy=Policy(run.findings, options.risk, settings.backend),
        **_estimate(run),
    )


def _require_meaning(settings: Settings) -> None:
    if not (isinstance(settings.method, str) and settings.method in ROUTES):
        name = getattr(settings.method, "name", settings.method)
        raise NotApplicableError(
            f"method {name!r} is for a two-stage Problem. For a Multistage, choose one of "
            + ", ".join(ROUTES)
        )
    for name, usual in (("groups", None), ("first_point", "auto")):
        if getattr(settings, name) != usual:
            raise InputError(f"{name} is for a two-stage Problem: leave it out for a Multistage")


def _estimate(run: NestedRun) -> dict[str, Any]:
    estimate, unit = run.findings.estimate, run.findings.chain.objective_unit
    if estimate is None:
        return {}
    return {"estimate": estimate.mean * unit, "estimate_halfwidth": estimate.halfwidth * abs(unit)}
