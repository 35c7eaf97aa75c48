"""The part of a Newton step for second-order cones. See `lorentz` for the terms.

A cone's Newton equation is W⁻¹Δs + W Δz = aim, which puts −W² on the diagonal of its rows. That
matrix is never formed, since it would lose its least eigenvalue. A small cone's rows are *rotated*
into its eigenvectors. For a large one, W² = η² I + a a' − b b' stays sparse through an extra node
for a and one for b (after Domahidi, Chu and Boyd, 2013).
"""

from lshaped.kernels.conic import lorentz
from lshaped.kernels.conic.centring import recentred
from lshaped.kernels.conic.lorentz import Scaling
from lshaped.kernels.interior import layout
from lshaped.kernels.interior.lanes import LaneArray, Lanes, larger, spread, sqrt, starting_at
from lshaped.kernels.interior.layout import Direction, State, Structure
from lshaped.kernels.jit import inlined, routine


@routine
def scale(structure: Structure, pack: State, proximal: float) -> None:
    """Find the scalings and the predictor's aim, and put the scalings into the factor."""
    cones = structure.cones
    for cone in range(cones.first_small, cones.total):
        side = cones.side_start[cone]
        w = lorentz.find_scaling(
            starting_at(pack.slack, side),
            starting_at(pack.multiplier, side),
            cones.side_start[cone + 1] - side,
            starting_at(pack.scaling, cones.scaling_start[cone]),
        )
        for i in range(w.size):
            pack.aim[side + i] = -w.scaled[i]
        if cone < cones.first_large:
            _rotate_entries(structure, pack, cone, w, proximal)
        else:
            _expand(structure, pack, cone, w, proximal)


@inlined
def _rotate_entries(
    structure: Structure, pack: State, cone: int, w: Scaling, proximal: float
) -> None:
    cones, node, side = structure.cones, structure.side_node, structure.cones.side_start[cone]
    square, stretch = w.multiple * w.multiple, (w.cosh + w.sinh) * (w.cosh + w.sinh)
    pack.diagonal[node[side]] = -2.0 * (square * stretch + proximal)
    pack.diagonal[node[side + 1]] = -2.0 * (square / stretch + proximal)
    for i in range(2, w.size):
        pack.diagonal[node[side + i]] = -(square + proximal)
    for slot in range(cones.slot_start[cone], cones.slot_start[cone + 1], w.size):
        lorentz.rotate(w, pack.factor, cones.slots, slot)


@inlined
def _expand(structure: Structure, pack: State, cone: int, w: Scaling, proximal: float) -> None:
    """`diagonal` must bound each pivot, so what elimination may cancel goes into the factor."""
    cones, factor, side = structure.cones, pack.factor, structure.cones.side_start[cone]
    slots, at, (of_a, of_b) = cones.slots, cones.slot_start[cone], _extra_nodes(structure, cone)
    square, (a, b, least, rest) = w.multiple * w.multiple, _expansion(w)
    pack.diagonal[of_a], pack.diagonal[of_b] = 1.0, -least
    factor[slots[at + 3 * w.size]] = -rest
    for i in range(w.size):
        pack.diagonal[structure.side_node[side + i]] = -(square * least + proximal)
        factor[slots[at + 3 * i]] = -square * rest
        factor[slots[at + 3 * i + 1]] = a * w.axis[i] if i else a
        factor[slots[at + 3 * i + 2]] = -b * w.axis[i] if i else b


@inlined
def _expansion(w: Scaling) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The heads of a and b, whose tails are a₀ u and −b₀ u. Then ρ⁻², and 1 − ρ⁻²."""
    stretch = w.cosh + w.sinh
    a = w.multiple * sqrt(w.sinh * stretch)
    return a, a / stretch, 1.0 / (stretch * stretch), 2.0 * w.sinh / stretch


@inlined
def _stored(structure: Structure, pack: State, cone: int) -> tuple[int, Scaling]:
    """The cone's first side, and its scaling."""
    cones, side = structure.cones, structure.cones.side_start[cone]
    store = starting_at(pack.scaling, cones.scaling_start[cone])
    return side, lorentz.stored(store, cones.side_start[cone + 1] - side)


@routine
def correct(structure: Structure, pack: State, step: Direction, is_first: bool) -> None:
    """Mehrotra's corrector or Gondzio's, with Jordan's product of the scaled vectors."""
    centre = 2.0 * pack.control[layout.CENTRE]  # the cone counts as two inequalities
    primal_step, dual_step = pack.control[layout.PRIMAL_STEP], pack.control[layout.DUAL_STEP]
    for cone in range(structure.cones.first_small, structure.cones.total):
        side, w = _stored(structure, pack, cone)
        aim, primal, dual = starting_at(pack.aim, side), pack.spare, starting_at(pack.spare, w.size)
        lorentz.apply(w, starting_at(step.multiplier, side), dual)
        if is_first:
            for i in range(w.size):
                primal[i] = dual[i] - aim[i]  # −W⁻¹Δs
            lorentz.multiply(primal, dual, w.size)
            primal[0] += centre
        else:
            for i in range(w.size):
                primal[i] = w.scaled[i] + primal_step * (aim[i] - dual[i])
                dual[i] = w.scaled[i] + dual_step * dual[i]
            lorentz.multiply(primal, dual, w.size)
            deviation = sqrt(lorentz.tail_dot(primal, primal, w.size))
            primal[0], growth = recentred(primal[0], deviation, centre)
            for i in range(1, w.size):
                primal[i] *= growth
        lorentz.add_quotient(w, primal, aim)


@routine
def find_right_side(structure: Structure, pack: State) -> None:
    for cone in range(structure.cones.first_small, structure.cones.total):
        side, w = _stored(structure, pack, cone)
        lorentz.apply(w, starting_at(pack.aim, side), pack.spare)
        for i in range(w.size):
            pack.right[structure.side_node[side + i]] = (
                pack.primal_residual[side + i] + pack.spare[i]
            )
        if cone < structure.cones.first_large:
            lorentz.rotate(w, pack.right, structure.side_node, side)


@routine
def rotate(structure: Structure, pack: State, vector: LaneArray, is_transposed: bool) -> None:
    """Levels into the rotated rows. The transpose takes those rows' multipliers back."""
    node = structure.side_node
    for cone in range(structure.cones.first_small, structure.cones.first_large):
        side, w = _stored(structure, pack, cone)
        if is_transposed:
            for i in range(w.size):
                pack.spare[i] = vector[node[side + i]]
            lorentz.rotate_back(w, pack.spare)
            for i in range(w.size):
                vector[node[side + i]] = pack.spare[i]
        else:
            lorentz.rotate(w, vector, node, side)


@routine
def add_large_products(
    structure: Structure, pack: State, vector: LaneArray, product: LaneArray
) -> None:
    """What `_expand` has put into the factor, times `vector`."""
    cones, node = structure.cones, structure.side_node
    for cone in range(cones.first_large, cones.total):
        side, w = _stored(structure, pack, cone)
        (of_a, of_b), (a, b, _, rest) = _extra_nodes(structure, cone), _expansion(w)
        along, own = spread(0.0), w.multiple * w.multiple * rest
        product[node[side]] += a * vector[of_a] + b * vector[of_b] - own * vector[node[side]]
        for i in range(1, w.size):
            entry = vector[node[side + i]]
            along += w.axis[i] * entry
            product[node[side + i]] += (a * vector[of_a] - b * vector[of_b]) * w.axis[
                i
            ] - own * entry
        product[of_a] = a * (vector[node[side]] + along)
        product[of_b] = b * (vector[node[side]] - along) - rest * vector[of_b]


@inlined
def _extra_nodes(structure: Structure, cone: int) -> tuple[int, int]:
    extra = 2 * (cone - structure.cones.first_large)
    return structure.cones.extra_node[extra], structure.cones.extra_node[extra + 1]


@routine
def find_side_steps(structure: Structure, pack: State, step: Direction) -> None:
    """Δs and Δz, and how fast they reach the boundary."""
    slack_rate = multiplier_rate = spread(0.0)
    for cone in range(structure.cones.first_small, structure.cones.total):
        side, w = _stored(structure, pack, cone)
        primal, dual = starting_at(step.slack, side), starting_at(step.multiplier, side)
        for i in range(w.size):
            dual[i] = -step.point[structure.side_node[side + i]]
        if cone < structure.cones.first_large:
            lorentz.rotate_back(w, dual)
        lorentz.apply(w, dual, primal)
        multiplier_rate = larger(multiplier_rate, lorentz.rate(w, primal))
        for i in range(w.size):
            primal[i] = pack.aim[side + i] - primal[i]
        slack_rate = larger(slack_rate, lorentz.rate(w, primal))
        if cone < structure.cones.first_large:
            lorentz.apply(w, primal, primal)
        else:
            _find_large_slack_step(structure, pack, step, cone)
    report = pack.report
    report[layout.SLACK_RATE] = larger(report[layout.SLACK_RATE], slack_rate)
    report[layout.MULTIPLIER_RATE] = larger(report[layout.MULTIPLIER_RATE], multiplier_rate)


@inlined
def _find_large_slack_step(structure: Structure, pack: State, step: Direction, cone: int) -> None:
    """Δs = W aim − W² Δz. The extra nodes hold a'Δz and b'Δz, with digits that Δz has lost."""
    side, w = _stored(structure, pack, cone)
    (of_a, of_b), (a, b, _, _) = _extra_nodes(structure, cone), _expansion(w)
    a_part, b_part = a * step.point[of_a], b * step.point[of_b]
    for i in range(w.size):
        wanted = pack.right[structure.side_node[side + i]] - pack.primal_residual[side + i]
        low_rank = (a_part - b_part) * w.axis[i] if i else a_part + b_part
        step.slack[side + i] = (
            wanted - w.multiple * w.multiple * step.multiplier[side + i] - low_rank
        )
