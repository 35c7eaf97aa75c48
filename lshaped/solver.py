"""`solve`: the edge between a user's problem and the solver."""

import math
import os
import sys
from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import Any

import numpy as np

from lshaped.backends import require_cones
from lshaped.checkpoint import Checkpoint
from lshaped.clock import Clock, Stop
from lshaped.decomposition import Decomposition
from lshaped.ending import Ending
from lshaped.extensive import solve_extensive
from lshaped.instance import Instance
from lshaped.log import Log, announcing_compilation, describe
from lshaped.loop import Loop
from lshaped.methods import Method
from lshaped.model.data import Array
from lshaped.model.problem import Problem, require_problem
from lshaped.model.risk import CVaR
from lshaped.plans import complete
from lshaped.result import Iteration, Result, Status
from lshaped.samples import Sample
from lshaped.settings import Settings
from lshaped.threads import serial_blas

_GRACE_SECONDS = 0.25  # for one last bound, after a limit


def solve(
    problem: Problem | Sample,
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
    risk: CVaR | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    client: Any = None,
) -> Result:
    """Solve a two-stage problem to a proven gap of `max(abs_tol, rel_tol × |objective|)`.

    Args:
        method: auto, paper, multicut, level, trust_region, newton, extensive, or a `Method`.
        backend: what solves the scenarios: auto, highs, osqp, clarabel, piqp or gurobi.
        time_limit: in seconds.
        threads: for the scenarios; all cores by default. It never changes the result.
        groups: how many groups of scenarios get a cut of their own; chosen from the sizes.
        x0: a plan to start from. It need not be feasible.
        callback: gets each `Iteration`, and stops the solve by returning True.
        risk: a `CVaR` in place of the expected recourse cost.
        checkpoint: a file to save the state in, and to resume from if it exists.
        client: a `dask.distributed.Client`, whose workers then solve the scenarios.

    Every outcome is a status of the result. Only misuse raises `InputError`.
    """
    settings = Settings(
        method,
        backend,
        rel_tol,
        abs_tol,
        time_limit,
        max_iterations,
        threads,
        groups,
        verbose,
        callback,
        risk,
        checkpoint,
        client,
    )
    if not isinstance(problem, Sample):
        require_problem(problem)
    clock = Clock(time_limit)
    announcing = announcing_compilation(sys.stdout) if verbose else nullcontext()
    with serial_blas(), announcing, clock.catching_interrupts():
        instance = Instance.of(problem, on_cluster=client is not None)
        if instance.model.second.cones or (instance.model.first.cones and method == "extensive"):
            require_cones(backend)
        plan = None if x0 is None else instance.problem._plan("x0", x0)
        result = _Run(instance, settings, clock).result(plan)
    instance.problem._publish(result.x)
    return result


class _Run:
    """One call of `solve`: its log, history, limits and checkpoint."""

    def __init__(self, instance: Instance, settings: Settings, clock: Clock) -> None:
        self.instance, self.settings, self.clock = instance, settings, clock
        self.log = Log(settings.verbose)
        self.ending = Ending(
            getattr(settings.method, "name", str(settings.method)), settings.backend
        )
        path = settings.checkpoint
        self.checkpoint = None if path is None else Checkpoint(path, instance, settings.risk)

    def result(self, plan: Array | None) -> Result:
        if self.log.verbose:
            self.log.say(describe(self.instance.problem, f"{self.instance.n_scenarios:,}"))
        try:
            if self.settings.method == "extensive":
                solve_extensive(self.instance, self.settings, self.clock, self.ending)
            else:
                self._decompose(plan)
        except Stop as stop:
            self.ending.stop = stop.with_traceback(None)
        except KeyboardInterrupt:
            self.ending.stop = Stop(Status.INTERRUPTED, "stopped by Ctrl-C")
        result = self.ending.to_result(self.instance, self.clock)
        if self.log.verbose:
            self.log.say(f"\n{result}")
        return result

    def _decompose(self, plan: Array | None) -> None:
        parts = Decomposition(self.instance, self.settings, self.clock)
        self.ending.method, self.ending.backend = parts.method.name, parts.choice.name
        self.log.say(
            f"{'method':<14}{parts.method.name} on {parts.choice.name}, "
            f"{parts.rules.groups} cut group(s)"
        )
        with parts as loop:
            try:
                self._limit_iterations(loop)
                self._start(parts, plan)
                loop.run(lambda kind: self._after_iteration(loop, kind))
            except Stop as stop:
                if stop.is_limit:
                    self._prove_last_bound(loop)
                raise
            finally:
                self._take_state(loop)
                if self.checkpoint is not None and self.ending.history:
                    self.checkpoint.save(loop)

    def _start(self, parts: Decomposition, plan: Array | None) -> None:
        if self.checkpoint is not None and self.checkpoint.restore(parts.loop):
            self.log.say(f"resuming from {self.checkpoint.path}")
        elif plan is not None:
            parts.start_from(complete(self.instance, plan, self.clock)[0])
        else:
            parts.start_from_subsample(
                lambda size: self.log.say(f"{'start':<14}{size:,} scenarios")
            )

    def _after_iteration(self, loop: Loop, kind: str) -> None:
        search = loop.search
        lower, upper = self.instance.scaling.user_bounds(
            min(search.lower, search.upper), search.upper
        )
        cuts, number = len(search.master.cuts), loop.nfe + loop.nop
        record = Iteration(number, kind, lower, upper, upper - lower, cuts, self.clock.wall)
        self.ending.history.append(record)
        self.log.iteration(record)
        if self.checkpoint is not None:
            self.checkpoint.save_if_due(loop)
        if self.settings.callback is not None and _is_true(self.settings.callback(record)):
            raise Stop(Status.INTERRUPTED, "stopped by the callback")
        self._limit_iterations(loop)

    def _limit_iterations(self, loop: Loop) -> None:
        limit = self.settings.max_iterations
        if limit is not None and loop.nfe + loop.nop >= limit:
            raise Stop(Status.ITERATION_LIMIT, f"reached the limit of {limit} iterations")

    def _prove_last_bound(self, loop: Loop) -> None:
        """A stabilised method proves bounds only now and then, so its last one may be old."""
        if loop.search.has_point:
            with suppress(Stop), self.clock.overtime(_GRACE_SECONDS):
                loop.search.prove_bound()

    def _take_state(self, loop: Loop) -> None:
        search, ending = loop.search, self.ending
        ending.point = search.best if search.has_point else None
        ending.lower, ending.upper = search.lower, search.upper
        ending.rvt = loop.rvt if loop.textbook or not math.isfinite(search.gap) else search.gap
        ending.nfe, ending.nop, ending.value_at_risk = loop.nfe, loop.nop, search.value_at_risk
        ending.retries = loop.retries + search.master.retries


def _is_true(answer: object) -> bool:
    """A callback that happens to return a count, as `file.write` does, does not mean to stop."""
    return isinstance(answer, bool | np.bool_) and bool(answer)
