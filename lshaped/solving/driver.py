"""The driver runs routes in turn. It alone owns the limits, the log, checkpoints and fallbacks."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from itertools import islice

import numpy as np

from lshaped.cutting.audit import BrokenPromiseError
from lshaped.cutting.bounds import CROSSED, Bounds, Progress
from lshaped.routes.base import Route, Turn
from lshaped.routes.choice import turns_for
from lshaped.routes.rescue import rescue_routes, rescue_seconds
from lshaped.routes.run import DamagedStateError, Run
from lshaped.solving.checkpoint import Checkpoint
from lshaped.solving.front_end import front_end_of
from lshaped.solving.log import Log
from lshaped.solving.result import Iteration
from lshaped.solving.settings import Settings
from lshaped.support.clock import Stop
from lshaped.support.status import Status

_OPTIMAL = Stop(Status.OPTIMAL, "")
_ONLY_JUST_INFEASIBLE = "no feasible x was found, but noise in the data may be to blame: rescale"
_RESCUE_PASSES = 3  # a plan that needs more is a search of its own
# Seconds past the time limit or Ctrl-C, for a rescue, and again to write y into a user's model.
# If either needs more, time is kept in hand for it, up to a share of the limit.
OVERTIME, _MOST_RESERVE = 0.75, 0.4


class Driver:
    def __init__(self, run: Run, settings: Settings, log: Log) -> None:
        self.run, self.settings, self.log = run, settings, log
        self.history: list[Iteration] = []
        self.route: Route | None = None  # that ran last
        self._checkpoint = None
        if settings.checkpoint is not None:
            self._checkpoint, run.has_checkpoint = Checkpoint(settings.checkpoint, run), True
            if self._checkpoint.restore():
                log.say(f"resuming from {self._checkpoint.path}")
        self._reserve = 0.0

    def solve(self) -> Stop:
        """How it ended. The run has the incumbent and the bounds."""
        checkpoint = self._checkpoint
        try:
            return self._outcome()
        except DamagedStateError as error:
            assert checkpoint is not None
            self._checkpoint = None
            raise checkpoint.damage(error) from None
        except BrokenPromiseError:
            if checkpoint is not None and checkpoint.path.exists():
                checkpoint.save(self.run.cuts, self.run.states)  # without the false bound
            self._checkpoint = None
            raise
        finally:
            if self._checkpoint is not None and self.history:
                self._checkpoint.save(self.run.cuts, self.run.states)

    def _outcome(self) -> Stop:
        bounds = self.run.bounds
        try:
            self._take_turns_to_a_proof()
            return _OPTIMAL
        except Stop as raised:
            stop = raised.with_traceback(None)
        except KeyboardInterrupt:
            return Stop(Status.INTERRUPTED, "stopped by Ctrl-C")
        finally:
            self.run.clock.reserve = 0.0
        if stop.status == Status.INFEASIBLE and self.run.clock.counters.events["doubtful_rays"]:
            bounds.lower = -math.inf
            return Stop(Status.NUMERICAL_ERROR, _ONLY_JUST_INFEASIBLE)
        if bounds.incumbent is None and (stop.is_limit or stop.status == Status.NUMERICAL_ERROR):
            self._rescue()
        if bounds.are_crossed:
            bounds.lower = -math.inf
        # A limit that comes with the optimum does not spoil it.
        return _OPTIMAL if stop.is_limit and bounds.are_closed else stop

    def _take_turns_to_a_proof(self) -> None:
        """A ray of a relaxation leads from any integer point through others (Meyer, 1974).

        So what is left to show is that there is one, which the problem without its costs decides.
        """
        run = self.run
        try:
            self._take_turns()
        except Stop as stop:
            is_open = run.instance.problem.has_integers and run.bounds.incumbent is None
            if stop.status == Status.UNBOUNDED and is_open:
                run.bounds.lower, settings = -math.inf, Settings(threads=run.options.threads)
                costless = Run(run.instance.costless(), settings.options(), run.clock, Bounds(1, 1))
                Driver(costless, settings, Log(False))._take_turns()
            raise

    def _take_turns(self) -> None:
        """Return once the gap is closed, and raise `Stop` for every other outcome."""
        run, failure = self.run, Stop(Status.NUMERICAL_ERROR, "no route reached the tolerance")
        if self._can_rescue and 0 < (self.settings.time_limit or 0) < math.inf:
            most = _MOST_RESERVE * run.clock.time_limit
            self._reserve = float(np.clip(rescue_seconds(run) - OVERTIME / 2, 0.0, most))
        with ExitStack() as opened:
            for turn in self._turns():
                if turn.reason:
                    run.note("route", turn.reason)
                self.route = turn.route
                opened.enter_context(closing(turn.route.steps))
                try:
                    self._take(turn)
                except Stop as stop:
                    if stop.status != Status.NUMERICAL_ERROR:
                        raise
                    run.note("left", stop.message)
                    failure = stop
                else:
                    if run.bounds.are_closed:
                        return
        raise failure

    def _turns(self) -> Iterator[Turn]:
        return turns_for(self.run)

    def _take(self, turn: Turn) -> None:
        """Until the route ends, or is over its budget."""
        route, run = turn.route, self.run
        route.has_ended = True
        try:
            if route.reports_iterations:
                self._check_iteration_limit()
            self._keep_time_in_hand()
            for progress in route.steps:
                try:
                    self._attend(route, progress)
                except Stop as stop:
                    route.steps.throw(stop)  # so that it can offer a last plan or bound
                    raise
                if not run.bounds.are_closed and turn.is_over_budget():
                    route.has_ended = not turn.may_resume
                    break
            self._require_ordered_bounds()
        finally:
            run.cuts, run.states = route.snapshot() or run.cuts, run.states | route.states()
            if route.has_ended:
                route.steps.close()

    def _attend(self, route: Route, progress: Progress | None) -> None:
        """Raises `Stop` if the route may not go on."""
        run, checkpoint = self.run, self._checkpoint
        if progress is not None:
            self._record(progress)
        self._require_ordered_bounds()
        if checkpoint is not None and self.history and checkpoint.is_due:
            checkpoint.save(route.snapshot() or run.cuts, run.states | route.states())
        self._keep_time_in_hand()
        if progress is not None:
            callback = self.settings.callback
            if callback is not None and _is_true(callback(self.history[-1])):
                raise Stop(Status.INTERRUPTED, "stopped by the callback")
            self._check_iteration_limit()

    def _record(self, progress: Progress) -> None:
        self.history.append(self._iteration(progress))
        self.log.iteration(self.history[-1], progress.remark)

    def _iteration(self, progress: Progress) -> Iteration:
        run, bounds, number = self.run, self.run.bounds, len(self.history) + 1
        lower = -math.inf if bounds.are_crossed else min(bounds.lower, bounds.upper)
        lower, upper = run.instance.scaling.user_bounds(lower, bounds.upper)
        gap = math.inf if bounds.incumbent is None else upper - lower
        return Iteration(number, progress.kind, lower, upper, gap, progress.cuts, run.clock.wall)

    def _require_ordered_bounds(self) -> None:
        if self.run.bounds.are_crossed:
            self.run.bounds.lower = -math.inf
            raise Stop(Status.NUMERICAL_ERROR, CROSSED)

    def _check_iteration_limit(self) -> None:
        limit = self.settings.max_iterations
        if limit is not None and len(self.history) >= limit:
            raise Stop(Status.ITERATION_LIMIT, f"reached the limit of {limit} iterations")

    def _keep_time_in_hand(self) -> None:
        passes = self._needs_rescue + front_end_of(self.run.instance.problem).solves_scenarios
        self.run.clock.reserve = passes * self._reserve

    @property
    def _can_rescue(self) -> bool:
        return self.settings.time_limit != 0 and self.settings.max_iterations != 0

    @property
    def _needs_rescue(self) -> bool:
        """After a feasibility cut, any x will not do, and cuts are already looking for one."""
        if self.run.bounds.incumbent is not None:
            return False
        return self._can_rescue and all(record.kind != "feasibility" for record in self.history)

    def _rescue(self) -> None:
        """Its passes are no part of the history."""
        if not self._needs_rescue:
            return
        run, enough = self.run, Stop(Status.ITERATION_LIMIT, "one plan is enough")
        with suppress(KeyboardInterrupt), run.clock.overtime(run.clock.remaining + OVERTIME):
            for route in rescue_routes(run):
                with suppress(Stop), closing(route.steps):
                    for _ in islice(filter(None, route.steps), _RESCUE_PASSES):
                        if run.bounds.incumbent is not None:
                            route.steps.throw(enough)  # so that it proves a last bound


def _is_true(answer: object) -> bool:
    """A callback that happens to return a count, as `file.write` does, does not mean to stop."""
    return isinstance(answer, bool | np.bool_) and bool(answer)
