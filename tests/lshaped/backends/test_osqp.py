import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import lshaped


def quadratic_problem():
    """Each solve is long enough for those of two threads to overlap."""
    rng = np.random.default_rng(0)
    second = lshaped.Stage(
        rng.normal(size=60),
        rng.normal(size=(40, 60)),
        row_upper=rng.uniform(1, 2, (64, 40)),
        hessian=np.eye(60),
    )
    return lshaped.Problem(lshaped.Stage([1.0], upper=1), second, -np.ones((40, 1)))


def on_a_thread(problem, **options):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(lshaped.solve, problem, **options).result()


@pytest.mark.parametrize("handler", [signal.default_int_handler, lambda *_: 1 / 0])
@pytest.mark.parametrize(
    "work",
    [
        lambda problem, **options: lshaped.solve(problem, max_iterations=2, **options),
        lambda problem, **options: on_a_thread(problem, max_iterations=2, **options),
        lambda problem, **options: lshaped.evaluate(problem, [0.5], **options),
    ],
    ids=["solve", "solve on a thread", "evaluate"],
)
def test_ctrl_c_still_interrupts_after_solves_on_two_threads(work, handler):
    inherited = signal.signal(signal.SIGINT, handler)
    try:
        work(quadratic_problem(), backend="osqp", threads=2)
        with pytest.raises((KeyboardInterrupt, ZeroDivisionError)):
            signal.raise_signal(signal.SIGINT)
    finally:
        signal.signal(signal.SIGINT, inherited)


def test_ctrl_c_between_two_passes_ends_the_solve():
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = lshaped.solve(
            quadratic_problem(),
            method="paper",
            backend="osqp",
            threads=2,
            callback=lambda _: signal.raise_signal(signal.SIGINT),
        )
    finally:
        signal.signal(signal.SIGINT, inherited)
    assert (result.status, result.nie) == ("interrupted", 1)
