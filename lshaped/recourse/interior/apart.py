"""Scenario problems with x fixed, each a problem of its own, solved side by side."""

import numpy as np

from lshaped.backends.certificate import Certificate, certify
from lshaped.backends.formulations import block_program
from lshaped.backends.program import Answer
from lshaped.model.data import Array
from lshaped.model.problem import Problem
from lshaped.recourse.interior.batch import Batch
from lshaped.recourse.interior.blocks import Blocks, Graph
from lshaped.recourse.interior.equilibration import fine_scaling
from lshaped.recourse.interior.mehrotra import Mehrotra, Tuning
from lshaped.recourse.interior.system import Separate
from lshaped.support.clock import Clock

# An x that is nearly 0 leaves a scenario next to no room, which only a small dual term resolves.
_TUNING = Tuning(
    1e-12, 1e-13, tilts=False, correctors=1, primal_error=1e-9, dual_error=1e-8, patience=5
)
_GAP = 1e-10  # relative


class ScenariosApart:
    def __init__(self, part: Problem, graph: Graph) -> None:
        self._part, self._scaling = part, fine_scaling(part)
        scaling = self._scaling
        units = np.append(1 / scaling.y_units, scaling.second_rows)
        second = scaling.apply(part).second
        self._blocks = Blocks(graph, second, None, units, scaling.objective_unit)

    def solve(self, shifts: Array, clock: Clock) -> Certificate:
        """`shifts` holds Tx, in one row or in a row for each scenario. Nothing is kept."""
        second, count, scaling = self._part.second, self._part.n_scenarios, self._scaling
        shifts, unit = np.broadcast_to(shifts, (count, second.n_rows)), scaling.objective_unit
        system = Separate(self._blocks, count, clock)
        batch = system.batch
        self._shift_limits(batch, shifts * scaling.second_rows)
        with np.errstate(all="ignore"):
            method = Mehrotra(system, _TUNING, lambda cost: _GAP * (1 / unit + abs(cost)), True)
            for progress in method.iterates():
                method.is_active &= progress.miss > 1
            y = batch.values() * scaling.y_units
            duals = batch.duals() * (scaling.second_rows * unit)
            program = block_program(second, count, shifts)
            return certify(program, Answer(y.ravel(), duals.ravel()), count, np.abs(shifts).ravel())

    def _shift_limits(self, batch: Batch, shifts: Array) -> None:
        structure = batch.structure
        by_node = np.zeros(batch.state.point.shape)
        by_node[:, self._blocks.rows] = shifts[batch.scenarios].transpose(0, 2, 1)
        moved = structure.side_sign[:, None] * by_node[:, structure.side_node]
        batch.state = batch.state._replace(limit=np.ascontiguousarray(batch.state.limit - moved))
