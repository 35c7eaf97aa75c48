"""The L-shaped loop on a box of the first stage, with no variable held to integers.

The tree's own cutting is quick but plain. What needs the method's step or the loop's safeguards
comes here: a master with no minimum, a curved domain, or cuts that no longer separate.
"""

import math
from dataclasses import replace

from lshaped.cutting.bounds import Bounds
from lshaped.cutting.decomposition import Decomposition
from lshaped.cutting.oracle import Oracle
from lshaped.cutting.snapshot import Snapshot
from lshaped.cutting.starts.first_point import start, start_from
from lshaped.model.data import Array, ScenarioVector
from lshaped.model.instance import Instance
from lshaped.model.problem import altered
from lshaped.routes.tree.box import Box
from lshaped.routes.tree.nodes import Node
from lshaped.routes.tree.relaxation import Passes, Relaxed
from lshaped.support.clock import Stop
from lshaped.support.status import Status

_GAP_SHARE = 0.5  # of the tolerance, so that a box's own best point closes it


def solve_continuous(tree: Decomposition, node: Node, near: Array | None = None) -> Passes[Relaxed]:
    """Raise the node's bound, and leave the cuts in the tree's pool. The point is feasible."""
    bounds = Bounds(_GAP_SHARE * tree.bounds.rel_tol, _GAP_SHARE * tree.bounds.abs_tol)
    instance = _within(tree.instance, node.box)
    oracle = Oracle(tree.oracle.recourse, tree.rules, instance, tree.clock)
    with Decomposition(instance, tree.options, tree.clock, bounds, oracle) as parts:
        parts.search.logged = tree.search.logged
        try:
            if near is None:
                yield from start(parts)
            else:
                start_from(parts, near.clip(node.box.lower, node.box.upper))
            for progress in parts.loop.iterations():
                node.raise_bound(bounds.lower)
                yield progress
                if node.bound >= tree.bounds.cutoff:
                    break
        except Stop as stop:
            if stop.status == Status.INFEASIBLE:
                node.raise_bound(math.inf)
            elif stop.status != Status.NUMERICAL_ERROR:
                raise
        finally:
            tree.oracle.work += oracle.work
            Snapshot.of(parts).restore_cuts(tree)
    node.raise_bound(bounds.lower)
    return Relaxed(node.bound, parts.search.best if parts.search.has_point else None)


def _within(instance: Instance, box: Box) -> Instance:
    model, n = instance.model.relax(), instance.model.first.n_columns
    lower, upper = ScenarioVector(box.lower[:n]), ScenarioVector(box.upper[:n])
    first = altered(model.first, lower=lower, upper=upper)
    return replace(instance, model=altered(model, first=first))
