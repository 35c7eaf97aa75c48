"""A linear model of arrays, written in each modelling tool.

Each function returns our problem of the tool's model, and the optimum that the tool itself finds
for the extensive form with HiGHS, or NaN. All are minimisations.
"""

import tempfile
from pathlib import Path

import numpy as np

import lshaped


def _stages(model):
    first = model._stage(model.first, 0)
    first["integer"] = np.asarray(model.first["integer"])
    return first, [model.scenario(s) for s in range(len(model.probabilities))]


def in_pyomo(model):
    import pyomo.environ as pyo

    first, scenarios = _stages(model)

    def add_stage(block, stage, technology=None, x=None):
        columns = range(len(stage["cost"]))
        block.z, block.rows = pyo.Var(columns), pyo.ConstraintList()
        for j in columns:
            block.z[j].bounds = stage["lower"][j], stage["upper"][j]
            if "integer" in stage and stage["integer"][j]:
                block.z[j].domain = pyo.Integers
            if stage["lower"][j] == stage["upper"][j]:
                block.z[j].fix(stage["lower"][j])
        for i, row in enumerate(stage["matrix"]):
            terms = [a * block.z[j] for j, a in enumerate(row)]
            terms += [] if x is None else [a * x[j] for j, a in enumerate(technology[i])]
            if np.isfinite(sides := (stage["row_lower"][i], stage["row_upper"][i])).any():
                block.rows.add((sides[0], sum(terms), sides[1]))
        return sum(c * block.z[j] for j, c in enumerate(stage["cost"]))

    def build(weights):
        whole = pyo.ConcreteModel()
        whole.first, whole.second = pyo.Block(), pyo.Block(list(weights))
        cost = add_stage(whole.first, first)
        for s, weight in weights.items():
            cost += weight * add_stage(whole.second[s], *scenarios[s], whole.first.z)
        whole.cost = pyo.Objective(expr=cost)
        return whole

    problem = lshaped.from_pyomo(
        lambda s: build({s: 1}),
        range(len(scenarios)),
        first=lambda whole: [whole.first.z],
        probabilities=model.probabilities,
    )
    whole = build(dict(enumerate(model.probabilities)))
    found = pyo.SolverFactory("appsi_highs").solve(whole, load_solutions=False)
    return problem, found.problem.upper_bound if pyo.check_optimal_termination(found) else np.nan


def in_linopy(model):
    import linopy
    import pandas as pd
    import xarray as xr

    first, scenarios = _stages(model)
    whole, axis = linopy.Model(), pd.RangeIndex(len(scenarios), name="scenario")

    def add_rows(stage, terms):
        for i in range(stage["row_lower"].shape[-1]):
            row = sum(matrix[..., i, j] * v for matrix, z in terms for j, v in enumerate(z))
            for side, sign in (("row_lower", ">="), ("row_upper", "<=")):
                if np.isfinite(stage[side][..., i]).all():
                    whole.add_constraints(row, sign, stage[side][..., i])

    def stacked(arrays):
        array = xr.DataArray(np.array(arrays)).rename(dim_0="scenario")
        return array.assign_coords(scenario=axis)

    second = {name: stacked([each[name] for each, _ in scenarios]) for name in scenarios[0][0]}
    bounds = zip(first["lower"], first["upper"], first["integer"], strict=True)
    x = [whole.add_variables(low, high, integer=bool(integer)) for low, high, integer in bounds]
    columns = range(second["cost"].shape[-1])
    y = [whole.add_variables(second["lower"][:, j], second["upper"][:, j]) for j in columns]
    add_rows(first, [(first["matrix"], x)])
    add_rows(second, [(second["matrix"], y), (stacked([t for _, t in scenarios]), x)])
    costs = second["cost"] * stacked(model.probabilities)
    recourse = sum((costs[:, j] * y[j]).sum() for j in columns)
    whole.add_objective(sum(c * v for c, v in zip(first["cost"], x, strict=True)) + recourse)
    is_solved = whole.solve("highs", output_flag=False)[1] == "optimal"
    own = whole.objective.value if is_solved else np.nan
    return lshaped.from_linopy(whole), own


def in_cvxpy(model):
    import cvxpy as cp

    first, scenarios = _stages(model)

    def constraints(z, data, example, shift=0):
        found = []
        for values, prefix in (z, ""), (data["matrix"] @ z + shift, "row_"):
            for side, sign in (prefix + "lower", 1), (prefix + "upper", -1):
                finite = np.flatnonzero(np.isfinite(example[side]))
                found += [sign * (values[i] - data[side][i]) >= 0 for i in finite]
        return found

    def recourse(data):
        y = cp.Variable(len(example["cost"]))
        return data["cost"] @ y, constraints(y, data, example, data["technology"] @ x)

    x = cp.hstack([cp.Variable(integer=bool(integer)) for integer in first["integer"]])
    first_stage = cp.Problem(cp.Minimize(first["cost"] @ x), constraints(x, first, first))
    datas = [stage | {"technology": technology} for stage, technology in scenarios]
    example = datas[0]
    parameters = {k: cp.Parameter(v.shape) for k, v in example.items() if v.size}
    cost, rows = recourse(example | parameters)
    second_stage = cp.Problem(cp.Minimize(cost), rows)
    used = {each.id for each in second_stage.parameters()}
    values = {
        parameter: np.nan_to_num([data[name] for data in datas], posinf=0, neginf=0)
        for name, parameter in parameters.items()
        if parameter.id in used
    }
    whole = first_stage
    for probability, (cost, rows) in zip(model.probabilities, map(recourse, datas), strict=True):
        whole += cp.Problem(cp.Minimize(probability * cost), rows)
    try:
        own = whole.solve(cp.HIGHS)
    except cp.SolverError:
        own = np.nan
    return lshaped.from_cvxpy(first_stage, second_stage, values, model.probabilities), own


def in_a_file(model):
    import highspy

    form, highs = model.extensive(), highspy.Highs()
    highs.silent()
    n = len(model.first["cost"])
    width = (len(form["cost"]) - n) // len(model.probabilities)
    names = [f"x{j}" for j in range(n)]
    names += [f"y{j}_s{s}" for s in range(len(model.probabilities)) for j in range(width)]
    for j, name in enumerate(names):
        highs.addCol(form["cost"][j], form["lower"][j], form["upper"][j], 0, [], [])
        highs.passColName(j, name)
        if j < n and model.first["integer"][j]:
            highs.changeColIntegrality(j, highspy.HighsVarType.kInteger)
    for row, low, high in zip(form["matrix"], form["row_lower"], form["row_upper"], strict=True):
        if np.isfinite([low, high]).any():
            highs.addRow(low, high, np.count_nonzero(row), np.flatnonzero(row), row[row != 0])
    with tempfile.TemporaryDirectory() as folder:
        highs.writeModel(path := str(Path(folder, "whole.mps")))
        problem = lshaped.read_extensive(path, first=names[:n])
    highs.run()
    is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    highs.resetGlobalScheduler(True)
    return problem, highs.getObjectiveValue() if is_solved else np.nan


WAYS = (in_pyomo, in_linopy, in_cvxpy, in_a_file)
