"""Before any branching: deep cuts for the relaxation, and a first plan by rounding."""

import math
from collections import deque

import numpy as np

from lshaped.cutting.few_scenarios import mean_value_plan
from lshaped.model.data import Array
from lshaped.routes.tree.benders import Benders
from lshaped.routes.tree.state import Node

_WINDOW, _LEAST_GAIN = 5, 1e-4  # rounds, and the relative rise of the bound that they must bring
_MARGIN = 0.05  # toward the core, since a plan for the mean scenario is too tight for the others
_THRESHOLDS = (0.5, 0.2, 0.01)  # the fractional parts from which the last point is rounded up


def prepare_root(root: Node, benders: Benders, by_loop: bool) -> None:
    """With `by_loop`, the method's own loop solves the relaxation first."""
    most, visitor = root.box.upper, benders.visitor
    if not by_loop and np.isfinite(most).all() and visitor.try_plan(most) < math.inf:
        benders.core, inner = most, _mean_value_point(root, benders)
    elif (inner := benders.continuous.solve(root).point) is not None:
        most = root.box.rounded(np.where(np.isfinite(most), most, inner), benders.integer)
        benders.core = most if visitor.try_plan(most) < math.inf else inner
    if benders.core is None:
        return
    start = benders.core if inner is None else benders.toward_core(inner, _MARGIN)
    if (point := _cut_in_and_out(root, benders, start)) is not None:
        for threshold in _THRESHOLDS:
            whole = np.floor(point + 1 - threshold).clip(root.box.lower, root.box.upper)
            benders.settle(Node(root.box.fixed_at(whole, benders.integer)))


def _mean_value_point(root: Node, benders: Benders) -> Array | None:
    x = mean_value_plan(benders.visitor.instance.model, benders.master.clock)
    return None if x is None else x.clip(root.box.lower, root.box.upper)


def _cut_in_and_out(root: Node, benders: Benders, start: Array) -> Array | None:
    """Cut half way from the best point to the master's, after Fischetti, Ljubić and Sinnl (2017).

    Returns the master's last point.
    """

    def visit(point: Array) -> float:
        return benders.master.first_cost(point) + benders.visitor.cut_at(point)

    assert benders.core is not None
    least_cost, bounds = visit(start), deque([-math.inf], _WINDOW + 1)
    inner = start if least_cost < math.inf else benders.core
    while (relaxed := benders.relax(root)) is not None and (outer := relaxed.point) is not None:
        bounds.append(relaxed.bound)
        if relaxed.bound - bounds[0] <= _LEAST_GAIN * abs(relaxed.bound) + benders.best.abs_tol:
            return outer
        between = (inner + outer) / 2
        if (cost := visit(between)) < least_cost:
            inner, least_cost = between, cost
        benders.rounder.cut_off(outer)
        if not benders.is_cut_off(relaxed):
            visit(benders.toward_core(outer))
            if not benders.is_cut_off(relaxed):
                return outer
    return None
