"""Which solver gets a master, and which cuts it keeps."""

import numpy as np
import pytest

from lshaped import Stage
from lshaped.backends.formulations import stage_program
from lshaped.cutting.master.dense import DenseMaster
from lshaped.cutting.master.master import Master
from lshaped.cutting.pool import CutPool
from lshaped.support.clock import Clock

ORIGIN = np.zeros(1)


def master_with_tangents(points):
    """Of x² / 2, with a free x that costs −1."""
    master = Master(stage_program(Stage([-1], lower=-np.inf)), 0.0, CutPool(1, 1), Clock())
    add_tangents(master, points)
    return master


def add_tangents(master, points):
    points = np.array(points, float)
    group = np.zeros(len(points), int)
    master.pool.add(points[:, None], -(points**2) / 2, group, group - 1)


def test_an_unbounded_master_has_no_minimum_until_a_cut_bounds_it():
    master = master_with_tangents([0])
    assert [master.minimize(ORIGIN, 1e-9) for _ in range(3)] == [None] * 3
    add_tangents(master, [2])
    assert master.minimize(ORIGIN, 1e-9).bound == pytest.approx(-1)


def test_a_proximal_step_can_be_far_longer_than_x():
    reply = master_with_tangents([0, 2e5]).minimize(ORIGIN, 1e-3, metric=np.full(1, 1e-9))
    assert reply.point == pytest.approx([1e5], rel=1e-4)


def test_a_kernel_that_keeps_failing_is_seldom_tried(monkeypatch):
    tries = []
    monkeypatch.setattr(DenseMaster, "solve", lambda *_: tries.append(1))
    master = master_with_tangents([0, 2])
    assert [master.minimize(ORIGIN, 1e-9).bound for _ in range(20)] == pytest.approx([-1] * 20)
    assert len(tries) == master.clock.counters.events["retries"] == 6


def test_the_idlest_cuts_go_first_but_never_the_one_at_the_best_point():
    master = master_with_tangents(range(40))
    master.cuts.inactive[:] = np.arange(40)
    master.drop_idle_cuts(np.array([30.0]))
    assert master.cuts.slopes.ravel().tolist() == [*range(12), 30]
