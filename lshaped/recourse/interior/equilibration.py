"""Units in which the start and the regularization of the interior-point method make sense.

They are its own, on top of the solver's: its answers are checked in those.
"""

import numpy as np

from lshaped.model.data import Array
from lshaped.model.equilibration import Entries
from lshaped.model.problem import Problem
from lshaped.model.scaling import Scaling, cost_sizes

_ROUNDS = 3
_NEGLIGIBLE = 1e-9  # beside the largest of its kind, a smaller number has no say in the units
_NEAR_INFINITE = 1e9  # a bound beyond this stands for none


def fine_scaling(model: Problem) -> Scaling:
    """Brings the entries of [A 0; T W] near 1, and then the usual bound and the usual cost."""
    stages = [model.first, model.second]
    entries = Entries.of(stages, [model.technology])
    entries = entries.only(entries.sizes > _NEGLIGIBLE * entries.largest_in_rows()[entries.rows])
    logs = entries.column_logs(_ROUNDS)
    rows: Array = np.exp2(np.round(-np.log2(entries.largest_in_rows(2.0**logs))))
    columns = 2.0 ** np.round(logs)
    size = _usual_bound(model, rows, columns)
    rows, columns = rows / size, columns * size
    n, m = model.first.n_columns, model.first.n_rows
    return Scaling(
        columns[:n], columns[n:], rows[:m], rows[m:], _usual(cost_sizes(stages, columns))
    )


def _usual_bound(model: Problem, rows: Array, columns: Array) -> float:
    """Rows say more about the size of a solution than bounds on columns do."""
    stages = (model.first, model.second)

    def sizes(names: tuple[str, str], factors: Array) -> Array:
        each = [[getattr(stage, name).magnitudes() for stage in stages] for name in names]
        found = np.array([np.concatenate(parts) for parts in each])
        return (np.where(found < _NEAR_INFINITE, found, 0.0) * factors).ravel()

    of_rows = sizes(("row_lower", "row_upper"), rows)
    return _usual(of_rows if of_rows.any() else sizes(("lower", "upper"), 1 / columns))


def _usual(sizes: Array) -> float:
    """The geometric mean of those that are neither zero nor noise, as a power of two."""
    sizes = sizes[sizes > _NEGLIGIBLE * sizes.max(initial=0.0)]
    return float(2.0 ** np.round(np.log2(sizes).mean())) if len(sizes) else 1.0
