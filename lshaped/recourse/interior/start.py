"""The first iterate: a least-squares point, moved inside the bounds by the usual distance."""

import numpy as np

from lshaped.kernels import LANES
from lshaped.model.data import Array
from lshaped.recourse.interior.batch import Batch
from lshaped.recourse.interior.system import System

_REGULARIZATION = 1e-6  # the point need not be exact, and this keeps it small
_REMOTE = (
    1e3  # times the usual distance. Such a bound pulls on nothing, and has a small multiplier.
)
_LEAST_SHIFT = 1e-2


def start(system: System) -> Array:
    """Returns the weighted number of inequalities in each problem, or 1 where that is more."""
    sides = np.maximum(system.total(np.concatenate(system.each_batch(_rest_at_zero))), 1.0)
    system.set_steps(0.0, 0.0)
    system.proximal = system.layout.Regularization(_REGULARIZATION, _REGULARIZATION)
    system.linearize()
    system.complete(refinements=0)
    sizes = np.concatenate(system.each_batch(_take_whole_step), axis=1)
    slack, multiplier = (system.total(each) / sides + _LEAST_SHIFT for each in sizes)
    system.set_steps(slack, multiplier)  # only to hand each batch its own lanes of them
    system.each_batch(lambda batch: _move_inside(batch, system))
    system.set_steps(0.0, 0.0)
    return sides


def _is_present(batch: Batch) -> np.ndarray:
    return batch.state.limit[:, : batch.structure.inequalities] > -np.inf


def _rest_at_zero(batch: Batch) -> Array:
    """Returns the number of inequalities in each lane."""
    state, is_present = batch.state, _is_present(batch)
    count = batch.structure.inequalities
    slack = np.where(is_present, np.maximum(-state.limit[:, :count], 1.0), 1.0)
    state.point[:] = state.multiplier[:, count:] = 0.0
    state.slack[:], state.multiplier[:, :count] = slack, is_present / slack
    return np.broadcast_to(_lane_sums(is_present * 1.0), (len(state.point), LANES))


def _take_whole_step(batch: Batch) -> Array:
    """Returns each lane's sum of |s| and of |z|, over the bounds that were near."""
    state, step = batch.state, batch.trial
    is_near = _is_present(batch) & (state.slack < _REMOTE)
    state.point[:] = step.point
    state.slack[:] += step.slack
    state.multiplier[:] += step.multiplier
    slack, multiplier = state.slack, state.multiplier[:, : batch.structure.inequalities]
    return np.array([_lane_sums(np.abs(each, out=each) * is_near) for each in (slack, multiplier)])


def _move_inside(batch: Batch, system: System) -> None:
    state, layout = batch.state, system.layout
    slack, multiplier = state.slack, state.multiplier[:, : batch.structure.inequalities]
    slack_shift = state.control[:, None, layout.PRIMAL_STEP]
    multiplier_shift = state.control[:, None, layout.DUAL_STEP]
    slack += slack_shift
    multiplier += multiplier_shift
    np.minimum(multiplier, _REMOTE * slack_shift * multiplier_shift / slack, out=multiplier)
    multiplier *= _is_present(batch)


def _lane_sums(stack: Array) -> Array:
    return np.ones(stack.shape[1]) @ stack
