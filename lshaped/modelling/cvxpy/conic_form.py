"""cvxpy's conic form of a stage, for all scenarios at once."""

import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL

from lshaped.backends.program import Program
from lshaped.model.cones import Cone
from lshaped.model.data import Array, Indices, ScenarioVector
from lshaped.modelling.cvxpy.entries import Entries
from lshaped.modelling.cvxpy.rewriting import Rewritten, in_scenario
from lshaped.support.errors import InputError


@dataclass(frozen=True)
class ConicForm:
    """min cost'(z, 1) + ½ z'hessian z, with matrix (z, 1) zero, non-negative, then in cones."""

    size: int
    columns: dict[cp.Variable, int]  # where each of the user's variables starts in z
    rows: dict[int, range]  # of each rewritten constraint, by its id
    cost: Entries
    matrix: Entries
    hessian: Entries
    equalities: int
    inequalities: int
    cones: tuple[Cone, ...]

    @property
    def n_linear(self) -> int:
        return self.equalities + self.inequalities

    @property
    def n_rows(self) -> int:
        return self.cones[-1].rows.stop if self.cones else self.n_linear

    @property
    def is_finite(self) -> bool:
        """But for the limits of inequalities, which infinity may switch off."""
        matrix, rows = self.matrix, self.matrix.rows
        is_limit = (
            (matrix.columns == self.size) & (rows >= self.equalities) & (rows < self.n_linear)
        )
        limits = matrix.only(is_limit).values
        others = [each.values for each in (self.cost, self.hessian, matrix.only(~is_limit))]
        return all(np.isfinite(each.magnitudes()).all() for each in others) and bool(
            np.all(limits.base > -np.inf) and np.all(limits.values > -np.inf)
        )

    def program(self, scenario: int) -> tuple[Program, float]:
        """One scenario, with every variable free, and the constant of its cost."""
        cost = self.cost.at(scenario, (1, self.size + 1)).toarray()[0]
        matrix = self.matrix.at(scenario, (self.n_rows, self.size + 1))
        lower = -matrix[:, [self.size]].toarray()[:, 0]
        upper = np.where(np.arange(self.n_rows) < self.equalities, lower, np.inf)
        free, hessian = np.full(self.size, np.inf), self.hessian.at(scenario, (self.size,) * 2)
        return Program(
            cost[:-1], matrix[:, : self.size], lower, upper, -free, free, hessian, self.cones
        ), float(cost[-1])


class NotAffineError(Exception):
    """The data of a stage is not affine in its parameters, or cvxpy did not keep it so."""


def compile_once(rewritten: Rewritten, count: int) -> ConicForm:
    """Under cvxpy's DPP rules the data is affine in the parameters, and one compilation serves."""
    try:
        compiled = _compile(rewritten.problem, rewritten)
    except InputError as error:
        raise NotAffineError from error
    tensors = _tensors(compiled.program)
    if any(np.isnan(tensor.data).any() for tensor in tensors):
        raise NotAffineError
    inputs = _parameter_table(compiled.program, count)
    return _form(compiled, [_apply(tensor, inputs) for tensor in tensors])


def compile_each(rewritten: Rewritten, count: int) -> ConicForm:
    """One compilation for each scenario, which takes any convex stage, slowly."""
    stacks, first = [], None
    for scenario in range(count):
        compiled = _compile(in_scenario(rewritten.problem, scenario), rewritten)
        first = first or compiled
        if compiled.layout != first.layout:
            raise InputError(
                f"the conic form of scenario {scenario} has another shape than that of scenario 0, "
                "as when the matrix of a quad_form changes its rank: write sum_squares(R @ y), "
                "with a random R"
            )
        stacks.append(_tensors(compiled.program))
    assert first is not None
    return _form(first, [_compress(sp.hstack(column)) for column in zip(*stacks, strict=True)])


class _Clarabel(CLARABEL):
    """Without its generalised power cone, which cvxpy then writes as ordinary ones."""

    SUPPORTED_CONSTRAINTS = [  # noqa: RUF012
        kind for kind in CLARABEL.SUPPORTED_CONSTRAINTS if kind is not cp.constraints.PowConeND
    ]

    def name(self) -> str:
        return "LSHAPED"

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """cvxpy would reorder the rows, in time that grows as variables × parameters."""
        return {"param_prob": problem}, {}


class _Compiled(NamedTuple):
    program: Any  # cvxpy's
    columns: dict[cp.Variable, int]
    rows: dict[int, range]

    @property
    def layout(self) -> tuple[Any, ...]:
        program = self.program
        sizes = program.x.size, program.cone_dims.zero, program.constr_size
        return sizes, _cones(program), self.columns, self.rows


def _compile(problem: cp.Problem, rewritten: Rewritten) -> _Compiled:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*SCIPY backend")  # which our user cannot choose
            data, chain, _ = problem.get_problem_data(_Clarabel(), enforce_dpp=True)
    except Exception as error:  # cvxpy raises many kinds, `Exception` itself among them
        cause = str(error) or type(error).__name__
        raise InputError(f"cvxpy cannot put the model in conic form: {cause}") from error
    program, new_ids = data["param_prob"], chain.compose_constr_id_map()
    if program.is_mixed_integer():
        raise InputError(
            "an atom of the model needs integer variables of its own, as cp.logic does"
        )
    places = program.var_id_to_col
    columns = {own: places[twin.id] for own, twin in rewritten.twins.items() if twin.id in places}
    ends = np.cumsum([constraint.size for constraint in program.constraints]).tolist()
    spans = {
        c.id: range(end - c.size, end) for c, end in zip(program.constraints, ends, strict=True)
    }
    ids = (constraint.id for constraint in problem.constraints)
    return _Compiled(program, columns, {key: spans.get(new_ids.get(key), range(0)) for key in ids})


def _tensors(program: Any) -> list[sp.coo_array]:
    """Each maps the parameters and a 1 to a matrix, flattened by columns."""
    width = program.total_param_size + 1
    shapes = (
        (program.x.size + 1, width),
        (program.constr_size * (program.x.size + 1), width),
        (program.x.size**2, width),
    )
    cost, matrix, hessian = (
        sp.coo_array(shape if tensor is None else tensor)
        for tensor, shape in zip((program.q, program.A, program.P), shapes, strict=True)
    )
    columns, rows = np.divmod(matrix.row.astype(np.int64), max(program.constr_size, 1))
    places = columns * program.constr_size + _rows_by_cone(program.constraints)[rows]
    values = np.where(rows < program.cone_dims.zero, -matrix.data, matrix.data)
    return [cost, sp.coo_array((values, (places, matrix.col)), matrix.shape), hessian]


def _rows_by_cone(constraints: list[Any]) -> Indices:
    """Where each row goes. cvxpy lists a constraint argument by argument, and not cone by cone."""
    places, start = [np.empty(0, np.int64)], 0
    for constraint in constraints:
        rows = np.arange(start, start + constraint.size)
        if isinstance(constraint, cp.SOC) and len(rows):
            by_cone = rows.reshape(constraint.args[0].size, -1)
            rows = np.append(by_cone[:, 0], by_cone[:, 1:])
        elif isinstance(constraint, cp.ExpCone | cp.PowCone3D):
            rows = rows.reshape(-1, 3).T.ravel()
        places.append(rows)
        start += constraint.size
    return np.concatenate(places)


def _parameter_table(program: Any, count: int) -> Array:
    inputs = np.ones((count, program.total_param_size + 1))
    for parameter in program.parameters:
        start = program.param_id_to_col[parameter.id]
        inputs[:, start : start + parameter.size] = parameter.table.reshape(count, -1, order="F")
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


def _form(compiled: _Compiled, flattened: list[tuple[Indices, ScenarioVector]]) -> ConicForm:
    program = compiled.program
    size, dims = program.x.size, program.cone_dims
    cost, matrix, hessian = (
        Entries(positions % height, positions // height, values)
        for (positions, values), height in zip(
            flattened, (1, max(program.constr_size, 1), size), strict=True
        )
    )
    return ConicForm(
        size,
        compiled.columns,
        compiled.rows,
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
