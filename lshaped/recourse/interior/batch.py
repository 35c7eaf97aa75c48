"""Some packs of one stage, with all their numbers. A thread works on one batch at a time."""

import math
from typing import Any

import numpy as np

from lshaped import kernels
from lshaped.kernels import LANES
from lshaped.model.data import Array, Indices
from lshaped.recourse.interior.blocks import Blocks
from lshaped.recourse.interior.elimination import WIDEST_PANEL

_CACHE_LINE = 8  # numbers


class Batch:
    def __init__(
        self, blocks: Blocks, scenarios: Indices, weights: Array, control: Array, report: Array
    ) -> None:
        """`scenarios` and `weights` have a row for each pack, and a column for each lane."""
        layout, graph = kernels.load("interior.layout"), blocks.graph
        self.blocks, self.scenarios = blocks, scenarios
        self.structure = blocks.structure._replace(place=blocks.structure.place.copy())
        packs, nodes, links = len(scenarios), graph.nodes, len(graph.links)
        sides, inequalities = len(self.structure.side_node), self.structure.inequalities
        own = {
            "factor": graph.pattern.size + 1,  # and a slot for entries that are not wanted
            **dict.fromkeys(("point", "dual_residual", "diagonal", "right", "solution"), nodes),
            **dict.fromkeys(("multiplier", "primal_residual"), sides),
            **dict.fromkeys(("slack", "aim"), inequalities),
        }
        shared = {
            "schur": graph.pattern.schur_size,
            **dict.fromkeys(("link_right", "link_residual", "link_terms"), links),
            "level": nodes,
            "scaled_rows": WIDEST_PANEL**2 + 1,  # a tile may read one past the end
        }
        shapes = [(packs, length) for length in own.values()]
        shapes += [(1, length) for length in shared.values()]
        shapes += [(packs, nodes), (packs, inequalities), (packs, sides)] * 2
        stacks = _zeros(shapes)
        self.state: Any = layout.State(
            weight=np.ascontiguousarray(weights[:, None, :]),
            control=control,
            report=report,
            entry=blocks.random_entries(scenarios),
            cost=blocks.costs(scenarios),
            limit=blocks.limits(scenarios),
            **dict(zip([*own, *shared], stacks, strict=False)),
        )
        self.step: Any = layout.Direction(*stacks[-6:-3])
        self.trial: Any = layout.Direction(*stacks[-3:])

    def accept_trial(self) -> None:
        self.step, self.trial = self.trial, self.step

    def values(self) -> Array:
        """The columns, in a row for each lane of each pack."""
        return _by_lane(self.state.point[:, self.blocks.columns])

    def duals(self) -> Array:
        """The rows' multipliers, likewise."""
        return -_by_lane(self.state.point[:, self.blocks.rows])


def in_packs(weights: Array) -> tuple[Indices, Array]:
    """The blocks and their weights, by lane. Copies of the last fill up, and share its weight."""
    blocks = np.arange(LANES * math.ceil(len(weights) / LANES)).clip(max=len(weights) - 1)
    shared = weights[blocks] / np.bincount(blocks)[blocks]
    return blocks.reshape(-1, LANES), shared.reshape(-1, LANES)


def _by_lane(stack: Array) -> Array:
    return stack.transpose(0, 2, 1).reshape(len(stack) * LANES, stack.shape[1])


def _zeros(shapes: list[tuple[int, int]]) -> list[Array]:
    """Stacks in one buffer, which gets large pages, and aligned, so no load spans two lines."""
    sizes = [
        math.ceil(packs * length * LANES / _CACHE_LINE) * _CACHE_LINE for packs, length in shapes
    ]
    buffer = np.zeros(sum(sizes) + _CACHE_LINE)
    start, stacks = -(buffer.ctypes.data // buffer.itemsize) % _CACHE_LINE, []
    for (packs, length), size in zip(shapes, sizes, strict=True):
        stacks.append(buffer[start : start + packs * length * LANES].reshape(packs, length, LANES))
        start += size
    return stacks
