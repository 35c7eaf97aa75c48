"""Look for a good plan by rounding up one variable after another.

The tree branches for the sake of its bound, which seldom leads it to a plan soon.
"""

import math

import numpy as np

from lshaped.cutting.bounds import Bounds
from lshaped.model.data import Array, Mask
from lshaped.routes.tree.box import Box, fractional_columns
from lshaped.routes.tree.nodes import Node
from lshaped.routes.tree.relaxation import Passes, Relaxation

_NEARLY_UP = 0.9  # all variables with a larger fractional part are rounded in the same step
_MOST_STEPS, _MOST_REPEATS = 100, 5


def search_for_plans(
    root: Box, box: Box, point: Array, integer: Mask, relaxation: Relaxation, bounds: Bounds
) -> Passes[None]:
    """Dive from a point of the box. That buys too much, so dive again within each better plan."""
    cost = bounds.upper
    yield from _dive(box, point, integer, relaxation)
    for _ in range(_MOST_REPEATS):
        if (best := bounds.incumbent) is None or best.cost >= cost:
            return
        cost, plan = best.cost, np.pad(best.x, (0, len(integer) - len(best.x)))
        within = Box(root.lower, np.where(integer, plan, root.upper))
        if (relaxed := (yield from relaxation.settle(Node(within, depth=1))).point) is not None:
            yield from _dive(within, relaxed, integer, relaxation)


def _dive(box: Box, point: Array, integer: Mask, relaxation: Relaxation) -> Passes[None]:
    """Its nodes are no part of the tree. A step that leads nowhere is tried downward instead."""
    for _ in range(_MOST_STEPS):
        if not len(columns := fractional_columns(point, integer)):
            return
        parts = point[columns] - np.floor(point[columns])
        column, raised = columns[parts.argmax()], columns[parts >= min(_NEARLY_UP, parts.max())]
        lower = box.lower.copy()
        lower[raised] = np.ceil(point[raised])
        for half in (Box(lower, box.upper), box.halves(column, math.floor(point[column]))[0]):
            if (found := (yield from relaxation.settle(Node(half, depth=1))).point) is not None:
                box, point = half, found
                break
        else:
            return
