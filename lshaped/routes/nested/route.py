"""`method="nested"` and `method="sddp"`: the same cuts, over the whole tree or along paths."""

import math
from abc import abstractmethod
from contextlib import closing, suppress

from lshaped.routes.base import Iterations, Route
from lshaped.routes.nested.assessment import FULL_SAMPLE, Assessment
from lshaped.routes.nested.findings import NestedRun
from lshaped.routes.nested.stage_solver import backend_for, name_of
from lshaped.routes.nested.storage import as_arrays
from lshaped.routes.nested.training import Training
from lshaped.routes.run import State
from lshaped.support.clock import Stop
from lshaped.support.status import Status
from lshaped.support.work import KERNEL_WORK, SECOND

STATE = "stages"  # in a checkpoint

_LARGEST_TREE = 300_000_000  # rows, columns and entries, beyond which a sweep outgrows the memory
_USUAL_SWEEPS = 50
_STALLED = "the cuts no longer raise the lower bound, though the gap is open"

# Cuts from few paths help the next ones soonest, while many paths hide Python and fill threads.
_FIRST_PATHS, _PATHS_PER_EXTRA_PATH, _MOST_PATHS = 12, 10, 24
_FIRST_CHECK, _FEWEST_PATHS = 32, 128  # checks come each time that the paths have doubled
_CHECK_SHARE = 0.1  # of the work since the last check, for a simulation and for an upper bound
_LAST_BOUND_SHARE = 0.5  # of all work, for the upper bound of a solve that has converged
_LEAST_LAST_BUDGET, _MOST_LAST_BUDGET = 0.03 * SECOND, 0.3 * SECOND  # for each, after a limit
_OVERTIME = 1.0  # seconds
_SHORT_SWEEP = 2 * SECOND  # a tree that takes no more is swept until the gap is closed
# With no limit, the bound has settled once a second of work raises it by less than this share.
_LEAST_GAIN_RATE = 1e-4 / SECOND
_NEAR_GAP, _FALLING_GAP = 20, 0.75  # times the tolerance, and times the gap at the last check
_MOST_DISAGREEMENT = 0.01  # relative, between the bound and the simulated interval


class Decomposition(Route):
    run: NestedRun

    def iterations(self) -> Iterations:
        chain = self.run.findings.chain
        training = Training(self.run, backend_for(chain, self.run.options.backend))
        self.backend = name_of(chain, training.oracle.backend)
        with closing(training.oracle):
            if (guess := self.run.guess) is not None:
                self.run.guess = None
                progress, training.is_stalled = training.start_from(guess), False
                yield progress
            yield from self._train(training)

    def states(self) -> dict[str, State]:
        return {STATE: as_arrays(self.run.findings)}

    @abstractmethod
    def _train(self, training: Training) -> Iterations: ...


class Nested(Decomposition):
    """After Birge (1985), with cuts shared among the nodes that have the same future."""

    name = "nested"

    def obstacle(self) -> str | None:
        if self.run.findings.chain.tree_size > _LARGEST_TREE:
            return "the tree is too large to visit every node"
        return None

    def work(self) -> float:
        return _USUAL_SWEEPS * KERNEL_WORK * self.run.findings.chain.tree_size

    def _train(self, training: Training) -> Iterations:
        while not self.run.bounds.are_closed:
            if training.is_stalled:
                raise Stop(Status.NUMERICAL_ERROR, _STALLED)
            yield training.sweep()


class SDDP(Decomposition):
    """After Pereira and Pinto (1991). A tree that is small enough is swept now and then."""

    name = "sddp"
    _has_failed = False  # the last full simulation, on some path

    def work(self) -> float:
        links = self.run.findings.chain.links
        return _FEWEST_PATHS * KERNEL_WORK * sum(link.n_outcomes * link.size for link in links)

    def _train(self, training: Training) -> Iterations:
        assessment, clock = Assessment(training), self.run.clock
        try:
            yield from self._sample(training, assessment)
        except Stop as stop:
            if stop.is_limit and self.run.findings.n_cuts:
                budget = min(max(_CHECK_SHARE * clock.work, _LEAST_LAST_BUDGET), _MOST_LAST_BUDGET)
                with suppress(Stop), clock.overtime(clock.remaining + _OVERTIME):
                    assessment.renew_incumbent()
                    self._assess(assessment, budget)
            raise

    def _sample(self, training: Training, assessment: Assessment) -> Iterations:
        run, findings, bounds = self.run, self.run.findings, self.run.bounds
        swept_at = checked_at = run.clock.work
        last_gap = math.inf
        next_check, last_lower, last_cuts = max(_FIRST_CHECK, 2 * findings.paths), -math.inf, 0
        while not bounds.are_closed:
            sweep_work, has_converged = self._sweep_work(training), False
            if run.clock.work - swept_at >= sweep_work:
                progress, swept_at = training.sweep(), run.clock.work
                if training.is_stalled and not bounds.are_closed:
                    raise Stop(Status.NUMERICAL_ERROR, _STALLED)
            elif bounds.lower == -math.inf and run.clock.work > checked_at:
                progress = training.sweep(is_thin=True)  # a rare outcome may still have no cut
                if training.is_stalled and bounds.lower == -math.inf:
                    raise Stop(Status.NUMERICAL_ERROR, _STALLED)
            elif not findings.paths:
                progress = training.sample(_FIRST_PATHS)
            else:
                count = 1 + findings.paths // _PATHS_PER_EXTRA_PATH
                progress = training.sample(min(count, _MOST_PATHS))
            if findings.paths >= next_check and sweep_work > _SHORT_SWEEP:
                self._assess(assessment, _CHECK_SHARE * (run.clock.work - checked_at))
                has_converged = self._has_converged(assessment, last_lower, last_cuts)
                checked_at, next_check = run.clock.work, 2 * findings.paths
                last_lower, last_cuts = bounds.lower, findings.n_cuts
            if has_converged:
                assessment.bound(max(_LAST_BOUND_SHARE * run.clock.work, _MOST_LAST_BUDGET))
                has_converged, last_gap = not self._is_closing(last_gap), bounds.gap
            if has_converged:
                assessment.renew_incumbent()
            yield progress
            if has_converged and not bounds.are_closed:
                raise Stop(Status.CONVERGED, "the bound has settled, and agrees with simulation")

    def _sweep_work(self, training: Training) -> float:
        chain = self.run.findings.chain
        if chain.tree_size > _LARGEST_TREE:
            return math.inf
        pairs = zip(chain.problem.n_nodes, training.oracle.stages, strict=True)
        return sum(nodes * stage.work for nodes, stage in pairs)

    def _assess(self, assessment: Assessment, budget: float) -> None:
        if count := assessment.affordable_paths(budget):
            assessment.simulate(count)
        assessment.bound(budget)

    def _is_closing(self, last_gap: float) -> bool:
        """Whether the proven gap is falling, and is near enough to the tolerance to go on."""
        bounds = self.run.bounds
        return bounds.gap < min(_NEAR_GAP * bounds.tolerance, _FALLING_GAP * last_gap)

    def _has_converged(self, assessment: Assessment, last_lower: float, last_cuts: int) -> bool:
        """Whether the bound has settled since the last check, and a simulation agrees with it."""
        run, findings, lower = self.run, self.run.findings, self.run.bounds.lower
        size = abs(lower)
        if findings.estimate is not None and findings.estimate.deviation < math.inf:
            size = max(size, findings.estimate.deviation)
        share = 0.0 if run.has_limit else _LEAST_GAIN_RATE * run.clock.work
        tolerance = run.bounds.tolerance_at(lower)
        if findings.paths < _FEWEST_PATHS or not lower - last_lower <= tolerance + share * size:
            return False
        had_failed, estimate = self._has_failed, assessment.simulate(FULL_SAMPLE)
        self._has_failed = estimate.mean == math.inf
        if self._has_failed:
            if findings.n_cuts == last_cuts and had_failed:
                raise Stop(Status.NUMERICAL_ERROR, "the policy stays infeasible on some paths")
            return False
        allowance = estimate.halfwidth + tolerance + min(share, _MOST_DISAGREEMENT) * size
        return estimate.mean - lower <= allowance
