"""HiGHS may read an MPS file only where the strict reader would read the same."""

import dataclasses
import re
import warnings

import numpy as np
import pytest
import scipy.sparse as sp

from lshaped import InputError
from lshaped.modelling.files import read_model
from lshaped.modelling.files.mps import from_core, read_plain
from lshaped.smps.core_file import read_core

TEXT = """\
*SENSE:Maximize
NAME demo
ROWS
 N  gain
 L  most
 G  least
 E  up
 E  down
COLUMNS
    M 'MARKER' 'INTORG'
    b  gain 1  most 1
    k  gain 2  least 1
    M 'MARKER' 'INTEND'
    x  gain -3  up 1.5
    x  down 2
    y  most 4  down 1e-3
    z  least 2
RHS
    R  gain -7  most 10
    R  least 1  up 2
    R  down 3
RANGES
    S  most 4  least -2
    S  up 1  down -1
BOUNDS
 LO B k 2
 MI B x
 UP B x 8
 FX B y 1
 FR B z
ENDATA
"""
WORDS = [
    "x",
    "z",
    "new",
    "most",
    "gain",
    "R",
    "RHS",
    "B",
    "-4",
    "0",
    "1e-12",
    "1e16",
    "1e25",
    "-1e30",
]
WORDS += ["1,5", "UP", "LO", "BV", "PL", "MI", "LI", "UI", "N", "E", "MAX", "NAME", "ENDATA"]


def plain_fields(model):
    fields = (getattr(model, field.name) for field in dataclasses.fields(model))
    return [np.asarray(each.toarray() if sp.issparse(each) else each).tolist() for each in fields]


def strictly(text, path):
    path.write_text(text)
    return from_core(read_core(path))


def test_both_readers_by_hand(tmp_path):
    for model in (read_plain(TEXT), strictly(TEXT, tmp_path / "a.mps")):
        assert (model.sense, model.constant, model.cost.tolist()) == ("max", 7, [1, 2, -3, 0, 0])
        assert model.row_lower.tolist() == [6, 1, 2, 2]
        assert model.row_upper.tolist() == [10, 3, 3, 3]
        assert model.lower.tolist() == [0, 2, -np.inf, 1, -np.inf]
        assert model.upper.tolist() == [1, np.inf, 8, 1, np.inf]
        assert model.integer.tolist() == [True, True, False, False, False]


KEYWORDS = ["name", "OBJSENSE", "qsection", "RHS", "max"]
RENAMINGS = [(old, new) for old in ("x", "z", "M", "R", "S", "B", "most") for new in KEYWORDS]
RENAMINGS += [(old, new) for old in "MRSB" for new in ("y", "up", "gain")]


@pytest.mark.parametrize(("old", "new"), RENAMINGS)
def test_a_name_may_be_a_keyword_or_serve_twice(tmp_path, old, new):
    (tmp_path / "a.mps").write_text(re.sub(rf"(?<= ){old}(?=\s)", new, TEXT))
    assert plain_fields(read_model(tmp_path / "a.mps"))[:10] == plain_fields(read_plain(TEXT))[:10]


@pytest.mark.parametrize("field", ["1" * 13_000, "1" * 130_000 + "x", "1 " * 13_000], ids=len)
def test_a_long_field_gets_a_short_message(tmp_path, field):
    (tmp_path / "a.mps").write_text(TEXT.replace("up 1.5", f"up {field}"))
    with pytest.raises(InputError, match="line 14") as caught:
        read_model(tmp_path / "a.mps")
    assert len(str(caught.value)) < len(str(tmp_path)) + 200


def mutated(rng):
    lines = TEXT.splitlines()
    at, change = rng.integers(2, len(lines)), rng.random()
    if change < 0.1:
        del lines[at]
    elif change < 0.4:
        at = rng.integers(2, len(lines))
        lines.insert(at, lines[max(at + rng.integers(-3, 1), 0)])
    if change > 0.25 and lines[at].startswith(" "):
        words = lines[at].split()
        words[rng.integers(len(words))] = rng.choice(WORDS)
        lines[at] = " " + " ".join(words)
    return "\n".join(lines) + "\n"


def test_the_readers_agree_on_damaged_files(tmp_path, seeds=600):
    taken = 0
    for seed in range(seeds):
        text = mutated(np.random.default_rng(seed))
        if (quick := read_plain(text)) is not None:
            taken += 1
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                assert plain_fields(quick) == plain_fields(strictly(text, tmp_path / "a.mps")), text
    assert taken > seeds / 10


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("up 1.5", "up 1,5", "line 14: '1,5' is not a number"),
        (" FX B y 1", " SC B y 1", "semi-continuous"),
        ("ENDATA", "SOS\n S1 SOS s\n x 1\nENDATA", "special ordered sets"),
        ("ENDATA", "QCMATRIX most\n x x 1\nENDATA", "quadratic constraints"),
        ("ENDATA", "INDICATORS\n IF most b 1\nENDATA", "indicator"),
        ("ENDATA", "", "truncated"),
    ],
)
def test_refusals(tmp_path, old, new, cause):
    (tmp_path / "a.mps").write_text(TEXT.replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_model(tmp_path / "a.mps")


def test_bounds_may_cross_by_rounding(tmp_path):
    bounds = f" LO B y {0.1 + 0.2}\n UP B y 0.3"
    (tmp_path / "a.mps").write_text(TEXT.replace(" FX B y 1", bounds))
    model = read_model(tmp_path / "a.mps")
    assert model.lower[3] == model.upper[3] == 0.3


def test_a_quadratic_objective(tmp_path):
    (tmp_path / "a.mps").write_text(TEXT.replace("ENDATA", "QUADOBJ\n x x -2\n x y 1\nENDATA"))
    assert read_model(tmp_path / "a.mps").hessian.toarray()[2:4, 2:4].tolist() == [[-2, 1], [1, 0]]
