"""Check that a Hessian is symmetric and semidefinite in every scenario."""

import numpy as np
import scipy.sparse as sp

from lshaped.model.data import Array, ScenarioMatrix
from lshaped.support.errors import InputError

_DENSE_LIMIT = 600  # variables, up to which a dense Cholesky factor is the quicker test
_ROUNDING = 1e-10  # the asymmetry and the negative curvature that pass, relative to the entries
_NOISE = 1e-14  # of the largest entry: the curvature that passes where the diagonal is zero


def require_convex(name: str, hessian: ScenarioMatrix, sign: float) -> None:
    """Raise unless `sign × hessian` is symmetric positive semidefinite, up to rounding."""
    if hessian.nnz == 0:
        return
    if np.array_equal(hessian.rows, hessian.columns):
        entries = hessian.entries
        if np.any(sign * entries.base < 0) or np.any(sign * entries.values < 0):
            raise _not_convex(name, sign)
        return
    for scenario in range(len(hessian.entries.values) if hessian.is_random else 1):
        small = hessian.shape[0] <= _DENSE_LIMIT
        matrix = sign * (hessian.dense(scenario) if small else hessian.at(scenario))
        where = f"{name} of scenario {scenario}" if hessian.is_random else name
        largest = abs(matrix).max()
        if abs(matrix - matrix.T).max() > _ROUNDING * largest:
            raise InputError(f"{where} is not symmetric: give both triangles, as in (H + H.T) / 2")
        # A shift relative to each diagonal entry keeps the test blind to the variables' units.
        shift = _ROUNDING * np.abs(matrix.diagonal()) + _NOISE * largest
        if largest > 0 and not (_dense_definite if small else _sparse_definite)(matrix, shift):
            raise _not_convex(where, sign)


def _dense_definite(matrix: Array, shift: Array) -> bool:
    try:
        np.linalg.cholesky(matrix + np.diag(shift))
    except np.linalg.LinAlgError:
        return False
    return True


def _sparse_definite(matrix: sp.csr_array, shift: Array) -> bool:
    from scipy.sparse.linalg import splu

    shifted = sp.csc_array(matrix + sp.diags_array(shift))
    try:
        factor = splu(shifted, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return False
    return bool(np.array_equal(factor.perm_r, factor.perm_c) and factor.U.diagonal().min() > 0)


def _not_convex(name: str, sign: float) -> InputError:
    needed, sense = ("positive", "min") if sign > 0 else ("negative", "max")
    return InputError(
        f"{name} makes the problem non-convex: "
        f"with sense={sense!r} it must be {needed} semidefinite"
    )
