"""The L-shaped loop on a box of the first stage, with no variable held whole.

The tree's own cutting is quick but plain. What needs the loop's safeguards comes here: a master
with no minimum, a curved domain, or cuts that no longer separate.
"""

import math
from dataclasses import replace

import numpy as np

from lshaped.cutting.assembly import Decomposition
from lshaped.cutting.options import Options
from lshaped.cutting.snapshot import snapshot_of
from lshaped.cutting.starts import StartObserver, start, start_from
from lshaped.model.data import Array, ScenarioVector
from lshaped.model.instance import Instance
from lshaped.model.problem import altered
from lshaped.routes.tree.box import Box
from lshaped.routes.tree.pool import Pool
from lshaped.routes.tree.relaxation import Relaxed
from lshaped.routes.tree.state import Best, Node
from lshaped.routes.tree.visits import Visitor
from lshaped.support.clock import Clock, Stop
from lshaped.support.status import Status

_GAP_SHARE = 0.5  # of the tolerance, so that a box's own best point closes it


class _Enough(Exception):
    """Leaves the loop, which would let a limit pass if it came with its own optimum."""


class ContinuousSolver:
    def __init__(
        self, visitor: Visitor, pool: Pool, best: Best, options: Options, clock: Clock
    ) -> None:
        self._visitor, self._pool, self._best, self._clock = visitor, pool, best, clock
        self._options = replace(
            options, rel_tol=_GAP_SHARE * options.rel_tol, abs_tol=_GAP_SHARE * options.abs_tol
        )

    def solve(self, node: Node, near: Array | None = None) -> Relaxed:
        """Raise the node's bound, and leave the cuts in the pool. The point is a feasible one."""
        visitor = self._visitor
        lent = visitor.recourse, visitor.rules
        with Decomposition(self._within(node.box), self._options, self._clock, lent) as parts:
            search = parts.search

            def report(kind: str) -> None:
                node.raise_bound(search.lower)
                try:
                    visitor.report(kind)
                except Stop as stop:
                    raise _Enough(stop) from None
                if node.bound >= self._best.cutoff:
                    raise _Enough(None)

            if near is None:
                start(parts, StartObserver())
            else:
                start_from(parts, near.clip(node.box.lower, node.box.upper))
            try:
                parts.loop.run(report)
            except _Enough as enough:
                if enough.args[0] is not None:
                    raise enough.args[0] from None
            except Stop as stop:
                self._clock.check()
                if stop.status == Status.INFEASIBLE:
                    node.raise_bound(math.inf)
                elif stop.status != Status.NUMERICAL_ERROR:
                    raise
            finally:
                visitor.retries += parts.retries
                self._pool.add_from(snapshot_of(parts))
        node.raise_bound(search.lower)
        return Relaxed(node.bound, search.best if search.has_point else None)

    def _within(self, box: Box) -> Instance:
        instance = self._visitor.instance
        first = instance.model.first
        n = first.n_columns
        first = altered(
            first,
            lower=ScenarioVector(box.lower[:n]),
            upper=ScenarioVector(box.upper[:n]),
            integer=np.zeros(n, bool),
        )
        return replace(instance, model=altered(instance.model, first=first))
