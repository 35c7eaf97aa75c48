"""`make bench`. Each benchmark adds a line with its ratio to the summary at the end."""

import time

import pytest

from lshaped import kernels

_LINES = []


@pytest.fixture(scope="session", autouse=True)
def compiled():
    """Or `auto` would leave small problems to a library."""
    kernels.compile_all()


@pytest.fixture
def report(benchmark):
    def report(name, text):
        benchmark.extra_info["summary"] = text
        _LINES.append(f"{name:<34}{text}")
        print(f"\n{_LINES[-1]}", flush=True)  # for `-s`, since a whole run takes long

    return report


@pytest.fixture
def timed(benchmark):
    """The last result and the median seconds, after a warm-up."""

    def timed(function, rounds=3, warmup=1):
        return benchmark.pedantic(function, rounds=rounds, warmup_rounds=warmup), benchmark.stats[
            "median"
        ]

    return timed


def stopwatch(function):
    started = time.perf_counter()
    return function(), time.perf_counter() - started


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("side by side")
    for line in _LINES:
        terminalreporter.line(line)
