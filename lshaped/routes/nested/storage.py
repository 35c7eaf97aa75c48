"""Findings as named arrays, for a checkpoint or a saved policy. They are in the user's units."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lshaped.model.data import Array
from lshaped.routes.nested.chain import Chain
from lshaped.routes.nested.cost_to_go import OPTIMALITY
from lshaped.routes.nested.findings import Decisions, Findings


def as_arrays(findings: Findings) -> dict[str, Any]:
    """A cut names the first outcome of its group, so that groups are free to be numbered anew."""
    chain, arrays = findings.chain, {"paths": np.array(findings.paths)}
    for t, link in enumerate(chain.links[:-1]):
        cuts, units = findings.futures[t].pool.cuts, _state_units(chain, t)
        table = np.column_stack([cuts.slopes / units, cuts.intercepts])
        arrays[f"cuts_{t}"] = table * abs(chain.objective_unit)
        arrays[f"after_{t}"] = np.unique(link.groups, return_index=True)[1][cuts.group]
        arrays[f"infeasible_{t}"] = cuts.scenario
        arrays[f"visited_{t}"] = findings.visited[t] * units
    for t, made in enumerate(findings.plan):
        arrays[f"outcomes_{t}"] = made.outcomes
        table = np.column_stack([made.states, made.costs, made.decisions, made.duals])
        arrays[f"plan_{t}"] = table * _plan_units(chain, t)
    return arrays


def from_arrays(chain: Chain, arrays: Mapping[str, Any]) -> Findings:
    """Raises `ValueError` or `KeyError` for arrays that do not fit the problem."""
    findings = Findings.none(chain)
    findings.paths = max(int(arrays["paths"]), 0)
    for t, link in enumerate(chain.links[:-1]):
        units = _state_units(chain, t)
        table = _numbers(arrays[f"cuts_{t}"], len(units) + 1) / abs(chain.objective_unit)
        after = _outcomes(arrays[f"after_{t}"], len(table), 0, link.n_outcomes)
        later = chain.links[t + 1].n_outcomes
        origins = _outcomes(arrays[f"infeasible_{t}"], len(table), OPTIMALITY, later)
        findings.futures[t].add(table[:, :-1] * units, table[:, -1], link.groups[after], origins)
        findings.visited[t] = _numbers(arrays[f"visited_{t}"], len(units)) / units
    for t, link in enumerate(chain.links):
        if f"plan_{t}" not in arrays:
            break
        units = _plan_units(chain, t)
        table = _numbers(arrays[f"plan_{t}"], len(units), unchecked=link.stage.n_rows) / units
        outcomes = _outcomes(arrays[f"outcomes_{t}"], len(table), 0, link.n_outcomes)
        edges = np.cumsum([link.technology.shape[1], 1, link.stage.n_columns])
        states, costs, decisions, duals = np.hsplit(table, edges)
        findings.plan.append(Decisions(states, outcomes, costs[:, 0], decisions, duals))
    return findings


def _state_units(chain: Chain, t: int) -> Array:
    return chain.units[t][chain.links[t].state]


def _plan_units(chain: Chain, t: int) -> Array:
    unit, states = chain.objective_unit, _state_units(chain, t - 1) if t else np.empty(0)
    return np.concatenate([states, [unit], chain.units[t], unit * chain.row_factors[t]])


def _numbers(array: Any, width: int, unchecked: int = 0) -> Array:
    """The last columns may be duals, which are NaN where they are not known."""
    if array.ndim != 2 or array.shape[1] != width or array.dtype != np.float64:
        raise ValueError("its arrays do not fit the problem")
    if not np.isfinite(array[:, : width - unchecked]).all():
        raise ValueError("it holds NaN or infinity")
    return array


def _outcomes(array: Any, count: int, least: int, stop: int) -> Any:
    if (
        array.shape != (count,)
        or array.dtype.kind != "i"
        or np.any((array < least) | (array >= stop))
    ):
        raise ValueError("its outcomes do not fit the problem")
    return array.astype(np.int64)
