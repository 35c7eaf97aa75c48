"""The phases of an iteration, each over all packs of a batch.

A Newton system is solved in two halves. `linearize`, `correct` or `refine` goes forward
to the links. Once Python has solved for those, `complete` goes back.
"""

from lshaped.kernels.interior import newton
from lshaped.kernels.interior.factor import factorize, multiply, solve_backward, solve_forward
from lshaped.kernels.interior.lanes import pack_of, spread, unchecked
from lshaped.kernels.interior.layout import Direction, Regularization, State, Structure
from lshaped.kernels.jit import Vector, entry_point, routine


@entry_point
def linearize(given: Structure, state: State, step: Direction, proximal: Regularization) -> None:
    """Take the step, measure the new point, factor, and start on the predictor."""
    structure = unchecked(given)
    for index in range(len(state.point)):
        pack = pack_of(state, index)
        newton.advance(structure, pack, pack_of(step, index))
        newton.find_dual_residuals(structure, pack)
        newton.find_primal_residuals(structure, pack)
        newton.find_diagonal(structure, pack, proximal)
        factorize(structure.panels, structure.entries, pack, structure.place)
        newton.aim_at_optimum(structure, pack)
        newton.find_right_side(structure, pack, proximal)
        _go_forward(structure, pack)


@entry_point
def correct(
    given: Structure, state: State, step: Direction, proximal: Regularization, is_first: bool
) -> None:
    """Start on a corrector of `step`: first Mehrotra's, and then Gondzio's."""
    structure = unchecked(given)
    for index in range(len(state.point)):
        pack = pack_of(state, index)
        if is_first:
            newton.aim_at_centre(structure, pack, pack_of(step, index))
        else:
            newton.aim_at_outliers(structure, pack, pack_of(step, index))
        newton.find_right_side(structure, pack, proximal)
        _go_forward(structure, pack)


@entry_point
def refine(given: Structure, state: State, step: Direction) -> None:
    """Start on what rounding errors in `step` have left of the right-hand side."""
    structure = unchecked(given)
    for index in range(len(state.point)):
        pack, found = pack_of(state, index), pack_of(step, index).point
        multiply(structure, pack, found, pack.solution)
        for node in range(structure.nodes):
            reached = pack.solution[node] + pack.diagonal[node] * found[node]
            pack.solution[node] = pack.right[node] - reached
        _go_forward(structure, pack)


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
    structure, first_link = unchecked(given), given.first_link
    for index in range(len(state.point)):
        pack, direction = pack_of(state, index), pack_of(step, index)
        for link in range(len(links)):
            pack.solution[first_link + link] = links[link]
        solve_backward(structure.panels, pack.factor, pack.solution)
        for node in range(structure.nodes):
            before = direction.point[node] if is_refinement else spread(0.0)
            direction.point[node] = before + pack.solution[node]
        newton.find_side_steps(structure, pack, proximal, direction)


@routine
def _go_forward(structure: Structure, pack: State) -> None:
    solve_forward(structure.panels, pack.factor, pack.solution)
    first_link = structure.first_link
    for node in range(first_link, structure.nodes):
        pack.link_right[node - first_link] += pack.weight[0] * pack.solution[node]
