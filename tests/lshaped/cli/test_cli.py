import json
import os
import shutil

import pytest

import lshaped
from lshaped.cli import main
from tests.support.processes import ROOT, python

BAKERY = str(ROOT / "examples" / "bakery")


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


def test_the_help_names_every_command_and_way_in(capsys):
    for arguments in (["--help"], ["solve", "--help"]):
        with pytest.raises(SystemExit):
            main(arguments)
        text = capsys.readouterr().out
        assert all(word in text for word in ("--relax-recourse", "--first", "--out"))
        assert "compile" in text or "solve" in arguments


def test_the_summary(capsys):
    """An oven hour more bakes a loaf more, which is worth 1.18 in the mean and costs 1."""
    assert main(["solve", BAKERY]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["bread", "170"] in lines and ["oven", "<=", "260", "0.18"] in lines
    assert ["mean", "845.72", "531.72"] in lines and ["loaves", "1", "1.18"] in lines
    assert not any("flour" in line for line in lines)


def test_a_summary_without_prices_is_no_failure(capsys, monkeypatch):
    monkeypatch.setattr("lshaped.solving.answer.pricing._attempts", lambda *_: [None])
    assert main(["solve", BAKERY]) == 0
    assert "prices\n  left out (no solver found" in capsys.readouterr().out


def test_out_writes_a_plan_for_evaluate(run, tmp_path):
    result = run("solve", BAKERY, "--out", tmp_path)
    assert len([*tmp_path.glob("*.csv")]) == 5
    evaluation = run("evaluate", BAKERY, "--plan", tmp_path / "first.csv")
    assert evaluation["objective"] == pytest.approx(result["objective"])


def test_out_is_checked_before_the_solve(tmp_path, capsys):
    (tmp_path / "first.csv").write_text("my own plan")
    assert main(["solve", BAKERY, "--out", str(tmp_path)]) == 2
    assert not capsys.readouterr().out and (tmp_path / "first.csv").read_text() == "my own plan"


def test_an_infeasible_model_shows_its_conflict_and_writes_nothing(run, tmp_path, capsys):
    shutil.copytree(BAKERY, tmp_path / "bakery")
    core = tmp_path / "bakery" / "bakery.cor"
    core.write_text(core.read_text().replace("ENDATA", " LO BND bread 250\nENDATA"))
    assert main(["solve", str(core.parent), "--out", str(tmp_path / "out")]) == 1
    output = capsys.readouterr()
    assert "flour <= 120, bread >= 250, pastry >= 0" in output.out
    assert "no plan" in output.err and not (tmp_path / "out").exists()
    assert [None, "flour"] in run("solve", core.parent, code=1)["conflict"]


@pytest.mark.parametrize("method", ["level", "interior_point"])
def test_progress_shows_without_a_callback(method, capsys, monkeypatch):
    """A callback would rule out the extensive form."""
    solve, calls = lshaped.solve, []
    monkeypatch.setattr("lshaped.solve", lambda *a, **k: calls.append(k) or solve(*a, **k))
    monkeypatch.setattr("lshaped.cli.progress._SILENT_SECONDS", 0)
    assert main(["solve", BAKERY, "--method", method]) == 0
    assert "callback" not in calls[0] and capsys.readouterr().err.count("lower bound") == 1


def test_a_small_model_needs_no_compiler(tmp_path):
    script = f"""if True:
        import sys
        from lshaped.cli import main

        def slow_imports():
            return [name for name in ("numba", "cvxpy", "pandas") if name in sys.modules]

        bakery, out = {BAKERY!r}, {str(tmp_path / "out")!r}
        assert main(["solve", bakery]) == main(["analyze", bakery]) == 0
        assert slow_imports() == []
        assert main(["solve", bakery, "--cvar", "0.5", "--out", out]) == 0
        assert main(["evaluate", bakery, "--plan", out + "/first.csv"]) == 0
        assert slow_imports() == ["pandas"]
    """
    ended = python("-c", script, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "empty")})
    assert ended.returncode == 0, ended.stderr
