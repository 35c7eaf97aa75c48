import json

import pytest

from lshaped.cli import main
from tests.support.processes import ROOT, python

BAKERY = str(ROOT / "examples" / "bakery")


@pytest.fixture
def run(capsys):
    def run(*arguments, code=0):
        assert main([*map(str, arguments), "--json"]) == code
        return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)

    return run


def test_help_loads_nothing_heavy():
    imports = python("-X", "importtime", "-m", "lshaped", "--help")
    assert "solve" in imports.stdout and "numpy" not in imports.stderr


def test_solve_prints_the_plan_by_name(capsys, run):
    assert main(["solve", BAKERY]) == 0
    assert "bread" in capsys.readouterr().out
    result, extensive = (
        run("solve", BAKERY, "--verbose"),
        run("solve", BAKERY, "--method", "extensive"),
    )
    assert result["x"] == pytest.approx(extensive["x"], abs=1e-4)
    assert result["lower_bound"] - 1e-9 <= extensive["objective"] <= result["upper_bound"] + 1e-9


def test_a_limit_exits_with_1_and_strict_json(run):
    result = run("solve", BAKERY, "--time-limit", 0, code=1)
    assert (result["status"], result["x"], result["lower_bound"]) == ("time_limit", None, None)


def test_the_output_of_solve_is_a_plan_for_evaluate(run, tmp_path):
    result = run("solve", BAKERY, "--cvar", 0.8)
    (tmp_path / "plan.json").write_text(json.dumps(result))
    evaluation = run("evaluate", BAKERY, "--plan", tmp_path / "plan.json", "--cvar", 0.8)
    assert [evaluation[key] for key in ("objective", "value_at_risk")] == pytest.approx(
        [result["objective"], result["value_at_risk"]]
    )


def test_evaluate_says_that_a_plan_is_infeasible(run, tmp_path, capsys):
    plan = tmp_path / "plan.json"
    plan.write_text(json.dumps(dict.fromkeys(run("solve", BAKERY)["x"], 1e6)))
    assert run("evaluate", BAKERY, "--plan", plan, code=1)["status"] == "infeasible"
    assert main(["evaluate", BAKERY, "--plan", str(plan)]) == 1
    assert "infeasible: the plan breaks the first stage" in capsys.readouterr().out


def test_analyze_exits_with_1_if_a_figure_is_missing(run, monkeypatch):
    monkeypatch.setattr("lshaped.analysis.value._wait_and_see", lambda *_: float("nan"))
    assert run("analyze", BAKERY, code=1)["ws"] is None


def test_info_analyze_and_saa(run):
    assert run("info", BAKERY) == {
        "sense": "max",
        "n": 2,
        "m": 2,
        "n1": 6,
        "m1": 3,
        "scenarios": 9,
        "random": {"bounds": 2},
    }
    analysis = run("analyze", BAKERY)
    assert analysis["eev"] < analysis["rp"] < analysis["ws"]
    estimate = run("saa", BAKERY, "--sample", 200, "--replications", 5, "--sampling", "lhs")
    assert (
        estimate["lower"] - estimate["lower_halfwidth"]
        <= analysis["rp"]
        <= estimate["upper"] + estimate["upper_halfwidth"]
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["solve", "nowhere\x1b[2J"], "nowhere\\x1b[2J: no such file"),
        (["solve", BAKERY, "--method", "x"], "choose one of auto, paper"),
        (["solve", BAKERY, "--sample", "0"], "sample is 0"),
        (["solve", BAKERY, "--cvar", "1"], "alpha is 1"),
        (["saa", BAKERY, "--sample", "5", "--replications", "1"], "replications is 1"),
        (["evaluate", BAKERY, "--plan", f"{BAKERY}/bakery.tim"], "not valid JSON"),
    ],
)
def test_bad_input_exits_with_2(arguments, cause, capsys):
    assert main(arguments) == 2
    output = capsys.readouterr()
    assert cause in output.err and not output.out
