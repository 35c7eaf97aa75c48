"""Degenerate and badly scaled models from Netlib and Maros–Mészáros, solved by cuts."""

import pytest

import lshaped
from tests.support.derived import derive, extensive_optimum
from tests.support.reference import assert_solves

MOST_PASSES = 150  # about twice what the hardest takes, and far fewer than a crawl does


@pytest.mark.slow
@pytest.mark.parametrize("method", ["trust_region", "level"])
@pytest.mark.parametrize(
    ("name", "complete"),
    [
        pytest.param("sc205", True, id="steep kinks"),
        pytest.param("finnis", True, id="an unbounded master"),
        pytest.param("bandm", False, id="a thin domain"),
        pytest.param("grow7", False, id="an optimum far from the start"),
        pytest.param("QSCAGR7", True, id="a singular Hessian"),
        pytest.param("QSHARE2B", False, id="a singular Hessian and a thin domain"),
        pytest.param("MOSARQP2", False, id="a large sparse Hessian"),
        pytest.param("CVXQP3_S", False, id="dependent equalities"),
    ],
)
def test_agrees_with_the_extensive_form(instances, name, complete, method):
    problem = derive(instances.parent / "classics" / f"{name}.mps", complete)
    result = lshaped.solve(problem, method=method, max_iterations=MOST_PASSES, threads=1)
    assert_solves(result, extensive_optimum(problem))
