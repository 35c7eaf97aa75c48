"""`read_extensive`, on files that Pyomo and PuLP write."""

import pickle

import numpy as np
import pytest

import lshaped
from lshaped import InputError, read_extensive
from tests.support.user_models import (
    FARMER_OPTIMUM,
    HARVESTS,
    Depots,
    assert_optimum,
    extensive,
    farmer,
    highs_on,
    write,
)


def solved(problem):
    return lshaped.solve(problem, threads=1)


def pulp_file(depots, path):
    model = depots.pulp()
    (model.writeLP if path.suffix == ".lp" else model.writeMPS)(str(path))
    return path


def lp_file(folder, text):
    (folder / "model.lp").write_text(text)
    return folder / "model.lp"


@pytest.mark.parametrize("symbolic", [True, False])
@pytest.mark.parametrize(("ties", "suffix"), [("star", "lp"), ("chain", "mps"), ("root", "lp")])
def test_copies_merge_and_components_join(tmp_path, ties, suffix, symbolic):
    whole = extensive(farmer, list(HARVESTS), lambda model: [model.acres], ties=ties)
    with pytest.warns(UserWarning, match="found 3 scenarios, with the first stage"):
        problem = read_extensive(write(whole, tmp_path / f"farmer.{suffix}", symbolic))
    assert (problem.first.matrix.shape, problem.second.matrix.shape) == ((1, 3), (3, 6))
    assert problem.scenario_names == (tuple(HARVESTS) if symbolic else None)
    result = solved(problem)
    assert_optimum(result, FARMER_OPTIMUM)
    assert sorted(result.x) == pytest.approx([80, 170, 250], abs=1e-2)


@pytest.mark.parametrize(
    "first", [["*_acres(*)"], "fair_acres*", ["fair_acres[?????]", "poor_acres(corn)"]]
)
def test_any_copy_may_be_named(tmp_path, first):
    whole = extensive(farmer, list(HARVESTS), lambda model: [model.acres])
    problem = read_extensive(write(whole, tmp_path / "farmer.lp"), first)
    values = problem.values(solved(problem))
    assert (problem.first.n_columns, len(values)) == (3, 27)
    wanted = ["good_acres(corn)", "poor_acres(corn)", "good_sold(wheat)", "poor_bought(corn)"]
    assert values[wanted].tolist() == pytest.approx([80, 80, 310, 48], abs=1e-2)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(
    "depots", [Depots(count=12), Depots(customers=8, ragged=True, integer=True, maximize=True)]
)
def test_what_the_scenarios_share_is_found(tmp_path, depots, suffix):
    path = pulp_file(depots, tmp_path / f"depots.{suffix}")
    problem = read_extensive(path, ["size_?"])
    assert_optimum(solved(problem), highs_on(path, depots.maximize).getObjectiveValue())
    assert problem.probabilities == pytest.approx(depots.probabilities)
    second = problem.second
    assert not (second.cost.is_random or second.matrix.is_random or problem.technology.is_random)
    assert problem.first.integer.tolist() == [depots.integer] * 3
    assert pickle.loads(pickle.dumps(problem)).fingerprint() == problem.fingerprint()


def test_padding_is_invisible(tmp_path):
    depots = Depots(customers=8, ragged=True)
    problem = read_extensive(pulp_file(depots, tmp_path / "depots.lp"), ["size_*"])
    second = lshaped.solution(problem, solved(problem)).second
    for scenario, demand in enumerate(depots.data["demand"]):
        own = second.loc[str(scenario)].dropna()
        assert len(own) == 4 * len(demand)
        served = own[["short_*_2", *(f"flow_{site}_*_2" for site in range(3))]].sum()
        assert served == pytest.approx(demand[2])


def test_serial_names_of_different_sizes_are_lined_up(tmp_path):
    depots = Depots(customers=12, count=8, ragged=True)
    whole = extensive(depots.pyomo, depots.names, lambda model: [model.size], depots.probabilities)
    path = write(whole, tmp_path / "serial.lp", symbolic=False)
    with pytest.warns(UserWarning, match="found 8 scenarios"):
        problem = read_extensive(path)
    assert problem.second.n_columns == 4 * max(map(len, depots.data["demand"]))
    assert not problem.second.matrix.is_random
    assert_optimum(solved(problem), highs_on(path).getObjectiveValue())


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_pyomo_s_column_for_the_constant_is_not_shown(tmp_path, suffix):
    depots = Depots()
    whole = extensive(depots.pyomo, depots.names, lambda model: [model.size])
    problem = read_extensive(write(whole, tmp_path / f"depots.{suffix}"), ["scen0_size*"])
    assert problem.constant == pytest.approx(7)
    assert (problem.first.n_columns, problem.second.n_columns) == (3, 16)


BUILDING = """min 2 build + x + 0.5 y1 + 0.5 y2 + 0.5 y3 + 3 z1 + 3 z2 + 3 z3
st x - 4 build <= 0
   x - twin = 0
   y1 - x <= 0
   y2 - x <= 0
   y3 - x <= 0
   y1 + z1 >= 3
   y2 + z2 >= 5
   y3 + z3 >= 9
general {}
end"""


def test_columns_that_serve_no_scenario_join_the_first_stage(tmp_path):
    path = lp_file(tmp_path, BUILDING.format("build"))
    with pytest.warns(UserWarning, match="found 3 scenarios"):
        problem = read_extensive(path)
    assert problem.first.column_names == ("build", "x", "twin")
    assert_optimum(solved(problem), highs_on(path).getObjectiveValue())


def test_integer_recourse_is_kept_or_relaxed(tmp_path):
    path = lp_file(tmp_path, BUILDING.format("build y2"))
    for relax, counts in {False: (1, 1), "recourse": (1, 0), True: (0, 0)}.items():
        problem = read_extensive(path, ["build", "x"], relax=relax)
        assert (problem.first.integer.sum(), problem.second.integer.sum()) == counts


@pytest.mark.parametrize("first", [None, ["x"], ["*"]])
def test_a_model_with_no_split_is_solved_whole(tmp_path, first):
    text = "max 3 x + 2 y + z + 1\nst x + y + z <= 4.5\n x + 3 y - z <= 6\ngeneral x\nend"
    with pytest.warns(UserWarning, match="solved whole"):
        problem = read_extensive(lp_file(tmp_path, text), first)
    result = solved(problem)
    assert_optimum(result, 14)
    assert problem.values(result).to_dict() == pytest.approx({"x": 4, "y": 0.5, "z": 0}, abs=1e-5)
    assert lshaped.solution(problem, result).second.shape == (1, 2 if first == ["x"] else 0)


def test_scenarios_with_nothing_in_common_do_not_fill_the_memory(tmp_path):
    size = 1500
    text = "min " + " + ".join(f"x{k} + 2 y{k}" for k in range(size)) + "\nst\n"
    text += "".join(f"x{k} + y{k} >= 1\n" for k in range(size)) + "end"
    with pytest.warns(UserWarning, match="solved whole"):
        problem = read_extensive(lp_file(tmp_path, text), ["x*"])
    assert problem.technology.entries.values.size == 0
    assert problem.technology.nnz == size


def test_a_conflict_has_the_file_s_names(tmp_path):
    text = "min x + y1 + y2\nst d1: x + y1 >= 1\n d2: x + y2 >= 5\nbounds\n x <= 2\n y2 <= 1\nend"
    result = solved(read_extensive(lp_file(tmp_path, text), ["x"]))
    assert set(result.conflict) == {(None, "x"), (1, "d2"), (1, "y2")}


def test_random_costs_get_equal_weights(tmp_path):
    text = "min x + y1 + 2 y2 + 5 z1 + 3 z2\nst x + y1 + z1 >= 1\n x + y2 + z2 >= 5\nend"
    problem = read_extensive(lp_file(tmp_path, text), ["x"])
    assert problem.probabilities.tolist() == [0.5, 0.5]
    assert np.asarray(problem.second.cost).tolist() == [[2, 10], [4, 6]]


@pytest.mark.parametrize(
    ("text", "first", "cause"),
    [
        (BUILDING.format(""), ["x", "w*"], r"no column matches 'w\*'.*'build'"),
        (BUILDING.format(""), [], "first must list"),
        ("min [ - x ^ 2 ] / 2\nst x + y1 >= 1\n x + y2 >= 1\nend", ["x"], "non-convex"),
        ("min [ x * y1 ] / 2\nst x + y1 >= 1\n x + y2 >= 1\nend", ["x"], "non-convex"),
        (
            "min a\nst a + y1 >= 1\n b + y2 >= 1\n a - b = 0\nbounds\n a <= 1\n b >= 2\nend",
            ["a"],
            "copies of the first stage disagree.*'a'",
        ),
    ],
)
def test_refusals(tmp_path, text, first, cause):
    with pytest.raises(InputError, match=cause):
        read_extensive(lp_file(tmp_path, text), first)


def test_an_integer_column_in_no_row_is_found_to_be_first(tmp_path):
    """Each scenario has a column in no row too, so the integer one looks like one of theirs."""
    costs = "".join(f"+ y{2 * s} + y{2 * s + 1} " for s in range(5))
    rows = "".join(f" c{s}: x1 + y{2 * s} >= {s + 1}\n" for s in range(5))
    path = tmp_path / "idle.lp"
    path.write_text(f"min\n obj: x0 + x1 {costs}\nst\n{rows}general\n x0\nend\n")
    with pytest.warns(UserWarning, match="found"):
        problem = read_extensive(path)
    assert solved(problem).objective == pytest.approx(5)
