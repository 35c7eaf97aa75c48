import numpy as np
import pytest

import generators
import lshaped
from generators import conic_models
from tests.support.reference import Model, assert_solves, optimum


def test_the_same_seed_gives_the_same_problem():
    assert generators.quadratic(8, 5, 6, 4, 16, seed=0).fingerprint()[:16] == "0fab4897f9597059"
    assert generators.quadratic(8, 5, 6, 4, 16, seed=1).fingerprint()[:16] != "0fab4897f9597059"


@pytest.mark.parametrize(
    "sizes", [(1, 0, 1, 1, 1), (3, 9, 2, 7, 4), (9, 1, 12, 3, 5), (5, 5, 5, 5, 2)], ids=str
)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"linear": True, "complete_recourse": False},
        {"density": 0.3, "equalities": 1.0},
        {"random": ["cost", "matrix", "hessian", "technology"]},
    ],
    ids=str,
)
def test_any_size_is_feasible_and_bounded(sizes, options):
    model = Model(
        *generators.quadratic_arrays(*sizes, **options), np.full(sizes[-1], 1 / sizes[-1])
    )
    expected = optimum(model)
    assert np.isfinite(expected)
    assert_solves(lshaped.solve(model.problem()), expected)


def test_the_family_has_the_papers_structure():
    first, second, _ = generators.quadratic_arrays(60, 53, 70, 40, 64, conditioning=100)
    assert np.count_nonzero(first["row_lower"] == first["row_upper"]) == 18
    assert np.linalg.matrix_rank(first["hessian"]) == 30
    assert np.linalg.cond(second["hessian"]) == pytest.approx(100, rel=0.05)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("complete", [False, True])
@pytest.mark.parametrize(
    "family", [generators.quadratic, generators.exponential_cones, generators.second_order_cones]
)
def test_only_incomplete_recourse_needs_feasibility_cuts(family, complete, seed):
    result = lshaped.solve(
        family(8, 5, 6, 4, 16, seed, complete_recourse=complete), method="paper", abs_tol=1e-3
    )
    assert (result.status, result.nfe == 0) == ("optimal", complete)


def test_published_optima():
    assert_solves(lshaped.solve(generators.farmer()), -108390)
    assert_solves(lshaped.solve(generators.lands()), 381.853333)


@pytest.mark.parametrize(
    "option", [{"N": 0}, {"n": 2.5}, {"density": 2}, {"random": ["weather"]}], ids=str
)
def test_an_impossible_option_is_named(option):
    with pytest.raises(lshaped.InputError, match=f"^{next(iter(option))} is"):
        generators.quadratic(**{"n": 2, "m": 2, "n1": 2, "m1": 2, "N": 2} | option)


APPLIED = {
    "power": lambda **more: generators.power(3, 6, 3, **more),
    "power_quadratic": lambda **more: generators.power(3, 6, 3, quadratic=True, **more),
    "facilities": lambda **more: generators.facilities(4, 6, 5, **more),
    "facilities_integer": lambda **more: generators.facilities(4, 6, 5, integer=True, **more),
    "network": lambda **more: generators.network(4, 9, 3, 4, **more),
    "assembly": lambda **more: generators.assembly(12, 5, 4, **more),
    "portfolio": lambda **more: generators.portfolio(15, 60, **more),
}


@pytest.mark.parametrize("name", APPLIED)
def test_an_applied_family_is_seeded_and_has_an_optimum(name):
    first, again, other = (APPLIED[name](seed=seed) for seed in (0, 0, 1))
    assert first.fingerprint() == again.fingerprint() != other.fingerprint()
    assert lshaped.solve(other, method="extensive").status == "optimal"


def test_coupling_scales_the_technology_matrix():
    strong, weak = (generators.quadratic_arrays(8, 5, 6, 4, 2, coupling=c)[2] for c in (1, 0.25))
    assert weak == pytest.approx(strong / 4, abs=2**-12)


CONIC = {"feeder": (4, 3, 2), "traffic": (5, 2, 3), "radio": (2, 5, 3), "trading": (24, 2, 3)}


@pytest.mark.parametrize("name", CONIC)
def test_a_conic_family_has_the_optimum_of_its_cvxpy_model(name):
    expected = getattr(conic_models, name)(*CONIC[name], seed=1).extensive_form().solve("CLARABEL")
    result = lshaped.solve(getattr(generators, name)(*CONIC[name], seed=1))
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected, rel=1e-5))


@pytest.mark.parametrize(
    ("family", "sizes"), [(generators.inventory, (3, 4, 2)), (generators.storage, (4, 2))]
)
def test_a_multistage_family_is_seeded_and_has_an_optimum(family, sizes):
    first, again, other = (family(*sizes, seed=seed) for seed in (0, 0, 1))
    assert first.fingerprint() == again.fingerprint() != other.fingerprint()
    assert (other.n_outcomes, lshaped.solve(other).status) == ((1, 2, 2, 2), "optimal")


def test_brazil_has_its_known_optimum(instances):
    assert lshaped.solve(generators.brazil(4, 6)).objective == pytest.approx(1267875.27, rel=2e-6)


def test_public_data_that_is_missing_is_named(monkeypatch):
    monkeypatch.delenv("LSHAPED_INSTANCES", raising=False)
    with pytest.raises(lshaped.InputError, match="set LSHAPED_INSTANCES"):
        generators.brazil(4)
