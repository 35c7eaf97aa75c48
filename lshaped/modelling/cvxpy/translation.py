"""One stage, from the user's expressions to a checked `Stage`."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.modelling.cvxpy.comparison import Comparison, Sources
from lshaped.modelling.cvxpy.conic_form import ConicForm, NotAffineError, compile_each, compile_once
from lshaped.modelling.cvxpy.reduction import Reduction, reduced, unreduced
from lshaped.modelling.cvxpy.rewriting import Rewriter, Rewritten
from lshaped.modelling.cvxpy.stages import Converted, convert
from lshaped.modelling.cvxpy.statement import Statement
from lshaped.modelling.cvxpy.values import Values
from lshaped.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Translation:
    statement: Statement
    variables: tuple[cp.Variable, ...]  # the stage's own, which are its first columns
    reduction: Reduction
    converted: Converted
    sources: Sources
    comparison: Comparison
    in_x: Indices  # for each entry of the conic form's z, its column of an earlier stage, or −1

    def origins(self) -> tuple[Indices, Indices]:
        """The rows of the reduced form that stand for an entry of a rule, and those entries."""
        combination, form = self.reduction.combination, self.reduction.form
        uses = combination.tocsc()[:, self.sources.rows].sorted_indices().tocoo()
        # A row that went into a cone is known by the first of that cone's rows.
        is_first = (uses.row < form.n_linear) | (np.diff(uses.col, prepend=-1) != 0)
        return uses.row[is_first].astype(np.int64), self.sources.entries[uses.col[is_first]]

    def rows_and_entries(self) -> tuple[Indices, Indices]:
        """The `origins` that are rows of the stage."""
        kept, (rows, entries) = self.converted.kept, self.origins()
        return (np.cumsum(kept) - 1)[rows[kept[rows]]], entries[kept[rows]]

    def conic_point(self, scenario: int, x: Array, own: Array) -> Array:
        """The z that a plan and the stage's own columns make."""
        z, columns = np.zeros(len(self.in_x)), self.converted.columns
        z[columns[columns < len(z)]] = own[columns < len(z)]
        z[self.in_x >= 0] = x[self.in_x[self.in_x >= 0]]
        return self.reduction.restored(z, scenario)


def translate(
    statement: Statement,
    values: Values,
    rewriter: type[Rewriter],
    own: tuple[cp.Variable, ...],
    first: Translation | None = None,
) -> Translation:
    """The stage's `own` variables come first among its columns, then cvxpy's auxiliaries."""
    rewritten = rewriter(values).stage(statement)
    count = (values.count or 1) if first else 1
    form, sources, comparison = _checked_form(statement, values, rewritten, count)
    mine, theirs = _positions(form, own), _positions(form, first.variables if first else ())
    in_x = np.full(form.size, -1)
    in_x[theirs[theirs >= 0]] = np.flatnonzero(theirs >= 0)
    reduction = reduced(form) if rewriter.reduces else unreduced(form)
    auxiliary = np.setdiff1d(np.flatnonzero(in_x < 0), np.append(mine, reduction.eliminated))
    mine[mine < 0] = form.size + 1 + np.arange(np.count_nonzero(mine < 0))
    n = first.converted.stage.n_columns if first else 0
    order = np.concatenate([mine, auxiliary])
    converted = convert(reduction.form, in_x, n, order, first is None, rewriter.reduces)
    return Translation(statement, own, reduction, converted, sources, comparison, in_x)


def _checked_form(
    statement: Statement, values: Values, rewritten: Rewritten, count: int
) -> tuple[ConicForm, Sources, Comparison]:
    """The quick way to compile is tried first, and the slow way if its form is not the model."""
    scenarios = _telling_scenarios(values, count)
    for compile_stage in (compile_once, compile_each):
        try:
            form = compile_stage(rewritten, count)
        except NotAffineError:
            continue
        _require_finite(form, statement, values)
        sources = Sources.of(statement, rewritten, form)
        comparison = Comparison(statement, values, form, sources, scenarios)
        mismatch = comparison.mismatch()
        if mismatch is None:
            return form, sources, comparison
    raise InputError(
        f"cvxpy's conic form is not the model as written: {mismatch}. Write that part another way"
    )


def _telling_scenarios(values: Values, count: int) -> list[int]:
    """The first, the last, and those whose data is least and greatest."""
    totals = np.zeros(count)
    for table in values.random.values() if count > 1 else ():
        finite = np.where(np.isfinite(table), table, 0.0).reshape(count, -1)
        totals += finite.sum(axis=1) / (np.abs(finite).max(initial=0.0) or 1.0)
    return sorted({0, count - 1, int(totals.argmin()), int(totals.argmax())})


def _require_finite(form: ConicForm, statement: Statement, values: Values) -> None:
    if not form.is_finite:
        names = [each.name() for each, table in values.random.items() if np.isinf(table).any()]
        source = f"scenarios[{names[0]}]" if names else f"the data of {statement.name}"
        raise InputError(
            f"{source} contains NaN or infinity. Infinity can only switch off an inequality, "
            "as in y <= inf"
        )


def _positions(form: ConicForm, variables: tuple[cp.Variable, ...]) -> Indices:
    """Of each entry of the variables in z, or −1."""
    positions = [np.empty(0, np.int64)]
    for variable in variables:
        start = form.columns.get(variable)
        positions.append(
            np.full(variable.size, -1) if start is None else start + np.arange(variable.size)
        )
    return np.concatenate(positions)
