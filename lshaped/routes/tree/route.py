"""Branch-and-Benders-cut, as a route."""

from contextlib import closing
from dataclasses import replace
from functools import cached_property

import numpy as np

from lshaped.cutting.snapshot import Snapshot
from lshaped.model.data import Array
from lshaped.model.instance import Instance
from lshaped.recourse.choice import choose
from lshaped.recourse.integer.links import implied_bounds, linking_columns
from lshaped.routes.base import Iterations
from lshaped.routes.cuts.route import CutRoute
from lshaped.routes.run import State
from lshaped.routes.tree.benders import Benders
from lshaped.routes.tree.decomposition import IntegerDecomposition
from lshaped.routes.tree.integer_lshaped import IntegerLShaped
from lshaped.routes.tree.outcomes import no_integer_point, require_optimum
from lshaped.routes.tree.root import prepare_root
from lshaped.routes.tree.tree import Tree
from lshaped.routes.tree.variable_upper_bounds import strengthened, with_forced_zeros

# The root of these is the tree's own. Other methods solve the relaxation first.
_OWN_ROOT = ("auto", "in_out", "integer_lshaped", "dual_decomposition")
_RESERVE = "trust_region"  # for the continuous problems that the tree's own cutting leaves
_DEARER = 30  # variable upper bounds seldom save more than this factor in passes


class BranchAndCut(CutRoute):
    name = "in_out"
    kernels: tuple[str, ...] = ("linear",)  # the folders of those that it needs
    tree: Tree | None = None  # once it runs

    def iterations(self) -> Iterations:
        run, has_own_root = self.run, self.run.options.method in _OWN_ROOT
        options = replace(run.options, method=_RESERVE) if has_own_root else run.options
        parts = IntegerDecomposition(self._instance(), options, run.clock, run.bounds)
        self.name = self.name if has_own_root else parts.method.name
        if parts.box.is_empty:
            raise no_integer_point()
        self.tree = tree = Tree(parts.box, parts.integer, run.bounds)
        run.stored("tree", self._resume)
        with self.running(parts), closing(self._search(tree, parts, has_own_root)) as search:
            try:
                yield None  # a checkpoint may have closed the gap
                for progress in () if run.bounds.are_closed else search:
                    run.bounds.raise_lower(tree.frontier.lower)
                    yield progress
                    if run.bounds.are_closed:
                        return
            finally:
                run.clock.counters.add("nodes", max(tree.nodes, 1))
            run.bounds.raise_lower(tree.frontier.lower)
            blamed = parts.master.cuts.feasibility_cuts().scenario
            require_optimum(run.bounds, tuple(np.unique(blamed[blamed >= 0]).tolist()))

    def snapshot(self) -> Snapshot | None:
        if (snapshot := super().snapshot()) is None:
            return None
        cuts = replace(snapshot.cuts, inactive=np.zeros_like(snapshot.cuts.inactive))
        return replace(snapshot, cuts=cuts, holds_everywhere=False)

    def states(self) -> dict[str, State]:
        if self.tree is None or self.parts is None:
            return {}
        return {"tree": self.tree.frontier.state() | {"units": self._units}}

    def _resume(self, state: State) -> None:
        """Nodes are stored in the solver's units, so they serve only while those are the same."""
        if self.tree is not None and np.array_equal(state["units"], self._units):
            self.tree.frontier.restore(state, self.run.bounds.cutoff)

    @property
    def _units(self) -> Array:
        scaling = self.run.instance.scaling
        return np.append(scaling.x_units, scaling.objective_unit)

    def _instance(self) -> Instance:
        """With the rows that integer variables imply, unless they make a pass far dearer."""
        instance, backend = self.run.instance, self.run.options.backend
        if instance.undrawn:
            return instance  # what the first scenarios imply may not hold for the others
        if instance.model.second.integer.any():
            instance = with_forced_zeros(instance)
        model = strengthened(instance)
        if model is instance.model:
            return instance
        is_cheap = choose(model, backend).work <= _DEARER * choose(instance.model, backend).work
        return replace(instance, model=model) if is_cheap else instance

    def _search(self, tree: Tree, parts: IntegerDecomposition, has_own_root: bool) -> Iterations:
        is_integer = parts.instance.model.second.integer.any()
        benders, guess = (IntegerLShaped if is_integer else Benders)(parts), self.run.guess
        if guess is not None:
            yield from benders.try_plan(parts.point_near(guess))
        yield from prepare_root(tree.root, benders, by_loop=not has_own_root)
        yield from tree.search(benders)

    @cached_property
    def _link_ranges(self) -> Array:
        """Of the linking variables, as far as the first stage limits them."""
        links = linking_columns(self.run.instance)
        lower, upper = implied_bounds(self.run.instance.model, links, self.run.clock)
        return (upper - lower)[links]

    def _link_in_words(self, is_at_fault: np.ndarray) -> str:
        column = int(linking_columns(self.run.instance)[is_at_fault.argmax()])
        names = self.run.instance.problem.first.column_names
        name = repr(names[column]) if names else column
        return f"the first-stage variable {name} reaches the second stage"


class IntegerLShapedRoute(BranchAndCut):
    name = "integer_lshaped"
    kernels = ("linear", "integer")

    def obstacle(self) -> str | None:
        instance = self.run.instance
        if not instance.model.second.integer.any():
            return None
        ranges, is_integer = (
            self._link_ranges,
            instance.model.first.integer[linking_columns(instance)],
        )
        is_at_fault = (ranges > 1) | ((ranges > 0) & ~is_integer)
        return (
            f"{self._link_in_words(is_at_fault)}, and is not binary" if is_at_fault.any() else None
        )
