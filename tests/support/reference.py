"""An extensive form that shares no code with the package, solved by SciPy and cvxpy."""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import Bounds, LinearConstraint, milp

import lshaped

_DIMENSIONS = {"matrix": 2, "hessian": 2}
_DEFAULTS = {"row_lower": -np.inf, "row_upper": np.inf, "lower": 0.0, "upper": np.inf}


@dataclass
class Model:
    """A problem as plain arrays."""

    first: dict
    second: dict
    technology: np.ndarray
    probabilities: np.ndarray
    sense: str = "min"
    constant: float = 0.0
    notes: dict = field(default_factory=dict)

    def problem(self):
        stages = lshaped.Stage(**self.first), lshaped.Stage(**self.second)
        return lshaped.Problem(
            *stages, self.technology, self.probabilities, self.sense, self.constant
        )

    def scenario(self, s):
        """The full arrays of a second stage, as a minimisation, and its technology matrix."""
        technology = np.asarray(self.technology, float)
        return self._stage(self.second, s), technology[s] if technology.ndim == 3 else technology

    def extensive(self):
        first = self._stage(self.first, 0)
        stages, technologies = zip(*map(self.scenario, range(len(self.probabilities))), strict=True)
        stages, weights = [first, *stages], [1.0, *self.probabilities]
        form = {name: np.concatenate([stage[name] for stage in stages]) for name in _DEFAULTS}
        form["cost"] = np.concatenate([w * s["cost"] for w, s in zip(weights, stages, strict=True)])
        form["hessian"] = block_diag(
            *(w * s["hessian"] for w, s in zip(weights, stages, strict=True))
        )
        form["matrix"] = block_diag(*(stage["matrix"] for stage in stages))
        form["matrix"][len(first["matrix"]) :, : len(first["cost"])] = np.vstack(technologies)
        return form

    def _stage(self, data, s):
        stage = {}
        for name, value in data.items():
            array = np.asarray(value, float)
            stage[name] = array[s] if array.ndim > _DIMENSIONS.get(name, 1) else array
        n = len(stage["cost"])
        stage.setdefault("matrix", np.zeros((0, n)))
        stage.setdefault("hessian", np.zeros((n, n)))
        for name, default in _DEFAULTS.items():
            size = len(stage["matrix"]) if name.startswith("row") else n
            stage[name] = np.broadcast_to(stage.get(name, default), size)
        sign = 1 if self.sense == "min" else -1
        return stage | {"cost": sign * stage["cost"], "hessian": sign * stage["hessian"]}


def optimum(model, x=None):
    """The optimal value, infinite if there is none. With `x`, the first stage is fixed there."""
    form = model.extensive()
    if x is not None:
        form["lower"][: len(x)] = form["upper"][: len(x)] = x
    return model.constant + (1 if model.sense == "min" else -1) * minimum(form)


def minimum(form):
    cost, hessian, matrix = form["cost"], form["hessian"], form["matrix"]
    rows, bounds = (form["row_lower"], form["row_upper"]), (form["lower"], form["upper"])
    if _linear(0 * cost, matrix, rows, bounds).status == 2:
        return np.inf
    cone = [np.append(np.where(np.isfinite(side), 0, side), 0 * cost) for side in rows]
    box = [np.where(np.isfinite(side), 0, np.sign(side)) for side in bounds]
    if _linear(cost, np.vstack([matrix, hessian]), cone, box).fun < -1e-7:
        return -np.inf
    if not hessian.any():
        return _linear(cost, matrix, rows, bounds).fun
    import cvxpy as cp

    z = cp.Variable(len(cost))
    objective = cost @ z + cp.quad_form(z, cp.psd_wrap(hessian)) / 2
    return convex_minimum(objective, linear_constraints(z, form))


def linear_constraints(z, form, shift=0.0):
    constraints = []
    for values, prefix in ((z, ""), (form["matrix"] @ z + shift, "row_"))[
        : 1 + bool(len(form["matrix"]))
    ]:
        lower, upper = form[prefix + "lower"], form[prefix + "upper"]
        equal = lower == upper
        below, above = np.isfinite(lower) & ~equal, np.isfinite(upper) & ~equal
        constraints += [values[equal] == lower[equal]] if equal.any() else []
        constraints += [values[below] >= lower[below]] if below.any() else []
        constraints += [values[above] <= upper[above]] if above.any() else []
    return constraints


def convex_minimum(objective, constraints):
    import cvxpy as cp

    problem = cp.Problem(cp.Minimize(objective), constraints)
    for tolerance in (1e-10, 1e-9, 1e-8):
        try:
            problem.solve(
                cp.CLARABEL, tol_gap_abs=tolerance, tol_gap_rel=tolerance, tol_feas=tolerance
            )
        except cp.SolverError:
            continue
        if problem.status in ("optimal", "infeasible", "unbounded"):
            return problem.value
    return np.nan


def risk_optimum(model, alpha, weight):
    """Rockafellar and Uryasev's extensive form, in cvxpy."""
    import cvxpy as cp

    def stage_cost(stage, shift=0.0):
        z = cp.Variable(len(stage["cost"]))
        constraints.extend(linear_constraints(z, stage, shift))
        values, vectors = np.linalg.eigh(stage["hessian"])
        root = (vectors * np.sqrt(values.clip(0)))[:, values > 1e-9].T
        return z, stage["cost"] @ z + (cp.sum_squares(root @ z) / 2 if len(root) else 0)

    constraints, threshold = [], cp.Variable()
    x, total = stage_cost(model._stage(model.first, 0))
    for s, probability in enumerate(model.probabilities):
        stage, technology = model.scenario(s)
        cost = stage_cost(stage, technology @ x if len(technology) else 0.0)[1]
        tail = threshold + cp.pos(cost - threshold) / (1 - alpha)
        total += probability * ((1 - weight) * cost + weight * tail)
    return model.constant + (1 if model.sense == "min" else -1) * convex_minimum(total, constraints)


def _linear(cost, matrix, rows, bounds):
    constraints = [LinearConstraint(matrix, *rows)] if len(matrix) else []
    return milp(cost, constraints=constraints, bounds=Bounds(*bounds), options={"presolve": False})


def assert_solves(result, expected, sense="min", unit=1.0):
    """The status and objective are right, and every bound on the way was true."""
    slack = 1e-7 * (unit + abs(expected)) if np.isfinite(expected) else 0.0
    for record in (*result.history, result):
        assert record.lower_bound - slack <= expected <= record.upper_bound + slack, (
            record,
            expected,
        )
    if np.isfinite(expected):
        assert result.status == "optimal", (result, expected)
        assert abs(result.objective - expected) <= 2e-6 * max(unit, abs(expected))
    else:
        assert result.status == (
            "infeasible" if (expected > 0) == (sense == "min") else "unbounded"
        ), result


def assert_agrees(result, other):
    """Both are optimal, and no bound of the first contradicts those of the other."""
    assert result.status == other.status == "optimal", (result, other)
    slack = 1e-7 * (1 + abs(other.objective))
    for record in (*result.history, result):
        assert record.lower_bound - slack <= other.upper_bound, (record, other)
        assert record.upper_bound + slack >= other.lower_bound, (record, other)
