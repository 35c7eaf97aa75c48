import csv
import io
import pickle
import sys
from html.parser import HTMLParser

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import lshaped
from lshaped import InputError, Problem, Stage
from lshaped.analysis import csv_files
from lshaped.analysis.summary import plan_table
from lshaped.solving.answer import pricing

FIELDS = ("first", "first_prices", "second", "second_prices", "scenarios")
HOSTILE = "<script>alert(1)</script>\x1b[2J"


def newsvendor(stock="stock", sales="sales", scenarios=("slow", "busy"), budget=8.0):
    """Buy at 1 for a demand of 2 or 6, and sell at 3. A unit of stock takes 2 of the budget."""
    first = Stage([-1.0], [[2.0]], row_upper=budget, column_names=[stock], row_names=["budget"])
    second = Stage(
        [3.0], [[1.0]], row_upper=0, upper=[[2.0], [6.0]], column_names=[sales], row_names=["shelf"]
    )
    return Problem(first, second, [[-1.0]], sense="max", scenario_names=scenarios)


def solved(problem, **options):
    return lshaped.solution(problem, lshaped.solve(problem, **options))


def cells_of(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("method", ["auto", "level", "extensive"])
def test_the_tables_carry_the_users_names_and_sense(method):
    """A fifth unit would earn 0.5 × 3 − 1, and take 2 of the budget."""
    found = solved(newsvendor(), method=method)
    assert found.first.to_dict() == pytest.approx({"stock": 4}, abs=1e-5)
    assert found.first_prices.to_dict() == pytest.approx({"budget": 0.25})
    assert found.second["sales"].to_dict() == pytest.approx({"slow": 2, "busy": 4}, abs=1e-5)
    assert found.second_prices["shelf"].to_dict() == pytest.approx({"slow": 0, "busy": 3})
    assert found.second_reduced_costs["sales"].tolist() == pytest.approx([3, 0])
    assert found.scenarios.loc["busy"].to_dict() == pytest.approx(
        {"probability": 0.5, "cost": 12}, abs=1e-4
    )


def test_positions_stand_in_for_names():
    second = Stage([-3.0], [[1.0]], row_upper=0, upper=[[2.0], [6.0]])
    found = solved(Problem(Stage([1.0]), second, [[-1.0]]))
    assert found.second_prices[0].to_dict() == pytest.approx({0: 0, 1: -2}, abs=1e-6)
    assert found.first[0] == pytest.approx(6) and found.first_prices.empty


def test_labels_keep_their_types_and_the_plan_goes_back_in():
    sites = pd.MultiIndex.from_tuples([("north", 2030), ("south", 2030)])
    first = Stage(pd.Series([1.0, 2.0], sites), lower=pd.Series([3.0, 4.0], sites))
    problem = Problem(first, Stage([1], lower=pd.DataFrame({"y": [1, 2]}, [1999, 2003])), None)
    found = solved(problem)
    assert found.first["south", 2030] == pytest.approx(4)
    assert found.second.loc[2003, "y"] == pytest.approx(2)
    assert lshaped.evaluate(problem, found.first[::-1]).objective == pytest.approx(12.5)


def test_prices_are_not_sought_until_they_are_read(monkeypatch):
    attempts, searches = pricing._attempts, []
    monkeypatch.setattr(pricing, "_attempts", lambda *a: searches.append(1) or attempts(*a))
    monkeypatch.setattr(pricing, "_SMALL_FORM", 0)
    found = solved(newsvendor(), method="level")
    assert "first read" in repr(found) and not searches
    assert found.first_prices.size + found.second_prices.size == 3 and len(searches) == 1
    assert "0.25" in repr(pickle.loads(pickle.dumps(found))) and len(searches) == 1


def test_a_plan_that_is_not_optimal_has_tables_but_no_prices(tmp_path):
    found = solved(newsvendor(), method="level", x0=[1.0], max_iterations=1)
    assert found.scenarios["cost"].tolist() == pytest.approx([3, 3])
    assert "iteration_limit" in repr(found)
    with pytest.warns(RuntimeWarning, match="NaN, since the solve ended in iteration_limit"):
        found.to_csv(tmp_path)
    assert cells_of(tmp_path / "first_prices.csv") == [["row", "price"], ["budget", ""]]


def test_misuse_is_named():
    impossible = newsvendor(budget=-1)
    with pytest.raises(InputError, match="has no plan, since its solve ended in infeasible"):
        solved(impossible)
    with pytest.raises(InputError, match="result must come from solve"):
        lshaped.solution(impossible, np.zeros(1))


def test_the_files_hold_the_tables_to_the_last_digit(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_files, "_CELLS_IN_A_PIECE", 1)
    found = solved(newsvendor("Größe", 'a,"b";\nc', budget=np.pi))
    found.to_csv(tmp_path / "new" / "folder")
    assert {path.stem for path in (tmp_path / "new" / "folder").iterdir()} == set(FIELDS)
    for name in FIELDS:
        table = pd.DataFrame(getattr(found, name))
        path = tmp_path / "new" / "folder" / f"{name}.csv"
        read = pd.read_csv(path, index_col=0, dtype=object).map(float)
        assert read.to_dict() == table.to_dict()


@pytest.mark.parametrize("name", ["=1+1", "+1", "-x", "@SUM(A1)", "\t=1", " =1", "'=1"])
def test_a_name_like_a_formula_stays_text(tmp_path, name):
    solved(newsvendor(name, name, (name, "plain"))).to_csv(tmp_path)
    assert cells_of(tmp_path / "first.csv")[1][0] == f"'{name}"
    heading, row, _ = cells_of(tmp_path / "second.csv")
    assert heading[1] == row[0] == f"'{name}"


def test_only_our_own_files_are_replaced(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    solved(newsvendor(budget=2)).to_csv(tmp_path)
    solved(newsvendor(budget=4)).to_csv(tmp_path)
    assert float(cells_of(tmp_path / "first.csv")[1][1]) == pytest.approx(2)
    (tmp_path / "scenarios.csv").write_text("scenario,demand\n1,5\n")
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match=r"scenarios\.csv exists"):
        solved(newsvendor()).to_csv(tmp_path)
    with pytest.raises(InputError, match="is not a folder"):
        solved(newsvendor()).to_csv(tmp_path / "notes.txt" / "below")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_full_disk_leaves_the_earlier_tables_whole(tmp_path, monkeypatch):
    solved(newsvendor(budget=2)).to_csv(tmp_path)
    before, write = {path: path.read_bytes() for path in tmp_path.iterdir()}, csv_files._write

    def fail_at_the_end(file, table, name, advance):
        write(file, table, name, advance)
        if "probability" in table:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(csv_files, "_write", fail_at_the_end)
    with pytest.raises(InputError, match="No space left"):
        solved(newsvendor()).to_csv(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_only_a_large_result_shows_a_progress_bar(tmp_path, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    found = solved(newsvendor())
    monkeypatch.setattr(sys, "stderr", Terminal())
    found.to_csv(tmp_path)
    assert not sys.stderr.getvalue()
    monkeypatch.setattr(csv_files, "_CELLS_IN_A_PIECE", 2)
    found.to_csv(tmp_path)
    assert "writing: 100%" in sys.stderr.getvalue()


def test_the_summary():
    assert repr(solved(newsvendor(), method="extensive")) == "\n".join(
        [
            "first stage",
            "  stock  4",
            "",
            "value over 2 scenarios  second stage  both stages",
            "  mean                             9            5",
            "  lowest                           6            2",
            "  5%                               6            2",
            "  median                           6            2",
            "  95%                             12            8",
            "  highest                         12            8",
            "",
            "binding rows, first stage  bound  price",
            "  budget                    <= 8   0.25",
            "",
            "binding rows, second stage  probability  mean price",
            "  shelf                             0.5         1.5",
        ]
    )
    assert "binding rows, first stage\n  none" in repr(solved(newsvendor(budget=99)))


def test_a_large_summary_keeps_the_dearest_rows():
    costs = np.arange(1.0, 31)
    text = repr(solved(Problem(Stage(costs, np.eye(30), row_lower=1), Stage([1]), None)))
    assert "and 10 more\n" in text and text.endswith("and 20 more, at prices no larger")
    assert "row 29" in text and "row 20" in text and "row 19" not in text


def test_a_plan_shows_small_values_beside_large_ones_but_no_noise():
    table = plan_table({"spend": 15535235.7, "open": 1.0, "share": 2e-4, "idle": 3e-8})
    assert [value for _, value in table.rows] == ["15535236", "1", "0.0002", "0"]


def test_the_summary_of_a_cvxpy_model_has_its_constraints():
    """The first stage's become bounds. A unit more of x would save 4 half of the time."""
    x, y, demand = cp.Variable(name="x"), cp.Variable(name="y", nonneg=True), cp.Parameter()
    first = cp.Problem(cp.Minimize(x), [x >= 0, x <= 3])
    second = cp.Problem(cp.Minimize(4 * y), [x + y >= demand])
    text = repr(solved(lshaped.from_cvxpy(first, second, {demand: [1, 5]})))
    lines = [line.split() for line in text.splitlines()]
    assert ["first.constraints[1]", "-1"] in lines and "first.constraints[0]" not in text
    assert ["second.constraints[0]", "0.5", "2"] in lines


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, _):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def test_names_stay_text_in_a_notebook_and_a_terminal():
    shown = [solved(newsvendor(HOSTILE)), lshaped.solve(newsvendor(HOSTILE, budget=-1))]
    for each in shown:
        page = Page(each._repr_html_())
        assert page.tags <= {"div", "table", "thead", "tbody", "tr", "th", "td", "em"}
        assert "<script>alert(1)</script>\\x1b[2J" in page.text and "\x1b" not in repr(each)
