"""One function for each command. Each returns the exit code."""

import logging
import math
import sys
import time
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any, cast

import lshaped
from lshaped import InputError, Status
from lshaped.analysis.csv_files import SOLUTION, require_free
from lshaped.cli import simulation
from lshaped.cli.output import (
    by_name,
    evaluation_in_words,
    plan_outcome,
    print_json,
    print_plan,
    print_table,
    public_fields,
)
from lshaped.cli.plan_file import read_plan
from lshaped.cli.progress import showing_progress
from lshaped.cli.sources import Source, read_source
from lshaped.cli.summary import print_scenarios_and_prices
from lshaped.solving.log import describe
from lshaped.solving.result import conflict_tables
from lshaped.support.text import printable

_SOLVE_OPTIONS = (
    "method",
    "first_point",
    "backend",
    "rel_tol",
    "abs_tol",
    "time_limit",
    "max_iterations",
    "threads",
)


def solve(arguments: Namespace) -> int:
    source = read_source(arguments)
    result = (_solve_two_stages if source.n_stages == 2 else _solve_more_stages)(source, arguments)
    return int(result.status not in (Status.OPTIMAL, Status.CONVERGED))


def _solve_two_stages(source: Source, arguments: Namespace) -> lshaped.Result:
    if arguments.policy is not None:
        raise InputError("--policy is for more than two stages: with two, --out writes the answer")
    if arguments.out is not None:
        require_free(arguments.out, SOLUTION)  # before a long solve, not after it
    problem: lshaped.Problem | lshaped.Sample
    if arguments.scheduler and arguments.sample is not None:
        problem = lshaped.Sample(source.distribution(), arguments.sample, arguments.seed)
        names = _plan_names(problem.draw(0, 1))
    else:
        problem = _two_stage_problem(source, arguments)
        names = _plan_names(problem)
    result = _solve_and_report(problem, names, arguments)
    if arguments.out is not None:
        _write_tables(arguments, problem, result)
    # A problem that needs a cluster is too large to go through again on this machine.
    elif result.status == Status.OPTIMAL and not (arguments.json or arguments.scheduler):
        assert isinstance(problem, lshaped.Problem)
        print_scenarios_and_prices(problem, result, arguments.threads, arguments.time_limit)
    return result


def _solve_more_stages(source: Source, arguments: Namespace) -> lshaped.Result:
    simulation.require_outputs(arguments)
    problem = source.problem(arguments.sample, arguments.seed)
    names = _plan_names(problem)
    result = _solve_and_report(problem, names, arguments, seed=arguments.seed)
    simulation.write_outputs(arguments, result, names)
    return result


def _solve_and_report(
    problem: Any, names: list[str], arguments: Namespace, **options: Any
) -> lshaped.Result:
    options |= _options(arguments) | {"risk": _risk(arguments), "checkpoint": arguments.checkpoint}
    with _cluster(arguments.scheduler) as client, showing_progress(arguments.verbose):
        result = lshaped.solve(problem, client=client, **options)
    _report(arguments, result, public_fields(result), by_name(names, result.x))
    if not arguments.json:
        for table in conflict_tables(result):
            print_table(table)
    return result


def _write_tables(
    arguments: Namespace, problem: "lshaped.Problem | lshaped.Sample", result: lshaped.Result
) -> None:
    if result.x is None:
        warnings.warn(f"there is no plan, so {arguments.out} is left as it was", stacklevel=1)
        return
    from lshaped.analysis.solution import details_of  # it imports pandas, which is slow

    solution = lshaped.solution(problem, result, threads=arguments.threads)
    solution.to_csv(arguments.out)
    if not arguments.json:
        for table in details_of(solution):
            print_table(table)
        print(f"\nThe full tables are in {printable(arguments.out)}")


def info(arguments: Namespace) -> int:
    overview = read_source(arguments).overview(arguments.sample)
    example = overview.example
    if arguments.json:
        first, *later = example.stages
        sizes: dict[str, Any] = {
            "n": first.n_columns,
            "m": first.n_rows,
            "n1": max(stage.n_columns for stage in later),
            "m1": max(stage.n_rows for stage in later),
        }
        if len(later) > 1:
            sizes["stages"] = example.n_stages
        if any(integer := [int(stage.integer.sum()) for stage in example.stages]):
            sizes["integer"] = integer
        counts = {"scenarios": overview.scenarios, "random": overview.random}
        print_json({"sense": example.sense, **sizes, **counts})
    else:
        print(describe(example, overview.scenarios_in_words))
        print(f"{'random':<14}{overview.random_in_words}")
    return 0


def compile(arguments: Namespace) -> int:
    from lshaped import kernels

    print("Compiling the numerical kernels, or loading those that are cached.", flush=True)
    start = time.perf_counter()
    kernels.compile_all()
    print(f"Done in {time.perf_counter() - start:.1f} s. Later solves load them from the cache.")
    return 0


def evaluate(arguments: Namespace) -> int:
    problem = _two_stage_problem(read_source(arguments), arguments)
    plan = read_plan(Path(arguments.plan), _plan_names(problem))
    evaluation = lshaped.evaluate(problem, plan, risk=_risk(arguments))
    status, message = plan_outcome(evaluation)
    fields = {"status": status, "message": message, **public_fields(evaluation)}
    _report(arguments, evaluation_in_words(evaluation), fields)
    return int(not math.isfinite(evaluation.objective))


def analyze(arguments: Namespace) -> int:
    problem = _two_stage_problem(read_source(arguments), arguments)
    names = _plan_names(problem)
    with showing_progress(arguments.verbose):
        analysis = lshaped.analyze(problem, **_options(arguments))
    result = analysis.result
    fields = {"status": result.status, "message": result.message, **public_fields(analysis)}
    fields["mean_value_x"] = by_name(names, analysis.mean_value_x)
    del fields["result"]
    _report(arguments, analysis, fields | {"x": None}, by_name(names, result.x))
    return int(
        result.status != Status.OPTIMAL or math.isnan(analysis.ws) or math.isnan(analysis.eev)
    )


def saa(arguments: Namespace) -> int:
    source = read_source(arguments)
    _require_two_stages(source, arguments)
    law = source.distribution()
    names = _plan_names(lshaped.Sample(law, 1).draw())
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
    fields = public_fields(estimate) | {"gap": estimate.gap, "gap_interval": estimate.gap_interval}
    fields["replications"] = [result.objective for result in estimate.replications]
    _report(arguments, estimate, fields, by_name(names, estimate.x))
    return int(estimate.status != Status.OPTIMAL)


def _two_stage_problem(source: Source, arguments: Namespace) -> lshaped.Problem:
    _require_two_stages(source, arguments)
    return cast(lshaped.Problem, source.problem(arguments.sample, arguments.seed))


def _require_two_stages(source: Source, arguments: Namespace) -> None:
    if source.n_stages > 2:
        raise InputError(
            f"`lshaped {arguments.command}` takes a problem of two stages, and this has "
            f"{source.n_stages}. `lshaped solve --out FOLDER` simulates its policy"
        )


def _plan_names(problem: lshaped.Problem | lshaped.Multistage) -> list[str]:
    names = problem.stages[0].column_names or range(problem.n_decisions)
    return [str(name) for name in names[: problem.n_decisions]]


def _options(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in (*_SOLVE_OPTIONS, "verbose")}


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
