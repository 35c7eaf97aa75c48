"""The phases of an iteration, each over all packs of a batch.

A Newton system is solved in two halves. `linearize`, `correct` or `refine` goes forward
to the links. Once Python has solved for those, `complete` goes back.
"""

from lshaped.kernels.interior import newton
from lshaped.kernels.interior.factor import factorize, go_back, go_forward, multiply
from lshaped.kernels.interior.lanes import pack_of, unchecked
from lshaped.kernels.interior.layout import Direction, Regularization, State, Structure
from lshaped.kernels.jit import Vector, entry_point


@entry_point
def linearize(given: Structure, state: State, step: Direction, proximal: Regularization) -> None:
    """Take the step, measure the new point, factor, and start on the predictor."""
    structure = unchecked(given)
    for index in range(len(state.point)):
        pack = pack_of(state, index)
        if not newton.is_at_work(pack):
            continue
        newton.linearize(structure, pack, pack_of(step, index), proximal)
        factorize(structure.panels, pack, structure.place)
        newton.find_right_side(structure, pack, proximal)
        go_forward(structure, pack)


@entry_point
def correct(
    given: Structure, state: State, step: Direction, proximal: Regularization, is_first: bool
) -> None:
    """Start on a corrector of `step`: first Mehrotra's, and then Gondzio's."""
    structure = unchecked(given)
    for index in range(len(state.point)):
        pack = pack_of(state, index)
        if not newton.is_at_work(pack):
            continue
        newton.correct(structure, pack, pack_of(step, index), is_first)
        newton.find_right_side(structure, pack, proximal)
        go_forward(structure, pack)


@entry_point
def refine(given: Structure, state: State, step: Direction) -> None:
    """Start on what rounding errors in `step` have left of the right-hand side."""
    structure = unchecked(given)
    for index in range(len(state.point)):
        pack, found = pack_of(state, index), pack_of(step, index).point
        if not newton.is_at_work(pack):
            continue
        multiply(structure, pack, found, pack.solution)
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
    """Write the direction into `step`, given that of the links. A refinement adds to it."""
    structure = unchecked(given)
    for index in range(len(state.point)):
        pack, direction = pack_of(state, index), pack_of(step, index)
        if not newton.is_at_work(pack):
            continue
        go_back(structure, pack, links, direction.point, is_refinement)
        newton.find_side_steps(structure, pack, proximal, direction)
