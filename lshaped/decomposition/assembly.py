"""Put the parts of a method together, and run the loop on one instance."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lshaped.backends.formulations import extensive_form, stage_program, with_columns
from lshaped.backends.verified import VerifiedSolver
from lshaped.decomposition.feasibility import Domain
from lshaped.decomposition.loop import Loop
from lshaped.decomposition.methods import METHODS, group_count, resolve
from lshaped.decomposition.relaxed_start import relaxed_plan
from lshaped.decomposition.unboundedness import has_descent_ray
from lshaped.master.cuts import FEASIBILITY
from lshaped.master.master import Master
from lshaped.master.search import Search
from lshaped.model.data import Array
from lshaped.model.instance import Instance
from lshaped.model.problem import altered, subset
from lshaped.model.risk import is_averse
from lshaped.model.sampling import representatives
from lshaped.recourse.choice import choose
from lshaped.recourse.curvature import ActiveCurvature, Curvature
from lshaped.recourse.local import LocalRecourse, Recourse
from lshaped.recourse.passes import PassRules
from lshaped.recourse.plans import complete
from lshaped.solving.settings import Settings
from lshaped.support.clock import Clock, Stop
from lshaped.support.errors import InputError
from lshaped.support.status import Status

_SUBSAMPLE_RATIO = _SMALLEST_SUBSAMPLE = 10
_CURVED_SUBSAMPLE_RATIO = 25  # second-order steps need less of a start
_SUBSAMPLE_ITERATIONS = 60
_CLUSTER_WORTHY = 200  # a smaller subsample is solved sooner than it is sent


class Decomposition:
    """A context manager, since the scenario solvers hold threads or a cluster's memory."""

    def __init__(self, instance: Instance, settings: Settings, clock: Clock) -> None:
        self.instance, self.settings, self.clock = instance, settings, clock
        model, count = instance.model, instance.n_scenarios
        self.choice = choose(model, settings.backend)
        self.method = method = resolve(settings.method, model, self.choice)
        curved = method.curvature and not is_averse(settings.risk)
        groups = settings.groups or method.groups or group_count(model, self.choice, count, curved)
        cuts = 1 if method.textbook else 32
        self.rules = PassRules(
            count, min(groups, count), settings.backend, settings.risk, cuts, method.textbook
        )

    def __enter__(self) -> Loop:
        instance, settings = self.instance, self.settings
        self._recourse = self._open_recourse()
        try:
            search = self._new_search()
        except BaseException:
            self._recourse.close()
            raise
        # A bound costs a solve of the master, which is little beside a long pass.
        long_passes = instance.n_scenarios >= 50 * self.rules.groups
        self.loop = Loop(
            search,
            self._recourse,
            self.method.step(),
            Domain(bool(instance.model.second.cones), self._plan_for),
            self.clock,
            instance.probabilities,
            settings.risk,
            self._has_descent_ray,
            self._check_point,
            textbook=self.method.textbook,
            bound_interval=1 if long_passes else 10,
            polish=self._is_small_and_linear() and not self.method.textbook,
        )
        return self.loop

    def __exit__(self, *_: object) -> None:
        self._recourse.close()

    def start_from(self, x: Array) -> None:
        self.loop.domain.anchor = np.pad(x, (0, len(self.loop.search.best) - len(x)))

    def start_from_subsample(self, announce: Callable[[int], None]) -> None:
        """Carry over the point, the step's state and the feasibility cuts of a few scenarios.

        Their optimality cuts do not hold for the whole problem.
        """
        instance, settings = self.instance, self.settings
        ratio = _CURVED_SUBSAMPLE_RATIO if self.method.curvature else _SUBSAMPLE_RATIO
        size = min(instance.n_scenarios // ratio, instance.model.n_scenarios)
        if (
            not self.method.subsample
            or size < _SMALLEST_SUBSAMPLE
            or size * self.choice.seconds < 1e-4
        ):
            self._start_from_a_guess()
            return
        model, chosen = representatives(instance.model, size)
        rough = replace(
            settings,
            method=self.method,
            rel_tol=max(settings.rel_tol, min(1e-4, 0.1 / size)),
            client=settings.client if size >= _CLUSTER_WORTHY else None,
        )
        smaller = Decomposition(Instance(model, model, instance.scaling), rough, self.clock)
        with smaller as loop:
            smaller.start_from_subsample(announce)
            loop.polish = False
            announce(size)
            try:
                loop.run(lambda _: _limit_iterations(loop))
            except Stop:
                self.clock.check()  # any other outcome is for the whole problem to prove
        cuts = loop.search.master.cuts
        cuts = cuts.only(cuts.group == FEASIBILITY)
        self.loop.search.master.extend(
            cuts.slopes, cuts.intercepts, cuts.group, chosen[cuts.scenario]
        )
        self.loop.retries += loop.retries + loop.search.master.retries
        if loop.search.has_point:
            self.loop.domain.anchor, self.loop.step = loop.search.best, loop.step
            loop.step.restart()

    def _start_from_a_guess(self) -> None:
        """With θ ignored the master picks an extreme x: a poor start, and too steep for a cone."""
        model, factorizer, x = self.instance.model, self.choice.factorizer, None
        if model.second.cones and not self.method.textbook:
            x = self._plan_for(representatives(model, 3)[1].tolist())
        elif factorizer and self.method.subsample and self.loop.search.master.is_small:
            x = relaxed_plan(model, factorizer)
        if x is not None:
            self.start_from(x)

    def _open_recourse(self) -> Recourse:
        if self.settings.client is None:
            return LocalRecourse(
                self.instance.model, self.choice, self.rules, self.settings.thread_count
            )
        from lshaped.recourse.cluster import ClusterRecourse

        return ClusterRecourse(self.instance, self.rules, self.settings.client, self.clock)

    def _new_search(self) -> Search:
        model, settings, factorizer = self.instance.model, self.settings, self.choice.factorizer
        first = stage_program(model.first)
        if is_averse(settings.risk):
            first = with_columns(first, np.zeros(1), np.full(1, -np.inf))
        curvature, active = None, None
        if self.method.curvature and factorizer is not None:
            curvature = self._curvature()
            active = ActiveCurvature(model, factorizer, self._recourse)
        groups, n = self.rules.groups, model.first.n_columns
        # The simplex method ends on a vertex, and is quick from its last basis while cuts are few.
        linear = first.is_linear and curvature is None
        few_cuts = self.method.textbook or (self.choice.kernel is None and groups * n <= 2000)
        master = Master(
            first, model.constant, groups, self.clock, curvature, not (linear and few_cuts)
        )
        abs_tol = settings.abs_tol / abs(self.instance.scaling.objective_unit)
        return Search(master, n, settings.rel_tol, abs_tol, active)

    def _curvature(self) -> Curvature:
        instance, rules, factorizer = self.instance, self.rules, self.choice.factorizer
        # An undrawn sample may vary in ways that its first scenarios do not show.
        if factorizer and factorizer.shared_curvature is not None and not instance.undrawn:
            masses = np.bincount(rules.group_of(np.arange(rules.scenarios)), instance.probabilities)
            return Curvature.of(masses.astype(float), factorizer.shared_curvature[None], rules.risk)
        n = instance.model.first.n_columns
        matrices = self._recourse.curvature(self.clock).reshape(-1, n, n)
        return Curvature.of(np.ones(rules.groups), matrices, rules.risk)

    def _is_small_and_linear(self) -> bool:
        stages = (self.instance.model.first, self.instance.model.second)
        small = self.instance.n_scenarios * self.choice.seconds <= (
            1e-3 if self.choice.kernel else 0.05
        )
        return small and not any(stage.hessian.nnz or stage.cones for stage in stages)

    def _plan_for(self, scenarios: list[int]) -> Array | None:
        model = self.instance.model
        few = subset(model, np.unique(np.array(scenarios) % model.n_scenarios))
        few = altered(few, probabilities=np.full(few.n_scenarios, 1 / few.n_scenarios))
        solution = VerifiedSolver(self.clock).solve(extensive_form(few))
        return solution.z[: model.first.n_columns] if len(solution.z) else None

    def _check_point(self, point: Array) -> None:
        """Our own steps return checked points of the master. A user's could give a false bound."""
        if self.method in METHODS.values():
            return
        units = self.instance.scaling.x_units
        if complete(self.instance, point[: len(units)] * units, self.clock)[1] == np.inf:
            raise InputError(
                f"the step of method {self.method.name!r} proposed a point outside the first "
                "stage's rows or bounds"
            )

    def _has_descent_ray(self) -> bool:
        whole = self.instance.share(0, self.instance.n_scenarios)()
        return has_descent_ray(whole, self.settings.risk, self.clock)


def _limit_iterations(loop: Loop) -> None:
    if loop.nfe + loop.nop >= _SUBSAMPLE_ITERATIONS:
        raise Stop(Status.ITERATION_LIMIT, "a start need not be exact")
