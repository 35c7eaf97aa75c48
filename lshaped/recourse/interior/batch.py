"""Some packs of one stage, with all their numbers. A thread works on one batch at a time."""

import math
import threading
from typing import Any

import numpy as np

from lshaped import kernels
from lshaped.backends.program import Answer
from lshaped.kernels import LANES
from lshaped.model.data import Array, Indices
from lshaped.recourse.interior.blocks import Blocks
from lshaped.recourse.interior.elimination import WIDEST_PANEL

_CACHE_LINE = 8  # numbers
_ONES = np.ones(LANES)


class Batch:
    def __init__(
        self, blocks: Blocks, scenarios: Indices, weights: Array, control: Array, report: Array
    ) -> None:
        """`scenarios` and `weights` have a row for each pack, and a column for each lane."""
        layout, graph = kernels.load("interior.layout"), blocks.graph
        self._layout, cones = layout, graph.cones
        self.phases = kernels.load("conic.phases" if len(cones.rows) else "interior.phases")
        self.blocks, self.scenarios = blocks, scenarios
        self.count = int(scenarios[-1, -1] - scenarios[0, 0]) + 1  # without the copies
        self.structure = blocks.structure._replace(place=blocks.structure.place.copy())
        packs, nodes, links = len(scenarios), graph.nodes, len(graph.links)
        sides, slacks = self.structure.sides, self.structure.slacks
        # Of the iterate's arrays. All else follows from those, so a checkpoint keeps them.
        self.lengths = {"point": nodes, "slack": slacks, "multiplier": sides}
        own = {
            **self.lengths,
            "factor": graph.pattern.size + 1,  # and a slot for entries that are not wanted
            **dict.fromkeys(("dual_residual", "diagonal", "right", "solution"), nodes),
            "primal_residual": sides,
            "aim": slacks,
            "scaling": cones.scaling_starts[-1],
        }
        shared = {
            "schur": graph.pattern.schur_size,
            **dict.fromkeys(("link_right", "link_residual", "link_terms"), links),
            "level": nodes,
            "scaled_rows": WIDEST_PANEL**2 + 1,  # a tile may read one past the end
            "spare": 2 * cones.sizes.max(initial=0),
        }
        shapes = [(packs, length) for length in own.values()]
        shapes += [(1, length) for length in shared.values()]
        shapes += [(packs, nodes), (packs, slacks), (packs, sides)] * 2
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
        self.schur = np.empty(0)  # `state.schur`, summed over the lanes
        self.lock = threading.Lock()  # a kernel that a limit has abandoned may still be running

    def linearize(self, proximal: Any) -> None:
        """The step is used up, so a second call stays at the same point."""
        state, layout = self.state, self._layout
        state.schur[:] = state.link_right[:] = state.link_residual[:] = state.link_terms[:] = 0.0
        self.phases.linearize(self.structure, state, self.step, proximal)
        state.control[:, layout.PRIMAL_STEP] = state.control[:, layout.DUAL_STEP] = 0.0
        self.schur = state.schur[0] @ _ONES

    def correct(self, proximal: Any, is_first: bool) -> None:
        self.state.link_right[:] = 0.0
        self.phases.correct(self.structure, self.state, self.step, proximal, is_first)

    def refine(self) -> None:
        self.state.link_right[:] = 0.0
        self.phases.refine(self.structure, self.state, self.trial)

    def complete(self, proximal: Any, links: Array, is_refinement: bool) -> None:
        links = links.copy()  # one that has crossed a network is read-only, which kernels refuse
        self.phases.complete(self.structure, self.state, self.trial, proximal, links, is_refinement)

    def accept_trial(self) -> None:
        self.step, self.trial = self.trial, self.step

    def values(self) -> Array:
        """The columns, in a row for each block."""
        return self.by_block(self.state.point[:, self.blocks.columns])

    def duals(self) -> Array:
        """The rows' multipliers, likewise."""
        return -self.by_block(self.state.point[:, self.blocks.rows])

    def answer(self, columns: Array, rows: Array, cost_unit: float) -> Answer:
        """The blocks' points end to end, given the factors that scaled their columns and rows.

        A certificate takes slacks and multipliers to be in their cones. Any that are not are NaN.
        """
        values, duals, cones = self.values() * columns, self.duals(), self.blocks.graph.cones
        if not len(cones.rows):
            return Answer(values.ravel(), (duals * (rows * cost_unit)).ravel())
        conic = self.by_block(self.state.slack[:, self.structure.inequalities :])
        conic = np.where(cones.contain(conic)[:, None], conic, np.nan)
        duals[~cones.contain(duals[:, cones.rows], are_dual=True)] = np.nan
        slacks = np.zeros(duals.shape)
        slacks[:, cones.rows] = conic
        return Answer(values.ravel(), (duals * (rows * cost_unit)).ravel(), (slacks / rows).ravel())

    def iterate(self) -> dict[str, Array]:
        """Its arrays, likewise."""
        return {name: self.by_block(getattr(self.state, name)) for name in self.lengths}

    def restore(self, iterate: dict[str, Array]) -> None:
        """`iterate` has a row for each block that `scenarios` may refer to."""
        for name in self.lengths:
            getattr(self.state, name)[:] = iterate[name][self.scenarios].transpose(0, 2, 1)

    def by_block(self, stack: Array) -> Array:
        return stack.transpose(0, 2, 1).reshape(len(stack) * LANES, stack.shape[1])[: self.count]


def in_packs(weights: Array) -> tuple[Indices, Array]:
    """The blocks and their weights, by lane. Copies of the last fill up, and share its weight."""
    blocks = np.arange(LANES * math.ceil(len(weights) / LANES)).clip(max=len(weights) - 1)
    shared = weights[blocks] / np.bincount(blocks)[blocks]
    return blocks.reshape(-1, LANES), shared.reshape(-1, LANES)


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
