"""Why a problem is infeasible or unbounded, in the user's names."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from lshaped.model.data import Array
from lshaped.model.instance import Instance
from lshaped.model.problem import Problem
from lshaped.model.risk import Risk
from lshaped.solving.answer import naming
from lshaped.solving.answer.conflicts import Conflict, find_conflict
from lshaped.solving.answer.naming import Naming
from lshaped.solving.answer.rays import Ray, find_ray
from lshaped.solving.answer.requirements import FIRST_STAGE
from lshaped.solving.front_end import front_end_of
from lshaped.solving.result import MOST_NAMED
from lshaped.support.clock import Clock, Stop
from lshaped.support.status import Status
from lshaped.support.text import printable


@dataclass(frozen=True)
class Reason:
    """See the fields `message`, `infeasible_scenarios` and `conflict` of `Result`."""

    message: str
    scenarios: tuple[int, ...] = ()
    conflict: tuple[tuple[Any, Any], ...] = ()


@dataclass(frozen=True)
class _Member:
    scenario: int | None
    label: Any
    words: str


def reason_for(stop: Stop, instance: Instance, risk: Risk, clock: Clock) -> Reason:
    """The status is already proven. If no more is found, the route's own words stand."""
    with suppress(Stop, KeyboardInterrupt):
        if stop.status == Status.INFEASIBLE:
            conflict = find_conflict(instance, stop.scenarios, clock)
            if conflict is not None and (members := [*dict.fromkeys(_members(instance, conflict))]):
                return _infeasibility(instance.problem, conflict, members)
        if stop.status == Status.UNBOUNDED:
            ray = find_ray(instance.model, risk, clock)
            if ray is not None and (message := _unboundedness(instance.problem, ray)):
                return Reason(message)
    return Reason(stop.message, stop.scenarios)


def _infeasibility(problem: Problem, conflict: Conflict, members: list[_Member]) -> Reason:
    requirements = conflict.requirements
    scenarios = tuple(np.setdiff1d(requirements.origins["scenario"], FIRST_STAGE).tolist())
    is_about_integers = conflict.finding.multipliers is None
    x = "whole x" if is_about_integers and problem.first.integer.any() else "x"
    message = f"the first stage's own rows and bounds leave no feasible {x}"
    if scenarios:
        together = " together" if len(scenarios) > 1 else ""
        counting = " (counting from 0)" if problem.scenario_names is None else ""
        which = _scenarios_in_words(problem, scenarios) + together + counting
        message = f"no {x} of the first stage is feasible for {which}"
        if is_about_integers and problem.second.integer.any():
            message += ", with its integer variables"
    places = [
        ("in the first stage" if s is None else f"in {_scenarios_in_words(problem, [s])}")
        + f", {', '.join(member.words for member in group)}"
        for s, group in groupby(members[:MOST_NAMED], lambda member: member.scenario)
    ]
    if len(members) > MOST_NAMED:
        places.append(f"and {len(members) - MOST_NAMED:,} more")
    message += f". These cannot all hold: {'; '.join(places)}"
    if not conflict.is_irreducible:
        message += ". The search was cut short, so fewer of them may conflict too"
    pairs = dict.fromkeys((member.scenario, member.label) for member in members)
    return Reason(message, scenarios, tuple(pairs))


def _members(instance: Instance, conflict: Conflict) -> Iterator[_Member]:
    """Those that are the user's own. A modelling layer may have added others."""
    problem, scaling, requirements = instance.problem, instance.scaling, conflict.requirements
    kinds = {  # (in the first stage, a bound): the names, and the user's units
        (True, False): (naming.first_rows(problem), 1 / scaling.first_rows),
        (True, True): (naming.first_columns(problem), scaling.x_units),
        (False, False): (naming.second_rows(problem), 1 / scaling.second_rows),
        (False, True): (naming.second_columns(problem), scaling.y_units),
    }
    multipliers = conflict.finding.multipliers
    conic = {row for cone in requirements.cones for row in range(cone.start, cone.rows.stop)}
    for row, (number, is_bound, position) in enumerate(requirements.origins.tolist()):
        scenario = None if number == FIRST_STAGE else number
        names, units = kinds[scenario is None, is_bound]
        ends = requirements.lower[row], requirements.upper[row]
        side = 0.0 if multipliers is None else multipliers[row]
        if not (names.is_shown(scenario, position) and np.isfinite(ends).any()):
            if is_bound:
                for name in front_end_of(problem).constraints_behind(scenario, position, side):
                    yield _Member(scenario, name, printable(name))
            continue
        words = printable(names.text(position, scenario))
        # A modelling layer moves terms across a row, so its bounds are not the user's numbers.
        if is_bound or not (row in conic or problem.front_end is not None):
            lower, upper = (end * units[position] + 0.0 for end in ends)
            words += f" {_range_in_words(lower, upper, side)}"
        yield _Member(scenario, names.label(position, scenario), words)


def _range_in_words(lower: float, upper: float, side: float) -> str:
    if lower == upper:
        return f"= {lower:.10g}"
    if upper == np.inf or (side > 0 and lower > -np.inf):
        return f">= {lower:.10g}"
    if lower == -np.inf or side < 0:
        return f"<= {upper:.10g}"
    return f"from {lower:.10g} to {upper:.10g}"


def _unboundedness(problem: Problem, ray: Ray) -> str:
    """Empty if the ray moves none of the user's own variables."""
    moving = np.flatnonzero(ray.y.any(axis=1))
    columns = naming.second_columns(problem)
    if not ray.x.any() and len(moving) == 1:
        scenario = int(ray.scenarios[moving[0]])
        own = _moves(columns, ray.y[moving], scenario)
        which = _scenarios_in_words(problem, [scenario])
        return own and f"the cost of {which} is unbounded at a feasible x, along the ray: {own}"
    stages = {
        "first": _moves(naming.first_columns(problem), ray.x[None]),
        "second": _moves(columns, ray.y),
    }
    moves = "; ".join(f"in the {name} stage, {each}" for name, each in stages.items() if each)
    return moves and f"the objective improves without end from a feasible x, along the ray: {moves}"


def _moves(columns: Naming, moves: Array, scenario: int | None = None) -> str:
    """`moves` has a row for each scenario."""
    rises, falls = moves.max(axis=0) > 0, moves.min(axis=0) < 0
    verbs = {(True, False): "rises", (False, True): "falls", (True, True): "rises or falls"}
    shown = [j for j in columns.shown.tolist() if rises[j] or falls[j]]
    return _listed(
        [f"{printable(columns.text(j, scenario))} {verbs[rises[j], falls[j]]}" for j in shown]
    )


def _scenarios_in_words(problem: Problem, scenarios: Sequence[int]) -> str:
    names = problem.scenario_names or ()
    listed = _listed([printable(names[s]) if s < len(names) else str(s) for s in scenarios])
    return f"scenario {listed}" if len(scenarios) == 1 else f"scenarios {listed}"


def _listed(words: list[str]) -> str:
    rest = f" and {len(words) - MOST_NAMED:,} more" if len(words) > MOST_NAMED else ""
    return ", ".join(words[:MOST_NAMED]) + rest
