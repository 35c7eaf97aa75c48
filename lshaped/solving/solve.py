"""`solve`: the edge between a user's problem and the solver."""

import math
import os
import sys
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import Any

from lshaped.backends import require_cones
from lshaped.cutting.bounds import Bounds
from lshaped.cutting.methods import Method
from lshaped.model.instance import Instance
from lshaped.model.multistage import Multistage
from lshaped.model.problem import Problem, require_problem
from lshaped.model.risk import RiskMeasure
from lshaped.model.sampling import Draws
from lshaped.recourse.plans import complete
from lshaped.routes.choice import ROUTES
from lshaped.routes.run import Run
from lshaped.solving.answer.reasons import reason_for
from lshaped.solving.checkpoint import stored_fingerprint
from lshaped.solving.driver import OVERTIME, Driver
from lshaped.solving.front_end import front_end_of
from lshaped.solving.log import Log, announcing_compilation, describe
from lshaped.solving.multistage import solve_multistage
from lshaped.solving.outcome import result_of
from lshaped.solving.result import Iteration, Result
from lshaped.solving.settings import Settings
from lshaped.solving.warm_start import ReusableCuts, plan_of
from lshaped.support.clock import Clock, Stop
from lshaped.support.errors import NotApplicableError
from lshaped.support.status import Status
from lshaped.support.threads import serial_blas


def solve(
    problem: Problem | Draws | Multistage,
    *,
    method: str | Method = "auto",
    backend: str = "auto",
    rel_tol: float = 1e-6,
    abs_tol: float = 1e-6,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    threads: int | None = None,
    groups: int | None = None,
    x0: Any = None,
    verbose: bool = False,
    callback: Callable[[Iteration], Any] | None = None,
    risk: RiskMeasure | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    client: Any = None,
    start: Result | None = None,
    first_point: str = "auto",
    seed: int = 0,
) -> Result:
    """Solve a problem to a proven gap of `max(abs_tol, rel_tol × |objective|)`.

    Args:
        method: auto, paper, multicut, level, trust_region, newton, in_out, pareto, batch,
            interior_point, extensive, or a `Method`. For a `Multistage`: auto, nested, sddp or
            extensive.
        backend: what solves the scenarios: auto, highs, osqp, clarabel, piqp or gurobi.
        time_limit: in seconds.
        threads: for the scenarios; all cores by default. It never changes the result.
        groups: how many groups of scenarios get a cut of their own; chosen from the sizes.
        x0: a plan to start from. It need not be feasible.
        callback: gets each `Iteration`, and stops the solve by returning True.
        risk: a `CVaR`, or another `RiskMeasure`, in place of the expected recourse cost.
        checkpoint: a file to save the state in, and to resume from if it exists.
        client: a `dask.distributed.Client`, whose workers then solve the scenarios.
        start: the result of a similar problem, from which all that is still valid is reused.
        first_point: where cuts begin, if not as the method has it: master, mean_value or subsample.
        seed: of the paths that SDDP samples.

    Every outcome is a status of the result. Only misuse raises `InputError`.
    """
    settings = Settings(
        method=method,
        backend=backend,
        rel_tol=rel_tol,
        abs_tol=abs_tol,
        time_limit=time_limit,
        max_iterations=max_iterations,
        threads=threads,
        groups=groups,
        verbose=verbose,
        callback=callback,
        risk=risk,
        checkpoint=checkpoint,
        client=client,
        start=start,
        first_point=first_point,
        seed=seed,
    )
    clock, log = Clock(time_limit), Log(verbose)
    announcing = announcing_compilation(sys.stdout) if verbose else nullcontext()
    with serial_blas(), announcing, clock.catching_interrupts():
        if isinstance(problem, Multistage):
            result = solve_multistage(problem, settings, x0, clock, log)
            solved: Any = problem
        else:
            solved, result = _solve_two_stages(problem, settings, x0, clock, log)
        front_end_of(solved).publish_plan(result.x)
        late = clock.time_limit + 2 * OVERTIME - clock.wall  # a rescue may have left its share
        with clock.overtime(OVERTIME if clock.interrupted else max(late, OVERTIME)):
            front_end_of(solved).publish_result(solved, result, settings.thread_count, clock)
    solves = clock.counters.events["scenario_solves"]
    result = replace(
        result, cpu=clock.cpu, wall=clock.wall, work=clock.work, scenario_solves=solves
    )
    log.say(f"\n{result}" if verbose else "")
    return result


def _solve_two_stages(
    problem: Problem | Draws, settings: Settings, x0: Any, clock: Clock, log: Log
) -> tuple[Problem, Result]:
    """With the problem that was solved: a sample as drawn, or the form of an old checkpoint."""
    method, start, checkpoint = settings.method, settings.start, settings.checkpoint
    if not isinstance(problem, Draws):
        require_problem(problem)
        problem = problem if checkpoint is None else _form_to_resume(problem, checkpoint)
    if isinstance(method, str) and method not in ROUTES:
        raise NotApplicableError(
            f"method {method!r} is for a Multistage. For two stages, choose auto, or pass "
            "Multistage([first, second], [technology], [probabilities])"
        )
    instance = Instance.of(problem, on_cluster=settings.client is not None)
    if instance.model.second.cones or (instance.model.first.cones and method == "extensive"):
        require_cones(settings.backend)
    front_end_of(instance.problem).require_current()
    bounds = Bounds(settings.rel_tol, settings.abs_tol / abs(instance.scaling.objective_unit))
    run = Run(instance, settings.options(), clock, bounds, log.note, settings.needs_iterations)
    reusable = ReusableCuts.of(run)
    if start is not None and reusable is not None:
        reusable.inherit(start, run)
    _take_guess(run, x0, start)
    if log.verbose:
        log.say(describe(instance.problem, f"{instance.n_scenarios:,}"))
    driver = Driver(run, settings, log)
    stop = driver.solve()
    reason = reason_for(stop, instance, run.options.risk, clock)
    return instance.problem, _confirmed(instance.problem, result_of(driver, stop, reason, reusable))


def _take_guess(run: Run, x0: Any, start: Result | None) -> None:
    instance, source = run.instance, "start" if x0 is None else "x0"
    plan, run.has_start = plan_of(start, instance), start is not None
    if x0 is not None:
        plan = front_end_of(instance.problem).read_plan(instance.problem, "x0", x0)
    if plan is not None:
        with suppress(Stop):  # a limit, which the driver will meet too
            run.guess, run.guess_source = complete(instance, plan, run.clock)[0], source
    if start is not None and start.value_at_risk is not None:
        run.guess_at_risk = start.value_at_risk / instance.scaling.objective_unit


def _form_to_resume(problem: Problem, checkpoint: str | os.PathLike[str]) -> Problem:
    """Cuts hold for the columns that they were made for, so an old file's solve keeps its form."""
    stored = stored_fingerprint(checkpoint)
    if stored is None or stored == problem.fingerprint():
        return problem
    forms = front_end_of(problem).earlier_forms()
    return next((form for form in forms if form.fingerprint() == stored), problem)


def _confirmed(problem: Problem, result: Result) -> Result:
    """The bounds are those of the translated model, so an objection leaves none."""
    if result.status != Status.OPTIMAL:
        return result
    objection = front_end_of(problem).objection(problem, result)
    if objection is None:
        return result
    return replace(
        result,
        status=Status.NUMERICAL_ERROR,
        message=objection,
        lower_bound=-math.inf,
        upper_bound=math.inf,
        gap=math.inf,
    )
