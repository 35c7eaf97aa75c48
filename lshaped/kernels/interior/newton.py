"""One block's part of a Newton step, entry by entry. See `layout` for the terms.

With slack s, multiplier z and the dual regularization δ, a side's Newton equations are

    sign Δlevel − Δs + δ Δz = primal_residual        z Δs + s Δz = aim.

They give Δz = push − stiffness × sign Δlevel, where

    stiffness = z / (s + δ z)        push = (z primal_residual + aim) / (s + δ z),

or 1 / δ and primal_residual / δ for an equality. Let Θ be the sum of a node's stiffnesses, and g
the signed sum of its pushes. A column then has the diagonal Θ + ρ and the right-hand side
g + dual_residual, and a row has −1 / Θ and g / Θ.
"""

import numpy as np

from lshaped.kernels.interior import layout
from lshaped.kernels.interior.factor import load, multiply
from lshaped.kernels.interior.lanes import (
    LaneArray,
    Lanes,
    any_lane,
    larger,
    smaller,
    spread,
    where,
)
from lshaped.kernels.interior.layout import Direction, Regularization, State, Structure
from lshaped.kernels.jit import inlined, routine

_LEAST_STIFFNESS = 1e-30  # that of a row with no bound at all
# Gondzio's corrector moves each product s z into this range about the centre.
_LOWEST_PRODUCT, _HIGHEST_PRODUCT = 0.1, 10.0


@inlined
def is_at_work(pack: State) -> bool:
    return any_lane(pack.control[layout.IS_DONE] < 1.0)


@routine
def linearize(structure: Structure, pack: State, step: Direction, proximal: Regularization) -> None:
    """Take the step, measure the new point, and set up its matrix and Mehrotra's predictor."""
    _advance(structure, pack, step)
    _find_dual_residuals(structure, pack)
    _find_primal_residuals(structure, pack)
    _find_diagonal(structure, pack, proximal)
    load(structure.panels, structure.entries, pack)
    for side in range(structure.inequalities):
        pack.aim[side] = -pack.slack[side] * pack.multiplier[side]


@routine
def _advance(structure: Structure, pack: State, step: Direction) -> None:
    primal, dual = pack.control[layout.PRIMAL_STEP], pack.control[layout.DUAL_STEP]
    # A step of 0 must leave a block as it is, even where its direction is not a number.
    moves = primal + dual > 0.0
    for node in range(structure.nodes):
        pack.point[node] += where(moves, primal * step.point[node], 0.0)
    for side in range(structure.slacks):
        pack.slack[side] += where(moves, primal * step.slack[side], 0.0)
    for side in range(structure.sides):
        pack.multiplier[side] += where(moves, dual * step.multiplier[side], 0.0)


@routine
def _find_dual_residuals(structure: Structure, pack: State) -> None:
    """dual_residual = Σ sign z − cost − H y + A'λ. Also leaves each node's level in `level`."""
    residual, level, nodes = pack.dual_residual, pack.level, structure.nodes
    for node in range(nodes):
        residual[node] = 0.0
    for side in range(structure.sides):
        residual[structure.side_node[side]] += structure.side_sign[side] * pack.multiplier[side]
    for node in range(nodes):
        if structure.is_row[node]:
            pack.point[node] = -residual[node]
    multiply(structure, pack, pack.point, level)
    cost = charge = worst = spread(0.0)
    for node in range(nodes):
        value, product = pack.point[node], level[node]
        if structure.is_row[node]:
            cost -= 0.5 * value * product  # takes λ'A y out of the columns' products
            continue
        cost += value * (pack.cost[node] + 0.5 * product)
        residual[node] -= pack.cost[node] + product
        level[node] = value
        if node < structure.first_link:
            size = structure.price_unit[node] + abs(pack.cost[node]) + abs(product)
            worst = larger(worst, abs(residual[node]) / size)
            charge += abs(residual[node] * value)
        else:
            pack.link_residual[node - structure.first_link] += pack.weight[0] * residual[node]
    pack.report[layout.COST], pack.report[layout.CHARGE] = cost, charge
    pack.report[layout.DUAL_ERROR] = worst


@routine
def _find_primal_residuals(structure: Structure, pack: State) -> None:
    """primal_residual = limit + s − sign level. The error counts only what breaks a bound."""
    products = charge = worst = spread(0.0)
    for side in range(structure.sides):
        node, limit = structure.side_node[side], pack.limit[side]
        level, multiplier = pack.level[node], pack.multiplier[side]
        residual = where(limit > -np.inf, limit - structure.side_sign[side] * level, 0.0)
        violation = abs(residual)
        if side < structure.inequalities:
            violation = larger(0.0, residual)
            residual += where(limit > -np.inf, pack.slack[side], 0.0)
            products += pack.slack[side] * multiplier
        elif side < structure.slacks:
            residual += pack.slack[side]
            violation = abs(residual)
            products += pack.slack[side] * multiplier
        pack.primal_residual[side] = residual
        worst = larger(worst, violation / (structure.unit[node] + abs(level)))
        charge += abs(multiplier * residual)
    pack.report[layout.PRODUCTS], pack.report[layout.PRIMAL_ERROR] = products, worst
    pack.report[layout.CHARGE] += charge


@routine
def _find_diagonal(structure: Structure, pack: State, proximal: Regularization) -> None:
    diagonal = pack.diagonal
    for node in range(structure.nodes):
        diagonal[node] = _LEAST_STIFFNESS
    for side in range(structure.inequalities):
        multiplier = pack.multiplier[side]
        stiffness = multiplier / (pack.slack[side] + proximal.dual * multiplier)
        diagonal[structure.side_node[side]] += stiffness
    for side in range(structure.slacks, structure.sides):
        diagonal[structure.side_node[side]] += _equality_stiffness(pack.limit[side], proximal)
    for node in range(structure.nodes):
        if structure.is_row[node]:
            diagonal[node] = -1.0 / diagonal[node]
        else:
            diagonal[node] += proximal.primal


@inlined
def _equality_stiffness(limit: Lanes, proximal: Regularization) -> Lanes:
    return where(limit > -np.inf, spread(1.0 / proximal.dual), 0.0)


@routine
def correct(structure: Structure, pack: State, step: Direction, is_first: bool) -> None:
    if is_first:
        _aim_at_centre(structure, pack, step)
    else:
        _aim_at_outliers(structure, pack, step)


@routine
def _aim_at_centre(structure: Structure, pack: State, predictor: Direction) -> None:
    """Mehrotra's corrector: s z → centre, allowing for the predictor's Δs Δz."""
    centre = pack.control[layout.CENTRE]
    for side in range(structure.inequalities):
        multiplier = pack.multiplier[side]
        second_order = predictor.slack[side] * predictor.multiplier[side]
        aim = centre - pack.slack[side] * multiplier - second_order
        pack.aim[side] = where(multiplier > 0.0, aim, 0.0)


@routine
def _aim_at_outliers(structure: Structure, pack: State, step: Direction) -> None:
    """Gondzio's corrector: mend the products s z that a longer step would leave far off centre."""
    primal, dual = pack.control[layout.PRIMAL_STEP], pack.control[layout.DUAL_STEP]
    centre = pack.control[layout.CENTRE]
    for side in range(structure.inequalities):
        multiplier = pack.multiplier[side]
        slack = pack.slack[side] + primal * step.slack[side]
        product = slack * (multiplier + dual * step.multiplier[side])
        pack.aim[side] += where(multiplier > 0.0, outlier_change(product, centre), 0.0)


@inlined
def outlier_change(product: Lanes, centre: Lanes) -> Lanes:
    lowest, highest = _LOWEST_PRODUCT * centre, _HIGHEST_PRODUCT * centre
    return larger(-highest, smaller(larger(product, lowest), highest) - product)


@routine
def find_right_side(structure: Structure, pack: State, proximal: Regularization) -> None:
    right = pack.right
    for node in range(structure.nodes):
        right[node] = 0.0
    for side in range(structure.inequalities):
        multiplier = pack.multiplier[side]
        wanted = multiplier * pack.primal_residual[side] + pack.aim[side]
        push = wanted / (pack.slack[side] + proximal.dual * multiplier)
        right[structure.side_node[side]] += structure.side_sign[side] * push
    for side in range(structure.slacks, structure.sides):
        right[structure.side_node[side]] += (1.0 / proximal.dual) * pack.primal_residual[side]
    for node in range(structure.nodes):
        if structure.is_row[node]:
            right[node] *= -pack.diagonal[node]
        else:
            right[node] += pack.dual_residual[node]
        pack.solution[node] = right[node]


@routine
def find_remainder(structure: Structure, pack: State, found: LaneArray) -> None:
    """Of the right-hand side. `solution` holds the product with `found`, but for the diagonal."""
    for node in range(structure.nodes):
        reached = pack.solution[node] + pack.diagonal[node] * found[node]
        pack.solution[node] = pack.right[node] - reached


@routine
def find_side_steps(
    structure: Structure, pack: State, proximal: Regularization, step: Direction
) -> None:
    """Δs and Δz from the nodes' step, with how fast they reach 0 and how they change Σ s z."""
    change = pack.level
    for node in range(structure.nodes):
        if structure.is_row[node]:
            change[node] = pack.right[node] - pack.diagonal[node] * step.point[node]
        else:
            change[node] = step.point[node]
    slack_rate = multiplier_rate = primal_slope = dual_slope = cross = spread(0.0)
    for side in range(structure.inequalities):
        slack, multiplier, aim = pack.slack[side], pack.multiplier[side], pack.aim[side]
        unmet = pack.primal_residual[side]
        unmet -= structure.side_sign[side] * change[structure.side_node[side]]
        multiplier_step = (multiplier * unmet + aim) / (slack + proximal.dual * multiplier)
        inverse = where(multiplier > 0.0, 1.0 / (slack * multiplier), 0.0)
        slack_growth = (aim - slack * multiplier_step) * inverse
        slack_step = slack * slack_growth
        step.slack[side], step.multiplier[side] = slack_step, multiplier_step
        slack_rate = larger(slack_rate, -slack_growth)
        multiplier_rate = larger(multiplier_rate, -multiplier_step * slack * inverse)
        primal_slope += multiplier * slack_step
        dual_slope += slack * multiplier_step
        cross += slack_step * multiplier_step
    for side in range(structure.slacks, structure.sides):
        node = structure.side_node[side]
        unmet = pack.primal_residual[side] - change[node]
        step.multiplier[side] = _equality_stiffness(pack.limit[side], proximal) * unmet
    report = pack.report
    report[layout.SLACK_RATE], report[layout.MULTIPLIER_RATE] = slack_rate, multiplier_rate
    report[layout.PRIMAL_SLOPE], report[layout.DUAL_SLOPE] = primal_slope, dual_slope
    report[layout.CROSS_TERM] = cross
