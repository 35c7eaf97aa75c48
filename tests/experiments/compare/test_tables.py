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


@pytest.fixture
def compare_counted(tmp_path, capsys):
    """Two tables of version 2, of which the second is changed."""

    def compare(change):
        old = read_runs(RELEASED).assign(work=4e9 + 1, arithmetic="one", format_version=2)
        write_csv(old, tmp_path / "old.csv")
        write_csv(change(old), tmp_path / "new.csv")
        code = main(["--ignore-time", str(tmp_path / "old.csv"), str(tmp_path / "new.csv")])
        return code, capsys.readouterr().out

    return compare


@pytest.mark.parametrize(
    ("factors", "arithmetic", "code", "said"),
    [
        ([1, 1, 1.24], "one", 0, "0 worse"),
        ([1, 1, 1.25], "one", 1, "1 worse"),
        ([1, 1, 0.5], "one", 0, "1 better"),
        ([1, 0.9, 1.8], "other", 0, "other processors"),
        ([1, 1, 4.1], "other", 1, "1 worse"),
        ([1, 1.3, 1.3], "other", 1, "median of 3 runs"),
    ],
)
@pytest.mark.parametrize("column", ["work", "NIE"])
def test_counts_get_more_room_where_rounding_differs(
    compare_counted, column, factors, arithmetic, code, said
):
    def change(table):
        slack = 3 * (column == "NIE") * (max(factors) >= 1.25)  # iterations get 2 for nothing
        grown = (table[column] * factors).round() + slack
        return table.assign(**{column: grown.astype("Int64")}, arithmetic=arithmetic)

    found, output = compare_counted(change)
    assert (found, said in output) == (code, True)


def test_another_route_is_judged_by_its_work_alone(compare_counted):
    code, output = compare_counted(lambda t: t.assign(ran_method="interior_point", NIE=9 * t.NIE))
    assert code == 0 and "route paper → interior_point" in output
    assert compare_counted(lambda t: t.assign(ran_method="extensive", work=2 * t.work))[0] == 1


def test_version_1_opens_whole():
    table, written = read_runs(RELEASED), pd.read_csv(RELEASED)
    written = written.drop(columns="reason")  # it is empty
    pd.testing.assert_frame_equal(table[written.columns], written, check_dtype=False, rtol=1e-12)
    assert table.work.isna().all()


def test_version_1_matches_runs_that_record_the_parts_of_their_method(compare):
    parts = ' method.step="mine.Step" method.step.share=0.3'
    code, output = compare(
        lambda t: t.assign(options=t.options + parts, format_version=2, work=1e9, arithmetic="a")
    )
    assert (code, output) == (0, "3 runs compared: 0 worse, 0 better, 0 new\n")


@pytest.mark.slow
def test_version_1_compares_with_a_sweep_of_today(sweep, tmp_path, capsys):
    sweep("size=ex1")
    main([str(RELEASED), str(tmp_path / "out" / "runs.csv"), "--subset", "--ignore-time"])
    output = capsys.readouterr().out
    assert "1 runs compared" in output and "objective" not in output


@pytest.mark.parametrize("spelled", [str.upper, str.lower, str.title, str.swapcase])
def test_headers_are_read_in_any_case(tmp_path, spelled):
    header, *rows = RELEASED.read_text().splitlines()
    header = ",".join(map(spelled, header.split(",")))
    (tmp_path / "saved.csv").write_text("\n".join([header, *rows]))
    pd.testing.assert_frame_equal(read_runs(tmp_path / "saved.csv"), read_runs(RELEASED))


def test_flags_for_a_quick_sweep(compare):
    assert compare(lambda t: t[1:].assign(wall=9 * t.wall), "--subset", "--ignore-time")[0] == 0
    assert compare(lambda t: t.assign(seed=5), "--subset")[0] == 1


@pytest.mark.slow
def test_planted_variants_are_caught_in_real_sweeps(sweep, tmp_path, monkeypatch, capsys):
    for fault in ("none", "wrong", "slow"):
        monkeypatch.setenv("FAULT", fault)
        table = sweep(
            "size=farmer",
            "method=planted",
            "+fault=${oc.env:FAULT}",
            "repeats=3",
            "repeat_limit=10",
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
        (lambda text: text.replace(",1\n", ",4\n"), "format version 4"),
        (lambda text: "", "not a table"),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused(tmp_path, capsys, change, cause):
    (tmp_path / "bad.csv").write_text(change(RELEASED.read_text()))
    assert main([str(RELEASED), str(tmp_path / "bad.csv")]) == 2
    assert cause in capsys.readouterr().err
