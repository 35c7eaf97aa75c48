"""What a policy did along some paths."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sized
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from lshaped.model import validation
from lshaped.model.data import Array, Indices
from lshaped.routes.nested.chain import Chain
from lshaped.routes.nested.findings import Estimate
from lshaped.routes.nested.passes import Step
from lshaped.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


class Simulation:
    """The `costs` of the paths, with their `mean` and its 95% `halfwidth`, and their `outcomes`.

    Costs are discounted totals with the constant. A path that meets a stage with no feasible
    decision ends there, and its cost is infinite.
    """

    def __init__(
        self, chain: Chain, outcomes: Indices, follow: Callable[[bool], Iterator[Step]]
    ) -> None:
        """`follow` goes along the paths, with or without the decisions and duals."""
        self._chain, self._follow, self.outcomes = chain, follow, outcomes
        costs = np.full(len(outcomes), chain.constant)
        for t, step in enumerate(follow(False)):
            costs[step.paths] += chain.problem.discount**t * step.answers.costs[step.rows]
        self.costs: Array = costs * chain.objective_unit
        estimate = Estimate.of(self.costs)
        self.mean, self.halfwidth = estimate.mean, estimate.halfwidth

    @cached_property
    def decisions(self) -> pd.DataFrame:
        """A row for each path and stage, and a column for each variable of any stage.

        The tables can be large, so each is made on first use, by following the paths again.
        """
        stages, units = self._chain.problem.stages, self._chain.units
        return self._table("decisions", [stage.column_names for stage in stages], [*units])

    @cached_property
    def prices(self) -> pd.DataFrame:
        """As `decisions`, with the dual of each row: given the path so far, and not discounted."""
        chain = self._chain
        units = [factors * chain.objective_unit for factors in chain.row_factors]
        return self._table("duals", [stage.row_names for stage in chain.problem.stages], units)

    def __repr__(self) -> str:
        failed = np.count_nonzero(np.isinf(self.costs))
        outcome = (
            f"{failed:,} infeasible" if failed else f"mean {self.mean:.7g} ± {self.halfwidth:.2g}"
        )
        return f"<Simulation: {len(self.costs):,} paths, {outcome}>"

    def _table(self, name: str, names: list[Any], units: list[Array]) -> pd.DataFrame:
        import pandas as pd

        count, columns, places = len(self.outcomes), dict[Any, int](), []
        for labels, each in zip(names, units, strict=True):
            if labels is None or labels == tuple(map(str, range(len(each)))):
                labels = range(len(each))
            places.append([columns.setdefault(label, len(columns)) for label in labels])
        table = np.full((count, len(units), len(columns)), np.nan)
        for t, step in enumerate(self._follow(True)):
            is_decided = step.answers.costs[step.rows] < np.inf
            values = getattr(step.answers, name)[step.rows[is_decided]] * units[t] + 0.0
            table[step.paths[is_decided, None], t, places[t]] = values
        index = pd.MultiIndex.from_product(
            [range(count), range(len(units))], names=["path", "stage"]
        )
        return pd.DataFrame(table.reshape(len(index), len(columns)), index, [*columns], copy=False)


def outcomes_of(chain: Chain, paths: Any, seed: int) -> Indices:
    """A row for each path, drawn or else checked."""
    if not isinstance(paths, Sized):
        validation.require_count("paths", paths, 1)
        return _drawn(chain, np.random.default_rng(seed).random((paths, len(chain))))
    numbers = validation.as_numbers("paths", paths)
    if numbers.ndim != 2 or numbers.shape[1] != len(chain) or not len(numbers):
        raise InputError(
            f"paths has shape {numbers.shape}: give their number, or a row of outcomes for each, "
            f"with a column for each of the {len(chain)} stages"
        )
    counts = np.array(chain.problem.n_outcomes)
    if len(
        wrong := np.argwhere(~((numbers >= 0) & (numbers < counts) & (numbers == numbers.round())))
    ):
        path, t = wrong[0]
        raise InputError(
            f"paths[{path}][{t}] is {numbers[path, t]:g}, but the outcomes of stage {t} run from 0 "
            f"to {counts[t] - 1}"
        )
    return numbers.astype(np.int64)


def _drawn(chain: Chain, uniforms: Array) -> Indices:
    outcomes = np.zeros(uniforms.shape, np.int64)
    for t in range(1, len(chain)):
        groups = chain.links[t - 1].groups[outcomes[:, t - 1]]
        outcomes[:, t] = chain.branches[t].draw(groups, uniforms[:, t])
    return outcomes
