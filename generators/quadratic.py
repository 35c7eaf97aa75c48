"""Seeded problems of the paper's form (16) and (17), feasible and bounded by construction.

Feasible, because the right-hand sides are made from a hidden x and a hidden y for each scenario.
Bounded, because x lies in a simplex, and the recourse cost is strictly convex or not negative.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from generators.draws import Array, on_grid, require_sizes
from lshaped import InputError, Problem, Stage

RANDOM_FIELDS = ("rhs", "cost", "matrix", "hessian", "technology")


def quadratic(n: int, m: int, n1: int, m1: int, N: int, seed: int = 0, **options: Any) -> Problem:
    """The problem of `quadratic_arrays`, which lists the options."""
    first, second, technology = quadratic_arrays(n, m, n1, m1, N, seed, **options)
    return Problem(Stage(**first), Stage(**second), technology)


def quadratic_arrays(
    n: int,
    m: int,
    n1: int,
    m1: int,
    N: int,
    seed: int = 0,
    *,
    complete_recourse: bool = True,
    density: float = 1.0,
    conditioning: float = 10.0,
    equalities: float = 1 / 3,
    recourse_equalities: float = 1.0,
    coupling: float = 1.0,
    linear: bool = False,
    random: Sequence[str] = ("rhs",),
) -> tuple[dict[str, Any], dict[str, Any], Array]:
    """The arguments of both `Stage`s, and the technology matrix.

    Args:
        n, m: the first stage's variables and rows. n1 and m1 are the second stage's.
        complete_recourse: make every scenario feasible for every x.
        density: about the share of entries that are not zero.
        conditioning: the condition number of H2, and of H1 on its range. H1 has rank n // 2.
        equalities, recourse_equalities: the share of each stage's rows, though always fewer
            than its variables.
        coupling: the size of the technology matrix's entries: how strongly x acts on the recourse.
        linear: leave out both Hessians.
        random: which of "rhs", "cost", "matrix", "hessian" and "technology" vary by scenario.
            A random matrix or technology moves the right-hand side with it.
    """
    require_sizes(n, m, n1, m1, N, seed)
    _require_options(density, conditioning, equalities, recourse_equalities, coupling, random)
    rng = np.random.default_rng(seed)
    x = on_grid(rng.uniform(0.5, 1.5, n))
    first = _first_stage(rng, x, m, min(round(equalities * m), n - 1, max(m - 1, 0)), density)
    equal = min(round(recourse_equalities * m1), n1 - 1)

    def varied(name: str, base: Array) -> Array:
        return on_grid(base * rng.uniform(0.8, 1.2, (N, *base.shape))) if name in random else base

    matrix = _sparse_normal(rng, m1, n1, density)
    matrix[np.arange(equal), np.arange(equal)] += 1  # for full rank at any density
    matrix = varied("matrix", matrix)
    if complete_recourse:
        # y = (1, …, 1) leaves the equalities alone and eases the other rows, at any length.
        matrix[..., -1] -= matrix.sum(axis=-1) + (np.arange(m1) >= equal)
    else:
        matrix[..., 0, :] = np.abs(matrix[..., 0, :])  # so Tx can exceed what y makes up for
    technology = varied("technology", on_grid(coupling * _sparse_normal(rng, m1, n, density)))
    rhs = _right_sides(rng, matrix, technology @ x, N, "rhs" in random)
    second = {
        "cost": varied("cost", on_grid(rng.uniform(0, 2, n1) if linear else rng.normal(size=n1))),
        "matrix": matrix,
        "row_lower": rhs if equal == m1 else np.where(np.arange(m1) < equal, rhs, -np.inf),
        "row_upper": rhs,
    }
    if not linear:
        first["hessian"] = _gram(_root(rng, n, conditioning, density)[:, : n // 2])
        second["hessian"] = _gram(_root(rng, n1, conditioning, density))
        if "hessian" in random:
            extra = on_grid(rng.uniform(0, 1, (N, 1, n1)))
            second["hessian"] = second["hessian"] + extra * np.eye(n1)
    return first, second, technology


def _first_stage(
    rng: np.random.Generator, x: Array, m: int, equal: int, density: float
) -> dict[str, Any]:
    matrix = _sparse_normal(rng, m, len(x), density)
    matrix[-1:] = 1.0
    upper = matrix @ x + on_grid(rng.uniform(0.5, 2, m)) * (np.arange(m) >= equal)
    return {
        "cost": on_grid(rng.normal(size=len(x))),
        "matrix": matrix,
        "row_lower": np.where(np.arange(m) < equal, upper, -np.inf),
        "row_upper": upper,
        "upper": np.inf if m else 4.0,
    }


def _right_sides(
    rng: np.random.Generator, matrix: Array, shift: Array, N: int, vary: bool
) -> Array:
    m1, n1 = matrix.shape[-2:]
    rhs = np.array(np.broadcast_to(shift, (N, m1)), order="C")
    usual = on_grid(rng.uniform(0.25, 0.75, n1))
    for start in range(0, N, 4096):  # in runs, so that the hidden y never all exist at once
        rows = slice(start, min(start + 4096, N))
        y = usual + vary * on_grid(rng.uniform(-0.25, 0.25, (rows.stop - start, n1)))
        rhs[rows] += y @ matrix.T if matrix.ndim == 2 else np.einsum("sij,sj->si", matrix[rows], y)
    return rhs


def _sparse_normal(rng: np.random.Generator, rows: int, columns: int, density: float) -> Array:
    return on_grid(rng.normal(size=(rows, columns))) * (rng.random((rows, columns)) < density)


def _root(rng: np.random.Generator, size: int, conditioning: float, density: float) -> Array:
    """Blocks of orthogonal columns, with squared lengths from 1 to `conditioning`."""
    blocks = np.array_split(np.arange(size), min(size, round(1 / density)))
    rotation = block_diag(*(np.linalg.qr(rng.normal(size=(len(b), len(b))))[0] for b in blocks))
    lengths = np.sqrt(rng.permutation(np.geomspace(1, conditioning, size)))
    return on_grid(rotation * lengths)[:, rng.permutation(size)]


def _gram(root: Array) -> Array:
    return root @ root.T


def _require_options(
    density: float,
    conditioning: float,
    equalities: float,
    recourse_equalities: float,
    coupling: float,
    random: Sequence[str],
) -> None:
    ranges = {
        "density": (density, 1e-6, 1),
        "conditioning": (conditioning, 1, 1e12),
        "equalities": (equalities, 0, 1),
        "recourse_equalities": (recourse_equalities, 0, 1),
        "coupling": (coupling, 0, 1e6),
    }
    for name, (value, least, most) in ranges.items():
        if not (isinstance(value, int | float) and least <= value <= most):
            raise InputError(f"{name} is {value!r}: choose a number from {least:g} to {most:g}")
    if isinstance(random, str) or not set(random) <= set(RANDOM_FIELDS):
        raise InputError(f"random is {random!r}: choose a list from {', '.join(RANDOM_FIELDS)}")
