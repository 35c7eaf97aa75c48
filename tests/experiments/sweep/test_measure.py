"""The timing protocol, on a scripted clock."""

from types import SimpleNamespace

import pytest

import lshaped
from experiments.sweep import measure as protocol
from generators import farmer


@pytest.fixture
def measure(monkeypatch):
    """Each solve takes the next of `seconds`, and none may be left over."""
    result = lshaped.solve(farmer())

    def measure(seconds, paces):
        clocks = iter(SimpleNamespace(wall=each, cpu=each) for each in seconds)
        readings = iter(paces)
        monkeypatch.setattr(protocol, "Clock", lambda: next(clocks))
        monkeypatch.setattr(protocol, "pace", lambda *_: next(readings))
        row = protocol.measure(farmer, lambda _: result, repeats=3, repeat_limit=10)
        assert ([*clocks], [*readings]) == ([], [])
        return row["wall"], row["wall_spread"], row["repeats"], row["pace"]

    return measure


@pytest.mark.parametrize("warm_up", [[1.0], [0.1, 0.04, 0.04], [0.001] * 11])
def test_only_the_repeats_count(measure, warm_up):
    found = measure([*warm_up, 3.0, 2.0, 5.0], paces=[99, 1, 2, 3, 6])
    assert found == (2.0, 0.5, 3, 3.0)


def test_a_long_solve_runs_once_between_two_paces(measure):
    assert measure([11.0], paces=[1, 2]) == (11.0, 0.0, 1, 1.5)
