import gzip

import numpy as np
import pyscipopt
import pytest

import generators
import lshaped
from tests.support.random_models import random_model
from tests.support.reference import assert_solves, optimum

INF = np.inf
FILES = {
    "cor": """NAME tiny
ROWS
 N cost
 L cap
 G need1
 G need2
COLUMNS
 x cost 1 cap 1
 y1 cost 1 need1 1
 y2 cost 1 need2 1
RHS
 RHS need1 3 need2 7
 RHS cap 10
ENDATA
""",
    "tim": "TIME tiny\nPERIODS\n x cap T1\n y1 need1 T2\nENDATA\n",
    "sto": "STOCH tiny\nINDEP DISCRETE\n RHS need1 2.0 0.5\n RHS need1 4.0 0.5\nENDATA\n",
}


@pytest.fixture
def read(tmp_path):
    """Read the tiny instance, with a stoch section of choice and (old, new) edits to its files."""

    def read(stoch=None, cor=("", ""), tim=("", ""), sto=("", ""), save=str.encode, **options):
        texts = FILES if stoch is None else FILES | {"sto": f"STOCH\n{stoch}\nENDATA\n"}
        for suffix, (old, new) in {"cor": cor, "tim": tim, "sto": sto}.items():
            assert old in texts[suffix]
            (tmp_path / f"tiny.{suffix}").write_bytes(save(texts[suffix].replace(old, new)))
        return lshaped.read_smps(tmp_path, **options)

    return read


def adding(text):
    return "ENDATA", f"{text}\nENDATA"


def test_both_values_of_a_line_are_read_and_names_are_kept(read):
    problem = read("")
    assert lshaped.solve(problem).objective == pytest.approx(10)
    assert (problem.first.column_names, problem.second.row_names) == (("x",), ("need1", "need2"))


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace(" ", "\t").rstrip().encode(),
        lambda text: text.replace("\n ", "\n\n").encode(),
        lambda text: ("* caf\xe9\n" + text).encode("latin-1"),
        lambda text: text.lower().encode(),
        lambda text: text.replace("2.0", ".2D+01").replace("4.0", "40.d-1").encode(),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(read, save):
    assert read(save=save).fingerprint() == read().fingerprint()


def test_every_way_to_name_the_files(read, tmp_path):
    expected = read().fingerprint()
    (tmp_path / "list.smps").write_text("* files\ntiny.cor\ntiny.tim\ntiny.sto")
    three = [tmp_path / f"tiny.{suffix}" for suffix in ("sto", "cor", "tim")]
    for path in (three, str(three[0]), tmp_path / "tiny", tmp_path / "list.smps"):
        assert lshaped.read_smps(path).fingerprint() == expected


def test_names_with_blanks_in_the_fixed_format(read):
    def fixed(text):
        lines = [line.split() if line[0] == " " else line for line in text.splitlines()]
        padded = [
            f
            if isinstance(f, str)
            else [*([] if len(f[0]) == 1 and len(f) == 2 else [""]), *f, "", "", "", ""]
            for f in lines
        ]
        return (
            "\n".join(
                f if isinstance(f, str) else " {:2} {:8}  {:8}  {:12}   {:8}  {}".format(*f)
                for f in padded
            )
            .replace("need1 ", "need 1")
            .encode()
        )

    problem = read(save=fixed)
    assert (problem.second.row_names[0], problem.fingerprint()) == ("need 1", read().fingerprint())


@pytest.mark.parametrize(
    ("kind", "width", "lower", "upper"),
    [
        ("G", -5, [2, 4], [7, 9]),
        ("L", 5, [-3, -1], [2, 4]),
        ("E", 5, [2, 4], [7, 9]),
        ("E", -5, [-3, -1], [2, 4]),
    ],
)
def test_a_random_right_side_moves_its_range(read, kind, width, lower, upper):
    second = read(
        cor=adding(f"RANGES\n R need1 {width}"),
        save=lambda t: t.replace("G need1", f"{kind} need1").encode(),
    ).second
    assert (second.row_lower.entry(0).tolist(), second.row_upper.entry(0).tolist()) == (
        lower,
        upper,
    )


@pytest.mark.filterwarnings("ignore:.*other N rows")
def test_bounds_sense_constant_and_other_objective_rows(read):
    edits = " RHS cost 5\nBOUNDS\n MI B x\n UP B x 4\n FR B y1\n LO y2 -1\n UP B y2 1e30"
    edits += "\nOBJSENSE\n MAX"
    problem = read(
        cor=adding(edits), save=lambda text: text.replace(" L cap", " N other\n L cap").encode()
    )
    assert (problem.sense, problem.constant, problem.first.n_rows) == ("max", -5, 1)
    assert np.array_equal([problem.first.lower, problem.first.upper], [[-INF], [4]])
    assert np.array_equal([problem.second.lower, problem.second.upper], [[-INF, -1], [INF, INF]])


@pytest.mark.parametrize("section", ["QUADOBJ\n y1 y2 1", "QMATRIX\n y1 y2 1\n y2 y1 1"])
def test_quadratic_sections(read, section):
    assert np.array_equal(
        read(cor=adding(f"{section}\n y1 y1 2\n y2 y2 3")).second.hessian, [[2, 1], [1, 3]]
    )


@pytest.mark.parametrize(
    ("mode", "values"), [("REPLACE", [2, 4]), ("ADD", [5, 7]), ("MULTIPLY", [6, 12])]
)
def test_modes(read, mode, values):
    assert read(sto=("DISCRETE", f"DISCRETE {mode}")).second.row_lower.entry(0).tolist() == values


def test_a_block_inherits_from_its_first_outcome_and_a_scenario_from_its_parent(read):
    block = read(
        "BLOCKS\n BL b T2 0.5\n RHS need1 1 need2 2\n BL b T2 0.25\n RHS need1 5\n"
        " BL b T2 0.25\n RHS need2 6"
    )
    assert np.array_equal(block.second.row_lower, [[1, 2], [5, 2], [1, 6]])
    tree = read(
        "SCENARIOS\n SC a 'ROOT' 0.5 T2\n RHS need1 1\n SC b a 0.25 T2\n RHS need2 2\n"
        " SC c ROOT 0.25 T2"
    )
    assert np.array_equal(tree.second.row_lower, [[1, 7], [1, 2], [3, 7]])


def test_random_costs_bounds_and_matrices(read):
    second = (
        problem := read("BLOCKS\n BL b 0.5\n BL b 0.5\n y1 cost 9 need2 8\n x need1 6\n UP B y2 50")
    ).second
    assert np.array_equal(second.cost, [[1, 1], [9, 1]])
    assert np.array_equal(second.matrix, [[[1, 0], [0, 1]], [[1, 0], [8, 1]]])
    assert np.array_equal(problem.technology, [[[0], [0]], [[6], [0]]])
    assert np.array_equal(second.upper, [[INF, INF], [INF, 50]])


def test_explicit_periods(read):
    explicit = (
        "PERIODS EXPLICIT\n A\n B\nROWS\n cap A\n need1 B\n need2 B\nCOLUMNS\n x A\n y1 B\n y2 A\n"
    )
    assert read(tim=("PERIODS\n x cap T1\n y1 need1 T2\n", explicit)).first.column_names == (
        "x",
        "y2",
    )


def test_samples_are_seeded_and_follow_their_laws(read):
    laws = "INDEP UNIFORM\n RHS need1 2 T2 6\nINDEP NORMAL\n RHS need2 10 9\n"
    laws += "INDEP\n y1 cost 1 0.2\n y1 cost 2 0.8"
    problem = read(laws, sample=40_000, seed=1)
    uniform, normal = np.asarray(problem.second.row_lower).T
    observed = [
        uniform.min(),
        uniform.max(),
        normal.mean(),
        normal.std(),
        problem.second.cost.entry(0).mean(),
    ]
    assert observed == pytest.approx([2, 6, 10, 3, 1.8], abs=0.04)
    assert (
        problem.fingerprint()
        == read(laws, sample=40_000, seed=1).fingerprint()
        != read(laws, sample=40_000).fingerprint()
    )


def test_normalize_and_relax(read):
    assert read(sto=("0.5", "2"), normalize=True).probabilities.tolist() == [0.5, 0.5]
    assert np.array_equal(read(cor=adding("BOUNDS\n BV B x"), relax=True).first.upper, [1])


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({"cor": ("y2 cost 1 need2", "y2 cost 1 need3")}, "tiny.cor, line 10: unknown row 'need3'"),
        ({"cor": ("need2 7", "need2 7,5")}, "tiny.cor, line 12: '7,5' is not a number"),
        ({"cor": ("need2 7", "need2 nan")}, "tiny.cor, line 12: 'nan' is not a number"),
        ({"cor": ("ENDATA", "")}, "tiny.cor, line 13: .*truncated"),
        ({"cor": ("y2 cost 1", "y2 cap 1")}, "tiny.cor, line 10: the second-stage column 'y2'"),
        ({"cor": adding("QUADOBJ\n x y1 1")}, "tiny.cor, line 15: .*across the stages"),
        ({"cor": adding("QMATRIX\n y1 y2 1")}, "tiny.cor, line 15: QMATRIX must list both"),
        ({"cor": adding("QUADOBJ\n x x -1")}, "tiny.cor.*non-convex"),
        ({"cor": adding(" RHS cap 11")}, "tiny.cor, line 14: .*two different values"),
        ({"cor": adding("BOUNDS\n LO B x 3\n UP B x 2")}, "tiny.cor, line 16: .*no value"),
        ({"cor": ("NAME tiny", "minimize")}, "tiny.cor.*LP format"),
        ({"tim": adding(" x cap T3")}, "tiny.tim, line 5: .*begins earlier"),
        ({"tim": ("y1", "z")}, "tiny.tim, line 4: unknown column 'z'"),
        ({"sto": ("ENDATA", "")}, "tiny.sto, line 4: .*truncated"),
        ({"sto": ("RHS need1 4", "y3 need1 4")}, "tiny.sto, line 4: unknown column 'y3'"),
        ({"sto": ("need1", "cap")}, "tiny.sto, line 3: .*first stage"),
        ({"sto": ("4.0 0.5", "4.0 0.1")}, "tiny.sto, line 3: .*sum to 0.6"),
        ({"sto": ("4.0 0.5", "4.0 -0.5")}, "tiny.sto, line 4: .*negative"),
        ({"sto": ("DISCRETE", "GAMMA")}, "tiny.sto, line 2: INDEP GAMMA"),
        ({"sto": adding("BLOCKS\n BL b 1\n RHS need1 1")}, "tiny.sto, line 7: .*already random"),
        ({"stoch": "CHANCE\n G c need1 0.9"}, "tiny.sto, line 2: chance constraints"),
        ({"stoch": "INDEP NORMAL\n RHS need1 1 1"}, "tiny.sto, line 3: .*--sample"),
        ({"stoch": "INDEP\n UP B y1 3 0.5\n UP B y1 -1 0.5"}, "tiny.sto, line 4: .*-1 leave 'y1'"),
        (
            {"stoch": "INDEP\n LO B y2 1 0.5\n LO B y2 5 0.5\n UP B y2 4 1"},
            "tiny.sto, line 4: the bounds 5 and 4 leave 'y2'",
        ),
        ({"stoch": "INDEP NORMAL\n UP B y1 0 1", "sample": 50}, "tiny.sto, line 3: .*leave 'y1'"),
        ({"sample": 10**12}, "too many scenarios"),
    ],
)
def test_a_refusal_gives_its_file_line_and_cause(read, edits, message):
    with pytest.raises(lshaped.InputError, match=message):
        read(**edits)


def test_too_many_scenarios_are_refused_before_they_are_listed(read):
    entries = ["RHS need1", "RHS need2", "y1 cost", "y2 cost", "x need1", "x need2"]
    with pytest.raises(
        lshaped.InputError, match=r"too many scenarios to list \(1.00e\+12\).*--sample"
    ):
        read("INDEP\n" + "\n".join(f" {entry} {k} 0.01" for entry in entries for k in range(100)))


@pytest.mark.parametrize("seed", range(60))
def test_written_files_read_back_to_the_same_optimum(seed, tmp_path):
    model = random_model(seed)
    lshaped.write_smps(model.problem(), tmp_path)
    assert_solves(
        lshaped.solve(lshaped.read_smps(tmp_path), method="extensive"), optimum(model), model.sense
    )


def test_awkward_names_are_written_safely(tmp_path):
    first = lshaped.Stage([1, 2, 3], lower=1, column_names=["a b", "*c", "ENDATA"])
    lshaped.write_smps(
        lshaped.Problem(first, lshaped.Stage([1], column_names=["a_b"]), None), tmp_path
    )
    assert lshaped.solve(lshaped.read_smps(tmp_path)).objective == pytest.approx(6)


def scip_optimum(folder):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(folder / "problem.smps"))
    scip.optimize()
    return scip.getObjVal()


@pytest.mark.parametrize(
    ("build", "published"), [(generators.farmer, -108390), (generators.lands, 381.853333)]
)
def test_scip_reads_the_classics(build, published, tmp_path):
    lshaped.write_smps(build(), tmp_path)
    assert scip_optimum(tmp_path) == pytest.approx(published)


def test_scip_reads_ranges_random_bounds_and_all_the_rest(tmp_path):
    checked = 0
    for model in map(random_model, range(60)):
        for stage in (model.first, model.second):
            stage.pop("hessian", None)
        if np.isfinite(expected := optimum(model)):
            lshaped.write_smps(model.problem(), tmp_path)
            assert scip_optimum(tmp_path) == pytest.approx(expected, abs=1e-6)
            checked += 1
    assert checked > 30
