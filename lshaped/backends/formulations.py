"""Write a stage, a block of scenarios or the whole problem as one `Program`."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from lshaped.backends.program import Program
from lshaped.model.cones import RepeatedCones
from lshaped.model.data import Array
from lshaped.model.problem import Problem, Stage
from lshaped.model.risk import EXPECTATION, Risk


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


def extensive_form(model: Problem, risk: Risk = EXPECTATION) -> Program:
    """The deterministic equivalent of `risk.neutral_form(model)`, over x, then each scenario's y.

    Its objective leaves out the constant and is N times too large: costs of size 1 / N would
    drown in the libraries' tolerances.
    """
    model, count = risk.neutral_form(model), model.n_scenarios
    first, second = stage_program(model.first), block_program(model.second, count)
    weights = np.repeat(count * model.probabilities, model.second.n_columns)
    technology = model.technology.repeated(count, diagonal=False)
    hessian = None
    if first.hessian is not None or second.hessian is not None:
        blocks = [count * _hessian(first), sp.diags_array(weights) @ _hessian(second)]
        hessian = sp.block_diag(blocks, format="csr")
    return Program(
        np.concatenate([count * first.cost, weights * second.cost]),
        sp.block_array([[first.matrix, None], [technology, second.matrix]], format="csr"),
        np.concatenate([first.row_lower, second.row_lower]),
        np.concatenate([first.row_upper, second.row_upper]),
        np.concatenate([first.lower, second.lower]),
        np.concatenate([first.upper, second.upper]),
        hessian,
        (*first.cones, *(cone.moved(model.first.n_rows) for cone in second.cones)),
    )


def _hessian(program: Program) -> sp.csr_array:
    size = len(program.cost)
    return sp.csr_array((size, size)) if program.hessian is None else program.hessian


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
