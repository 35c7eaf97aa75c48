"""Where all costs are multiples of one step, a better solution is better by a full step."""

import numpy as np

from lshaped.kernels.integer.path import Path
from lshaped.kernels.jit import routine
from lshaped.kernels.linear.basis import Columns
from lshaped.kernels.scenario import Current, Scenarios

_FINEST_STEP = 1e-6  # one below this saves no node, so the search for it ends


@routine
def cost_step(data: Scenarios, now: Current, columns: Columns, path: Path) -> float:
    """Of the solutions whose continuous part is a vertex. It is 0 if there is none."""
    step = 0.0
    for j in range(len(path.is_integer)):
        if now.cost[j] != 0 and now.lower[j] < now.upper[j]:
            unit = 1.0 if path.is_integer[j] else _slack_step(data, now, columns, path, j)
            step = _common_divisor(step, now.cost[j] * unit)
            if unit == 0 or step < _FINEST_STEP:
                return 0.0
    return step


@routine
def _slack_step(data: Scenarios, now: Current, columns: Columns, path: Path, j: int) -> float:
    """Of a continuous variable that only takes up the slack of one row of integer variables."""
    if columns.start[j + 1] != columns.start[j] + 1:
        return 0.0
    i, own = columns.rows[columns.start[j]], columns.entries[columns.start[j]]
    slack = len(path.is_integer) + i
    step = 0.0
    for end in (now.lower[slack], now.upper[slack], own * now.lower[j], own * now.upper[j]):
        if np.isfinite(end):
            step = _common_divisor(step, end)
    for k in range(data.row_start[i], data.row_start[i + 1]):
        if path.is_integer[data.row_columns[k]]:
            step = _common_divisor(step, now.entries[k])
        elif data.row_columns[k] != j:
            return 0.0
    return float(step / abs(own)) if own != 0 else 0.0


@routine
def _common_divisor(a: float, b: float) -> float:
    """Euclid's algorithm, which is exact in floating point."""
    a, b = abs(a), abs(b)
    while b > 0:
        a, b = b, np.fmod(a, b)
    return a
