"""The part of a Newton step for exponential and power cones, after Dahl and Andersen (2022).

In the frame of `barrier`, a cone's Newton equation is Δz + G Δs = aim. The scaling G takes s to z,
and the shadow of z to that of s. With G = L D L', the cone's rows are *rotated* by L' times the
frame. Each is then a row like any other, with the stiffness D.
"""

from lshaped.kernels.conic import barrier
from lshaped.kernels.conic import triples as t
from lshaped.kernels.conic.barrier import Frame, Shape
from lshaped.kernels.conic.centring import recentred
from lshaped.kernels.conic.triples import Factors, Triple
from lshaped.kernels.interior import layout
from lshaped.kernels.interior.lanes import LaneArray, Lanes, any_lane, larger, spread, sqrt, where
from lshaped.kernels.interior.layout import Direction, State, Structure
from lshaped.kernels.jit import inlined, routine

_NORMAL, _INVERSES, _SHAPE, _LOWER, _COMPLIANCE = 0, 3, 5, 7, 10  # in `State.scaling`
_OFF_CENTRE = 1e-4  # nearer to its central ray, a cone's shadows tell nothing that is not noise
_DEVIATION = 1.25  # of the eigenvalues of a product, for each unit of its distance from the ray
_LONGEST_STEP = 1.125  # that is looked for
_STEP_PRECISION, _MOST_HALVINGS = 1e-3, 40


@routine
def scale(structure: Structure, pack: State, proximal: float) -> None:
    """Find the scalings and the predictor's aim, and rotate the entries in the factor."""
    cones = structure.cones
    for cone in range(cones.first_small):
        side, exponent, at = cones.side_start[cone], cones.exponent[cone], cones.scaling_start[cone]
        slack, multiplier = t.read(pack.slack, side), t.read(pack.multiplier, side)
        frame, shape = barrier.frame_at(slack, exponent)
        shadow = barrier.to_frame(frame, barrier.shadow(multiplier, exponent))
        dual = barrier.dual_to_frame(frame, slack, multiplier)
        lower, compliance = _scaling(shape, dual, shadow)
        t.write(pack.scaling, at + _NORMAL, frame.normal)
        pack.scaling[at + _INVERSES], pack.scaling[at + _INVERSES + 1] = frame[1:]
        pack.scaling[at + _SHAPE], pack.scaling[at + _SHAPE + 1] = shape[1:]
        t.write(pack.scaling, at + _LOWER, lower)
        t.write(pack.scaling, at + _COMPLIANCE, compliance)
        damping = _damping(frame, slack, lower)
        diagonal = t.minus(t.times(spread(-proximal), damping), compliance)
        t.scatter(pack.diagonal, structure.side_node, side, diagonal)
        t.write(pack.aim, side, t.times(spread(-1.0), dual))
        for slot in range(cones.slot_start[cone], cones.slot_start[cone + 1], 3):
            column = barrier.to_frame(frame, t.gather(pack.factor, cones.slots, slot))
            t.scatter(pack.factor, cones.slots, slot, t.upper_times(lower, column))


@inlined
def _scaling(shape: Shape, dual: Triple, shadow: Triple) -> Factors:
    """The BFGS update of μ F″ that meets both secant equations, as a sum of three squares."""
    mean = (dual[0] + dual[2]) * (1 / 3)
    curvature, central = barrier.hessian(shape), barrier.central_dual(shape)
    primal_offset = t.plus((spread(1.0), spread(0.0), spread(1.0)), -mean, shadow)
    dual_offset = t.plus(dual, -mean, central)
    # On the central ray both offsets vanish, and any direction across the ray will do.
    is_off_centre = t.dot(primal_offset, dual_offset) > _OFF_CENTRE * mean
    across = (-dual[1] / (3.0 * mean), spread(1.0), -dual[1] / (3.0 * mean))
    pulled = t.plus((curvature[1], curvature[2], curvature[4]), -central[1] * (1 / 3), central)
    primal_offset = t.either(is_off_centre, primal_offset, across)
    dual_offset = t.either(is_off_centre, dual_offset, t.times(mean, pulled))
    axis = (-primal_offset[1], primal_offset[0] - primal_offset[2], primal_offset[1])
    scaling = t.outer(1.0 / (3.0 * mean), dual)
    scaling = t.plus_outer(scaling, 1.0 / t.dot(primal_offset, dual_offset), dual_offset)
    weight = mean / t.inverse_form(t.factors_of(curvature), axis)
    return t.factors_of(t.plus_outer(scaling, weight, axis))


@inlined
def _damping(frame: Frame, slack: Triple, lower: Triple) -> Triple:
    """Proximal terms for the rotated rows that amount to at most 1 each in the cone's own."""
    zero, one = spread(0.0), spread(1.0)
    second = barrier.from_frame(frame, slack, t.upper_solve(lower, (zero, one, zero)))
    third = barrier.from_frame(frame, slack, t.upper_solve(lower, (zero, zero, one)))
    return frame.normal[2] * frame.normal[2], 1.0 / t.dot(second, second), 1.0 / t.dot(third, third)


@inlined
def _stored(structure: Structure, pack: State, cone: int) -> tuple[Frame, Shape, Factors]:
    scaling, at = pack.scaling, structure.cones.scaling_start[cone]
    return (
        Frame(t.read(scaling, at + _NORMAL), scaling[at + _INVERSES], scaling[at + _INVERSES + 1]),
        Shape(structure.cones.exponent[cone], scaling[at + _SHAPE], scaling[at + _SHAPE + 1]),
        Factors(t.read(scaling, at + _LOWER), t.read(scaling, at + _COMPLIANCE)),
    )


@routine
def correct(structure: Structure, pack: State, step: Direction, is_first: bool) -> None:
    """Mehrotra's corrector or Gondzio's. The barrier's third derivative stands in for Δs Δz."""
    centre = pack.control[layout.CENTRE]
    primal_step, dual_step = pack.control[layout.PRIMAL_STEP], pack.control[layout.DUAL_STEP]
    for cone in range(structure.cones.first_small):
        side = structure.cones.side_start[cone]
        frame, shape, scaling = _stored(structure, pack, cone)
        aim, central = t.read(pack.aim, side), barrier.central_dual(shape)
        primal_change, dual_change = _changes(structure, pack, step, side, scaling)
        curvature = t.factors_of(barrier.hessian(shape))
        term = barrier.second_order_term(shape, primal_change, t.solve(curvature, dual_change))
        if is_first:
            t.write(pack.aim, side, t.minus(t.plus(aim, centre, central), term))
            continue
        dual = barrier.dual_to_frame(frame, t.read(pack.slack, side), t.read(pack.multiplier, side))
        product = t.plus(t.plus(dual, primal_step, aim), dual_step - primal_step, dual_change)
        product = t.plus(product, primal_step * dual_step, term)
        mean = (product[0] + product[2]) * (1 / 3)
        offset = t.plus(product, -mean, central)
        deviation = _DEVIATION * sqrt(t.inverse_form(curvature, offset))
        change, growth = recentred(mean, deviation, centre)
        t.write(pack.aim, side, t.plus(t.plus(aim, change, central), growth, offset))


@inlined
def _changes(
    structure: Structure, pack: State, step: Direction, side: int, scaling: Factors
) -> tuple[Triple, Triple]:
    """Δs and Δz in the frame."""
    rotated = t.times(spread(-1.0), t.gather(step.point, structure.side_node, side))
    unmet = t.minus(t.lower_solve(scaling.lower, t.read(pack.aim, side)), rotated)
    primal = t.upper_solve(scaling.lower, t.entrywise(scaling.inverse, unmet))
    return primal, t.lower_times(scaling.lower, rotated)


@routine
def find_right_side(structure: Structure, pack: State) -> None:
    for cone in range(structure.cones.first_small):
        side = structure.cones.side_start[cone]
        frame, _, (lower, compliance) = _stored(structure, pack, cone)
        residual = t.upper_times(lower, barrier.to_frame(frame, t.read(pack.primal_residual, side)))
        wanted = t.entrywise(compliance, t.lower_solve(lower, t.read(pack.aim, side)))
        t.scatter(pack.right, structure.side_node, side, t.plus(residual, spread(1.0), wanted))


@routine
def rotate(structure: Structure, pack: State, vector: LaneArray, is_transposed: bool) -> None:
    """Levels into the rotated rows. The transpose takes those rows' multipliers back."""
    for cone in range(structure.cones.first_small):
        side = structure.cones.side_start[cone]
        frame, _, scaling = _stored(structure, pack, cone)
        part = t.gather(vector, structure.side_node, side)
        if is_transposed:
            part = barrier.dual_from_frame(frame, t.lower_times(scaling.lower, part))
        else:
            part = t.upper_times(scaling.lower, barrier.to_frame(frame, part))
        t.scatter(vector, structure.side_node, side, part)


@routine
def find_side_steps(structure: Structure, pack: State, step: Direction) -> None:
    """Δs and Δz, and how soon they leave the cones. It pays to call this after all other sides."""
    cones, report = structure.cones, pack.report
    primal_reach = 1.0 / larger(report[layout.SLACK_RATE], 1 / _LONGEST_STEP)
    dual_reach = 1.0 / larger(report[layout.MULTIPLIER_RATE], 1 / _LONGEST_STEP)
    for cone in range(cones.first_small):
        side, exponent = cones.side_start[cone], cones.exponent[cone]
        frame, _, scaling = _stored(structure, pack, cone)
        primal_change, dual_change = _changes(structure, pack, step, side, scaling)
        slack, multiplier = t.read(pack.slack, side), t.read(pack.multiplier, side)
        slack_step = barrier.from_frame(frame, slack, primal_change)
        multiplier_step = barrier.dual_from_frame(frame, dual_change)
        t.write(step.slack, side, slack_step)
        t.write(step.multiplier, side, multiplier_step)
        primal_reach = _reach(slack, slack_step, exponent, primal_reach)
        mapped = barrier.as_primal(multiplier, exponent)
        mapped_step = barrier.as_primal(multiplier_step, exponent)
        dual_reach = _reach(mapped, mapped_step, exponent, dual_reach)
    if cones.first_small:
        report[layout.SLACK_RATE] = 1.0 / primal_reach
        report[layout.MULTIPLIER_RATE] = 1.0 / dual_reach


@inlined
def _reach(point: Triple, step: Triple, exponent: float, longest: Lanes) -> Lanes:
    """The longest step that stays inside, up to `longest`. Few cones shorten it."""
    is_inside = barrier.is_inside(t.plus(point, longest, step), exponent)
    if not any_lane(~is_inside & (longest > 0.0)):
        return longest
    inside, outside = where(is_inside, longest, 0.0), longest
    for _ in range(_MOST_HALVINGS):
        middle = 0.5 * (inside + outside)
        is_inside = barrier.is_inside(t.plus(point, middle, step), exponent)
        inside, outside = where(is_inside, middle, inside), where(is_inside, outside, middle)
        if not any_lane(outside - inside > _STEP_PRECISION * outside):
            break
    return inside
