"""The first iterate: a least-squares point, moved inside the bounds by the usual distance."""

from collections.abc import Sequence

import numpy as np

from lshaped import kernels
from lshaped.kernels import LANES
from lshaped.model.data import Array, Mask
from lshaped.recourse.interior.batch import Batch
from lshaped.recourse.interior.system import System

_REGULARIZATION = 1e-6  # the point need not be exact, and this keeps it small
# Times the usual distance. Such a bound pulls on nothing, and has a small multiplier.
_FAR = 1e3
_LEAST_SHIFT = 1e-2


def count_sides(system: System) -> Array:
    """The weighted number of inequalities in each problem, or 1 where that is more."""
    return np.maximum(system.total(_inequalities), 1.0)


def start(system: System, sides: Array) -> None:
    system.run(_rest_at_zero)
    system.set_steps(0.0, 0.0)
    system.proximal = system.layout.Regularization(_REGULARIZATION, _REGULARIZATION)
    system.linearize()
    system.complete(refinements=0)
    system.run(_take_full_step)
    slack, multiplier = system.total(_sizes) / sides + _LEAST_SHIFT
    system.set_steps(slack, multiplier)  # only to hand each batch its own lanes of them
    system.run(_move_inside)
    system.set_steps(0.0, 0.0)


def start_near(batch: Batch, gaps: Array) -> None:
    """A warm start: move the optima of similar problems inside, until they have about these gaps.

    Of a slack and its multiplier, the one that is near 0 moves, by what gives them their share.
    """
    product = (gaps / np.maximum(_inequalities(batch), 1.0))[:, None]
    cones, root = batch.blocks.graph.cones, np.sqrt(product)
    linear = [product / (partner + root) for partner in reversed(_linear(batch))]
    conic = [product / (cones.lengths(partner) + root) for partner in reversed(_conic(batch))]
    _shift(batch, linear, conic)


def forget(batch: Batch, is_lost: Mask) -> None:
    """Put a neutral point in place of some lanes' iterates, which may be far out or no numbers."""
    packs, lanes = np.nonzero(is_lost)
    state, structure = batch.state, batch.structure
    centre = np.append(np.ones(structure.inequalities), batch.blocks.graph.cones.centre)
    state.point[packs, :, lanes] = state.multiplier[packs, :, lanes] = 0.0
    state.slack[packs, :, lanes] = state.multiplier[packs, : len(centre), lanes] = centre


def _is_present(batch: Batch) -> np.ndarray:
    return batch.state.limit[:, : batch.structure.inequalities] > -np.inf


def _inequalities(batch: Batch) -> Array:
    count = _lane_sums(_is_present(batch) * 1.0) + batch.blocks.graph.cones.degree
    return np.broadcast_to(count, (len(batch.scenarios), LANES))


def _linear(batch: Batch) -> tuple[Array, Array]:
    """The slacks and the multipliers of the inequalities."""
    count = batch.structure.inequalities
    return batch.state.slack[:, :count], batch.state.multiplier[:, :count]


def _conic(batch: Batch) -> tuple[Array, Array]:
    sides = slice(batch.structure.inequalities, batch.structure.slacks)
    return batch.state.slack[:, sides], batch.state.multiplier[:, sides]


def _rest_at_zero(batch: Batch) -> None:
    state, is_present = batch.state, _is_present(batch)
    state.point[:] = state.multiplier[:] = 0.0
    slack, multiplier = _linear(batch)
    slack[:] = np.where(is_present, np.maximum(-state.limit[:, : slack.shape[1]], 1.0), 1.0)
    multiplier[:] = is_present / slack
    for each in _conic(batch):
        each[:] = batch.blocks.graph.cones.centre[:, None]


def _take_full_step(batch: Batch) -> None:
    """Slacks and multipliers keep only their sizes. In a cone, they go onto its central ray."""
    state, step, cones = batch.state, batch.trial, batch.blocks.graph.cones
    state.point[:] = step.point
    state.slack[:] += step.slack
    state.multiplier[:] += step.multiplier
    for each in _linear(batch):
        np.abs(each, out=each)
    for each in _conic(batch):
        each[:] = cones.lengths(each) * cones.centre[:, None]


def _sizes(batch: Batch) -> Array:
    """Each lane's sum of s and of z, over the cones and the bounds that are near zero."""
    is_near = batch.state.limit[:, : batch.structure.inequalities] > -_FAR
    centre, pairs = batch.blocks.graph.cones.centre, zip(_linear(batch), _conic(batch), strict=True)
    return np.array([_lane_sums(linear * is_near) + centre @ conic for linear, conic in pairs])


def _move_inside(batch: Batch) -> None:
    state, layout = batch.state, kernels.load("interior.layout")
    shifts = state.control[:, None, layout.PRIMAL_STEP], state.control[:, None, layout.DUAL_STEP]
    _shift(batch, shifts, shifts)
    slack, multiplier = _linear(batch)
    np.minimum(multiplier, _FAR * shifts[0] * shifts[1] / slack, out=multiplier)


def _shift(batch: Batch, linear: Sequence[Array], conic: Sequence[Array]) -> None:
    """Each has the slacks' move and the multipliers'. Cones move along their centres."""
    for each, move in zip(_linear(batch), linear, strict=True):
        each += move
    for each, move in zip(_conic(batch), conic, strict=True):
        each += move * batch.blocks.graph.cones.centre[:, None]
    _, multiplier = _linear(batch)
    multiplier *= _is_present(batch)


def _lane_sums(stack: Array) -> Array:
    return np.ones(stack.shape[1]) @ stack
