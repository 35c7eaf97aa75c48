"""The integer L-shaped method of Laporte and Louveaux (1993), for binary linking variables.

The tree runs on the relaxed recourse. The MIPs are solved only at a plan against which that has
no more cuts (Angulo, Ahmed and Dey, 2016).
"""

import math

import numpy as np

from lshaped.cutting.bounds import Progress
from lshaped.model.data import Array
from lshaped.routes.tree.benders import Benders
from lshaped.routes.tree.decomposition import IntegerDecomposition
from lshaped.routes.tree.nodes import Node
from lshaped.routes.tree.pricing import GAP_SHARE, price
from lshaped.routes.tree.relaxation import Passes, Relaxed

_LOOSE_SHARE = 0.25  # of a plan's distance from the lower bound, as the gap of its first MIPs
_EARLY_SHARE = 0.1  # of the work, for the MIPs of plans that may turn out not to matter


class IntegerLShaped(Benders):
    def __init__(self, parts: IntegerDecomposition) -> None:
        super().__init__(parts)
        self._relaxed_at: set[bytes] = set()
        self._priced: set[bytes] = set()
        self._mip_work, self._first_work = 0, parts.clock.work

    def settle(self, node: Node) -> Passes[Relaxed]:
        """As far as the relaxed recourse goes, and then on with the MIPs at an integer point."""
        while True:
            relaxed = yield from super().settle(node)
            if relaxed.point is None or not self.is_integer(relaxed.point):
                return relaxed
            plan = node.box.rounded(relaxed.point, self.integer)
            yield None  # which brings the lower bound up to date
            if self._can_wait(node, plan):
                return relaxed
            is_final = yield from self._solve_mips(plan)
            if node.bound >= self.bounds.cutoff:
                return Relaxed(node.bound)
            if not self.is_cut_off(relaxed.point) and is_final:
                return relaxed

    def try_plan(self, plan: Array) -> Passes[float]:
        """Until there is an incumbent, any plan is worth its MIPs."""
        cost = yield from super().try_plan(plan)
        if cost < math.inf and self.bounds.incumbent is None:
            yield from self._solve_mips(plan)
        return cost

    def _visit_plan(self, plan: Array) -> Passes[None]:
        if plan.tobytes() not in self._relaxed_at:
            self._relaxed_at.add(plan.tobytes())
            yield from super()._visit_plan(plan)

    def _finished_by_loop(self, node: Node, plan: Array) -> Passes[Relaxed | None]:
        """No continuous variable reaches the scenarios, so the master has done all there is."""
        yield from ()
        return None

    @property
    def _can_afford_a_pass(self) -> bool:
        """Each one at a fractional point saves several at plans, which lie further apart."""
        return True

    def _can_wait(self, node: Node, plan: Array) -> bool:
        """Until the node has the least bound, by when a better plan has often closed it."""
        bounds, in_all = self.bounds, self.parts.clock.work - self._first_work
        is_due, node.is_postponed = node.is_postponed, False
        if is_due or bounds.incumbent is None or node.bound <= bounds.lower + bounds.tolerance:
            return False
        is_new = plan[self.parts.oracle.mips.links].tobytes() not in self._priced
        node.is_postponed = not (is_new and self._mip_work <= _EARLY_SHARE * in_all)
        return node.is_postponed

    def _solve_mips(self, plan: Array) -> Passes[bool]:
        """Roughly at first, and as the tolerance needs if the plan comes up again. Says if so."""
        mips, bounds = self.parts.oracle.mips, self.bounds
        key, cost = plan[mips.links].tobytes(), self.master.value(plan)
        least = GAP_SHARE * bounds.tolerance_at(cost if np.isfinite(cost) else 0.0)
        distance = min(cost - bounds.lower, abs(cost)) if np.isfinite(cost) else 0.0
        gap = least if key in self._priced else max(least, _LOOSE_SHARE * distance)
        self._priced.add(key)
        before = self.parts.clock.work
        proven = price(self.parts, plan, gap)
        self._mip_work += self.parts.clock.work - before
        if proven is None:
            return True
        cuts = mips.integer_cuts(plan, proven)
        self.master.add_cuts(cuts, bounds.tolerance)
        yield Progress(
            "optimality" if cuts.feasibility is None else "feasibility", len(self.master.pool)
        )
        return gap == least
