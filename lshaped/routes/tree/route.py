"""Branch-and-Benders-cut, as a route."""

import math
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np

from lshaped.backends.formulations import stage_program, with_columns
from lshaped.cutting.assembly import Decomposition
from lshaped.cutting.sizing import group_count
from lshaped.cutting.snapshot import Snapshot
from lshaped.model.instance import Instance
from lshaped.model.risk import is_averse
from lshaped.recourse.choice import choose
from lshaped.recourse.local import Recourse
from lshaped.routes.extensive.mip import hand_over, take_over
from lshaped.routes.tree.benders import Benders
from lshaped.routes.tree.box import Box
from lshaped.routes.tree.continuous import ContinuousSolver
from lshaped.routes.tree.master import NodeMaster
from lshaped.routes.tree.outcomes import no_whole_point, open_gap
from lshaped.routes.tree.pool import Pool
from lshaped.routes.tree.root import prepare_root
from lshaped.routes.tree.state import Best
from lshaped.routes.tree.switches import strengthened
from lshaped.routes.tree.tree import Tree
from lshaped.routes.tree.visits import Visitor
from lshaped.solving.checkpoint import Checkpoint
from lshaped.solving.run import Run

_OWN_ROOT = ("auto", "in_out")  # the tree's root is in-out separation. Other methods run first
_RESERVE = "trust_region"  # for the continuous problems that the tree's own cutting leaves
# A tree solves several masters for each pass, so it affords fewer groups than the loop does.
_FEWEST_GROUPS, _GROUP_WORK = 16, 1e6
_DEARER = 30  # the rows seldom save more than this factor in passes


class _Finished(Exception):
    """Leaves the tree from any depth."""


def solve_by_tree(run: Run, watch: Callable[[], None] = lambda: None) -> None:
    """`watch` is called after each pass and node, and may improve the run's plan and bound."""
    BranchAndCut(run, watch).solve()


class BranchAndCut:
    """Connects the tree to the run's bounds, log and checkpoint."""

    def __init__(self, run: Run, watch: Callable[[], None]) -> None:
        self.run, self.watch = run, watch
        instance, settings, path = run.instance, run.settings, run.settings.checkpoint
        self.checkpoint = None if path is None else Checkpoint(path, instance, settings.risk)
        first, integer = stage_program(instance.model.first), instance.model.first.integer
        if is_averse(settings.risk):
            first = with_columns(first, np.zeros(1), np.full(1, -np.inf))
            integer = np.append(integer, False)
        self.box = Box.of(first, integer)
        self.has_own_root = settings.method in _OWN_ROOT
        self.parts = _parts(run, self.has_own_root)
        self.best = Best(settings.rel_tol, run.abs_tol)
        self.tree = Tree(self.box, integer, self.best)
        self.pool = Pool(self.box, integer, self.parts.rules.groups, run.clock)
        self.master = NodeMaster(first, instance.model.constant, self.pool, run.clock)

    def solve(self) -> None:
        run, parts, ending = self.run, self.parts, self.run.ending
        ending.method = "in_out" if self.has_own_root else parts.method.name
        ending.backend = parts.choice.name
        groups = f"{self.pool.groups} cut group(s)"
        run.log.note("method", f"a tree, with {ending.method} on {ending.backend}, {groups}")
        if self.box.is_empty:
            raise no_whole_point()
        with closing(parts.open_recourse()) as recourse, suppress(_Finished):
            self._search(recourse)
            if ending.lower == math.inf:
                blamed = self.pool.cuts.feasibility_cuts().scenario
                raise no_whole_point(tuple(np.unique(blamed[blamed >= 0]).tolist()))
            if not run.is_solved:
                raise open_gap()

    def _search(self, recourse: Recourse) -> None:
        run, parts = self.run, self.parts
        visitor = Visitor(
            parts.instance, recourse, parts.rules, self.master, self.best, self._after_pass
        )
        continuous = ContinuousSolver(visitor, self.pool, self.best, parts.options, run.clock)
        benders = Benders(self.master, visitor, continuous, self.best)
        try:
            self._reuse()
            self._after_step()
            run.check_iteration_limit()
            if run.start is not None:
                start = np.pad(run.start, (0, len(self.box.lower) - len(run.start)))
                visitor.try_plan(self.box.rounded(start, self.pool.integer))
            prepare_root(self.tree.root, benders, by_loop=not self.has_own_root)
            self.tree.search(benders, self._after_step)
        finally:
            run.ending.nodes += max(self.tree.nodes, 1)
            run.ending.retries += visitor.retries + self.master.solver.retries
            hand_over(self.best, self.tree.frontier.lower, run)
            if self.checkpoint is not None and run.ending.history:
                self.checkpoint.save(self._snapshot())

    def _reuse(self) -> None:
        """A checkpoint is of the same problem, so its plan and its bound hold too."""
        run, legacy = self.run, self.run.ending.snapshot
        if self.checkpoint is not None and (stored := self.checkpoint.stored) is not None:
            run.log.say(f"resuming from {self.checkpoint.path}")
            self.pool.add_from(stored)
            x = stored.best[: run.instance.model.first.n_columns]
            self.best.offer(x, stored.upper, stored.value_at_risk)
            run.offer_bound(stored.lower)
        elif legacy is not None and legacy.snapshot is not None:
            self.pool.add_from(legacy.snapshot.in_solver_units(run.instance.scaling))

    def _after_pass(self, kind: str) -> None:
        hand_over(self.best, self.tree.frontier.lower, self.run)
        self.run.record_iteration(kind, len(self.master.cuts))
        self._after_step()

    def _after_step(self) -> None:
        hand_over(self.best, self.tree.frontier.lower, self.run)
        if self.checkpoint is not None and self.run.ending.history and self.checkpoint.is_due:
            self.checkpoint.save(self._snapshot())
        if not self.run.is_solved:
            self.watch()
        if self.run.is_solved:
            raise _Finished
        take_over(self.run, self.best)

    def _snapshot(self) -> Snapshot:
        """Its cuts hold at whole points alone, so it is not for a changed problem."""
        best, cuts = self.best, self.pool.cuts
        point = np.zeros(len(self.box.lower))
        if best.point is not None:
            point[-1] = best.value_at_risk or 0.0
            point[: len(best.point)] = best.point
        cuts = replace(cuts, idle=np.zeros_like(cuts.idle))
        lower = self.run.ending.lower
        return Snapshot(cuts, self.pool.groups, point, lower, best.cost, best.value_at_risk)


def _parts(run: Run, has_own_root: bool) -> Decomposition:
    """What opens the recourse, and sets the rules of its passes."""
    options = run.settings.loop_options()
    instance = _stronger(run.instance, options.backend)
    if has_own_root:
        model, count = instance.model, instance.n_scenarios
        choice = choose(model, options.backend)
        affordable = max(_FEWEST_GROUPS, int(count * choice.work / _GROUP_WORK))
        groups = min(affordable, group_count(model, choice, count, curved=False))
        options = replace(options, method=_RESERVE, groups=options.groups or groups)
    return Decomposition(instance, options, run.clock)


def _stronger(instance: Instance, backend: str) -> Instance:
    """With the rows that whole variables imply, unless they make a pass far dearer."""
    if instance.undrawn:
        return instance  # what the first scenarios imply may not hold for the others
    model = strengthened(instance)
    if model is instance.model:
        return instance
    is_cheap = choose(model, backend).work <= _DEARER * choose(instance.model, backend).work
    return replace(instance, model=model) if is_cheap else instance
