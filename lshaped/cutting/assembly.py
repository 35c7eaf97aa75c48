"""Put the parts of a method together, for one instance."""

from contextlib import ExitStack, closing
from functools import partial

import numpy as np

from lshaped.backends.formulations import stage_program, with_columns
from lshaped.cutting.audit import audit_for
from lshaped.cutting.feasibility import Domain
from lshaped.cutting.few_scenarios import most_at_once, plan_for
from lshaped.cutting.foothold import Foothold
from lshaped.cutting.loop import Loop
from lshaped.cutting.master.master import Master
from lshaped.cutting.methods import Start, resolve
from lshaped.cutting.navigator import Navigator
from lshaped.cutting.options import Options
from lshaped.cutting.oracle import PassRecorder
from lshaped.cutting.polish import Polish
from lshaped.cutting.rays import RayWatch
from lshaped.cutting.search import Search
from lshaped.cutting.separator import Separator
from lshaped.cutting.sizing import group_count
from lshaped.cutting.stalls import Stalls
from lshaped.cutting.unboundedness import has_descent_ray
from lshaped.cutting.verdict import Verdict
from lshaped.model.data import Indices
from lshaped.model.instance import Instance
from lshaped.model.risk import is_averse
from lshaped.model.validation import require_count
from lshaped.recourse.choice import choose
from lshaped.recourse.curvature import ActiveCurvature, Curvature
from lshaped.recourse.local import LocalRecourse, Recourse
from lshaped.recourse.passes import PassRules
from lshaped.support.clock import Clock
from lshaped.support.errors import InputError

_LONG_PASS = 50  # scenarios a group, beside which a master solved for a bound costs little
_BOUND_INTERVAL = 10  # iterations between bounds, where passes are shorter
_FEW_CUT_ENTRIES = 2000  # groups × variables, up to which a warm simplex method is quick
_POLISH_WORK, _LIBRARY_POLISH_WORK = 1e6, 5e7  # of a pass that nobody would notice


class Decomposition:
    """A context manager, since the scenario solvers hold threads or a cluster's memory.

    `recourse`, `search` and `loop` exist inside it.
    """

    def __init__(
        self,
        instance: Instance,
        options: Options,
        clock: Clock,
        borrowed: tuple[Recourse, PassRules] | None = None,
    ) -> None:
        """A search above the loop can lend it a recourse, which the lender opens and closes."""
        self.instance, self.options, self.clock = instance, options, clock
        self.choice = choose(instance.model, options.backend)
        self.method = resolve(options.method, instance.model, self.choice)
        self.cut_rule = self.method.new_cut_rule()
        self._borrowed = None if borrowed is None else borrowed[0]
        self.rules = self._new_rules() if borrowed is None else borrowed[1]
        groups = self.rules.groups
        self.partition = _checked_partition(self.cut_rule.partition(groups), groups)

    def __enter__(self) -> "Decomposition":
        with ExitStack() as opened:
            self.recourse = self._borrowed or opened.enter_context(closing(self.open_recourse()))
            self.search = self._new_search()
            self.loop = self._new_loop()
            self._opened = opened.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    @property
    def retries(self) -> int:
        return self.loop.separator.recorder.retries + self.search.master.solvers.retries

    def open_recourse(self) -> Recourse:
        if self.options.client is None:
            return LocalRecourse(self.instance.model, self.choice, self.rules, self.options.threads)
        from lshaped.recourse.cluster import ClusterRecourse

        return ClusterRecourse(self.instance, self.rules, self.options.client, self.clock)

    def _new_rules(self) -> PassRules:
        options, rule, count = self.options, self.cut_rule, self.instance.n_scenarios
        require_count("batches", rule.batches, 1)
        require_count("feasibility_cuts", rule.feasibility_cuts, 1)
        curved = self.method.curvature and not is_averse(options.risk)
        usual = group_count(self.instance.model, self.choice, count, curved)
        groups = min(options.groups or self.method.groups or usual, count)
        return PassRules(
            scenarios=count,
            groups=groups,
            backend=options.backend,
            risk=options.risk,
            feasibility_cuts=rule.feasibility_cuts,
            elastic_cuts=rule.least_violation,
            batches=min(rule.batches, groups),
        )

    def _new_search(self) -> Search:
        model, options, factorizer = self.instance.model, self.options, self.choice.factorizer
        first = stage_program(model.first)
        if is_averse(options.risk):
            first = with_columns(first, np.zeros(1), np.full(1, -np.inf))
        curvature, active = None, None
        if self.method.curvature and factorizer is not None:
            curvature = self._curvature()
            active = ActiveCurvature(model, factorizer, self.recourse, self.clock)
        thetas, n = int(self.partition.max()) + 1, model.first.n_columns
        # The simplex method ends on a vertex, and is quick from its last basis while cuts are few.
        few_cuts = thetas == 1 or (self.choice.kernel is None and thetas * n <= _FEW_CUT_ENTRIES)
        by_simplex = first.is_linear and curvature is None and few_cuts
        interior = options.compiled_master
        master = Master(first, model.constant, thetas, self.clock, curvature, interior, by_simplex)
        abs_tol = options.abs_tol / abs(self.instance.scaling.objective_unit)
        return Search(master, n, options.rel_tol, abs_tol, active)

    def _new_loop(self) -> Loop:
        instance, search, method = self.instance, self.search, self.method
        rays = RayWatch(search, self.has_descent_ray)
        stalls = Stalls(search, rays)

        long_passes = instance.n_scenarios >= _LONG_PASS * self.rules.groups
        interval = 1 if long_passes else _BOUND_INTERVAL
        navigator = Navigator(search, method.step(), self._new_domain(), stalls, rays, interval)

        audit = audit_for(method, self.partition, instance, self.clock)
        recorder = PassRecorder(self.recourse, self.rules, instance.probabilities, search.master)
        separator = Separator(self.cut_rule, recorder, search, stalls, audit)

        stopping = method.new_stopping_rule()
        polish = Polish(stopping.polishes and self._is_small_and_linear())
        verdict = Verdict(search, stopping, stalls, rays, polish)
        return Loop(search, navigator, separator, verdict, stalls)

    def _new_domain(self) -> Domain:
        model = self.instance.model
        few_scenarios, is_curved = (
            partial(plan_for, model, clock=self.clock),
            bool(model.second.cones),
        )
        if is_curved or self.method.start == Start.MASTER:
            return Domain(is_curved, few_scenarios)
        return Domain(is_curved, few_scenarios, Foothold(few_scenarios, most_at_once(model)))

    def _curvature(self) -> Curvature:
        instance, rules, factorizer = self.instance, self.rules, self.choice.factorizer
        # An undrawn sample may vary in ways that its first scenarios do not show.
        if factorizer and factorizer.shared_curvature is not None and not instance.undrawn:
            masses = np.bincount(rules.group_of(np.arange(rules.scenarios)), instance.probabilities)
            return Curvature.of(masses.astype(float), factorizer.shared_curvature[None], rules.risk)
        n = instance.model.first.n_columns
        matrices = self.recourse.curvature(self.clock).reshape(-1, n, n)
        return Curvature.of(np.ones(rules.groups), matrices, rules.risk)

    def _is_small_and_linear(self) -> bool:
        stages = (self.instance.model.first, self.instance.model.second)
        most = _POLISH_WORK if self.choice.kernel else _LIBRARY_POLISH_WORK
        small = self.instance.n_scenarios * self.choice.work <= most
        return small and not any(stage.hessian.nnz or stage.cones for stage in stages)

    def has_descent_ray(self) -> bool:
        whole = self.instance.share(0, self.instance.n_scenarios)()
        return has_descent_ray(whole, self.options.risk, self.clock)


def _checked_partition(partition: Indices, groups: int) -> Indices:
    partition = np.asarray(partition)
    is_list = partition.shape == (groups,) and partition.dtype.kind == "i"
    if not (is_list and partition.min() == 0 and np.bincount(partition).all()):
        raise InputError(
            f"a cut rule's partition must give each of the {groups} groups the number of its θ, "
            "counting from 0 with none left out"
        )
    return partition.astype(np.int64)
