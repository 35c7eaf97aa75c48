"""The LP reader: what it reads, by hand and against HiGHS, and what it refuses."""

import gzip

import highspy
import numpy as np
import pytest
import scipy.sparse as sp

from lshaped import InputError
from lshaped.modelling.files import read_model

INF = np.inf


@pytest.fixture
def read(tmp_path):
    def read(objective="x + 2 y", rows="c: x + y >= 3", tail="", end="End"):
        path = tmp_path / "model.lp"
        path.write_text(f"Minimize\n obj: {objective}\nSubject To\n {rows}\n{tail}\n{end}\n")
        return read_model(path)

    return read


@pytest.mark.parametrize(
    ("row", "entries", "bounds"),
    [
        ("x + 5 + y <= 20", [1, 1], (-INF, 15)),
        ("c: -2 <= x - y <= 20", [1, -1], (-2, 20)),
        ("c: 20 >= 3 x >= 2", [3, 0], (2, 20)),
        ("c: x + x - -2y =< 1e1", [2, 2], (-INF, 10)),
        ("c:\n+1e-11 x\n-.5 y\n= - 4", [1e-11, -0.5], (-4, -4)),
        ("c: x > -1e30", [1, 0], (-INF, INF)),
        ("c: >= -1", [0, 0], (-1, INF)),
        ("c: 2 * x \\ a remark: x >= 9\n + y => 1", [2, 1], (1, INF)),
    ],
)
def test_rows(read, row, entries, bounds):
    model = read(rows=row)
    assert model.matrix.toarray().tolist() == [entries]
    assert (model.row_lower[0], model.row_upper[0]) == bounds


@pytest.mark.parametrize(
    ("tail", "expected"),
    [
        ("Bounds\n x free", (-INF, INF, False)),
        ("Bounds\n -inf <= x <= 4", (-INF, 4, False)),
        ("Bounds\n 2 <= x\n y <= 1", (2, INF, False)),
        ("Bounds\n x = 3", (3, 3, False)),
        ("Bounds\n 5 >= x\n x >= -Infinity", (-INF, 5, False)),
        ("Generals\n x", (0, INF, True)),
        ("Bounds\n x = 0\nBinaries\n y x", (0, 0, True)),
        ("Binary x\nSemi-Continuous\nSOS", (0, 1, True)),
    ],
)
def test_bounds(read, tail, expected):
    model = read(tail=tail)
    assert (model.lower[0], model.upper[0], model.integer[0]) == expected


def test_objective(read):
    model = read("3 + x + 2 y + 3 x - [ 2 x ^ 2 - 6 x * y ] / 2 + [ y^2 ]/2 - 1")
    assert (model.constant, model.cost.tolist()) == (2, [4, 2])
    assert model.hessian.toarray().tolist() == [[-2, 3], [3, 1]]


def test_names(read):
    names = ["flow[a,-1]", "p(2030-01-01T00:00)#3", "inflow", "e1", "größe", "end_", "st"]
    assert read(" + ".join(names), "gen: st >= 1").column_names == names


def test_lazy_constraints_are_constraints(read):
    assert read(tail="Lazy Constraints\n late: x <= 1").row_names == ["c", "late"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"rows": "q: x + [ y ^ 2 ] <= 2"}, "line 4: quadratic constraints .*'q: "),
        ({"rows": "i: b = 1 -> x <= 2"}, "indicator constraints .*'i: "),
        ({"tail": "SOS\n s1: S1:: x:1 y:2"}, "special ordered sets .*'s1: "),
        ({"tail": "Semi-Continuous\n x"}, "semi-continuous"),
        ({"tail": "General Constraints\n g: x = MAX ( y , 2 )"}, "general constraints"),
        ({"tail": "Maximize\n x"}, "second objective"),
        ({"rows": "c: x >= 2 y\n - x >= 1"}, "expected a row"),
        ({"rows": "c: x + 1,5 y >= 2"}, "expected a row"),
        ({"rows": "c: −x + y >= 2"}, "expected a row"),
        ({"rows": "c: 1 <= x >= 2"}, "a range needs"),
        ({"objective": "x y"}, "line 2: expected"),
        ({"objective": "[ x ^ 3 ] / 2"}, "expected a term"),
        ({"objective": "[ x ^ 2 ]"}, "closing"),
        ({"objective": "1e999 x"}, "cost of 'x' is not a finite"),
        ({"tail": "Bounds\n x <= 1,5"}, "expected a bound"),
        ({"tail": "Bounds\n x <= -1"}, "bounds 0 and -1 of 'x'"),
        ({"objective": "x + gen", "tail": "Binaries\n gen\n x"}, "'gen' is both a keyword"),
        ({"end": ""}, "truncated"),
        ({"end": "End\nBounds\n x <= 1\nEnd"}, "nothing may follow End"),
    ],
)
def test_refusals(read, changes, cause):
    with pytest.raises(InputError, match=cause):
        read(**changes)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_as_windows_saves_it_and_compressed(tmp_path, encoding):
    path = tmp_path / "MODEL.LP.gz"
    path.write_bytes(gzip.compress("max\r\n 3 x\r\nst\r\n x <= 2\r\nend".encode(encoding)))
    model = read_model(path)
    assert (model.sense, model.cost[0], model.row_upper[0]) == ("max", 3, 2)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("writer", ["highs", "gurobi", "scip"])
def test_files_of_the_solvers_have_their_optimum(tmp_path, writer, suffix):
    rng, highs = np.random.default_rng(1), highspy.Highs()
    highs.setOptionValue("output_flag", False)
    lower, upper = np.tile([0, -3, -INF, 2], 3), np.tile([INF, 4, 5, 2], 3)
    for column, bounds in enumerate(zip(lower, upper, strict=True)):
        kind = highspy.HighsVarType(int(column == 1))
        highs.addVariable(*bounds, obj=rng.normal(), type=kind, name=f"z{column}")
    for row, (low, high) in enumerate([(-9, 9)] * 12 + [(1, 1), (-INF, 2), (-1, INF)]):
        highs.addRow(low, high, 12, np.arange(12), rng.normal(size=12).round(3))
        highs.passRowName(row, f"r{row}")
    highs.changeObjectiveOffset(4.5)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    highs.run()
    source, path = str(tmp_path / "source.mps"), tmp_path / f"model.{suffix}"
    highs.writeModel(source)
    if writer == "highs":
        highs.writeModel(str(path))
    elif writer == "gurobi":
        pytest.importorskip("gurobipy").read(source).write(str(path))
    else:
        scip = pytest.importorskip("pyscipopt").Model()
        scip.readProblem(source)
        scip.writeProblem(str(path))
    assert maximum(read_model(path)) == pytest.approx(highs.getObjectiveValue())


def maximum(model):
    from scipy.optimize import milp

    assert model.sense == "max"
    rows = (sp.csr_array(model.matrix), model.row_lower, model.row_upper)
    bounds = (model.lower, model.upper)
    found = milp(-model.cost, integrality=model.integer, bounds=bounds, constraints=rows)
    return model.constant - found.fun


def test_an_objective_of_many_brackets(tmp_path):
    (tmp_path / "a.lp").write_text("min" + " + [ y ^ 2 ] / 2\n" * 80_000 + "st\n y >= 1\nend")
    assert read_model(tmp_path / "a.lp").hessian.toarray().tolist() == [[80_000]]
