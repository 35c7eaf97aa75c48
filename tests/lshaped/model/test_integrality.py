"""Integer variables in either stage, and what a problem's copies make of them."""

import numpy as np
import pytest

from lshaped import InputError, Problem, Stage, solve
from lshaped.model.scaling import Scaling


def trucks(first=True, second=True):
    """Buy loads of 2 at 3 each. Hire loads of 1 at 2 each, to meet a demand of 2.5."""
    hiring = Stage([2.0], [[1.0]], row_lower=2.5, integer=second)
    return Problem(Stage([3.0], integer=first), hiring, [[2.0]])


@pytest.mark.parametrize(("which", "optimum"), [("all", 3.75), ("recourse", 4.0)])
def test_relax_makes_a_copy_without_integers(which, optimum):
    problem = trucks()
    assert solve(problem.relax(which)).objective == pytest.approx(optimum)
    assert problem.first.integer.all()
    assert problem.second.integer.all()


def test_relax_names_its_choices():
    with pytest.raises(InputError, match="'all' or 'recourse'"):
        trucks().relax("second")


def test_the_fingerprint_tells_which_stage_is_integer():
    prints = {trucks(a, b).fingerprint() for a in (False, True) for b in (False, True)}
    assert len(prints) == 4
    assert trucks().relax("recourse").fingerprint() == trucks(second=False).fingerprint()


def test_replace_marks_second_stage_columns():
    assert trucks(second=False).replace(second={"integer": {0: True}}).second.integer.all()


def test_scaling_keeps_the_unit_of_integer_recourse():
    second = Stage([1.0, 1.0], [[1e7, 1.0], [3e7, 2.0]], row_lower=1.0, integer=[True, False])
    problem = Problem(Stage([1.0]), second, np.ones((2, 1)))
    assert Scaling.of(problem.relax()).y_units[0] != 1.0
    assert Scaling.of(problem).y_units[0] == 1.0
