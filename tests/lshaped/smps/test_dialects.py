"""Ways of writing a file on which a reader can go wrong in silence.

The model is min X + 2 E[Y] with X ≤ 10 and X + Y ≥ d, where d is 3 or 5 with probabilities
0.25 and 0.75. Its optimum is 5, and the others below are worked out by hand.
"""

import numpy as np
import pyscipopt
import pytest

import lshaped

pytestmark = pytest.mark.filterwarnings("error")

FILES = {
    "cor": "NAME m\nROWS\n N COST\n L CAP\n G DEM\nCOLUMNS\n X COST 1 CAP 1\n X DEM 1\n"
    " Y COST 2 DEM 1\nRHS\n RHS CAP 10\n RHS DEM 4\nENDATA\n",
    "tim": "TIME m\nPERIODS\n X CAP T1\n Y DEM T2\nENDATA\n",
    "sto": "STOCH m\nINDEP DISCRETE\n RHS DEM 3 0.25\n RHS DEM 5 0.75\nENDATA\n",
}
MARKED_X = [
    (" X COST", " M 'MARKER' 'INTORG'\n X COST"),
    (" Y COST", " M 'MARKER' 'INTEND'\n Y COST"),
]
NEGATED = [("COST 1", "COST -1"), ("COST 2", "COST -2")]


def in_core(text):
    return "RHS DEM 4\n", f"RHS DEM 4\n{text}\n"


def in_stoch(text):
    return "5 0.75\n", f"5 0.75\n{text}\n"


def after_core(text):
    return "DEM 4\nENDATA\n", f"DEM 4\nENDATA\n{text}\n"


@pytest.fixture
def read(tmp_path):
    def read(edits, **options):
        texts = FILES
        for old, new in edits:
            assert any(old in text for text in texts.values())
            texts = {suffix: text.replace(old, new) for suffix, text in texts.items()}
        for suffix, text in texts.items():
            (tmp_path / f"m.{suffix}").write_text(text)
        return lshaped.read_smps(tmp_path, **options)

    return read


def optimum(problem):
    result = lshaped.solve(problem, method="extensive")
    assert result.status == "optimal"
    return result.objective


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        ([], 5),
        ([in_core("BOUNDS\n UP B1 X 3\n LO B2 Y 1\n UP B3 X 3")], 6.5),
        (MARKED_X, 8),
        ([*MARKED_X, in_core("BOUNDS\n LO B X 0")], 5),
        ([*NEGATED, ("NAME m", "*SENSE:Maximize\nNAME m")], -5),
        ([*NEGATED, ("NAME m", "OBJSENSE MAXIMIZE\nNAME m")], -5),
        ([after_core("NAME m\nQUADOBJ\n X X 1\nENDATA")], 8.5),
        ([after_core("QMATRIX\n X X 1\nENDATA\nENDATA")], 8.5),
        ([("CAP 10", "CAP 10 $tonnes")], 5),
        ([("CAP 10", "CAP 10 $DEM 7"), ("3 0.25", "3 0.25 $was 0.28")], 5),
        ([("DEM", "$DEM"), ("CAP 10", "CAP 10 $tonnes"), ("X", "$X")], 5),
        ([("COST 1", "COST 3"), in_stoch(" Y BDU 1.0 0.5\n Y BDU 9.0 0.5")], 13.5),
        ([in_stoch(" Y BDL 0 0.5\n Y BDL 1 0.5")], 5.75),
        ([("Y", "B")], 5),
        ([("T2", "2040"), ("3 0.25", "3 2040 0.25"), ("5 0.75", "5 2 0.75")], 5),
    ],
)
def test_the_optimum_is_that_of_the_file(read, edits, expected):
    assert optimum(read(edits, relax=True)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("edits", "warning", "expected"),
    [
        ([in_core("BOUNDS\n UP B Z 3")], "line 14: the bounds of 'Z' are ignored", 5),
        ([in_core("BOUNDS\n FR B X\n UP B X 3")], "line 15: .* 3 here, and inf on line 14", 6),
        ([(" L CAP", " N CO2\n L CAP"), in_stoch(" Y CO2 1 1")], "line 4: .*ignored: 'CO2'", 5),
        ([in_core("RANGES\n R COST 1")], "line 14: the range of the objective", 5),
        ([after_core(" RHS CAP 3")], "line 14: the text after ENDATA", 5),
    ],
)
def test_nothing_is_dropped_in_silence(read, edits, warning, expected):
    with pytest.warns(UserWarning, match=warning) as caught:
        problem = read(edits)
    assert len(caught) == 1 and optimum(problem) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("edits", "cause"),
    [
        ([in_core("BOUNDS\n UP B1 X 3\n UP B2 X 2")], "line 15: .*sets of BOUNDS disagree"),
        ([in_core("BOUNDS\n UP B X 3\n FX B X 2")], "line 15: .*3 on line 14"),
        ([in_core(" RHS2 CAP 3")], "line 13: .*two different values"),
        ([("Y", "RHS")], "m.sto, line 3: 'RHS' is ambiguous"),
        ([("Y", "B1"), ("RHS DEM 3", "B2 DEM 3")], "m.sto, line 3: unknown column 'B2'"),
        ([after_core("BOUNDS\n UP B X 3\nENDATA")], "line 14: BOUNDS follows ENDATA"),
        ([after_core("NAME m\nQUADOBJ\n X X 1")], "line 16: .*truncated"),
        ([in_stoch("ENDATA\nINDEP\n Y COST 1 1")], "m.sto, line 6: INDEP follows ENDATA"),
        ([("3 0.25", "3 CAP 2 0.25")], "m.sto, line 3: too many fields"),
        ([("3 0.25", "3 000 0.25")], "m.sto, line 3: too many fields"),
        ([("NAME m", "*SENSE:Maximize\nNAME m\nOBJSENSE\n MIN")], "disagree"),
        ([(" L CAP", " N CO2\n L CAP"), in_core("OBJNAME CO2")], "OBJNAME must come before"),
    ],
)
def test_what_is_ambiguous_is_refused(read, edits, cause):
    with pytest.raises(lshaped.InputError, match=cause):
        read(edits)


def test_relax_chooses_the_stages(read):
    both = [*MARKED_X, in_core("BOUNDS\n BV B Y")]
    assert read(MARKED_X).first.integer.tolist() == [True]
    for relax, expected in ((False, [1, 1]), ("recourse", [1, 0]), (True, [0, 0])):
        problem = read(both, relax=relax)
        assert [*problem.first.integer, *problem.second.integer] == expected
        assert problem.second.upper.base.tolist() == [1]
    with pytest.raises(lshaped.InputError, match="relax is 'first'"):
        read(both, relax="first")


def test_integer_columns_are_written(tmp_path):
    """Each column would take a fraction, or stop at 1 if it were read as binary."""
    first = lshaped.Stage(
        [-1, -1, 1, -1],
        np.eye(4),
        row_lower=-3.5,
        row_upper=2.5,
        lower=[0, 0, -np.inf, 0],
        upper=[np.inf, np.inf, np.inf, 1],
        integer=np.array([True, False, True, True]),
    )
    lshaped.write_smps(lshaped.Problem(first, lshaped.Stage([1]), None), tmp_path)
    back = lshaped.read_smps(tmp_path).first
    assert np.array_equal(back.integer, first.integer) and np.array_equal(back.upper, first.upper)
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(tmp_path / "problem.smps"))
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(-2 - 2.5 - 3 - 1)
