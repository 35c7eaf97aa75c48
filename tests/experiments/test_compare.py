import pandas as pd
import pytest

from experiments.compare import main
from experiments.runs import read_runs, write_csv
from tests.support.processes import ROOT

# Written in format version 1, which every release must open. Never regenerate it.
RELEASED = ROOT / "tests" / "experiments" / "data" / "runs-v1.csv"


@pytest.fixture
def compare(tmp_path, capsys):
    def compare(change, *flags):
        write_csv(change(read_runs(RELEASED)), tmp_path / "new.csv")
        return main([str(RELEASED), str(tmp_path / "new.csv"), *flags]), capsys.readouterr().out

    return compare


@pytest.mark.parametrize(
    ("change", "code", "said"),
    [
        (lambda t: t[::-1], 0, "0 worse, 0 better"),
        (lambda t: t.assign(wall=9 * t.wall, de_wall=9 * t.de_wall), 0, "0 worse, 0 better"),
        (
            lambda t: t.assign(wall=1.3 * t.wall, NIE=t.NIE + 1, objective=t.objective - 1e-4),
            0,
            "0 worse",
        ),
        (lambda t: t.assign(NIE=t.NIE // 2), 0, "3 better"),
        (lambda t: t.assign(objective=t.objective + 0.01), 1, "objective"),
        (lambda t: t.assign(NIE=2 * t.NIE), 1, "iterations"),
        (lambda t: t.assign(wall=3 * t.wall), 1, "time × 3"),
        (lambda t: t.assign(wall=3 * t.wall, wall_spread=2.0), 0, "0 worse"),
        (lambda t: t.assign(wall=3 * t.wall, de_wall=None), 0, "time not judged"),
        (lambda t: t.assign(status="skipped"), 1, "optimal → skipped"),
        (lambda t: t[1:], 1, "missing"),
    ],
)
def test_verdicts(compare, change, code, said):
    found, output = compare(change)
    assert (found, said in output) == (code, True)


@pytest.mark.parametrize(
    ("wall", "de_wall", "pace", "de_pace", "said"),
    [
        (3, 1, 4, 1, "0 worse, 0 better"),
        (1, 1 / 3, 1, 1 / 4, "0 worse, 0 better"),
        (1, 3, 1, 4, "0 worse, 0 better"),
        (3, 1, 1, 1, "3 worse"),
        (3, 1, 4, 4, "3 worse"),
        (1, 1, 1 / 4, 1, "3 worse"),
    ],
    ids=["slow run", "fast baseline", "slow baseline", "slower code", "elsewhere", "masked"],
)
def test_a_drifting_machine_is_told_from_slower_code(
    tmp_path, capsys, wall, de_wall, pace, de_pace, said
):
    old = read_runs(RELEASED).assign(wall_spread=0.0, de_wall_spread=0.0, pace=1.0, de_pace=1.0)
    new = old.assign(
        wall=wall * old.wall, de_wall=de_wall * old.de_wall, pace=pace, de_pace=de_pace
    )
    write_csv(old, tmp_path / "old.csv")
    write_csv(new, tmp_path / "new.csv")
    code = main([str(tmp_path / "old.csv"), str(tmp_path / "new.csv")])
    assert (code, said in capsys.readouterr().out) == (int(said == "3 worse"), True)


def test_a_table_without_paces_compares_with_one_that_has_them(compare):
    assert compare(lambda t: t.assign(pace=4.0, de_pace=1.0))[0] == 0
    assert compare(lambda t: t.assign(pace=4.0, de_pace=1.0, wall=3 * t.wall))[0] == 1


def test_flags_for_a_quick_sweep(compare):
    assert compare(lambda t: t[1:].assign(wall=9 * t.wall), "--subset", "--ignore-time")[0] == 0
    assert compare(lambda t: t.assign(seed=5), "--subset")[0] == 1


def test_planted_variants_are_caught_in_real_sweeps(sweep, tmp_path, monkeypatch, capsys):
    for fault in ("none", "wrong", "slow"):
        monkeypatch.setenv("FAULT", fault)
        table = sweep(
            "size=farmer",
            "method=planted",
            "+fault=${oc.env:FAULT}",
            "repeats=3",
            code=int(fault == "wrong"),
        )
        assert (table[["pace", "de_pace"]] > 0).all(axis=None)
        write_csv(table.assign(options=""), tmp_path / f"{fault}.csv")
    for fault, said in (("wrong", "disagrees"), ("slow", "time ×")):
        assert main([str(tmp_path / "none.csv"), str(tmp_path / f"{fault}.csv")]) == 1
        assert said in capsys.readouterr().out


@pytest.mark.parametrize(
    "style",
    [
        {"sep": ";", "decimal": ",", "encoding": "utf-8-sig", "lineterminator": "\r\n"},
        {"sep": "\t", "encoding": "utf-16"},
        {"decimal": ",", "float_format": "%.14E"},
    ],
)
def test_a_table_from_a_spreadsheet_still_compares(tmp_path, style):
    pd.read_csv(RELEASED).to_csv(tmp_path / "saved.csv", index=False, **style)
    assert main([str(RELEASED), str(tmp_path / "saved.csv")]) == 0


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text.replace("objective", "goal"), "lacks the columns objective"),
        (lambda text: text.replace("0.001", '"0,001"', 1), "both points and commas"),
        (lambda text: text.replace("0.001", "tight", 1), "line 2: tol is 'tight'"),
        (lambda text: text[:-200], "line 4"),
        (lambda text: text.replace(",1\n", ",2\n"), "format version 2"),
        (lambda text: "", "not a table"),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused(tmp_path, capsys, change, cause):
    (tmp_path / "bad.csv").write_text(change(RELEASED.read_text()))
    assert main([str(RELEASED), str(tmp_path / "bad.csv")]) == 2
    assert cause in capsys.readouterr().err
