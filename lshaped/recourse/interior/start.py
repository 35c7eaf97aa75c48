"""The first iterate: a least-squares point, moved inside the bounds by the usual distance."""

import numpy as np

from lshaped import kernels
from lshaped.kernels import LANES
from lshaped.model.data import Array
from lshaped.recourse.interior.batch import Batch
from lshaped.recourse.interior.system import System

_REGULARIZATION = 1e-6  # the point need not be exact, and this keeps it small
# Times the usual distance. Such a bound pulls on nothing, and has a small multiplier.
_REMOTE = 1e3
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


def _is_present(batch: Batch) -> np.ndarray:
    return batch.state.limit[:, : batch.structure.inequalities] > -np.inf


def _inequalities(batch: Batch) -> Array:
    return np.broadcast_to(_lane_sums(_is_present(batch) * 1.0), (len(batch.scenarios), LANES))


def _rest_at_zero(batch: Batch) -> None:
    state, is_present = batch.state, _is_present(batch)
    count = batch.structure.inequalities
    slack = np.where(is_present, np.maximum(-state.limit[:, :count], 1.0), 1.0)
    state.point[:] = state.multiplier[:, count:] = 0.0
    state.slack[:], state.multiplier[:, :count] = slack, is_present / slack


def _take_full_step(batch: Batch) -> None:
    """Negative slacks and multipliers change their signs."""
    state, step = batch.state, batch.trial
    state.point[:] = step.point
    state.slack[:] += step.slack
    state.multiplier[:] += step.multiplier
    for each in (state.slack, state.multiplier[:, : batch.structure.inequalities]):
        np.abs(each, out=each)


def _sizes(batch: Batch) -> Array:
    """Each lane's sum of s and of z, over the bounds that are near zero."""
    state, count = batch.state, batch.structure.inequalities
    is_near = state.limit[:, :count] > -_REMOTE
    pair = state.slack, state.multiplier[:, :count]
    return np.array([_lane_sums(each * is_near) for each in pair])


def _move_inside(batch: Batch) -> None:
    state, layout = batch.state, kernels.load("interior.layout")
    slack, multiplier = state.slack, state.multiplier[:, : batch.structure.inequalities]
    slack_shift = state.control[:, None, layout.PRIMAL_STEP]
    multiplier_shift = state.control[:, None, layout.DUAL_STEP]
    slack += slack_shift
    multiplier += multiplier_shift
    np.minimum(multiplier, _REMOTE * slack_shift * multiplier_shift / slack, out=multiplier)
    multiplier *= _is_present(batch)


def _lane_sums(stack: Array) -> Array:
    return np.ones(stack.shape[1]) @ stack
