"""cvxpy's conic form of a stage, for all scenarios at once."""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL

from lshaped.model.cones import Cone
from lshaped.model.data import Array, Indices, ScenarioVector
from lshaped.modelling.cvxpy.rewriting import with_values
from lshaped.support.errors import InputError


@dataclass(frozen=True)
class Entries:
    """The entries of a sparse matrix that may differ by scenario, in no order."""

    rows: Indices
    columns: Indices
    values: ScenarioVector

    def only(self, kept: np.ndarray) -> "Entries":
        vector = self.values
        random = kept[vector.index]
        index = (np.cumsum(kept) - 1)[vector.index[random]]
        table = vector.values.take(np.flatnonzero(random), 1) if len(index) else np.empty((0, 0))
        return Entries(
            self.rows[kept], self.columns[kept], ScenarioVector(vector.base[kept], index, table)
        )

    def split_at(self, column: int) -> tuple["Entries", "Entries"]:
        return self.only(self.columns < column), self.only(self.columns >= column)

    def as_vector(self, positions: Indices, size: int) -> ScenarioVector:
        """The dense vector that has entry k at `positions[k]`."""
        base = np.zeros(size)
        base[positions] = self.values.base
        return ScenarioVector(base, positions[self.values.index], self.values.values)


@dataclass(frozen=True)
class ConicForm:
    """min cost'(z, 1) + ½ z'hessian z, with matrix (z, 1) zero, non-negative, then in cones."""

    size: int
    columns: dict[int, int]  # where each variable starts in z, by its id
    cost: Entries
    matrix: Entries
    hessian: Entries
    equalities: int
    inequalities: int
    cones: tuple[Cone, ...]

    @property
    def n_rows(self) -> int:
        return self.equalities + self.inequalities + sum(cone.size for cone in self.cones)


def compile_stage(problem: cp.Problem, tables: dict[int, Array], count: int) -> ConicForm:
    """Under cvxpy's DPP rules the data is affine in the parameters, and one compilation serves."""
    try:
        if problem.is_dpp():
            program = _compile(problem)
            inputs = _parameter_table(program, tables, count)
            return _form(program, [_apply(tensor, inputs) for tensor in _tensors(program)])
        programs = [_compile(with_values(problem, tables, s)) for s in range(count)]
    except (cp.SolverError, cp.DCPError, ValueError, NotImplementedError) as error:
        raise InputError(f"cvxpy cannot put the model in conic form: {error}") from None
    if len({(program.x.size, _cones(program)) for program in programs}) > 1:
        raise InputError(
            "the size of second's conic form differs by scenario: follow cvxpy's DPP rules"
        )
    stacks = (sp.hstack(column) for column in zip(*map(_tensors, programs), strict=True))
    return _form(programs[0], [_compress(stack) for stack in stacks])


class _Clarabel(CLARABEL):
    """Without its generalised power cone, which cvxpy then writes as ordinary ones."""

    SUPPORTED_CONSTRAINTS = [  # noqa: RUF012
        kind for kind in CLARABEL.SUPPORTED_CONSTRAINTS if kind is not cp.constraints.PowConeND
    ]

    def name(self) -> str:
        return "LSHAPED"


def _compile(problem: cp.Problem) -> Any:
    for parameter in problem.parameters():
        parameter.value = np.ones(parameter.shape)  # cvxpy wants some value, but it is not used
    return problem.get_problem_data(_Clarabel())[0]["param_prob"]


def _tensors(program: Any) -> list[sp.coo_array]:
    """Each maps the parameters and a 1 to a matrix, flattened by columns."""
    width = program.total_param_size + 1
    shapes = (
        (program.x.size + 1, width),
        (program.constr_size * (program.x.size + 1), width),
        (program.x.size**2, width),
    )
    tensors = (program.q, program.A, program.P)
    return [
        sp.coo_array(shape if tensor is None else tensor)
        for tensor, shape in zip(tensors, shapes, strict=True)
    ]


def _parameter_table(program: Any, tables: dict[int, Array], count: int) -> Array:
    inputs = np.ones((count, program.total_param_size + 1))
    for key, start in program.param_id_to_col.items():
        if key in tables:
            flat = tables[key].reshape(count, -1, order="F")
            inputs[:, start : start + flat.shape[1]] = flat
    return inputs


def _used_rows(tensor: sp.coo_array) -> tuple[Indices, sp.csr_array]:
    kept = tensor.data != 0
    positions, rows = np.unique(tensor.row[kept].astype(np.int64), return_inverse=True)
    shape = (len(positions), tensor.shape[1])
    return positions, sp.csr_array((tensor.data[kept], (rows, tensor.col[kept])), shape)


def _apply(tensor: sp.coo_array, inputs: Array) -> tuple[Indices, ScenarioVector]:
    positions, used = _used_rows(tensor)
    varying = np.flatnonzero((inputs != inputs[0]).any(axis=0))
    index = np.flatnonzero(np.diff(used[:, varying].indptr))
    values = np.ascontiguousarray((used[index] @ inputs.T).T) if len(index) else np.empty((0, 0))
    return positions, ScenarioVector(used @ inputs[0], index, values)


def _compress(stack: sp.coo_array) -> tuple[Indices, ScenarioVector]:
    positions, used = _used_rows(sp.coo_array(stack))
    return positions, ScenarioVector.from_rows(used.toarray().T)


def _form(program: Any, flattened: list[tuple[Indices, ScenarioVector]]) -> ConicForm:
    size, dims = program.x.size, program.cone_dims
    cost, matrix, hessian = (
        Entries(positions % height, positions // height, values)
        for (positions, values), height in zip(
            flattened, (1, max(program.constr_size, 1), size), strict=True
        )
    )
    return ConicForm(
        size,
        dict(program.var_id_to_col),
        cost,
        matrix,
        hessian,
        dims.zero,
        dims.nonneg,
        _cones(program),
    )


def _cones(program: Any) -> tuple[Cone, ...]:
    dims = program.cone_dims
    kinds: list[tuple[Any, int, float]] = [("second_order", size, 0.0) for size in dims.soc]
    kinds += [("semidefinite", order * (order + 1) // 2, 0.0) for order in dims.psd]
    kinds += [("exponential", 3, 0.0)] * dims.exp
    kinds += [("power", 3, exponent) for exponent in dims.p3d]
    starts = dims.zero + dims.nonneg + np.cumsum([0, *(size for _, size, _ in kinds)])
    return tuple(
        Cone(kind, int(start), int(size), float(exponent))
        for (kind, size, exponent), start in zip(kinds, starts, strict=False)
    )
