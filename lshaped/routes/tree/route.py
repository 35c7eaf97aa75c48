"""Branch-and-Benders-cut, as a route."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from lshaped.cutting.snapshot import Snapshot
from lshaped.model.instance import Instance
from lshaped.recourse.choice import choose
from lshaped.routes.base import Iterations
from lshaped.routes.cuts.route import CutRoute
from lshaped.routes.tree.benders import Benders
from lshaped.routes.tree.decomposition import IntegerDecomposition
from lshaped.routes.tree.outcomes import no_integer_point, require_optimum
from lshaped.routes.tree.root import prepare_root
from lshaped.routes.tree.tree import Tree
from lshaped.routes.tree.variable_upper_bounds import strengthened

_OWN_ROOT = ("auto", "in_out")  # the tree's root is in-out separation. Other methods run first
_RESERVE = "trust_region"  # for the continuous problems that the tree's own cutting leaves
_DEARER = 30  # variable upper bounds seldom save more than this factor in passes


class BranchAndCut(CutRoute):
    name = "in_out"

    def iterations(self) -> Iterations:
        run, has_own_root = self.run, self.run.options.method in _OWN_ROOT
        options = replace(run.options, method=_RESERVE) if has_own_root else run.options
        instance = _stronger(run.instance, options.backend)
        parts = IntegerDecomposition(instance, options, run.clock, run.bounds)
        self.name = self.name if has_own_root else parts.method.name
        if parts.box.is_empty:
            raise no_integer_point()
        tree = Tree(parts.box, parts.integer, run.bounds)
        with self.running(parts), closing(self._search(tree, parts, has_own_root)) as search:
            try:
                for progress in search:
                    run.bounds.raise_lower(tree.frontier.lower)
                    yield progress
                    if run.bounds.are_closed:
                        return
            finally:
                run.clock.counters.add("nodes", max(tree.nodes, 1))
            blamed = parts.master.cuts.feasibility_cuts().scenario
            require_optimum(run.bounds, tuple(np.unique(blamed[blamed >= 0]).tolist()))

    def snapshot(self) -> Snapshot | None:
        if (snapshot := super().snapshot()) is None:
            return None
        cuts = replace(snapshot.cuts, idle=np.zeros_like(snapshot.cuts.idle))
        return replace(snapshot, cuts=cuts, holds_everywhere=False)

    def _search(self, tree: Tree, parts: IntegerDecomposition, has_own_root: bool) -> Iterations:
        benders, guess = Benders(parts), self.run.guess
        yield None  # a checkpoint may have closed the gap
        if guess is not None:
            point = np.pad(guess, (0, len(parts.integer) - len(guess)))
            yield from benders.try_plan(parts.box.rounded(point, parts.integer))
        yield from prepare_root(tree.root, benders, by_loop=not has_own_root)
        yield from tree.search(benders)


def _stronger(instance: Instance, backend: str) -> Instance:
    """With the rows that integer variables imply, unless they make a pass far dearer."""
    if instance.undrawn:
        return instance  # what the first scenarios imply may not hold for the others
    model = strengthened(instance)
    if model is instance.model:
        return instance
    is_cheap = choose(model, backend).work <= _DEARER * choose(instance.model, backend).work
    return replace(instance, model=model) if is_cheap else instance
