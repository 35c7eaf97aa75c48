"""Dual decomposition, as a route."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from lshaped.cutting.snapshot import Snapshot
from lshaped.model.instance import Instance
from lshaped.recourse.integer.components import components
from lshaped.recourse.integer.envelopes import FEW_COPIES
from lshaped.routes.base import Iterations
from lshaped.routes.dual.relaxation import DualBound
from lshaped.routes.dual.tenders import Tenders
from lshaped.routes.tree.continuous import solve_continuous
from lshaped.routes.tree.decomposition import IntegerDecomposition
from lshaped.routes.tree.route import BranchAndCut
from lshaped.routes.tree.tree import Tree

_SMALL_COMPONENT = 500  # rows, columns and entries, whose MIP takes well under a millisecond


class DualDecomposition(BranchAndCut):
    name = "dual_decomposition"
    kernels = ("linear", "integer", "envelope")
    _relaxation: DualBound | None = None

    def obstacle(self) -> str | None:
        second = self.run.instance.model.second
        if second.hessian.nnz or second.cones:
            return "the second stage is not linear"
        is_at_fault = np.isinf(self._link_ranges)
        return (
            f"{self._link_in_words(is_at_fault)}, and is unbounded" if is_at_fault.any() else None
        )

    @cached_property
    def tenders(self) -> Tenders:
        """A user's own step or cut rule must see x as it is."""
        return Tenders(super()._instance(), isinstance(self.run.options.method, str))

    @property
    def is_promising(self) -> bool:
        """An envelope takes several MIPs for each copy, and the tree several branchings."""
        return all(
            len(each.links) <= FEW_COPIES and each.size <= _SMALL_COMPONENT
            for each in components(self.tenders.instance.model, split=True)
            if each.stage.integer.any()
        )

    def snapshot(self) -> Snapshot | None:
        """Of the cuts that hold at every node."""
        snapshot = None if self.tenders.count else super().snapshot()
        if snapshot is None or self._relaxation is None:
            return snapshot
        return replace(snapshot, cuts=self._relaxation.global_cuts)

    def _instance(self) -> Instance:
        return self.tenders.instance

    def _search(self, tree: Tree, parts: IntegerDecomposition, has_own_root: bool) -> Iterations:
        self._relaxation = dual = DualBound(parts)
        if self.run.guess is not None:
            yield from dual.try_plan(parts.point_near(self.tenders.extended(self.run.guess)))
        yield from solve_continuous(parts, tree.root)
        yield from tree.search(dual)
