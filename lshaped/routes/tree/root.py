"""Before any branching: deep cuts for the relaxation, and a first plan by rounding."""

import math
from collections import deque

import numpy as np

from lshaped.cutting.guesses import mean_value_plan
from lshaped.model.data import Array
from lshaped.routes.tree.benders import Benders
from lshaped.routes.tree.continuous import solve_continuous
from lshaped.routes.tree.nodes import Node
from lshaped.routes.tree.relaxation import Passes

_WINDOW, _LEAST_GAIN = 5, 1e-4  # rounds, and the relative rise of the bound that they must bring
_MARGIN = 0.05  # toward the core, since a plan for the mean scenario is too tight for the others
_THRESHOLDS = (0.5, 0.2, 0.01)  # the fractional parts from which the last point is rounded up


def prepare_root(root: Node, benders: Benders, by_loop: bool) -> Passes[None]:
    """With `by_loop`, the method's own loop solves the relaxation first."""
    most, parts = root.box.upper, benders.parts
    if not by_loop and np.isfinite(most).all() and (yield from benders.try_plan(most)) < math.inf:
        benders.core, inner = most, mean_value_plan(parts.instance.model, parts.clock)
        inner = None if inner is None else inner.clip(root.box.lower, root.box.upper)
    elif (inner := (yield from solve_continuous(parts, root)).point) is not None:
        most = root.box.rounded(np.where(np.isfinite(most), most, inner), benders.integer)
        benders.core = most if (yield from benders.try_plan(most)) < math.inf else inner
    if benders.core is None:
        return
    start = benders.core if inner is None else benders.toward_core(inner, _MARGIN)
    if (point := (yield from _cut_in_and_out(root, benders, start))) is not None:
        for threshold in _THRESHOLDS:
            rounded = np.floor(point + 1 - threshold).clip(root.box.lower, root.box.upper)
            yield from benders.settle(Node(root.box.fixed_at(rounded, benders.integer)))


def _cut_in_and_out(root: Node, benders: Benders, start: Array) -> Passes[Array | None]:
    """Cut half way from the best point to the master's, after Fischetti, Ljubić and Sinnl (2017).

    Returns the master's last point.
    """
    assert benders.core is not None
    least_cost, bounds = (yield from benders.cut_at(start)), deque([-math.inf], _WINDOW + 1)
    inner = start if least_cost < math.inf else benders.core
    while (relaxed := benders.relax(root)) is not None and (outer := relaxed.point) is not None:
        bounds.append(relaxed.bound)
        if relaxed.bound - bounds[0] <= _LEAST_GAIN * abs(relaxed.bound) + benders.bounds.abs_tol:
            return outer
        between = (inner + outer) / 2
        if (cost := (yield from benders.cut_at(between))) < least_cost:
            inner, least_cost = between, cost
        benders.mir.cut_off(outer)
        if not benders.is_cut_off(outer):
            yield from benders.cut_at(benders.toward_core(outer))
            if not benders.is_cut_off(outer):
                return outer
    return None
