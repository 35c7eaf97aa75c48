"""`read_scenarios`, on folders in mpi-sppy's layout."""

import json

import pytest

import lshaped
from lshaped import InputError, read_scenarios
from tests.support.user_models import (
    FARMER_OPTIMUM,
    HARVESTS,
    Depots,
    assert_optimum,
    farmer,
    write,
    write_folder,
)


@pytest.fixture
def folder(tmp_path):
    return write_folder(tmp_path, farmer, HARVESTS, lambda model: [model.acres], ["uniform"] * 3)


def edit(folder, change):
    path = folder / "poor_nonants.json"
    tree = json.loads(path.read_text())
    change(tree["scenarioData"], tree["treeData"]["nodes"])
    path.write_text(json.dumps(tree))


def test_the_farmer(folder):
    write(farmer("good"), folder / "good.mps")
    (folder / "good_rho.csv").write_text("varname,rho\n")
    as_in_pyomo = ["acres[beets]", "acres[wheat]", "acres[corn]"]
    edit(folder, lambda _, nodes: nodes["ROOT"].update(nonAnts=as_in_pyomo))
    problem = read_scenarios(folder)
    result = lshaped.solve(problem, threads=1)
    assert_optimum(result, FARMER_OPTIMUM)
    tables = lshaped.solution(problem, result)
    assert tables.first["acres(wheat)"] == pytest.approx(170, abs=1e-2)
    assert tables.second.loc["poor", "bought(corn)"] == pytest.approx(48, abs=1e-2)
    assert tables.first_prices["c_u_land_"] == pytest.approx(-275, rel=1e-4)


def test_scenarios_come_in_their_natural_order(tmp_path):
    depots = Depots(count=11, ragged=True)
    write_folder(tmp_path, depots.pyomo, depots.names, lambda m: [m.size], depots.probabilities)
    problem = read_scenarios(tmp_path)
    assert list(problem.scenario_names) == depots.names
    assert problem.probabilities == pytest.approx(depots.probabilities)
    assert problem.constant == 7


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda _, nodes: nodes.update(ROOT_0={}), "has no treeData.nodes.ROOT_0.nonAnts"),
        (lambda _, nodes: nodes["ROOT"]["nonAnts"].pop(), r"disagree.*'acres\(beets\)'"),
        (lambda _, nodes: nodes["ROOT"]["nonAnts"].append("oats"), "poor.lp has no column 'oats'"),
        (lambda _, nodes: nodes["ROOT"].update(nonAnts="acres"), "must be a list"),
        (lambda _, nodes: nodes.clear(), "has no treeData.nodes.ROOT.nonAnts"),
        (lambda data, _: data.update(scenProb="0,3"), "scenProb is '0,3'"),
        (lambda data, _: data.update(scenProb=-0.1), "probability of 'poor'"),
        (lambda data, _: data.update(scenProb=0.6), "sum to 1.26"),
    ],
)
def test_a_faulty_tree(folder, change, cause):
    edit(folder, change)
    with pytest.raises(InputError, match=cause):
        read_scenarios(folder)


def test_probabilities_may_be_normalized(folder):
    edit(folder, lambda data, _: data.update(scenProb=2 / 3))
    assert read_scenarios(folder, normalize=True).probabilities == pytest.approx([0.25, 0.25, 0.5])


@pytest.mark.parametrize(
    ("lost", "cause"),
    [("fair.lp", "has no model beside it"), ("fair_nonants.json", "has no fair_nonants.json")],
)
def test_no_scenario_is_passed_over(folder, lost, cause):
    (folder / lost).unlink()
    with pytest.raises(InputError, match=cause):
        read_scenarios(folder)
