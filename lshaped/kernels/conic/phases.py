"""The phases of `kernels.interior.phases`, with the cones' parts put in.

The Newton system is that of the rotated rows, and so are the nodes of a `Direction`.
"""

from lshaped.kernels.conic import nonsymmetric, second_order
from lshaped.kernels.interior import layout, newton
from lshaped.kernels.interior.factor import factorize, go_back, go_forward, multiply
from lshaped.kernels.interior.lanes import LaneArray, pack_of, spread, unchecked
from lshaped.kernels.interior.layout import Direction, Regularization, State, Structure
from lshaped.kernels.jit import Vector, entry_point, routine


@entry_point
def linearize(given: Structure, state: State, step: Direction, proximal: Regularization) -> None:
    structure = unchecked(given)
    for index in range(len(state.point)):
        pack = pack_of(state, index)
        if not newton.is_at_work(pack):
            continue
        newton.linearize(structure, pack, pack_of(step, index), proximal)
        nonsymmetric.scale(structure, pack, proximal.dual)
        second_order.scale(structure, pack, proximal.dual)
        factorize(structure.panels, pack, structure.place)
        _start_solve(structure, pack, proximal)


@entry_point
def correct(
    given: Structure, state: State, step: Direction, proximal: Regularization, is_first: bool
) -> None:
    structure = unchecked(given)
    for index in range(len(state.point)):
        pack, direction = pack_of(state, index), pack_of(step, index)
        if not newton.is_at_work(pack):
            continue
        newton.correct(structure, pack, direction, is_first)
        nonsymmetric.correct(structure, pack, direction, is_first)
        second_order.correct(structure, pack, direction, is_first)
        _start_solve(structure, pack, proximal)


@entry_point
def refine(given: Structure, state: State, step: Direction) -> None:
    structure = unchecked(given)
    for index in range(len(state.point)):
        pack, found = pack_of(state, index), pack_of(step, index).point
        if not newton.is_at_work(pack):
            continue
        for node in range(structure.nodes):
            pack.level[node] = found[node]
        _rotate(structure, pack, pack.level, True)
        multiply(structure, pack, pack.level, pack.solution)
        _rotate(structure, pack, pack.solution, False)
        second_order.add_large_products(structure, pack, found, pack.solution)
        newton.find_remainder(structure, pack, found)
        go_forward(structure, pack)


@entry_point
def complete(
    given: Structure,
    state: State,
    step: Direction,
    proximal: Regularization,
    links: Vector,
    is_refinement: bool,
) -> None:
    structure = unchecked(given)
    for index in range(len(state.point)):
        pack, direction = pack_of(state, index), pack_of(step, index)
        if not newton.is_at_work(pack):
            continue
        go_back(structure, pack, links, direction.point, is_refinement)
        newton.find_side_steps(structure, pack, proximal, direction)
        second_order.find_side_steps(structure, pack, direction)
        nonsymmetric.find_side_steps(structure, pack, direction)
        _add_slopes(structure, pack, direction)


@routine
def _start_solve(structure: Structure, pack: State, proximal: Regularization) -> None:
    newton.find_right_side(structure, pack, proximal)
    nonsymmetric.find_right_side(structure, pack)
    second_order.find_right_side(structure, pack)
    for side in range(structure.inequalities, structure.slacks):
        node = structure.side_node[side]
        pack.solution[node] = pack.right[node]
    go_forward(structure, pack)


@routine
def _rotate(structure: Structure, pack: State, vector: LaneArray, is_transposed: bool) -> None:
    nonsymmetric.rotate(structure, pack, vector, is_transposed)
    second_order.rotate(structure, pack, vector, is_transposed)


@routine
def _add_slopes(structure: Structure, pack: State, step: Direction) -> None:
    """How the step changes the cones' Σ s z."""
    primal_slope = dual_slope = cross = spread(0.0)
    for side in range(structure.inequalities, structure.slacks):
        primal_slope += pack.multiplier[side] * step.slack[side]
        dual_slope += pack.slack[side] * step.multiplier[side]
        cross += step.slack[side] * step.multiplier[side]
    pack.report[layout.PRIMAL_SLOPE] += primal_slope
    pack.report[layout.DUAL_SLOPE] += dual_slope
    pack.report[layout.CROSS_TERM] += cross
