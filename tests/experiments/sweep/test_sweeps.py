import shutil
import subprocess
import sys

import pytest

from experiments.runs import options_of, read_runs
from tests.support.harness import bench
from tests.support.processes import ROOT, python, wait_until


@pytest.mark.slow
def test_the_papers_table(sweep):
    table = sweep("size=ex1,ex2,ex3", "baseline.max_entries=100000")
    assert table[["n", "m", "n1", "m1", "N"]].to_numpy().tolist() == [
        [8, 5, 6, 4, 16],
        [36, 35, 28, 23, 32],
        [60, 53, 70, 40, 64],
    ]
    assert list(table.NFE > 0) == [True, True, False]
    assert (table.NIE == table.NFE + table.NOP).all() and (table.RVT <= 1e-3).all()
    assert (
        (table.objective - table.de_objective)[:2].abs() <= 1e-3
    ).all() and "not checked" in table.reason[2]
    assert (table.HST >= table.LST).all() and "numpy=" in table.versions[0]
    assert "0/10/10" in table.attrs["stdout"] and "data differ" in table.attrs["stdout"]


def test_make_run_shows_the_default_beside_the_papers_method(sweep):
    recipe = (ROOT / "Makefile").read_text().partition("run.py -m ")[2].splitlines()[0]
    table = sweep(*recipe.split(), "size=ex1")
    assert "size=ex1,ex2,ex3" in recipe and list(table.method) == ["paper", "auto"]
    assert "paper is Algorithm 1" in table.attrs["stdout"]
    assert "auto is the default" in table.attrs["stdout"]


def test_work_is_the_same_on_every_run(sweep):
    table = sweep("method=paper,auto", "repeat_limit=0,1", "repeats=1", "baseline.max_entries=0")
    assert len(table) == 4 and (table.work > 0).all()
    assert list(table.groupby("method").work.nunique()) == [1, 1]
    assert table.run.is_unique and set(table.format_version) == {3}


def test_a_glob_is_a_sweep(sweep):
    assert list(sweep("size=glob(ex1*)")["size"]) == ["ex1"]


@pytest.mark.slow
def test_a_time_limit_fails_the_sweep_unless_it_is_allowed(sweep):
    assert sweep("time_limit=0", code=1).status[0] == "time_limit"
    assert sweep("time_limit=0", "allow_limits=true").status[0] == "time_limit"


@pytest.mark.slow
def test_every_backend_shares_one_baseline(sweep):
    table = sweep("size=lands", "backend=auto,highs,osqp,clarabel,piqp,gurobi")
    assert list(table.status) == ["optimal"] * 6 and table.de_wall.nunique() == 1


@pytest.mark.slow
def test_what_a_backend_cannot_take_is_skipped(sweep):
    table = sweep("size=ex1,second_order", "size.N=40", "backend=gurobi", "method=extensive")
    assert list(table.status) == ["skipped"] * 2
    assert "licence" in table.reason[0] and "cones" in table.reason[1]


@pytest.mark.slow
def test_failures_become_rows_and_the_sweep_goes_on(sweep):
    table = sweep(
        "size=farmer",
        "method=planted",
        "+fault=raise,exit,number,crash,hang,wrong,none",
        "time_limit=1",
        code=1,
    )
    assert list(table.status) == ["failed"] * 6 + ["optimal"]
    causes = ["planted", "planted exit", "not float", "SIGKILL", "hung", "disagrees", ""]
    for reason, cause in zip(table.reason, causes, strict=True):
        assert cause in reason


def test_a_method_that_raises_leaves_its_traceback_in_a_file(sweep, tmp_path):
    table = sweep("size=farmer", "method=raising", code=1)
    assert table.status[0] == "failed" and "planted in a step" in table.reason[0]
    assert "Traceback" not in table.attrs["stdout"] + table.attrs["stderr"]
    (trace,) = (tmp_path / "out" / "tracebacks").iterdir()
    assert trace.name in table.reason[0] and 'faults.py", line' in trace.read_text()


def test_the_options_of_a_users_method_are_recorded(sweep):
    table = sweep(
        f"hydra.searchpath=[file://{ROOT / 'examples' / 'own_variant'}]",
        "size=farmer",
        "method=part_way",
        "method.options.method.step.share=0.5,0.9",
    )
    assert [options_of(text)["method.step.share"] for text in table.options] == ["0.5", "0.9"]
    assert "share=0.9" in table.attrs["stdout"]


def test_a_key_that_one_method_lacks_is_swept_for_the_others(sweep):
    table = sweep(
        f"hydra.searchpath=[file://{ROOT / 'examples' / 'own_variant'}]",
        "size=farmer",
        "method=part_way,multicut",
        "method.options.method.step.share=0.5,0.9",
        "method.options.method.groups=2",
        "groups=3",
        "baseline.max_entries=0",
    )
    options = [options_of(text) for text in table.options]
    assert list(table.method) == ["part_way", "part_way", "multicut"]
    assert [each.get("method.step.share") for each in options] == ["0.5", "0.9", None]
    assert list(table.groups) == [3] * 3


@pytest.mark.slow
def test_unequal_starts_are_reported_and_a_key_makes_them_equal(sweep):
    overrides = "size=ex3", "size.N=400", "tol=1", "method=level,multicut", "baseline.max_entries=0"
    table = sweep(*overrides)
    assert table.first_point[0] == "subsample" != table.first_point[1]
    assert "began at different points" in table.attrs["stdout"]
    passes = table.NIE * table.N
    assert table.scenario_solves[0] > passes[0] and (table.cuts >= table.NOP).all()
    assert (table.master_seconds + table.scenario_seconds <= table.wall).all()
    table = sweep(*overrides, "first_point=master")
    assert list(table.first_point) == ["master"] * 2
    assert "began at different points" not in table.attrs["stdout"]


def test_a_stopped_run_has_its_gap_and_what_its_method_logged(sweep):
    table = sweep("method=logging", "+method.options.max_iterations=4", "size=linear", code=1)
    row = table.iloc[0]
    assert row.lower_bound < row.de_objective < row.upper_bound and row.status == "iteration_limit"
    assert row.gap == pytest.approx(row.upper_bound - row.lower_bound)
    assert 1 <= row["logged.proposals"] <= 4 and "logged.proposals" in table.attrs["stdout"]


@pytest.mark.slow
def test_a_multistage_run_is_checked_against_its_tree_where_that_is_small(sweep):
    table = sweep("size=storage", "size.periods=3,30", "size.N=3", "method=sddp", "rel_tol=1e-3")
    assert table[["stages", "N", "n1"]].to_numpy().tolist() == [[3, 3, 6], [30, 3, 6]]
    assert table.rel_error[0] <= 1e-3 and "not checked" in table.reason[1]


@pytest.mark.slow
def test_public_instances_are_checked_or_else_skipped(sweep, instances):
    resize = "{instance:instances/int_sslp_5_25_5,known_optimum:-100.6},{instance:integer/none}"
    table = sweep("experiment=siplib", f"+resize={resize}", "method=auto")
    assert list(table.status) == ["optimal", "skipped"] and "is missing" in table.reason[1]
    assert (table["size"][0], table.de_objective[0]) == ("int_sslp_5_25_5", pytest.approx(-100.6))


@pytest.mark.slow
def test_a_method_that_does_not_apply_is_skipped(sweep):
    table = sweep("size=facilities_integer", "method=interior_point", "baseline.max_entries=0")
    assert table.status[0] == "skipped" and "integer" in table.reason[0]


@pytest.mark.slow
def test_a_killed_sweep_does_only_what_is_missing(sweep, tmp_path, monkeypatch):
    overrides, gate = ("size=farmer", "method=planted", "+fault=none,gate"), tmp_path / "gate"
    monkeypatch.setenv("GATE", str(gate))
    with subprocess.Popen(
        [sys.executable, "run.py", *sweep.arguments(*overrides)],
        cwd=ROOT,
        stderr=subprocess.DEVNULL,
    ) as process:
        wait_until((tmp_path / "out" / "runs.csv").exists)
        process.kill()
    saved = read_runs(tmp_path / "out" / "runs.csv")
    gate.touch()
    assert python("run.py", *sweep.arguments(*overrides)).returncode == 0
    table = read_runs(tmp_path / "out" / "runs.csv")
    assert (len(saved), len(table), table.wall[0]) == (1, 2, saved.wall[0])
    assert not (tmp_path / "out" / "earlier").exists()


@pytest.mark.slow
def test_other_data_or_code_is_run_afresh_and_the_old_table_is_kept(sweep, tmp_path):
    bakery, plugin = (
        shutil.copytree(ROOT / "examples" / name, tmp_path / name)
        for name in ("bakery", "own_variant")
    )
    overrides = (
        "size=smps",
        f"size.path={bakery}",
        "method=part_way",
        f"hydra.searchpath=[file://{plugin}]",
    )
    runs = [sweep(*overrides).run[0]]
    for path, old, new in (
        (bakery / "bakery.sto", "240", "250"),
        (plugin / "mine.py", "Go only", "Go just"),
    ):
        path.write_text(path.read_text().replace(old, new))
        runs.append(sweep(*overrides).run[0])
    assert len(set(runs)) == 3
    assert {read_runs(path).run[0] for path in (tmp_path / "out" / "earlier").iterdir()} == set(
        runs[:2]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "launcher",
    [["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"], ["hydra/launcher=submitit_local"]],
    ids=["joblib", "submitit"],
)
def test_parallel_launchers_lose_no_rows(sweep, launcher, tmp_path):
    """Not in a fork, which would wait at its exit for joblib's idle workers."""
    process = python("run.py", *sweep.arguments("size=farmer", "method=paper,auto", *launcher))
    assert process.returncode == 0, process.stderr
    table = read_runs(tmp_path / "out" / "runs.csv")
    assert list(table.method) == ["paper", "auto"]
    assert list(table.objective) == pytest.approx([-108390] * 2) and table.de_wall.nunique() == 1


@pytest.mark.skipif(shutil.which("srun") is not None, reason="it would submit a job")
def test_the_slurm_launcher_says_when_there_is_no_slurm(sweep):
    process = bench(*sweep.arguments("hydra/launcher=submitit_slurm"))
    assert (process.returncode, process.stderr.count("\n")) == (2, 1)
    assert "no Slurm here" in process.stderr


def test_the_how_to_for_an_own_method_and_generator(tmp_path):
    page = (ROOT / "docs" / "how-to" / "sweeps.md").read_text()
    command = next(
        line for line in page.splitlines() if line.startswith("python run.py --config-dir")
    )
    assert bench(*command.split()[2:], "repeat_limit=0", f"out={tmp_path}").returncode == 0
    assert list(read_runs(tmp_path / "runs.csv").ran_method) == ["paper", "part_way"]


@pytest.mark.parametrize(
    ("override", "listed"),
    [
        ("size=ex4", "ex1, ex2, ex3"),
        ("method=papr", "multicut"),
        ("backend=cplex", "highs, osqp"),
        ("sede=1", "seed"),
        ("method.options.shore=1,2", "no method of this sweep has method.options.shore"),
        ("first_point=middle", "mean_value"),
        ("size.N=0", "at least 1"),
        ("size=glob(zz*)", "matches nothing"),
        ("hydra.sweep.subdir=../up", "inside Hydra's folder"),
    ],
)
def test_a_mistake_gets_a_short_message(sweep, override, listed):
    process = bench(*sweep.arguments(override))
    assert (process.returncode, listed in process.stderr) == (2, True)
    assert len(process.stderr.splitlines()) <= 2
