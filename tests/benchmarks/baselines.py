"""The fastest correct extensive form, with every advantage that a careful user would give it.

Building it is not timed. Each library first gets a loose tolerance, may use both cores, and
counts as correct within 1e-5. A library is stopped once it has lost. One that fails is named, and
earns us no ratio. One that disagrees with our objective fails the benchmark, unless its own
residuals explain the difference and another library agrees with us.
"""

import math
import multiprocessing
import statistics
from typing import NamedTuple

import numpy as np

from lshaped.backends import adapter
from lshaped.backends.certificate import certify
from lshaped.backends.formulations import extensive_form
from lshaped.backends.highs import INTERIOR_POINT
from lshaped.support.clock import Clock
from tests.benchmarks.conftest import stopwatch

LIBRARIES = {
    "HiGHS simplex": ("highs", 0, [1e-7]),
    "HiGHS interior point": ("highs", INTERIOR_POINT, [1e-7]),
    "PIQP": ("piqp", 0, [1e-6, 1e-8]),
    "Clarabel": ("clarabel", 0, [1e-6, 1e-8]),
    "OSQP": ("osqp", 0, [1e-5, 1e-7]),
}
# OSQP is first-order. It can win on dense QPs, and only burns its time limit on anything else.
SECOND_ORDER = [name for name in LIBRARIES if name != "OSQP"]
AGREEMENT = 1e-5  # relative
SOLVED, OVER, FAILED, INACCURATE = "solved", "over", "failed", "inaccurate"

_processes = multiprocessing.get_context("forkserver")
_processes.set_forkserver_preload([__name__, "piqp", "clarabel"])


class Claim(NamedTuple):
    """A rival's objective, and the range of the optimum that its residuals prove."""

    objective: float
    lower: float = -math.inf
    upper: float = math.inf


class Outcome(NamedTuple):
    status: str
    seconds: float = math.nan  # the limit, for a rival that was stopped
    claim: Claim | None = None


def race(problem, result, seconds, limit, favourite, names=SECOND_ORDER):
    """A line for the summary, and their seconds. The favourite only sets the order."""
    assert result.status == "optimal"
    assert problem.sense == "min", "extensive_form takes a minimisation"
    program, outcomes = extensive_form(problem), {}
    for name in sorted(names, key=lambda name: name != favourite):
        library, variant, tolerances = LIBRARIES[name]
        for tolerance in tolerances if program.is_linear or not variant else ():
            task = (program, problem.n_scenarios, problem.constant, library, variant, tolerance)
            outcomes[name] = judged(name, run_within(limit, _library, *task), result.objective)
            if outcomes[name].status != INACCURATE:
                break
        if name in outcomes and outcomes[name].status == SOLVED:
            limit = min(limit, outcomes[name].seconds)
    verdict, theirs = compared(outcomes, seconds)
    return f"{seconds:.3g} s by {result.method}; {verdict}", theirs


def judged(name, outcome, objective):
    """A finished run counts only if it agrees with our objective, and may refute that."""
    if outcome.status != SOLVED:
        return outcome
    claim, slack = outcome.claim, AGREEMENT * max(1, abs(objective))
    assert claim.lower - slack <= objective <= claim.upper + slack, (
        f"{name} disagrees with our objective of {objective:.10g}: {claim}"
    )
    is_close = abs(claim.objective - objective) <= slack
    return outcome if is_close else outcome._replace(status=INACCURATE)


def compared(outcomes, seconds):
    """In words, and the best rival's seconds: the limit if it was stopped, NaN if all failed."""
    by_status = {status: {} for status in (SOLVED, OVER, FAILED, INACCURATE)}
    for name, outcome in outcomes.items():
        by_status[outcome.status][name] = outcome
    solved, stopped, failed, inaccurate = by_status.values()
    # A point that is not even feasible has no objective.
    dissent = {name: each for name, each in inaccurate.items() if each.claim.objective < math.inf}
    assert solved or not dissent, f"no rival agrees with us, and some disagree: {dissent}"
    faults = "".join(f"; {name} {each.status}" for name, each in (failed | inaccurate).items())
    if solved:
        theirs, name = min((each.seconds, name) for name, each in solved.items())
        return f"{name} {theirs:.3g} s; {theirs / seconds:.3g}×{faults}", theirs
    if not stopped:
        return f"no ratio, and our objective is unchecked{faults}", math.nan
    theirs = min(each.seconds for each in stopped.values())
    verdict = f"{', '.join(stopped)} over {theirs:.3g} s; more than {theirs / seconds:.3g}×"
    return f"{verdict}, and our objective is unchecked{faults}", theirs


def run_within(limit, prepare, *arguments):
    """A rival's `Outcome`, from a process of its own, which may crash or be stopped.

    `prepare(*arguments)` is not timed, and returns two functions. The first solves, and the second
    turns that one's answer into a `Claim`, or into None if it is no solution.
    """
    ours, theirs = _processes.Pipe()
    process = _processes.Process(target=_serve, args=(theirs, prepare, arguments))
    process.start()
    theirs.close()
    try:
        ours.recv()  # it is prepared
        if not ours.poll(1.1 * limit + 0.2):
            return Outcome(OVER, limit)
        ours.recv()  # it has finished
        return ours.recv()
    except EOFError:
        return Outcome(FAILED)
    finally:
        process.kill()
        process.join()


def _serve(connection, prepare, arguments):
    solve, read = prepare(*arguments)
    connection.send(None)
    answer, seconds = stopwatch(solve)
    connection.send(None)
    claim = read(answer)
    if claim is not None and seconds < 0.5:
        seconds = statistics.median(stopwatch(solve)[1] for _ in range(3))
    connection.send(Outcome(FAILED) if claim is None else Outcome(SOLVED, seconds, claim))


def _library(program, count, constant, library, variant, tolerance):
    backend = adapter(library)
    backend.threads = 0

    def read(answer):
        if answer is None or not np.isfinite(answer.z).all():
            return None
        proof = certify(program, answer)
        activity = program.matrix @ proof.z
        violation = np.maximum(program.row_lower - activity, activity - program.row_upper)
        is_feasible = violation.max() <= AGREEMENT * (1 + np.abs(activity).max())
        curved = 0 if program.hessian is None else proof.z @ program.hessian @ proof.z / 2
        claim = (
            program.cost @ proof.z + curved if is_feasible else math.nan,
            proof.bound[0] if proof.dual_error[0] <= AGREEMENT / 100 else -math.inf,
            proof.value[0] if proof.primal_error[0] <= AGREEMENT / 100 else math.inf,
        )
        return Claim(*(constant + float(each) / count for each in claim))

    return lambda: backend(tolerance, variant).solve(program, Clock()), read
