"""Two-stage models as users write them in Pyomo, PuLP and PyPSA, and HiGHS's optimum of each."""

import json
from dataclasses import dataclass
from functools import cached_property

import highspy
import numpy as np
import pytest

pyo = pytest.importorskip("pyomo.environ")

CROPS = ("wheat", "corn", "beets")
HARVESTS = {"good": 1.2, "fair": 1.0, "poor": 0.8}
FARMER_OPTIMUM = -108390  # Birge and Louveaux, Introduction to Stochastic Programming, chapter 1


def farmer(name, harvests=HARVESTS):
    """Each crop's trade is a connected component of its own."""
    harvest = dict(zip(CROPS, np.array([2.5, 3, 20]) * harvests[name], strict=True))
    model = pyo.ConcreteModel()
    model.acres = pyo.Var(CROPS, within=pyo.NonNegativeReals)
    model.bought = pyo.Var(CROPS[:2], within=pyo.NonNegativeReals)
    model.sold = pyo.Var(CROPS, within=pyo.NonNegativeReals)
    model.dumped = pyo.Var(within=pyo.NonNegativeReals)
    model.sold["beets"].setub(6000)
    model.land = pyo.Constraint(expr=sum(model.acres.values()) <= 500)
    model.feed = pyo.Constraint(CROPS)
    for crop, need in zip(CROPS, (200, 240, 0), strict=True):
        other = -model.dumped if crop == "beets" else model.bought[crop]
        model.feed[crop] = harvest[crop] * model.acres[crop] + other - model.sold[crop] >= need
    model.cost = pyo.Objective(
        expr=_dot((150, 230, 260), model.acres)
        + _dot((238, 210), model.bought)
        - _dot((170, 150, 36), model.sold)
        - 10 * model.dumped
    )
    return model


def _dot(numbers, variables):
    return sum(number * each for number, each in zip(numbers, variables.values(), strict=True))


@dataclass(frozen=True)
class Depots:
    """Depots are sized first, and then serve customers. With `ragged`, some customers stay away."""

    sites: int = 3
    customers: int = 4
    count: int = 5
    seed: int = 0
    ragged: bool = False
    integer: bool = False
    maximize: bool = False

    @cached_property
    def data(self):
        rng = np.random.default_rng(self.seed)
        chances = rng.uniform(1, 3, self.count)
        present = np.full(self.count, self.customers)
        if self.ragged:
            present = rng.integers(self.customers // 2, self.customers + 1, self.count)
        return {
            "build": rng.uniform(8, 12, self.sites).round(2).tolist(),
            "ship": rng.uniform(1, 6, (self.sites, self.customers)).round(2).tolist(),
            "demand": [rng.uniform(2, 12, size).round(2).tolist() for size in present],
            "chances": (chances / chances.sum()).tolist(),
        }

    @property
    def names(self):
        return [f"scen{number}" for number in range(self.count)]

    @property
    def probabilities(self):
        return self.data["chances"]

    @property
    def budget(self):
        return 2.0 * self.customers

    def cost(self, size, flow, short):
        """The first stage's cost and the second's, in the model's own sense."""
        data, sign = self.data, -1 if self.maximize else 1
        shipping = sum(data["ship"][i][j] * each for (i, j), each in flow.items())
        building = sum(price * size[i] for i, price in enumerate(data["build"]))
        return sign * building, sign * (shipping + 9 * sum(short.values()))

    def pyomo(self, name):
        demand, sites = self.data["demand"][self.names.index(name)], range(self.sites)
        customers, model = range(len(demand)), pyo.ConcreteModel()
        domain = pyo.NonNegativeIntegers if self.integer else pyo.NonNegativeReals
        model.size = pyo.Var(sites, within=domain, bounds=(0, 3.5 * self.customers))
        model.flow = pyo.Var(sites, customers, within=pyo.NonNegativeReals)
        model.short = pyo.Var(customers, within=pyo.NonNegativeReals)
        model.budget = pyo.Constraint(expr=(1, sum(model.size.values()), self.budget))
        model.room = pyo.Constraint(sites, rule=lambda m, i: sum(m.flow[i, :]) <= 3 * m.size[i])
        model.serve = pyo.Constraint(
            customers, rule=lambda m, j: sum(m.flow[:, j]) + m.short[j] == demand[j]
        )
        model.cost = pyo.Objective(
            expr=7 + sum(self.cost(model.size, model.flow, model.short)),
            sense=pyo.maximize if self.maximize else pyo.minimize,
        )
        return model

    def pulp(self):
        """The extensive form, with no constant and with rows that have no names."""
        pulp = pytest.importorskip("pulp")
        model = pulp.LpProblem("depots", pulp.LpMaximize if self.maximize else pulp.LpMinimize)
        sites, kind = range(self.sites), "Integer" if self.integer else "Continuous"
        size = [model.add_variable(f"size_{i}", 0, 3.5 * self.customers, kind) for i in sites]
        model += pulp.lpSum(size) <= self.budget
        model += pulp.lpSum(size) >= 1
        costs = []
        for s, demand in enumerate(self.data["demand"]):
            customers = range(len(demand))
            flow = {
                (i, j): model.add_variable(f"flow_{i}_{s}_{j}", 0) for i in sites for j in customers
            }
            short = {j: model.add_variable(f"short_{s}_{j}", 0) for j in customers}
            for i in sites:
                model += pulp.lpSum(flow[i, j] for j in customers) <= 3 * size[i]
            for j in customers:
                model += pulp.lpSum(flow[i, j] for i in sites) + short[j] == demand[j]
            building, serving = self.cost(size, flow, short)
            costs.append(self.probabilities[s] * serving)
        model += building + pulp.lpSum(costs)
        return model


def extensive(creator, names, first, probabilities=None, ties="star"):
    """As mpi-sppy builds it: a copy of the first stage in each scenario, tied by equalities."""
    whole, terms = pyo.ConcreteModel(), []
    parts = [creator(name) for name in names]
    chances = [1 / len(names)] * len(names) if probabilities is None else probabilities
    for name, part, chance in zip(names, parts, chances, strict=True):
        whole.add_component(name, part)
        (objective,) = part.component_data_objects(pyo.Objective, active=True)
        objective.deactivate()
        terms.append(chance * objective.expr)
    whole.expected = pyo.Objective(expr=sum(terms), sense=objective.sense)
    copies = [[each for variable in first(part) for each in variable.values()] for part in parts]
    if ties == "root":
        whole.root = pyo.Var(range(len(copies[0])))
        copies.insert(0, list(whole.root.values()))
    whole.ties = pyo.ConstraintList()
    for number in range(1, len(copies)):
        for one, other in zip(
            copies[number], copies[number - 1 if ties == "chain" else 0], strict=True
        ):
            if not (one.fixed and other.fixed):
                whole.ties.add(one == other)
    return whole


def write(model, path, symbolic=True):
    model.write(str(path), io_options={"symbolic_solver_labels": symbolic})
    return path


def write_folder(folder, creator, names, first, probabilities, suffix=".lp"):
    for name, probability in zip(names, probabilities, strict=True):
        model = creator(name)
        write(model, folder / f"{name}{suffix}")
        variables = [each.name for variable in first(model) for each in variable.values()]
        root = {"nonAnts": [each.replace("[", "(").replace("]", ")") for each in variables]}
        tree = {
            "scenarioData": {"name": name, "scenProb": probability},
            "treeData": {"globalNodeCount": 1, "nodes": {"ROOT": root}},
        }
        (folder / f"{name}_nonants.json").write_text(json.dumps(tree, indent=2))
    return folder


def highs_on(path, maximize=False):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    if maximize:
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs


def assert_optimum(result, expected):
    assert result.status == "optimal"
    assert result.objective == pytest.approx(expected, rel=2e-6, abs=2e-6)
