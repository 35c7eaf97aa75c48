"""A user's cut rule or stopping rule can cost time, but cannot make the solver claim too much."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import lshaped
from lshaped.cuts import CutRule, NewCuts
from lshaped.steps import Level, Plain, TrustRegion
from lshaped.stopping import StoppingRule
from tests.released.models import supply
from tests.support.reference import assert_solves, optimum, risk_optimum

MODEL = supply()


@pytest.fixture(scope="module")
def expected():
    return optimum(MODEL)


def rule_of(separate, **settings):
    @dataclass
    class Rule(CutRule):
        def separate(self, point, oracle, search):
            return separate(point, oracle, search)

    return lambda: Rule(**settings)


def method_of(separate, step=Plain, **settings):
    return lshaped.Method("mine", step, cuts=rule_of(separate, **settings))


def one_batch_only(point, oracle, search):
    return [oracle.visit(point, 0)]


def one_batch_again_and_again(point, oracle, search):
    return [oracle.visit(point, 0) for _ in range(oracle.batches)]


def each_batch_at_another_point(point, oracle, search):
    return [oracle.visit(point * (1 - k / 1000), k) for k in range(oracle.batches)]


def no_scenario(point, oracle, search):
    return []


def lowered_in_place(point, oracle, search):
    new = oracle.visit(point)
    new.heights[:] -= 100
    return [new]


def moved_after_the_pass(point, oracle, search):
    new = oracle.visit(point)
    point[:], search.best[:] = 0.0, 0.0
    return [new]


def without_feasibility_cuts(point, oracle, search):
    return [replace(oracle.visit(point), feasibility=None)]


def deepest_cut_only(point, oracle, search):
    new = oracle.visit(point)
    depths = new.heights - search.master.thetas(point)[new.groups]
    return [new.only(np.argsort(-depths)[:1])]


SLY_RULES = [
    one_batch_only,
    one_batch_again_and_again,
    each_batch_at_another_point,
    no_scenario,
    lowered_in_place,
    moved_after_the_pass,
    without_feasibility_cuts,
    deepest_cut_only,
]


@pytest.mark.parametrize("separate", SLY_RULES)
@pytest.mark.parametrize("step", [Plain, TrustRegion])
def test_a_rule_that_shirks_still_ends_at_the_optimum(separate, step, expected):
    method = replace(method_of(separate, step, batches=4), groups=4)
    assert_solves(lshaped.solve(MODEL.problem(), method=method, max_iterations=1000), expected)


def test_cuts_that_never_touch_q_can_crawl_but_the_bounds_hold(expected):
    method = method_of(lowered_in_place, Level)
    result = lshaped.solve(MODEL.problem(), method=method, groups=4, max_iterations=40)
    assert result.status == "iteration_limit"
    assert result.lower_bound < expected < result.upper_bound < np.inf


@pytest.mark.parametrize("separate", SLY_RULES)
@pytest.mark.parametrize("risk", [None, lshaped.CVaR(0.75, 0.5)])
def test_the_upper_bound_is_the_true_cost_of_x_at_any_limit(separate, risk):
    problem, method, seen = MODEL.problem(), method_of(separate, batches=4), 0
    for limit in (2, 7, 16):
        result = lshaped.solve(problem, method=method, groups=4, max_iterations=limit, risk=risk)
        if result.x is None:
            assert result.upper_bound == np.inf
        else:
            true_cost, seen = lshaped.evaluate(problem, result.x, risk=risk).objective, seen + 1
            assert result.upper_bound == pytest.approx(true_cost, rel=1e-8)
    assert seen


def test_a_pass_outside_the_first_stage_gives_cuts_but_no_plan():
    free = lshaped.solve(MODEL.problem(), method="extensive")
    upper = np.where(np.arange(6) == free.x.argmax(), free.x.max() - 5, np.inf)
    narrow = replace(MODEL, first=MODEL.first | {"upper": upper})
    method = method_of(lambda point, oracle, _: [oracle.visit(point), oracle.visit(free.x)])
    assert optimum(narrow) > free.objective + 1
    assert_solves(lshaped.solve(narrow.problem(), method=method), optimum(narrow))


@pytest.mark.parametrize("name", ["upper", "lower", "best"])
def test_the_bounds_cannot_be_assigned(name):
    with pytest.raises(AttributeError):
        lshaped.solve(
            MODEL.problem(), method=method_of(lambda p, o, search: setattr(search, name, 0.0))
        )


def test_a_rule_that_stops_early_does_not_get_optimal(expected):
    @dataclass
    class AtOnce(StoppingRule):
        def test_value(self, search, excess):
            return 0.0

    result = lshaped.solve(MODEL.problem(), method=lshaped.Method("hasty", Plain, stop=AtOnce))
    assert (result.status, "gap still open" in result.message) == ("interrupted", True)
    assert result.lower_bound < expected < result.upper_bound < np.inf


@dataclass
class InPairs(CutRule):
    def partition(self, groups):
        return np.arange(groups) // 2

    def separate(self, point, oracle, search):
        return [oracle.visit(point).summed(self.partition(oracle.groups))]


def test_a_rule_can_aggregate_and_resume(tmp_path):
    options = {"method": lshaped.Method("pairs", Plain, cuts=InPairs), "risk": lshaped.CVaR(0.5)}
    whole = lshaped.solve(MODEL.problem(), **options)
    assert_solves(whole, risk_optimum(MODEL, 0.5, 1.0))
    options["checkpoint"] = tmp_path / "pairs.ckpt"
    lshaped.solve(MODEL.problem(), max_iterations=whole.nie - 3, **options)
    rest = lshaped.solve(MODEL.problem(), **options)
    assert_solves(rest, whole.objective)
    assert rest.nie < whole.nie / 2
    # Twelve groups of the usual kind are other cuts than twelve pairs could be.
    assert_solves(
        lshaped.solve(MODEL.problem(), **options | {"method": "multicut", "groups": 12}),
        whole.objective,
    )


def altered(**changes):
    """A rule that applies a function to some fields of the true cuts."""

    def separate(point, oracle, search):
        new = oracle.visit(point)
        return [replace(new, **{name: f(getattr(new, name)) for name, f in changes.items()})]

    return method_of(separate)


def too_deep(cuts):
    return cuts and cuts._replace(violations=cuts.violations + 3)


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        (altered(heights=lambda h: h + 0.01), "lies .* above Q at x = "),
        (altered(slopes=lambda s: 1.02 * s), "above Q"),
        (altered(slopes=lambda s: 0.98 * s), "above Q"),
        (altered(groups=lambda g: g[::-1]), "above Q"),
        (altered(feasibility=too_deep), "feasibility cut that removes x = "),
    ],
)
def test_the_check_finds_an_invalid_cut(method, cause):
    with pytest.raises(lshaped.InputError, match=f"'mine' .*{cause}"):
        lshaped.check_cuts(MODEL.problem(), method)


@pytest.mark.parametrize(
    "method", [altered(heights=lambda h: h - 1), lshaped.Method("pairs", Plain, cuts=InPairs)]
)
@pytest.mark.parametrize("risk", [None, lshaped.CVaR(0.5)])
def test_the_check_passes_valid_cuts(method, risk):
    model = supply(quadratic=True, sense="max", unit=4096.0)
    seen = lshaped.check_cuts(model.problem(), method, risk=risk, max_iterations=12)
    assert seen.cuts > 0 and seen.points > 0


def test_a_check_that_saw_nothing_does_not_pass():
    poor = replace(MODEL, first=MODEL.first | {"row_upper": 10.0})
    with pytest.raises(lshaped.InputError, match=r"no cut was tested.*infeasible"):
        lshaped.check_cuts(poor.problem(), "pareto")


def test_a_checkpoint_loses_the_cuts_of_a_rule_that_is_caught(tmp_path, expected):
    method, path = altered(slopes=lambda s: 0.5 * s), tmp_path / "solve.ckpt"
    with pytest.raises(lshaped.InputError, match="above Q"):
        lshaped.solve(MODEL.problem(), method=method, checkpoint=path)
    with np.load(path) as stored:
        assert not len(stored["group"])
    assert_solves(lshaped.solve(MODEL.problem(), method=altered(), checkpoint=path), expected)


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        (method_of(lambda point, oracle, _: oracle.visit(point)), "a list of NewCuts"),
        (method_of(lambda point, *_: [NewCuts(point, [0], [0.0], [point])]), "NumPy arrays"),
        (altered(heights=lambda h: np.append(h, 0)), "one height and one row"),
        (altered(heights=lambda h: h * np.nan), "NaN"),
        (altered(groups=lambda g: g + 1000), "beyond its"),
        (method_of(lambda point, oracle, _: [oracle.visit(point[1:])]), "6 finite numbers"),
        (method_of(lambda point, oracle, _: [oracle.visit(point, 1)]), "batch is 1"),
        (method_of(no_scenario, batches=0), "batches is 0"),
    ],
)
def test_a_slip_is_named(method, cause):
    with pytest.raises(lshaped.InputError, match=cause):
        lshaped.solve(MODEL.problem(), method=method)
