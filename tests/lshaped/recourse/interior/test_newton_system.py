"""The factorization by scenario, against dense algebra on the whole extensive form."""

import numpy as np
import pytest
import scipy.sparse as sp

import generators
from lshaped.backends.formulations import extensive_form
from lshaped.model.problem import Problem, Stage
from lshaped.recourse.interior.blocks import graphs_of
from lshaped.recourse.interior.elimination import eliminate
from lshaped.recourse.interior.mehrotra import Mehrotra, Tuning
from lshaped.routes.interior.whole import WholeProblem
from lshaped.support.clock import Clock


@pytest.mark.parametrize("seed", range(6))
def test_the_pattern_is_that_of_a_dense_cholesky_factor(seed):
    rng = np.random.default_rng(seed)
    nodes, links = 60, rng.choice(60, 3 * seed, replace=False)
    matrix = sp.random_array((nodes, nodes), density=0.03, rng=rng).tocoo()
    plan = eliminate(matrix.row.astype(int), matrix.col.astype(int), nodes, links)
    order = np.argsort(plan.rank)
    dense = (100 * np.eye(nodes) - matrix - matrix.T)[order][:, order]
    assert order[plan.eliminated :].tolist() == links.tolist()
    assert plan.height.tolist() == ((np.linalg.cholesky(dense) != 0).sum(axis=0) - 1).tolist()


@pytest.mark.parametrize(("sizes", "count"), [((5, 2, 6, 3), 3), ((37, 9, 41, 19), 6)])
def test_one_newton_step_solves_equations(sizes, count):
    """With equalities alone the optimum is one linear solve away, through panels of any width."""
    (n, m, n1, m1), rng = sizes, np.random.default_rng(0)

    def definite(size):
        root = rng.normal(size=(size, size))
        return root @ root.T + np.eye(size)

    def stage(columns, rows, shape=()):
        side = rng.normal(size=(*shape, rows))
        matrix = rng.normal(size=(*shape, rows, columns))
        cost = rng.normal(size=columns)
        return Stage(cost, matrix, side, side, -np.inf, np.inf, definite(columns))

    technology = rng.normal(size=(m1, n)) * (np.arange(n) > 1)  # two columns are no links
    weights = rng.dirichlet(np.full(count, 5.0))
    model = Problem(stage(n, m), stage(n1, m1, (count,)), technology, weights)
    form = extensive_form(model)
    kkt = sp.block_array([[form.hessian, form.matrix.T], [form.matrix, None]]).toarray()
    expected = np.linalg.solve(kkt, np.append(-form.cost, form.row_lower))[: len(form.cost)]

    whole = WholeProblem(model, graphs_of(model), Clock())
    with np.errstate(all="ignore"):
        tuning = Tuning(dual_proximal=1e-8)
        iterates = Mehrotra(whole.system, tuning, np.ones_like, True).iterates()
        next(iterates), next(iterates)
    assert whole.prove().z == pytest.approx(expected, abs=1e-7)


def test_a_proof_brackets_the_optimum_or_admits_its_errors():
    model = generators.facilities(4, 6, 7)
    optimum = _optimum(model)
    whole, proofs = WholeProblem(model, graphs_of(model), Clock()), []
    with np.errstate(all="ignore"):
        for progress in Mehrotra(whole.system, Tuning(), lambda _: 1e-8, False).iterates():
            proofs.append(whole.prove())
            if progress.miss <= 1:
                break
    assert proofs[0].primal_error > 1e-3
    for proof in proofs:
        assert proof.primal_error > 1e-8 or proof.value >= optimum - 1e-7
        assert proof.dual_error > 1e-7 or proof.bound <= optimum + 1e-7
    assert (proofs[-1].bound, proofs[-1].value) == pytest.approx((optimum, optimum), rel=1e-7)


def _optimum(model):
    from scipy.optimize import Bounds, LinearConstraint, milp

    form = extensive_form(model)
    rows = LinearConstraint(form.matrix, form.row_lower, form.row_upper)
    found = milp(form.cost, constraints=rows, bounds=Bounds(form.lower, form.upper))
    return found.fun / model.n_scenarios
