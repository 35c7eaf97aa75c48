"""Scenario problems with x fixed, each a problem of its own, solved side by side."""

import numpy as np

from lshaped.backends.certificate import Certificate, certify
from lshaped.backends.formulations import block_program
from lshaped.model.data import Array, Mask
from lshaped.model.problem import Problem
from lshaped.model.tolerances import Terms, exact_rows
from lshaped.recourse.interior.batch import Batch
from lshaped.recourse.interior.blocks import Blocks, Graph
from lshaped.recourse.interior.equilibration import fine_scaling
from lshaped.recourse.interior.mehrotra import Mehrotra, Memory, Tuning
from lshaped.recourse.interior.start import forget, start_near
from lshaped.recourse.interior.system import Separate
from lshaped.support.clock import Clock

# A warm start's gap, as a share of the change in cost that the last multipliers expect.
_WARM_SHARE, _LEAST_WARM_GAP = 0.5, 1e-6
_LONG_MOVE = 3.0  # times the usual bound: after a longer one, a cold start is better
_NEAR = 1e-3  # the relative gap within which an iterate says something about its optimum


class ScenariosApart:
    def __init__(self, part: Problem, graph: Graph, stays_warm: bool = False) -> None:
        """A graph with links also gives a `hessian`."""
        self._part, self._scaling = part, fine_scaling(part)
        scaling, scaled = self._scaling, self._scaling.apply(part)
        units = np.append(1 / scaling.y_units, scaling.second_rows)
        technology = scaled.technology if len(graph.links) else None
        self._blocks = Blocks(graph, scaled.second, technology, units, scaling.objective_unit)
        self._stays_warm = stays_warm
        self._last: tuple[Array, dict[str, Array]] | None = None  # the shifts, and the iterate

    def solve(self, shifts: Array, tuning: Tuning, gap: float, clock: Clock) -> Certificate:
        """`shifts` holds Tx, in one row or in a row for each scenario. `gap` is relative."""
        second, count, scaling = self._part.second, self._part.n_scenarios, self._scaling
        with np.errstate(all="ignore"):
            batch = self._iterate(shifts, tuning, gap, clock)[0].batch
            answer = batch.answer(scaling.y_units, scaling.second_rows, scaling.objective_unit)
            shifts = np.broadcast_to(shifts, (count, second.n_rows))
            sizes, is_exact = np.abs(shifts), exact_rows(self._part)
            moved = Terms(sizes * ~is_exact, sizes * is_exact).ravel()
            return certify(block_program(second, count, shifts), answer, count, moved)

    def hessian(self, x: Array, tuning: Tuning, gap: float, clock: Clock) -> Array:
        """Of the mean recourse cost, as the barrier smooths it at this gap.

        That is the Schur complement of the links. Scenarios that are not solved add nothing.
        """
        scaling, graph = self._scaling, self._blocks.graph
        hessian, lower = np.zeros((len(x), len(x))), np.tril_indices(len(graph.links))
        with np.errstate(all="ignore"):
            system, is_solved = self._iterate(self._part.technology.times(x), tuning, gap, clock)
            forget(system.batch, ~is_solved)
            schur = system.mean_schur(is_solved)
        links = np.unique(self._part.technology.columns)
        hessian[links[lower[0]], links[lower[1]]] = schur[graph.pattern.link_slots(*lower)]
        hessian += np.tril(hessian, -1).T
        return hessian * scaling.objective_unit / np.outer(scaling.x_units, scaling.x_units)

    def _iterate(
        self, shifts: Array, tuning: Tuning, gap: float, clock: Clock
    ) -> tuple[Separate, Mask]:
        """Also returns, by lane, which scenarios have come near their optimum."""
        system = Separate(self._blocks, self._part.n_scenarios, clock)
        batch, unit, memory = system.batch, self._scaling.objective_unit, None
        shifts = shifts * self._scaling.second_rows
        _shift_limits(batch, shifts)
        if self._last is not None and np.all((moves := abs(shifts - self._last[0])) <= _LONG_MOVE):
            batch.restore(self._last[1])
            changes = (np.abs(batch.duals()) * moves).sum(axis=1)[batch.scenarios]
            start_near(batch, np.maximum(_WARM_SHARE * changes, _LEAST_WARM_GAP))
            memory = Memory.blank(batch.scenarios.shape, tuning)
        method = Mehrotra(system, tuning, lambda cost: gap * (1 / unit + abs(cost)), True, memory)
        for progress in method.iterates():
            method.is_active &= progress.miss > 1
        is_near = progress.gap <= _NEAR * (1 + abs(progress.cost))
        self._last = (shifts, batch.iterate()) if self._stays_warm and is_near.all() else None
        return system, is_near


def _shift_limits(batch: Batch, shifts: Array) -> None:
    structure, lanes = batch.structure, batch.scenarios.clip(max=len(shifts) - 1)
    if len(shifts) == 1:
        lanes = lanes[:1]
    by_node = np.zeros((len(lanes), *batch.state.point.shape[1:]))
    by_node[:, batch.blocks.rows] = shifts[lanes].transpose(0, 2, 1)
    moved = structure.side_sign[:, None] * by_node[:, structure.side_node]
    batch.state = batch.state._replace(limit=np.ascontiguousarray(batch.state.limit - moved))
