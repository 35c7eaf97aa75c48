"""What the commands print."""

import dataclasses
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lshaped.analysis.evaluation import Evaluation
from lshaped.analysis.summary import plan_table
from lshaped.model.data import Array
from lshaped.support.status import status_in_words
from lshaped.support.tables import Table
from lshaped.support.text import aligned

_MOST_BITS = 14_000  # Python writes no longer integer, and a count of scenarios can be one


def print_json(fields: dict[str, Any]) -> None:
    print(json.dumps(_plain(fields), allow_nan=False))


def public_fields(record: Any) -> dict[str, Any]:
    """A policy is no data to print: it has a file of its own."""
    names = [field.name for field in dataclasses.fields(record) if field.name != "policy"]
    return {name: getattr(record, name) for name in names if not name.startswith("_")}


def _plain(value: Any) -> Any:
    """Strict JSON has no infinity and no NaN."""
    if dataclasses.is_dataclass(value):
        value = public_fields(value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, int) and value.bit_length() > _MOST_BITS:
        return None
    return None if isinstance(value, float) and not math.isfinite(value) else value


def by_name(names: Sequence[str], x: Array | None) -> dict[str, float] | None:
    return None if x is None else dict(zip(names, x.tolist(), strict=True))


def print_table(table: Table) -> None:
    print(f"\n{table}", flush=True)


def print_plan(plan: dict[str, float] | None) -> None:
    if plan is not None:
        print_table(plan_table(plan))


def plan_outcome(evaluation: Evaluation) -> tuple[str, str]:
    """A status for a given plan, and its reason."""
    scenarios = evaluation.infeasible_scenarios
    if math.isinf(evaluation.first_stage_cost):
        return "infeasible", "the plan breaks the first stage's own limits"
    if len(scenarios):
        return "infeasible", f"in {len(scenarios)} scenario(s), starting with number {scenarios[0]}"
    if math.isnan(evaluation.objective):
        return "numerical_error", "no library could solve one of the scenarios"
    if math.isinf(evaluation.objective):
        return "unbounded", "a scenario's objective improves without end"
    return "feasible", ""


def evaluation_in_words(evaluation: Evaluation) -> str:
    numbers = {
        "objective": evaluation.objective,
        "first stage": evaluation.first_stage_cost,
        "value at risk": evaluation.value_at_risk,
    }
    return aligned(
        {"status": status_in_words(*plan_outcome(evaluation))}
        | {name: f"{value:.10g}" for name, value in numbers.items() if value is not None}
    )
