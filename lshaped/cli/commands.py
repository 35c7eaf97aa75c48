"""One function for each command. Each returns the exit code."""

import json
import logging
import math
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any

import lshaped
from lshaped import InputError, Status
from lshaped.cli.output import (
    Progress,
    by_name,
    evaluation_in_words,
    plan_outcome,
    print_json,
    print_plan,
)
from lshaped.model.data import Array
from lshaped.model.validation import as_plan, in_order
from lshaped.smps.core import OBJECTIVE
from lshaped.smps.laws import Target
from lshaped.smps.reader import SmpsDistribution
from lshaped.solving.log import describe
from lshaped.support.files import read_text

_SOLVE_OPTIONS = (
    "method",
    "backend",
    "rel_tol",
    "abs_tol",
    "time_limit",
    "max_iterations",
    "threads",
)


def solve(arguments: Namespace) -> int:
    law, risk = _read(arguments), _risk(arguments)
    undrawn = arguments.scheduler and arguments.sample is not None
    problem = (
        lshaped.Sample(law, arguments.sample, arguments.seed)
        if undrawn
        else _problem(law, arguments)
    )
    with _cluster(arguments.scheduler) as client, redirect_stdout(sys.stderr):
        result = lshaped.solve(
            problem,
            risk=risk,
            checkpoint=arguments.checkpoint,
            client=client,
            **_options(arguments),
        )
    _report(arguments, result, vars(result), by_name(law.plan_names, result.x))
    return int(result.status != Status.OPTIMAL)


def info(arguments: Namespace) -> int:
    law = _read(arguments)
    example = lshaped.Sample(law, 100).draw()  # enough to see the sizes and ranges
    random = Counter(_kind(law, target) for each in law.laws for target in each.targets)
    if arguments.json:
        first, second = example.first, example.second
        sizes = {
            "n": first.n_columns,
            "m": first.n_rows,
            "n1": second.n_columns,
            "m1": second.n_rows,
        }
        print_json({"sense": law.sense, **sizes, "scenarios": law.count, "random": dict(random)})
        return 0
    count = law.count_in_words() + (
        "" if law.can_hold(law.count) else ": too many to list, so use --sample"
    )
    print(
        describe(
            example,
            count
            if arguments.sample is None
            else f"{arguments.sample}, sampled from {law.count_in_words()}",
        )
    )
    listed = ", ".join(f"{number} in {kind}" for kind, number in random.items())
    print(
        f"{'random':<14}"
        + (f"{listed}; {law.dimension} independent law(s)" if random else "nothing")
    )
    return 0


def evaluate(arguments: Namespace) -> int:
    law = _read(arguments)
    plan = _read_plan(Path(arguments.plan), law.plan_names)
    evaluation = lshaped.evaluate(_problem(law, arguments), plan, risk=_risk(arguments))
    status, message = plan_outcome(evaluation)
    fields = {"status": status, "message": message, **vars(evaluation)}
    _report(arguments, evaluation_in_words(evaluation), fields)
    return int(not math.isfinite(evaluation.objective))


def analyze(arguments: Namespace) -> int:
    law = _read(arguments)
    problem = _problem(law, arguments)
    with redirect_stdout(sys.stderr):
        analysis = lshaped.analyze(problem, **_options(arguments))
    result = analysis.result
    fields = {"status": result.status, "message": result.message, **vars(analysis)}
    fields["mean_value_x"] = by_name(law.plan_names, analysis.mean_value_x)
    del fields["result"]
    _report(arguments, analysis, fields | {"x": None}, by_name(law.plan_names, result.x))
    return int(
        result.status != Status.OPTIMAL or math.isnan(analysis.ws) or math.isnan(analysis.eev)
    )


def saa(arguments: Namespace) -> int:
    law = _read(arguments)
    with _cluster(arguments.scheduler) as client, redirect_stdout(sys.stderr):
        estimate = lshaped.saa(
            law,
            arguments.sample,
            arguments.replications,
            seed=arguments.seed,
            sampling=arguments.sampling,
            evaluation_sample=arguments.evaluation_sample,
            client=client,
            verbose=True,
            **{name: getattr(arguments, name) for name in _SOLVE_OPTIONS},
        )
    fields = vars(estimate) | {"gap": estimate.gap, "gap_interval": estimate.gap_interval}
    fields["replications"] = [result.objective for result in estimate.replications]
    _report(arguments, estimate, fields, by_name(law.plan_names, estimate.x))
    return int(estimate.status != Status.OPTIMAL)


def _read(arguments: Namespace) -> SmpsDistribution:
    sense = "max" if arguments.maximize else None
    return lshaped.read_distribution(
        arguments.path, sense=sense, normalize=arguments.normalize, relax=arguments.relax
    )


def _problem(law: SmpsDistribution, arguments: Namespace) -> lshaped.Problem:
    return (
        law.listed() if arguments.sample is None else law.sampled(arguments.sample, arguments.seed)
    )


def _options(arguments: Namespace) -> dict[str, Any]:
    shown = {"verbose": True} if arguments.verbose else {"callback": Progress()}
    return {name: getattr(arguments, name) for name in _SOLVE_OPTIONS} | shown


def _risk(arguments: Namespace) -> lshaped.CVaR | None:
    if arguments.cvar is None and arguments.cvar_weight is not None:
        raise InputError("--cvar-weight needs --cvar ALPHA")
    weight = 1.0 if arguments.cvar_weight is None else arguments.cvar_weight
    return None if arguments.cvar is None else lshaped.CVaR(arguments.cvar, weight)


def _report(
    arguments: Namespace,
    summary: object,
    fields: dict[str, Any],
    plan: dict[str, float] | None = None,
) -> None:
    if arguments.json:
        print_json(fields if plan is None else fields | {"x": plan})
    else:
        print(summary)
        print_plan(plan)


def _kind(law: SmpsDistribution, target: Target) -> str:
    if target.kind != "entry":
        return {"rhs": "right-hand sides", "range": "ranges", "hessian": "H"}.get(
            target.kind, "bounds"
        )
    return (
        "costs"
        if target.row == OBJECTIVE
        else "W"
        if law.template.split.second_columns[target.column]
        else "T"
    )


def _read_plan(path: Path, names: list[str]) -> Array:
    try:
        plan = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    if isinstance(plan, dict) and isinstance(plan.get("x"), dict):
        plan = plan["x"]
    if not isinstance(plan, dict):
        raise InputError(f"{path}: give a JSON object of values by name, such as {names[0]!r}")
    return as_plan(str(path), in_order(str(path), plan, names), len(names))


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install lshaped with its extra [dask]") from None
    for name in ("distributed", "distributed.client"):  # our own message says it all
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({error})"
        ) from None
    try:
        yield client
    finally:
        with suppress(Exception):  # the scheduler may be gone, and the result still counts
            client.close(timeout=2)
