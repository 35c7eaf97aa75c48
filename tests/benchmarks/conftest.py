"""`make bench`. Each benchmark adds a line with its ratio to the summary at the end."""

import time
from pathlib import Path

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


def peak_memory():
    """In GiB. `getrusage` would not do, since a process inherits its parent's peak there."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 2**20


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("side by side")
    for line in _LINES:
        terminalreporter.line(line)
