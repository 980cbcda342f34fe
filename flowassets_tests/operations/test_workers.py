"""The processes that do a command's work, and what the command itself imports."""

import os
from contextlib import suppress

import psutil
import pytest

from flowassets.machine.hardware import cores
from flowassets.pipeline.workers import WorkerPool
from flowassets_tests import manual
from flowassets_tests.operations.processes import Command, has_ended
from flowassets_tests.operations.project import cost, wait_for

pytestmark = pytest.mark.slow

RUN = """
import sys
from flowassets.cli import main
try:
    main(sys.argv[1:])
except SystemExit as ending:
    print(ending.code, *sorted({"dagster", "linopy", "numba", "plotly", "pypsa"} & set(sys.modules)))
"""
# The two plans meet in the middle of their solves. Then the lossless one is killed, as for want of memory.
MEETING = """
import logging, os, pathlib, signal, time

def extra_functionality(n, snapshots):
    here = pathlib.Path(__file__).parent
    (here / f"solving-{os.getpid()}").touch()
    while len(list(here.glob("solving-*"))) < 2:
        time.sleep(0.1)
    if any("irchhoff" in name or "voltage" in name for name in n.model.constraints):
        os.kill(os.getpid(), signal.SIGKILL)
    logging.getLogger("flowassets").warning("Both are solving")
"""
# A regular expression that backtracks never gives up the interpreter's lock.
SPINNING = """
import os, pathlib, re

def extra_functionality(n, snapshots):
    pathlib.Path(__file__).with_name("spinning").write_text(str(os.getpid()))
    re.match("(a*)*b", 100 * "a")
"""


def test_a_worker_in_a_long_call_into_c_ends_with_its_killed_parent(flowassets, solved):
    (solved.root / "spinning.py").write_text(SPINNING)
    solved.write_study(flow_models=["transport"], extra_functionality="spinning.py")
    (note := solved.root / "spinning").touch()
    command = Command(solved.root / "run.log", "run", *solved.arguments, "--workers", 1)
    worker = psutil.Process(int(wait_for(note.read_text, "the solve")))
    try:
        command.process.kill()
        wait_for(lambda: has_ended(worker), "the end of the worker", seconds=60)
    finally:
        with suppress(psutil.NoSuchProcess):
            worker.kill()
    solved.write_study(flow_models=["transport"], solver={"tolerance": 1e-5})
    assert "Solved 1 " in flowassets("run", *solved.arguments).out


def test_fewer_workers_are_advised_only_where_several_ran():
    with WorkerPool(2) as pool:
        for pool.at_once in (1, 2):
            with pytest.raises(ChildProcessError, match="ended with code 3") as death:
                pool.call(os._exit, 3)
            assert ("--workers 1" in str(death.value)) == (pool.at_once == 2)


def test_a_run_with_nothing_to_do_imports_no_heavy_library(flowassets, solved):
    assert flowassets("run", *solved.arguments).code == 0  # The study has been moved, so it is checked anew.
    printed = manual.python("-c", RUN, "run", *solved.arguments, cwd=solved.root).stdout
    assert "Nothing to solve" in printed
    assert printed.splitlines()[-1] == "0"


@pytest.mark.skipif(len(cores()) < 2, reason="one core takes one solve at a time")
def test_small_plans_are_solved_side_by_side_and_a_killed_worker_fails_its_own(solved):
    (solved.root / "meeting.py").write_text(MEETING)
    solved.write_study(flow_models=["transport", "lossless"], extra_functionality="meeting.py")
    ended = manual.python("-c", RUN, "run", *solved.arguments, "--workers", "2", cwd=solved.root)
    code, *imported = ended.stdout.splitlines()[-1].split()
    assert (code, "pypsa" in imported) == ("1", False)
    assert "warning: base / transport: Both are solving" in ended.stderr
    assert "error: base / lossless: The worker process ended with code -9" in ended.stderr
    assert solved.costs() == pytest.approx({"transport": cost("transport")}, rel=1e-4)
    assert solved.rows("SELECT flow_model FROM partitions WHERE status = 'failed'") == [("lossless",)]
