"""Every atom, constraint and attribute of cvxpy, with random data wherever it takes any.

The reference is the extensive form, written in cvxpy with numbers in place of the parameters.
"""

import zlib
from itertools import chain

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.transforms import indicator, suppfunc
from cvxpy.transforms.partial_optimize import partial_optimize

import lshaped

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")
SCENARIOS = 3


class Draws:
    """Makes a second stage's data: first as parameters, then as the numbers of each scenario."""

    def __init__(self, seed):
        self.rng, self.tables = np.random.default_rng(seed), {}
        self.scenario, self.made = None, 0

    def __call__(self, shape=(), make=None, **attributes):
        self.made += 1
        if self.scenario is not None:
            return cp.Constant([*self.tables.values()][self.made - 1][self.scenario])
        table = self.rng.uniform(0.5, 1.5, (SCENARIOS, *shape))
        parameter = cp.Parameter(shape, **(attributes or {"nonneg": True}))
        self.tables[parameter] = table if make is None else np.array([make(t) for t in table])
        # A value of its own, which no scenario has and which must play no part.
        parameter.save_value(np.asarray(self.tables[parameter].mean(axis=0)))
        return parameter

    def in_scenario(self, scenario):
        self.scenario, self.made = scenario, 0
        return self


def gram(matrix):
    return matrix @ matrix.T + np.eye(len(matrix))


def symmetric(matrix):
    return (matrix + matrix.T) / 2


def definite(m):
    return cp.symmetric_wrap(symmetric(m) + 4 * np.eye(3))


def perspective(m):
    scale, z = cp.Variable(nonneg=True), cp.Variable()
    return cp.perspective(cp.square(z), scale) + scale + indicator([z == m[0, 0]])


def partial_minimum(m, p):
    z = cp.Variable(3)
    inner = cp.quad_form(z, p((3, 3), gram, PSD=True))
    if not inner.parameters():  # cvxpy itself cannot solve it with a quadratic objective
        return inner + indicator([z >= m[0]])
    return partial_optimize(cp.Problem(cp.Minimize(inner), [z >= m[0]]), [z])


def support(m):
    z = cp.Variable(3)
    return suppfunc(z, [cp.norm(z) <= 2])(m[0])


OF_ONE_ARGUMENT = ["entr", "exp", "inv_pos", "log", "log1p", "log_normcdf", "loggamma", "logistic"]
OF_ONE_ARGUMENT += ["sqrt", "square", "sum_squares", "tv", "sigma_max", "normNuc", "trace", "diag"]
OF_ONE_ARGUMENT += ["upper_tri", "conj", "transpose"]
# Each takes a 3 × 3 matrix of positive variables plus data, and the maker of more data.
ATOMS = {
    **{name: lambda m, p, name=name: getattr(cp, name)(m) for name in OF_ONE_ARGUMENT},
    "xexp": lambda m, p: cp.xexp(cp.abs(m - 2)),
    "abs": lambda m, p: cp.abs(m - 2),
    "pos": lambda m, p: cp.pos(m - 2),
    "neg": lambda m, p: cp.neg(m - 2),
    "scalene": lambda m, p: cp.scalene(m - 2, p(), p()),
    "huber": lambda m, p: cp.huber(m - 2, p()),
    "maximum": lambda m, p: cp.maximum(m, 2 * p((3, 3)), m.T, p()),
    "minimum": lambda m, p: cp.minimum(m, 2 * p((3,)), m.T),
    "kl_div": lambda m, p: cp.kl_div(m, p((3, 3))) + cp.kl_div(p(), m),
    "rel_entr": lambda m, p: cp.rel_entr(m, p((3, 3))) + cp.rel_entr(p(), m),
    **{
        f"power {e} {approx}": lambda m, p, e=e, approx=approx: cp.power(m, e, approx=approx)
        for e in (-1.5, 0.3, 1, 3, 4)
        for approx in (True, False)
    },
    "power of data": lambda m, p: cp.multiply(cp.power(2, p()), cp.square(m)),
    "data to a variable power": lambda m, p: cp.power(2, m),
    "square of a norm": lambda m, p: cp.square(cp.norm(m[0] - 2)) + cp.square(cp.abs(m[1, 1] - 2)),
    **{f"pnorm {e}": lambda m, p, e=e: cp.pnorm(m[0], e) for e in (-1, 0.5, 1.5, 3)},
    **{f"norm {e}": lambda m, p, e=e: cp.norm(m - 2, e) for e in (1, 2, "inf", "fro", "nuc")},
    "mixed_norm": lambda m, p: cp.mixed_norm(m - 2, 2, 1),
    "geo_mean": lambda m, p: cp.geo_mean(m[0], [1, 2, 3]) + cp.geo_mean(m[1], approx=False),
    "harmonic_mean": lambda m, p: cp.harmonic_mean(m[0]),
    "inv_prod": lambda m, p: cp.inv_prod(m[0]),
    "cvar": lambda m, p: cp.cvar(m[0], 0.5),
    "dotsort": lambda m, p: cp.dotsort(m[0], p((3,))),
    "quad_form": lambda m, p: cp.quad_form(m[0] - 2, np.diag([1.0, 2, 3])),
    "quad_form, random matrix": lambda m, p: cp.quad_form(m[0], p((3, 3), gram, PSD=True)),
    "quad_form, concave": lambda m, p: cp.quad_form(m[0], p((3, 3), lambda a: -gram(a), NSD=True)),
    "quad_form, weighted": lambda m, p: p() * cp.quad_form(m[0], p((3, 3), gram, PSD=True)),
    "quad_form, nested": lambda m, p: cp.pos(cp.quad_form(m[0], p((3, 3), gram, PSD=True)) - 30),
    "quad_form, twice": lambda m, p: sum(cp.quad_form(v, p((3, 3), gram, PSD=True)) for v in m),
    "quad_form of data": lambda m, p: cp.quad_form(p((3,)), m),
    "quad_over_lin": lambda m, p: cp.quad_over_lin(m[0], m[1, 1]),
    "quad_over_lin of data": lambda m, p: cp.quad_over_lin(p((3,)), m[1, 1]),
    "quad_over_lin by data": lambda m, p: cp.quad_over_lin(m[0], p()),
    "matrix_frac": lambda m, p: cp.matrix_frac(p((3,)), definite(m)),
    "matrix_frac by data": lambda m, p: cp.matrix_frac(m[0], p((3, 3), gram, PSD=True)),
    **{
        name: lambda m, p, name=name: getattr(cp, name)(definite(m))
        for name in ("lambda_max", "lambda_min", "log_det", "tr_inv", "von_neumann_entr")
    },
    "lambda_sum_largest": lambda m, p: cp.lambda_sum_largest(definite(m), 2),
    "lambda_sum_smallest": lambda m, p: cp.lambda_sum_smallest(definite(m), 2),
    "product": lambda m, p: p((3, 3)) @ m @ p((3, 2)),
    "product by entry": lambda m, p: cp.multiply(p((3,)), m) * p(),
    "weighted": lambda m, p: p((3,)) @ cp.abs(m - 2) + p() * cp.square(m[0] - p()),
    "quotient": lambda m, p: cp.square(m) / p() + m / p((3, 3)),
    "kron": lambda m, p: cp.kron(p((2, 2)), m) + cp.kron(m, p((2, 2))),
    "outer": lambda m, p: cp.outer(m[0], p((2,))),
    "convolve": lambda m, p: cp.convolve(p((2,)), m[0]),
    "vdot": lambda m, p: cp.vdot(p((3, 3)), m),
    "einsum": lambda m, p: cp.einsum("ij,jk->ki", p((3, 3)), m),
    "stacks": lambda m, p: cp.bmat([[m, p((3, 1))], [p((1, 3)), cp.square(m[:1, :1])]]),
    "concatenate": lambda m, p: cp.concatenate([cp.exp(m), p((3, 2))], axis=1),
    "stack": lambda m, p: cp.stack([cp.abs(m - 2), p((3, 3))], axis=1),
    "reshape": lambda m, p: cp.reshape(cp.square(m)[:2], (3, 2), order="C"),
    "broadcast_to": lambda m, p: cp.broadcast_to(cp.square(m[0]), (2, 3)),
    "index": lambda m, p: cp.square(m)[[0, 2], [1, 1]] + m[::-1, 1][:2],
    "diag of a vector": lambda m, p: cp.diag(m[0], 1),
    "partial_trace": lambda m, p: cp.partial_trace(cp.kron(np.eye(2), m), (2, 3), 0),
    "partial_transpose": lambda m, p: cp.partial_transpose(cp.kron(np.eye(2), m), (2, 3), 1),
    "perspective": lambda m, p: perspective(m),
    "partial_optimize": partial_minimum,
    "suppfunc": lambda m, p: support(m - 2),
    "SOC": lambda m, p: cp.SOC(m[0] + 1, m[1:]),
    "SOC by rows": lambda m, p: cp.SOC(m[:, 0] + 1, m[:, 1:], axis=1),
    "PSD": lambda m, p: m >> p() * np.eye(3) / 2,
    "ExpCone": lambda m, p: cp.ExpCone(m[:2, :2] - 1, m[1:, 1:], m[:2, 1:]),
    "PowCone3D": lambda m, p: cp.PowCone3D(m[0], m[1], m[2] + 0.5, [0.2, 0.5, 0.6]),
    "PowConeND": lambda m, p: cp.PowConeND(m[0], m[1, 1] + 0.5, np.array([0.2, 0.3, 0.5])),
    "NonNeg": lambda m, p: cp.NonNeg(m[0] - 2 * p()),
    "Zero": lambda m, p: cp.Zero(m[0] - m[1] * p()),
}
REDUCTIONS = {
    **{
        name: lambda m, name=name, **how: getattr(cp, name)(m, **how)
        for name in ("sum", "max", "min", "norm1", "norm_inf", "log_sum_exp", "sum_squares", "ptp")
    },
    **{
        name: lambda m, name=name, **how: getattr(cp, name)(m[:2], **how)
        for name in ("mean", "std", "geo_mean")
    },
    "norm": lambda m, **how: cp.norm(m, 2, **how),
    "sum_largest": lambda m, **how: cp.sum_largest(m, 2, **how),
    "sum_smallest": lambda m, **how: cp.sum_smallest(m, 2, **how),
    "quad_over_lin": lambda m, **how: cp.quad_over_lin(m, 2, **how),
}
for axis in (0, 1):
    for name in ("cumsum", "cummax", "diff"):
        ATOMS[f"{name} {axis}"] = lambda m, p, f=name, axis=axis: getattr(cp, f)(m, axis=axis)
    for keepdims in (False, True):
        for name, reduce in REDUCTIONS.items():
            how = {"axis": axis, "keepdims": keepdims}
            ATOMS[f"{name} {axis} {keepdims}"] = lambda m, p, f=reduce, how=how: f(m, **how)


def assert_agrees(name, recourse, x, first_cost):
    """`recourse(draws)` gives the cost and the constraints, over fresh variables of its own."""
    draws = Draws(zlib.crc32(name.encode()))
    cost, constraints = recourse(draws)
    first, second = cp.Problem(cp.Minimize(first_cost)), cp.Problem(cp.Minimize(cost), constraints)
    problem = lshaped.from_cvxpy(first, second, draws.tables)
    result = lshaped.solve(problem, method="extensive", threads=1)
    costs, lists = zip(*(recourse(draws.in_scenario(s)) for s in range(SCENARIOS)), strict=True)
    whole = cp.Problem(cp.Minimize(first_cost + sum(costs) / SCENARIOS), [*chain(*lists)])
    whole.solve(cp.CLARABEL)
    assert result.status == "optimal", result.message
    assert result.objective == pytest.approx(whole.solution.opt_val, rel=2e-5, abs=2e-5)


def trials():
    """All are slow but a sample. An atom that is affine is the same in either place."""
    for number, name in enumerate(ATOMS):
        atom = ATOMS[name](cp.Variable((3, 3)), Draws(0))
        is_affine = isinstance(atom, cp.Constraint) or atom.is_affine()
        for place in ["constraint"] if is_affine else ["constraint", "objective"]:
            is_sample = number % 10 == (0 if place == "constraint" else 5)
            yield pytest.param(name, place, marks=[] if is_sample else [pytest.mark.slow])


@pytest.mark.parametrize(("name", "place"), [*trials()])
def test_an_atom_agrees_with_the_extensive_form(name, place):
    x = cp.Variable(3, bounds=[0, 1])

    def recourse(p):
        y = cp.Variable((3, 3), bounds=[0.1, 3])
        atom = ATOMS[name](y + p((3, 3)) + x, p)
        cost = cp.sum_squares(y - np.arange(9).reshape(3, 3) / 4)
        if isinstance(atom, cp.Constraint):
            return cost, [atom]
        atom = atom if atom.is_convex() else -atom
        weights = 1 + np.arange(atom.size).reshape(atom.shape) / atom.size
        if place == "objective":
            return cost + cp.sum(cp.multiply(weights, atom)), []
        top = cp.Variable(atom.shape)
        return cost + cp.sum(cp.multiply(weights, top)), [atom <= top + p(atom.shape)]

    assert_agrees(name, recourse, x, cp.sum_squares(x - 0.5))


PATTERN = ([0, 1, 2, 2], [1, 1, 0, 2])
ATTRIBUTES = {
    "nonneg": ({"nonneg": True}, np.abs),
    "nonpos": ({"nonpos": True}, lambda a: -a),
    "pos": ({"pos": True}, np.abs),
    "neg": ({"neg": True}, lambda a: -a),
    "bounds": ({"bounds": [0.4, np.linspace(1.5, 2, 9).reshape(3, 3)]}, np.abs),
    "symmetric": ({"symmetric": True}, symmetric),
    "PSD": ({"PSD": True}, gram),
    "NSD": ({"NSD": True}, lambda a: -gram(a)),
    "diag": ({"diag": True}, lambda a: np.diag(a[0])),
    "sparsity": ({"sparsity": PATTERN}, lambda a: a * [[0, 1, 0], [0, 1, 0], [1, 0, 1]]),
    "symmetric and nonneg": ({"symmetric": True, "nonneg": True}, symmetric),
    "diag and nonpos": ({"diag": True, "nonpos": True}, lambda a: -np.diag(a[0])),
}
WHOLE = {
    "integer": ({"integer": True}, lambda a: np.round(3 * a)),
    "boolean": ({"boolean": True}, lambda a: 1.0 * (a > 1)),
    "integer and nonneg": ({"integer": True, "nonneg": True}, lambda a: np.round(3 * a)),
}


@pytest.mark.parametrize("stage", ["first", "second"])
@pytest.mark.parametrize("name", ATTRIBUTES)
def test_an_attribute_of_a_variable(name, stage):
    attributes = ATTRIBUTES[name][0]
    x = cp.Variable((3, 3), **(attributes if stage == "first" else {}))

    def recourse(p):
        y = cp.Variable((3, 3), **(attributes if stage == "second" else {}))
        return cp.sum_squares(y - 5 * (p((3, 3)) - 1)) + cp.sum(cp.abs(y - x)), []

    assert_agrees(name, recourse, x, cp.sum_squares(x) / 9)


@pytest.mark.parametrize("attribute", ["symmetric", "PSD", "NSD"])
def test_an_attribute_of_a_stack_of_matrices(attribute):
    x = cp.Variable((2, 3, 3), **{attribute: True})

    def recourse(p):
        y = cp.Variable((2, 3, 3), **{attribute: True})
        return cp.sum_squares(y - 5 * (p((2, 3, 3)) - 1)) + cp.sum_squares(y - x), []

    assert_agrees(attribute, recourse, x, cp.sum(x))


def test_random_bounds_of_a_variable():
    x = cp.Variable(3)

    def recourse(p):
        y = cp.Variable(3, bounds=[-p(), p((3,)) - 0.5])
        return cp.sum_squares(y - x - np.array([-4, 0, 4])), []

    assert_agrees("bounds", recourse, x, cp.sum_squares(x))


@pytest.mark.parametrize("name", [*ATTRIBUTES, *WHOLE])
def test_an_attribute_of_a_parameter_is_used_and_enforced(name):
    (attributes, make), x = (ATTRIBUTES | WHOLE)[name], cp.Variable((3, 3))

    def recourse(p):
        y, data = cp.Variable((3, 3)), p((3, 3), make, **attributes)
        return cp.sum_squares(y - data) + cp.sum_squares(data @ y - x), []

    assert_agrees(name, recourse, x, cp.sum(x))
    data, lawless = cp.Parameter((3, 3), "data", **attributes), np.arange(-3.5, 5).reshape(3, 3)
    second = cp.Problem(cp.Minimize(cp.sum_squares(x - data)))
    with pytest.raises(lshaped.InputError, match=r"scenarios\[data\] breaks .* in scenario 1"):
        lshaped.from_cvxpy(
            cp.Problem(cp.Minimize(cp.sum(x))), second, {data: [make(np.ones((3, 3))), lawless]}
        )
