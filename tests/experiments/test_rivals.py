"""Each rival finds the published optima, or says why it is left out."""

import pytest

import generators
from experiments.rivals import extensive
from experiments.rivals.scip import scip_benders
from lshaped import BackendUnavailableError, Problem, Stage

RIVALS = [getattr(extensive, name) for name in ("highs", "highs_ipm", "piqp", "clarabel")]
RIVALS += [extensive.gurobi, scip_benders]


def newsvendor(integer):
    """Buy at 1 and sell at 3, up to 2.5 or 6.5, with 10 in hand: 17 at x = 6.5, and 16.75 at 6."""
    selling = Stage([3.0], [[1.0]], row_upper=0.0, upper=[[2.5], [6.5]])
    buying = Stage([-1.0], upper=20.0, integer=integer)
    return Problem(buying, selling, [[-1.0]], sense="max", constant=10.0)


def solved(rival, problem):
    try:
        return rival(problem, rel_tol=1e-6, abs_tol=1e-6, time_limit=60, threads=1)
    except BackendUnavailableError as error:
        pytest.skip(str(error))


@pytest.mark.parametrize("rival", RIVALS)
@pytest.mark.parametrize(
    ("build", "optimum"),
    [(generators.farmer, -108390), (generators.lands, 381.853333), (lambda: newsvendor(False), 17)],
)
def test_known_optima(rival, build, optimum):
    result = solved(rival, build())
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=2e-6))
    assert result.lower_bound <= result.upper_bound


@pytest.mark.parametrize("rival", [extensive.osqp, extensive.piqp, extensive.clarabel])
def test_a_quadratic_problem(rival):
    """The least of x + E[y²] with y ≥ 2 − x or y ≥ 4 − x is 3.5, at x = 3."""
    shortage = Stage([0.0], [[1.0]], row_lower=[[2.0], [4.0]], hessian=[[2.0]])
    assert solved(rival, Problem(Stage([1.0]), shortage, [[1.0]])).objective == pytest.approx(3.5)


@pytest.mark.parametrize("rival", [extensive.highs, scip_benders])
def test_an_integer_first_stage(rival):
    result = solved(rival, newsvendor(True))
    assert (result.objective, list(result.x)) == (pytest.approx(16.75), [pytest.approx(6)])


@pytest.mark.parametrize("rival", [extensive.piqp, extensive.highs_ipm])
def test_no_rival_relaxes_integers_in_silence(rival):
    with pytest.raises(BackendUnavailableError):
        rival(newsvendor(True))
