"""Write a stage, a block of scenarios or the whole problem as one `Program`."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from lshaped.backends.program import Program
from lshaped.model.cones import Cone, RepeatedCones
from lshaped.model.data import Array, ScenarioMatrix
from lshaped.model.problem import Problem, Stage
from lshaped.model.risk import CVaR, is_averse


def stage_program(stage: Stage, scenario: int = 0, shift: Array | float = 0.0) -> Program:
    """One scenario of a stage, with `shift` (Tx) moved into its row bounds."""
    return Program(
        stage.cost.at(scenario),
        stage.matrix.at(scenario),
        stage.row_lower.at(scenario) - shift,
        stage.row_upper.at(scenario) - shift,
        stage.lower.at(scenario),
        stage.upper.at(scenario),
        stage.hessian.at(scenario) if stage.hessian.nnz else None,
        stage.cones,
    )


def block_program(stage: Stage, count: int, shifts: Array | float = 0.0) -> Program:
    """All `count` scenarios of a stage side by side, each with weight 1."""
    return Program(
        stage.cost.expanded(count).ravel(),
        stage.matrix.repeated(count, diagonal=True),
        (stage.row_lower.expanded(count) - shifts).ravel(),
        (stage.row_upper.expanded(count) - shifts).ravel(),
        stage.lower.expanded(count).ravel(),
        stage.upper.expanded(count).ravel(),
        stage.hessian.repeated(count, diagonal=True) if stage.hessian.nnz else None,
        RepeatedCones(stage.cones, count, stage.n_rows),
    )


def extensive_form(model: Problem, risk: CVaR | None = None) -> Program:
    """The deterministic equivalent of a minimisation, over x, then each scenario's y.

    Its objective leaves out the constant and is N times too large: costs of size 1 / N would
    drown in the libraries' tolerances.
    """
    count = model.n_scenarios
    first, second = stage_program(model.first), block_program(model.second, count)
    averse = risk is not None and is_averse(risk)
    share = 1 - risk.weight if risk is not None and averse else 1.0
    weights = np.repeat(count * share * model.probabilities, model.second.n_columns)
    technology = model.technology.repeated(count, diagonal=False)
    hessian = None
    if first.hessian is not None or (second.hessian is not None and share > 0):
        blocks = [count * _hessian(first), sp.diags_array(weights) @ _hessian(second)]
        hessian = sp.block_diag(blocks, format="csr")
    program = Program(
        np.concatenate([count * first.cost, weights * second.cost]),
        sp.block_array([[first.matrix, None], [technology, second.matrix]], format="csr"),
        np.concatenate([first.row_lower, second.row_lower]),
        np.concatenate([first.row_upper, second.row_upper]),
        np.concatenate([first.lower, second.lower]),
        np.concatenate([first.upper, second.upper]),
        hessian,
        (*first.cones, *(cone.moved(model.first.n_rows) for cone in second.cones)),
    )
    return _with_tail(program, model, risk) if risk is not None and averse else program


def _hessian(program: Program) -> sp.csr_array:
    size = len(program.cost)
    return sp.csr_array((size, size)) if program.hessian is None else program.hessian


def _with_tail(program: Program, model: Problem, risk: CVaR) -> Program:
    """Append η and u ≥ 0, with t_s = η + u_s − q_s'y_s ≥ ½ y_s'H_s y_s in each scenario.

    With H = F'F, that is the cone ‖(t − ½, F y)‖ ≤ t + ½.
    """
    second, count, n = model.second, model.n_scenarios, model.first.n_columns
    costs = second.cost.expanded(count)
    excess = sp.block_diag([sp.csr_array(row[None]) for row in -costs], format="csr")
    own = sp.hstack([np.ones((count, 1)), sp.eye_array(count)], format="csr")
    rows = sp.hstack([sp.csr_array((count, n)), excess, own], format="csr")
    row_lower, cones = np.zeros(count), tuple(program.cones)
    if second.hessian.nnz:
        roots = _square_roots(second.hessian, count)
        height = roots[0].shape[0]
        padded = [
            sp.csr_array((count * height, n)),
            sp.block_diag(roots),
            (count * height, count + 1),
        ]
        factors = sp.hstack([sp.csr_array(block) for block in padded], format="csr")
        each = np.arange(count)[:, None]
        order = np.hstack([each, each, count + height * each + np.arange(height)]).ravel()
        rows = sp.vstack([rows, factors], format="csr")[order]
        row_lower = np.tile(np.pad([-0.5, 0.5], (0, height)), count)
        starts = len(program.row_lower) + (height + 2) * each.ravel()
        cones += tuple(Cone("second_order", int(start), height + 2) for start in starts)
    tail = np.append(model.probabilities.sum(), model.probabilities / (1 - risk.alpha))
    wider = with_columns(program, count * risk.weight * tail, np.append(-np.inf, np.zeros(count)))
    return replace(
        wider,
        matrix=sp.vstack([wider.matrix, rows], format="csr"),
        row_lower=np.append(wider.row_lower, row_lower),
        row_upper=np.append(wider.row_upper, np.full(len(row_lower), np.inf)),
        cones=cones,
    )


def _square_roots(hessian: ScenarioMatrix, count: int) -> list[sp.csr_array]:
    used = np.unique(hessian.rows)

    def root(scenario: int) -> sp.csr_array:
        values, vectors = np.linalg.eigh(hessian.at(scenario)[used][:, used].toarray())
        factor = np.zeros((len(used), hessian.shape[1]))
        factor[:, used] = (
            np.sqrt(np.where(values > 1e-14 * values[-1], values, 0))[:, None] * vectors.T
        )
        return sp.csr_array(factor)

    return [root(s) for s in range(count)] if hessian.is_random else [root(0)] * count


def with_columns(program: Program, cost: Array, lower: Array) -> Program:
    """Append variables that have no upper bound and appear in no row."""
    size = len(program.cost) + len(cost)
    matrix, hessian = program.matrix, program.hessian
    if hessian is not None:
        indptr = np.pad(hessian.indptr, (0, len(cost)), mode="edge")
        hessian = sp.csr_array((hessian.data, hessian.indices, indptr), shape=(size, size))
    return replace(
        program,
        cost=np.append(program.cost, cost),
        matrix=sp.csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], size)),
        lower=np.append(program.lower, lower),
        upper=np.append(program.upper, np.full(len(cost), np.inf)),
        hessian=hessian,
    )
