"""Two-stage problems made from deterministic LPs and convex QPs, such as those of Netlib.

A random share of the columns becomes the first stage. Each scenario disturbs the other columns of
one feasible point, and its row bounds move along, so the x of that point suits every scenario.
"""

from dataclasses import dataclass

import highspy
import numpy as np
import scipy.sparse as sp

from lshaped import Problem, Stage
from tests.support.reference import convex_minimum, linear_constraints

NOISE, DISTURBED_SHARE = 0.1, 0.3  # how far a column moves, and how many of them do
PENALTY = 10  # a slack costs this many times the usual price of its row


@dataclass(frozen=True)
class Source:
    cost: np.ndarray
    hessian: sp.csr_matrix
    matrix: sp.csr_matrix
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    point: np.ndarray  # feasible
    prices: np.ndarray  # the size of each row's dual at the point


def classic_files(instances):
    """The MPS files of the folder `classics`, which lies beside that of the SMPS instances."""
    return sorted((instances.parent / "classics").glob("*.mps"))


def derive(path, complete, scenarios=12, share=0.12, seed=0):
    """With `complete`, two slacks in each second-stage row make every x feasible."""
    source, rng = _read(path), np.random.default_rng(seed)
    width = len(source.cost)
    early = rng.permutation(width) < max(1, round(share * width))
    late = ~early
    coupled = source.matrix[:, late].getnnz(axis=1) > 0

    first = _columns(source, early)
    if not coupled.all():
        first["matrix"] = source.matrix[~coupled][:, early]
        first["row_lower"] = source.row_lower[~coupled]
        first["row_upper"] = source.row_upper[~coupled]

    second = _columns(source, late)
    second["matrix"] = source.matrix[coupled][:, late]
    shifts = (second["matrix"] @ _disturbances(source, late, scenarios, rng).T).T
    second["row_lower"] = source.row_lower[coupled] + shifts
    second["row_upper"] = source.row_upper[coupled] + shifts
    if complete:
        gradient = source.cost + source.hessian @ source.point
        usual = 1 + source.prices[coupled] + source.prices.mean() + np.abs(gradient).mean()
        second = _with_slacks(second, PENALTY * usual)
    return Problem(Stage(**first), Stage(**second), source.matrix[coupled][:, early])


def _columns(source, chosen):
    """Terms of the Hessian that join the stages are left out."""
    hessian = source.hessian[chosen][:, chosen]
    return {
        "cost": source.cost[chosen],
        "lower": source.lower[chosen],
        "upper": source.upper[chosen],
        "hessian": hessian if hessian.nnz else None,
    }


def _disturbances(source, late, scenarios, rng):
    point = source.point[late]
    shape = (scenarios, len(point))
    amounts = rng.uniform(-NOISE, NOISE, shape)
    is_disturbed = rng.random(shape) < DISTURBED_SHARE
    moved = point + amounts * is_disturbed * (1 + np.abs(point))
    return moved.clip(source.lower[late], source.upper[late]) - point


def _with_slacks(stage, prices):
    rows, hessian = len(prices), stage["hessian"]
    if hessian is not None:
        stays_strictly_convex = hessian.diagonal().all()
        added = sp.eye(2 * rows) if stays_strictly_convex else sp.csr_matrix((2 * rows, 2 * rows))
        hessian = sp.block_diag([hessian, added], format="csr")
    return stage | {
        "cost": np.concatenate([stage["cost"], prices, prices]),
        "matrix": sp.hstack([stage["matrix"], sp.eye(rows), -sp.eye(rows)], format="csr"),
        "lower": np.pad(stage["lower"], (0, 2 * rows)),
        "upper": np.pad(stage["upper"], (0, 2 * rows), constant_values=np.inf),
        "hessian": hessian,
    }


def _read(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    model = highs.getModel()
    lp, width = model.lp_, model.lp_.num_col_
    cost, lower, upper = np.array(lp.col_cost_), np.array(lp.col_lower_), np.array(lp.col_upper_)
    hessian = sp.csr_matrix((width, width))
    if model.hessian_.dim_:
        triangle = _sparse(model.hessian_, (width, width))
        hessian = sp.csr_matrix(triangle + sp.tril(triangle, -1).T)
        hessian.eliminate_zeros()
    matrix = _sparse(lp.a_matrix_, (lp.num_row_, width))
    row_lower, row_upper = np.array(lp.row_lower_), np.array(lp.row_upper_)
    vertex = _linear_optimum(highs, lp, cost) or _linear_optimum(highs, lp, np.zeros(width))
    if vertex is None:
        raise ValueError(f"{path} has no feasible point")
    point, prices = np.clip(vertex.col_value, lower, upper), np.abs(vertex.row_dual)
    return Source(cost, hessian, matrix, row_lower, row_upper, lower, upper, point, prices)


def _sparse(columns, shape):
    return sp.csc_matrix((columns.value_, columns.index_, columns.start_), shape).tocsr()


def _linear_optimum(highs, lp, cost):
    lp.col_cost_ = cost
    highs.passModel(lp)
    highs.run()
    is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getSolution() if is_solved else None


def extensive_optimum(problem):
    """By cvxpy, from an extensive form that is written here."""
    import cvxpy as cp

    def cost_of(stage, s, shift=0.0):
        z = cp.Variable(stage.n_columns)
        sides = ("lower", "upper", "row_lower", "row_upper")
        form = {side: getattr(stage, side).at(s) for side in sides}
        constraints.extend(linear_constraints(z, form | {"matrix": stage.matrix.dense(s)}, shift))
        curved = cp.quad_form(z, cp.psd_wrap(stage.hessian.at(s))) / 2 if stage.hessian.nnz else 0
        return z, stage.cost.at(s) @ z + curved

    constraints = []
    x, total = cost_of(problem.first, 0)
    for s, probability in enumerate(problem.probabilities):
        total += probability * cost_of(problem.second, s, problem.technology.at(s) @ x)[1]
    if problem.first.hessian.nnz or problem.second.hessian.nnz:
        return convex_minimum(total, constraints)
    return cp.Problem(cp.Minimize(total), constraints).solve(cp.HIGHS)
