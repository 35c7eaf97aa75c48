"""Branch on the linking variable about which the scenarios' copies disagree the most."""

import math

import numpy as np

from lshaped.model.data import Array, Indices, Mask
from lshaped.model.tolerances import FEASIBILITY
from lshaped.recourse.integer.scenarios import ScenarioCuts
from lshaped.routes.tree.box import Box
from lshaped.routes.tree.relaxation import Split

_LEAST_SHARE = 1e-3  # of the mean weight and price, so that every disagreement counts a little
# A split stays this share of the width from the ends: at a jump of the recourse, and elsewhere.
_JUMP_MARGIN, _MARGIN = 0.01, 0.2


def choose_split(
    found: ScenarioCuts, weights: Array, point: Array, box: Box, links: Indices, integer: Mask
) -> Split | None:
    """None once no linking variable has a range left."""
    x, widths = point[links], (box.upper - box.lower)[links]
    is_wide = widths > FEASIBILITY * (1 + np.abs(x))
    if not is_wide.any():
        return None
    prices = np.abs(found.slopes)
    prices += _LEAST_SHARE * (1 + prices.mean())
    scores = (weights + _LEAST_SHARE * weights.mean()) @ (prices * found.distances) * is_wide
    place = int(scores.argmax() if scores.any() else (widths * is_wide).argmax())
    column, value = int(links[place]), float(x[place])
    lower, upper = box.lower[column], box.upper[column]
    below, above = found.below[:, place].max(), found.above[:, place].min()
    if integer[column]:
        last = round(value) - int(value - below < above - value)
        last = min(max(last, math.ceil(lower)), math.floor(upper) - 1)
        return Split(column, last, last + 1)
    # Just short of the nearest jump, so that neither half has solutions on both sides of it.
    sliver = FEASIBILITY * (1 + abs(value))
    at = below + sliver if value - below < above - value else above - sliver
    if not min(at - lower, upper - at) > _JUMP_MARGIN * widths[place]:
        at = min(max(value, lower + _MARGIN * widths[place]), upper - _MARGIN * widths[place])
    return Split(column, at, at)
