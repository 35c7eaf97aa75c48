"""The parts of a method, put together for one instance."""

from contextlib import ExitStack, closing
from functools import cached_property
from typing import Self

import numpy as np

from lshaped.backends.formulations import stage_program, with_columns
from lshaped.backends.program import Program
from lshaped.cutting.audit import audit_for, checked_partition
from lshaped.cutting.bounds import Bounds
from lshaped.cutting.domain import Domain
from lshaped.cutting.iterates import IterateChoice
from lshaped.cutting.loop import Loop
from lshaped.cutting.master.master import Master
from lshaped.cutting.methods import resolve
from lshaped.cutting.options import Options
from lshaped.cutting.oracle import Oracle
from lshaped.cutting.pool import CutPool
from lshaped.cutting.rules import CutRule
from lshaped.cutting.safeguards import Safeguards
from lshaped.cutting.search import Search
from lshaped.cutting.separation import Separator
from lshaped.cutting.termination import Termination
from lshaped.cutting.unboundedness import has_descent_ray
from lshaped.model.instance import Instance
from lshaped.model.validation import require_count
from lshaped.recourse.choice import choose
from lshaped.recourse.curvature import Curvature, hessian_estimate
from lshaped.recourse.passes import PassRules
from lshaped.recourse.recourse import Recourse
from lshaped.support.clock import Clock
from lshaped.support.work import LONGEST_TASK, SHORTEST_TASK

_LONG_PASS = 50  # scenarios a group, beside which a master solved for a bound costs little
_BOUND_INTERVAL = 10  # iterations between bounds, where passes are shorter
_FEW_CUT_ENTRIES = 2000  # groups × variables, up to which a warm simplex method is quick

# A group costs the master this much work an iteration, and this much for each entry of n × n.
_GROUP_WORK, _GROUP_ENTRY_WORK = 3000, 30
_FEWEST_GROUPS, _FEWEST_CURVED = 32, 8  # a curved master has much of what more cuts would tell it
_GROUPS_WITH_KINKS = 100  # piecewise linear recourse gains from many, even when passes are cheap
_MOST_GROUPS_PER_VARIABLE = 6  # beyond this, more groups save no passes
_MOST_ENTRIES = 200_000  # in the cuts of one pass


class Decomposition:
    """A context manager, since the scenario solvers hold threads or a cluster's memory.

    `oracle`, `search`, `separator` and `loop` exist from its entry on.
    """

    def __init__(
        self,
        instance: Instance,
        options: Options,
        clock: Clock,
        bounds: Bounds,
        oracle: Oracle | None = None,
    ) -> None:
        """A search above the loop can lend it an `oracle`, which the lender opens and closes."""
        self.instance, self.options, self.clock, self.bounds = instance, options, clock, bounds
        self.choice = choose(instance.model, options.backend)
        self.method = resolve(options.method, instance.model, self.choice)
        self.cut_rule, self._lent = self._new_cut_rule(), oracle
        self.rules = self._new_rules() if oracle is None else oracle.rules
        groups = self.rules.groups
        self.partition = checked_partition(self.cut_rule.partition(groups), groups)
        self.audit = audit_for(self.method, self.partition, instance, clock)

    def __enter__(self) -> Self:
        with ExitStack() as opened:
            self.oracle = self._lent or Oracle(
                opened.enter_context(closing(self._open())), self.rules, self.instance, self.clock
            )
            model, estimate = self.instance.model, None
            if self.method.curvature:
                estimate = hessian_estimate(model, self.choice, self.oracle.recourse, self.clock)
            self.search = Search(self.master, model.first.n_columns, self.bounds, estimate)
            self.separator = Separator(
                self.cut_rule, self.partition, self.oracle, self.search, self.audit
            )
            self._opened = opened.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    @cached_property
    def first(self) -> Program:
        """The first stage, over a point of the master."""
        free = np.full(self.options.risk.n_thresholds, -np.inf)
        first = stage_program(self.instance.model.first)
        return with_columns(first, np.zeros(len(free)), free) if len(free) else first

    @property
    def n_thetas(self) -> int:
        return int(self.partition.max()) + 1

    @cached_property
    def loop(self) -> Loop:
        instance, search, method = self.instance, self.search, self.method
        safeguards = Safeguards(
            search, lambda: has_descent_ray(instance, self.options.risk, self.clock)
        )
        domain = Domain(instance.model, self.clock, overshoots=not method.textbook)
        has_long_passes = instance.n_scenarios >= _LONG_PASS * self.rules.groups
        interval = 1 if has_long_passes else _BOUND_INTERVAL
        iterates = IterateChoice(search, method.step(), domain, safeguards, self.audit, interval)
        stopping = method.new_stopping_rule()
        polishes = stopping.polishes and self._is_small_and_linear()
        termination = Termination(search, self.bounds, stopping, safeguards, polishes)
        return Loop(iterates, self.separator, termination, safeguards)

    def _open(self) -> Recourse:
        threads, client = self.options.threads, self.options.client
        return Recourse(self.instance, self.choice, self.rules, threads, client, self.clock)

    def _new_cut_rule(self) -> CutRule:
        return self.method.new_cut_rule()

    def _new_rules(self) -> PassRules:
        options, rule, count = self.options, self.cut_rule, self.instance.n_scenarios
        require_count("batches", rule.batches, 1)
        require_count("feasibility_cuts", rule.feasibility_cuts, 1)
        groups = min(options.groups or self.method.groups or self._usual_groups(), count)
        groups = groups if options.risk.is_separable else 1
        return PassRules(
            scenarios=count,
            groups=groups,
            backend=options.backend,
            risk=options.risk,
            feasibility_cuts=rule.feasibility_cuts,
            elastic_cuts=rule.least_violation,
            batches=min(rule.batches, groups),
            keeps_solutions=self.method.has_own_cuts or not options.risk.is_separable,
        )

    def _usual_groups(self) -> int:
        """More groups save passes, so take as many as make a master cost as much as a pass."""
        n, choice = self.instance.model.first.n_columns, self.choice
        is_curved = self.method.curvature and self.options.risk.mean_share == 1
        pass_work = self.instance.n_scenarios * choice.work
        affordable = pass_work / (_GROUP_WORK + _GROUP_ENTRY_WORK * n * n)
        wanted = affordable if choice.factorizer else max(affordable, _GROUPS_WITH_KINKS)
        useful = min(wanted, _MOST_GROUPS_PER_VARIABLE * n, _MOST_ENTRIES / n)
        return int(max(_FEWEST_CURVED if is_curved else _FEWEST_GROUPS, useful))

    @cached_property
    def master(self) -> Master:
        model, pool = self.instance.model, CutPool(len(self.first.cost), self.n_thetas)
        # The simplex method ends on a vertex, and is quick from its last basis while cuts are few.
        has_few_cuts = pool.groups == 1 or (
            self.choice.kernel is None and pool.groups * model.first.n_columns <= _FEW_CUT_ENTRIES
        )
        return Master(self.first, model.constant, pool, self.clock, self._curvature(), has_few_cuts)

    def _curvature(self) -> Curvature | None:
        instance, rules, factorizer = self.instance, self.rules, self.choice.factorizer
        if not self.method.curvature or factorizer is None:
            return None
        # An undrawn sample may vary in ways that its first scenarios do not show.
        if factorizer.shared_curvature is not None and not instance.undrawn:
            masses = np.bincount(rules.group_of(np.arange(rules.scenarios)), instance.probabilities)
            return Curvature.of(masses.astype(float), factorizer.shared_curvature[None], rules.risk)
        n = instance.model.first.n_columns
        matrices = self.oracle.recourse.curvature().reshape(-1, n, n)
        return Curvature.of(np.ones(rules.groups), matrices, rules.risk)

    def _is_small_and_linear(self) -> bool:
        stages = (self.instance.model.first, self.instance.model.second)
        most = SHORTEST_TASK if self.choice.kernel else LONGEST_TASK
        small = self.instance.n_scenarios * self.choice.work <= most
        return small and not any(stage.hessian.nnz or stage.cones for stage in stages)
