"""Calls that look at no clock, and what a solve leaves behind."""

import os
import signal
import subprocess
import sys
import threading

import highspy
import psutil
import pytest

import generators
import lshaped
from lshaped.support.clock import Clock, Stop
from lshaped.support.limits import Crash, in_process, in_thread

forking = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


@forking
def test_a_process_returns_its_value_its_work_and_its_reports():
    clock, heard = Clock(600), []

    def call(report):
        report("half way")
        clock.count(7)
        return os.getpid()

    assert in_process(clock, call, heard.append) != os.getpid()
    assert (clock.work, heard) == (7, ["half way"])


@forking
def test_an_error_or_a_crash_in_a_process_is_raised_here():
    with pytest.raises(ZeroDivisionError):
        in_process(Clock(600), lambda _: 1 / 0)
    with pytest.raises(Crash):
        in_process(Clock(600), lambda _: os.kill(os.getpid(), signal.SIGKILL))


@forking
def test_ctrl_c_kills_a_call_that_holds_the_gil_for_good():
    clock, children = Clock(), []

    def endless(report):
        report(os.getpid())
        return sum(range(10**15))

    def interrupt(child):
        children.append(child)
        signal.raise_signal(signal.SIGINT)

    with clock.catching_interrupts(), pytest.raises(Stop) as stop:
        in_process(clock, endless, interrupt)
    assert stop.value.status == "interrupted"
    assert not psutil.pid_exists(children[0])


def test_a_thread_is_left_behind_at_the_time_limit():
    released = threading.Event()
    with pytest.raises(Stop) as stop:
        in_thread(Clock(0.01), released.wait)
    released.set()
    assert stop.value.status == "time_limit"
    assert in_thread(Clock(600), lambda: 3) == 3


@pytest.mark.parametrize("threads", [1, 3])
def test_highspy_takes_any_number_of_threads_after_a_solve(threads):
    lshaped.solve(generators.facilities(3, 4, 2), method="extensive", threads=1)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.addVar(0, 1)
    assert highs.run() == highspy.HighsStatus.kOk


def test_resuming_removes_the_draft_of_a_killed_checkpoint_and_nothing_else(tmp_path):
    problem, path = generators.facilities(3, 4, 2), tmp_path / "state[1].npz"
    lshaped.solve(problem, method="multicut", checkpoint=path, max_iterations=1)
    killed = (
        "import os, sys; from lshaped.support.files import atomic_writer\n"
        "with atomic_writer(sys.argv[1]): os._exit(9)"
    )
    subprocess.run([sys.executable, "-c", killed, path], check=False)
    others = {".state[1].npz.notes.tmp", ".state1.npz.0123abcd.tmp", "state[1].npz.tmp"}
    for name in others:
        (tmp_path / name).touch()
    assert len(list(tmp_path.iterdir())) == 5
    assert lshaped.solve(problem, method="multicut", checkpoint=path).status == "optimal"
    assert {file.name for file in tmp_path.iterdir()} == others | {path.name}
