"""The core reader beside HiGHS's, on seeded files and on those that other programs write."""

import highspy
import numpy as np
import pytest
import scipy.sparse as sp

import lshaped

INF = np.inf
BOUNDS = [
    [],
    ["UP 7"],
    ["LO -2"],
    ["LO 0"],
    ["FX 1"],
    ["FR"],
    ["MI"],
    ["PL"],
    ["BV"],
    ["LI 1"],
    ["UI 6"],
    ["MI", "UP -1"],
    ["UP -1", "LO -3"],
    ["LO -1e30", "UP 1e30"],
]


def highs_reading(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    return highs


def our_reading(core, columns, rows):
    """With every column but the last, which is then made continuous, in the first stage."""
    periods = [f" {name} {'B' if name == columns[-1] else 'A'}" for name in columns]
    time = ["TIME", "PERIODS EXPLICIT", " A", " B", "ROWS", *(f" {name} B" for name in rows)]
    core.with_suffix(".tim").write_text("\n".join([*time, "COLUMNS", *periods, "ENDATA"]))
    core.with_suffix(".sto").write_text("STOCH\nENDATA")
    return lshaped.read_smps(core, relax="recourse")


def assert_reads_as_highs(core):
    model = highs_reading(core).getModel()
    lp, curvature = model.lp_, model.hessian_
    problem = our_reading(core, lp.col_names_, lp.row_names_)
    first, second = problem.first, problem.second
    assert [*first.column_names, *second.column_names] == lp.col_names_
    assert problem.sense == ("max" if lp.sense_ == highspy.ObjSense.kMaximize else "min")
    assert problem.constant == lp.offset_
    for name in ("cost", "lower", "upper"):
        ours = np.append(getattr(first, name), getattr(second, name))
        assert ours.tolist() == list(getattr(lp, f"col_{name}_")), name
    assert np.array_equal([second.row_lower, second.row_upper], [lp.row_lower_, lp.row_upper_])
    a, n = lp.a_matrix_, lp.num_col_
    matrix = sp.csc_array((a.value_, a.index_, a.start_), (lp.num_row_, n)).toarray()
    assert np.array_equal(np.hstack([problem.technology, second.matrix]), matrix)
    whole = [kind == highspy.HighsVarType.kInteger for kind in lp.integrality_] or [False] * n
    assert first.integer.tolist() == whole[:-1]
    triangle = np.zeros((n, n))
    if curvature.dim_:
        triangle = sp.csc_array((curvature.value_, curvature.index_, curvature.start_)).toarray()
    hessian = sp.block_diag([first.hessian.base, second.hessian.base]).toarray()
    assert np.array_equal(np.tril(hessian), np.tril(triangle))
    return problem


def seeded_core(seed):
    rng = np.random.default_rng(seed)
    rows = [f"r{i}" for i in range(rng.integers(1, 6))]
    columns = [f"c[{j}]" for j in range(rng.integers(3, 8))]
    sign = rng.choice([1, -1])

    def pairs(name, among):
        chosen = [row for row in among if row == "obj" or rng.random() < 0.7]
        items = [f"{row}  {rng.integers(-9, 10) / 2:{rng.choice(['g', '.3E'])}}" for row in chosen]
        step = rng.integers(1, 3)
        return [f"    {name}  {'  '.join(items[k : k + step])}" for k in range(0, len(items), step)]

    declared = [f" {rng.choice(list('ELG'))}  {row}" for row in rows]
    declared.insert(rng.integers(len(rows) + 1), " N  obj")
    lines = ["NAME seeded", *(["OBJSENSE", "    MAX"] if sign < 0 else [])]
    lines += ["ROWS", *declared, "COLUMNS"]
    for column in columns:
        entries = pairs(column, ["obj", *rows])
        if rng.random() < 0.3:
            entries = ["    M  'MARKER'  'INTORG'", *entries, "    M  'MARKER'  'INTEND'"]
        lines += entries
    lines += ["RHS", *pairs("RHS", [*rows, "obj"]), "RANGES", *pairs("RNG", rows), "BOUNDS"]
    for column in columns:
        for bound in BOUNDS[rng.integers(len(BOUNDS))]:
            lines.append(f" {bound[:2]} {rng.choice(['B1', 'B2'])}  {column} {bound[2:]}")
    if section := rng.choice(["", "QUADOBJ", "QMATRIX"]):
        terms = [(0, 0, 4), (0, 1, 1), *([(1, 0, 1)] if section == "QMATRIX" else []), (1, 1, 3)]
        lines += [section, *(f"    c[{i}]  c[{j}]  {sign * value}" for i, j, value in terms)]
    return "\n".join([*lines, "ENDATA", ""])


@pytest.mark.parametrize("seed", range(150))
def test_seeded_files(seed, tmp_path):
    (tmp_path / "core.mps").write_text(seeded_core(seed))
    assert_reads_as_highs(tmp_path / "core.mps")


@pytest.mark.parametrize("seed", range(20))
def test_files_of_highs(seed, tmp_path):
    (tmp_path / "seed.mps").write_text(seeded_core(seed))
    highs_reading(tmp_path / "seed.mps").writeModel(str(tmp_path / "core.mps"))
    assert_reads_as_highs(tmp_path / "core.mps")


@pytest.mark.parametrize("seed", range(20))
def test_files_of_gurobi(seed, tmp_path):
    gurobi = pytest.importorskip("gurobipy")
    (tmp_path / "seed.mps").write_text(seeded_core(seed))
    with gurobi.Env(params={"OutputFlag": 0}) as env:
        gurobi.read(str(tmp_path / "seed.mps"), env).write(str(tmp_path / "core.mps"))
    assert_reads_as_highs(tmp_path / "core.mps")


@pytest.mark.parametrize("with_objsense", [False, True])
def test_files_of_pulp(with_objsense, tmp_path):
    pulp = pytest.importorskip("pulp")
    model = pulp.LpProblem("plan", pulp.LpMaximize)
    a, b = model.add_variable("a", 0, None, "Integer"), model.add_variable("b", cat="Binary")
    c, d = model.add_variable("c", None, -1), model.add_variable("d")
    model += 3 * a + 2 * b + c - d
    model += a + b - c <= 6.5, "room"
    model += d - a == -2, "tie"
    model.writeMPS(tmp_path / "core.mps", with_objsense=with_objsense)
    problem = our_reading(tmp_path / "core.mps", list("abcd"), ["room", "tie"])
    assert (problem.sense, problem.first.integer.tolist()) == ("max", [True, True, False])
    assert np.array_equal([problem.first.lower, problem.first.upper], [[0, 0, -INF], [INF, 1, -1]])
    if with_objsense:
        assert_reads_as_highs(tmp_path / "core.mps")


@pytest.mark.parametrize("labels", [False, True])
def test_files_of_pyomo(labels, tmp_path):
    pyo = pytest.importorskip("pyomo.environ")
    model = pyo.ConcreteModel()
    model.a, model.b = pyo.Var(within=pyo.NonNegativeIntegers), pyo.Var(within=pyo.Binary)
    model.c = pyo.Var([("north", 1), ("south", 2)], bounds=(None, -1))
    north, south = model.c.values()
    profit = 3 * model.a + 2 * model.b + south - (north - model.a) ** 2 + 7
    model.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    model.room = pyo.Constraint(expr=(1, model.a + model.b - north, 6.5))
    model.tie = pyo.Constraint(expr=south + model.a == 2)
    model.write(str(tmp_path / "core.mps"), io_options={"symbolic_solver_labels": labels})
    text = (tmp_path / "core.mps").read_text()
    if len(text.partition("QUADOBJ")[2].split()) > 3 * 3 + 1:  # older versions list both triangles
        with pytest.raises(lshaped.InputError, match="rename it QMATRIX"):
            assert_reads_as_highs(tmp_path / "core.mps")
        (tmp_path / "core.mps").write_text(text.replace("QUADOBJ", "QMATRIX"))
    assert assert_reads_as_highs(tmp_path / "core.mps").sense == "max"
