"""What `Recourse.each_block` can ask about a block's MIPs."""

import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.recourse.block import Block
from lshaped.recourse.integer.envelopes import Request
from lshaped.recourse.integer.scenarios import Costs, ScenarioCuts
from lshaped.recourse.solver import SOLVED
from lshaped.support.clock import Clock

ANY_GAP = 1e15  # the first y that is found will do


def plan_costs(block: Block, clock: Clock, x: Array, gap: float) -> Costs:
    return block.mips.costs(x, gap, clock)


def relaxed_cuts(block: Block, clock: Clock, x: Array, links: Indices) -> tuple[Array, Array]:
    """Each scenario's lifted Benders cut: its height, or −inf if it has none, and its slopes."""
    found = block.solutions(clock, x)
    is_solved = found.outcomes == SOLVED
    everyone, duals = np.arange(len(block)), found.duals * is_solved[:, None]
    slopes = -block.part.technology.transposed_each(everyone, duals)
    heights = np.where(is_solved, found.bounds, -np.inf)
    if block.mips.lifting is not None:
        block.mips.lifting.lift(x, duals, heights, slopes, clock)
    return heights, slopes[:, links]


def lagrangian_cuts(
    block: Block, clock: Clock, request: Request, links: Indices, duals: Array | None
) -> ScenarioCuts:
    """`duals` are the whole problem's multipliers to start from, or else the relaxation's."""
    if duals is not None:
        duals = duals[block.offset : block.offset + len(block)]
    elif block.mips.needs_prices or not request.rounds:
        found = block.solutions(clock, request.point)
        duals = found.duals * (found.outcomes == SOLVED)[:, None]
    return block.mips.cuts(request, duals, links, clock)
