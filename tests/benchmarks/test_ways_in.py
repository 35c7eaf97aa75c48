"""PyPSA end to end beside its own solver, and each way in beside the same model as arrays."""

import statistics

import numpy as np
import pandas as pd
import pytest

import lshaped
from lshaped.solving.answer import decisions, prices
from tests.benchmarks.conftest import stopwatch
from tests.support.networks import network, take_solution
from tests.support.user_models import Depots, assert_optimum, highs_on, write_folder

NETWORK = {"buses": 3, "hours": 48, "count": 20}
DEPOTS = {"sites": 10, "customers": 30, "count": 300}


def test_pypsa_end_to_end(timed, report):
    """Both sides build the model, solve it, and put the solution and prices on the network."""

    def optimize(n):
        result = lshaped.solve(lshaped.from_linopy(n.optimize.create_model()))
        take_solution(n)
        return result

    fresh = [network(**NETWORK) for _ in range(5)]
    result, ours = timed(lambda: optimize(fresh.pop()))
    reference = fresh.pop()
    _, theirs = stopwatch(lambda: reference.optimize(solver_name="highs", log_to_console=False))
    assert reference.model.termination_condition == "optimal"
    assert_optimum(result, reference.objective)
    report(
        "PyPSA, 20 scenarios with storage",
        f"{ours:.3g} s, of which {result.wall:.3g} s in {result.method}; "
        f"n.optimize() {theirs:.3g} s; {theirs / ours:.3g}×, target 3×",
    )


def demands(depots):
    """A customer who stays away wants nothing."""
    return np.array(
        [np.pad(each, (0, depots.customers - len(each))) for each in depots.data["demand"]]
    )


def as_arrays(depots):
    sites, customers, demand = depots.sites, depots.customers, demands(depots)
    room = np.hstack([np.kron(np.eye(sites), np.ones(customers)), np.zeros((sites, customers))])
    serve = np.tile(np.eye(customers), sites + 1)
    spare = np.zeros((depots.count, sites))
    first = lshaped.Stage(
        depots.data["build"], np.ones((1, sites)), 1, depots.budget, upper=3.5 * customers
    )
    second = lshaped.Stage(
        np.append(depots.data["ship"], np.full(customers, 9.0)),
        np.vstack([room, serve]),
        np.hstack([spare - np.inf, demand]),
        np.hstack([spare, demand]),
    )
    technology = -3 * np.eye(sites + customers, sites)
    return lshaped.Problem(first, second, technology, depots.probabilities)


def as_linopy(depots):
    import linopy
    from xarray import DataArray

    site, customer, scenario = (
        pd.RangeIndex(size, name=name)
        for name, size in zip(("site", "customer", "scenario"), DEPOTS.values(), strict=True)
    )
    demand, model = DataArray(demands(depots), [scenario, customer]), linopy.Model()
    size = model.add_variables(0, 3.5 * depots.customers, [site], "size")
    flow = model.add_variables(0, coords=[scenario, site, customer], name="flow", mask=demand > 0)
    short = model.add_variables(0, coords=[scenario, customer], name="short", mask=demand > 0)
    model.add_constraints(size.sum() <= depots.budget)
    model.add_constraints(size.sum() >= 1)
    model.add_constraints(flow.sum("customer") - 3 * size <= 0)
    model.add_constraints(flow.sum("site") + short == demand, mask=demand > 0)
    chances = DataArray(depots.probabilities, [scenario])
    shipping = DataArray(depots.data["ship"], [site, customer])
    building = (DataArray(depots.data["build"], [site]) * size).sum()
    model.add_objective(building + (chances * shipping * flow).sum() + (9 * chances * short).sum())
    return model


def reader(way, depots, folder):
    """Whatever a user has beforehand is made here, and is not timed."""
    if way == "linopy":
        model = as_linopy(depots)
        return lambda: lshaped.from_linopy(model)
    if way == "Pyomo":
        models = {name: depots.pyomo(name) for name in depots.names}
        options = {"first": lambda model: model.size, "probabilities": depots.probabilities}
        return lambda: lshaped.from_pyomo(models.get, depots.names, **options)
    if way == "folder":
        write_folder(folder, depots.pyomo, depots.names, lambda m: [m.size], depots.probabilities)
        return lambda: lshaped.read_scenarios(folder)
    path, model = folder / f"depots.{way.lower()}", depots.pulp()
    (model.writeLP if way == "LP" else model.writeMPS)(str(path))
    return lambda: lshaped.read_extensive(path, ["size_*"])


@pytest.fixture(scope="module", params=[False, True], ids=["same sizes", "different sizes"])
def yardsticks(request, tmp_path_factory):
    """The model, its optimum and HiGHS's seconds on it, and the same model as arrays."""
    depots, path = Depots(**DEPOTS, ragged=request.param), tmp_path_factory.mktemp("ef") / "ef.mps"
    depots.pulp().writeMPS(str(path))
    highs, problem = highs_on(path), as_arrays(depots)
    assert_optimum(lshaped.solve(problem), highs.getObjectiveValue())
    return depots, highs.getObjectiveValue(), highs.getRunTime(), problem


@pytest.mark.filterwarnings("ignore:.*absent slots")
@pytest.mark.parametrize("way", ["LP", "MPS", "folder", "Pyomo", "linopy"])
def test_beside_arrays(timed, report, tmp_path, yardsticks, way):
    """A tool's model gets its answer too, so it is also set beside arrays with theirs."""
    depots, optimum, highs, arrays = yardsticks
    problem, reading = stopwatch(reader(way, depots, tmp_path))

    def in_turns():
        result, seconds = stopwatch(lambda: lshaped.solve(problem))
        assert_optimum(result, optimum + problem.constant)
        other, bare = stopwatch(lambda: lshaped.solve(arrays))
        answering = stopwatch(lambda: (decisions(arrays, other), prices(arrays, other)))[1]
        times.append((seconds, bare, bare + answering))

    times = []
    timed(in_turns, rounds=15)
    seconds, bare, answered = map(statistics.median, zip(*times, strict=True))
    report(
        f"{way}, {'different' if depots.ragged else 'same'} sizes",
        f"{seconds:.3g} s; arrays {bare:.3g} s; {seconds / bare:.3g}× its time, target 1.5; "
        f"arrays with solution and prices {answered:.3g} s; "
        f"read in {reading:.3g} s; HiGHS solves in {highs:.3g} s",
    )
