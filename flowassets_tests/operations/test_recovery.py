"""Kills, Ctrl-C, full disks and two runs at once."""

import errno
import itertools
import os
import random
import re
import resource
import signal
import sys
import threading
from collections import Counter
from functools import partial

import duckdb
import psutil
import pytest

from flowassets.defs import history
from flowassets.results import TABLES, ResultsFolder, Stage, atomic
from flowassets_tests.operations.processes import Command, has_ended
from flowassets_tests.operations.project import MODELS, SOLVES, cost, priced, wait_for

pytestmark = pytest.mark.slow

KILLS = 24
# Python's audit events for the steps that change a results folder. An exchange of directories loads libc.
CHANGES = {"os.rename", "os.link", "ctypes.dlopen", "shutil.rmtree"}
# Most statistics have as many rows as the plan's values call for, so their counts vary with the costs.
COUNTED = [name for name, table in TABLES.items() if table.stage is not Stage.STATISTICS] + ["indicators"]
HANGING = """
import os, pathlib, time

def extra_functionality(n, snapshots):
    calls = pathlib.Path(__file__).with_name("calls")
    with calls.open("a") as file:
        print(os.getpid(), file=file)
    if len(calls.read_text().split()) in (2, 3):
        time.sleep(3600)
"""
PRICE = "SELECT (settings->>'$.costs.hydro.marginal_cost')::DOUBLE FROM provenance WHERE stage = 'network'"


def die(after_changes, delay_seconds):
    count = itertools.count(1)

    def hook(event, _):
        if event in CHANGES and next(count) == after_changes:
            kill = partial(os.kill, os.getpid(), signal.SIGKILL)
            threading.Timer(delay_seconds, kill).start() if delay_seconds else kill()

    sys.addaudithook(hook)


def fill_disk(from_file):
    """Once a file of this name is written, nothing more reaches the disk."""
    flush, seen = atomic.flush, set()

    def failing(path):
        seen.add(path.name)
        if from_file in seen:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        flush(path)

    atomic.flush = failing


def limit_file_size(size):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def deafen():
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.siginterrupt(number, False)  # as METIS and Polars leave them


def contents(project):
    """Read every view. Returns the rows of each table in each partition, and the current partitions."""
    with duckdb.connect(project.folder.database, read_only=True) as connection:
        for (view,) in connection.sql("SHOW TABLES").fetchall():
            connection.sql(f'SELECT * FROM "{view}"').fetchall()
        rows = {}
        for name in COUNTED:
            model = "NULL" if TABLES[name].stage is Stage.NETWORK else "flow_model"
            for flow_model, count in connection.sql(
                f"SELECT {model}::TEXT, count(*) FROM {name} GROUP BY 1"
            ).fetchall():
                rows[TABLES[name].stage, flow_model, name] = count
        return rows, set(connection.sql("SELECT stage, flow_model FROM provenance").fetchall())


@pytest.fixture(scope="module")
def whole(first_run):
    return contents(first_run[0])[0]


def assert_whole(project, whole):
    """Each partition is in all of its views with all of its rows, or in none; and the costs are right."""
    assert project.folder.database.exists()
    rows, current = contents(project)
    assert rows == {table: count for table, count in whole.items() if table[:2] in current}
    prices = project.rows(PRICE)
    for model, total in project.costs().items():
        assert total == pytest.approx(cost(model, prices[0][0] or 10.0), rel=1e-4)


def solves_in(output):
    return Counter(re.findall(r"base / (\w+: solve \d) optimal", output))


def finish(project, price=10.0):
    command = Command(project.root / "last.log", "run", *project.arguments)
    assert command.wait() == 0, command.output
    assert project.costs() == pytest.approx({model: cost(model, price) for model in MODELS}, rel=1e-4)
    return command.output


def test_a_kill_before_the_views_exist_leaves_a_folder_that_the_next_run_completes(project, whole):
    for changes in (3, 70):
        command = Command(
            project.root / "run.log", "run", *project.arguments, prepare=partial(die, changes, 0)
        )
        assert command.wait() == -signal.SIGKILL
    finish(project)
    assert contents(project)[0] == whole


@pytest.mark.long
def test_kills_at_seeded_moments_leave_whole_partitions_and_repeat_no_solve(project, whole):
    ResultsFolder.create(project.out)
    moments, kills, price, made = random.Random(5), 0, 10.0, Counter()
    while kills < KILLS:
        moment = partial(die, moments.randint(1, 90), moments.choice([0, 0, 0.002, 0.02, 0.2]))
        command = Command(project.root / "run.log", "run", *project.arguments, prepare=moment)
        code = command.wait()
        assert code in (0, -signal.SIGKILL), command.output
        assert "error: " not in command.output and "Traceback" not in command.output
        assert_whole(project, whole)
        made += solves_in(command.output)
        assert set(made.values()) <= {1}
        kills += code != 0
        if code == 0:
            # From here on, kills meet results that are being withdrawn and replaced.
            price, made = price + 1, Counter()
            project.write_study(costs=priced(price))
    assert set((made + solves_in(finish(project, price))).values()) <= {1}
    assert not list(project.out.glob(".work/drafts/*"))
    with history.open_instance(project.folder) as instance:
        assert not history.unfinished_runs(instance)


def test_a_full_disk_ends_in_a_message_and_the_next_run_recovers(solved, whole):
    solved.write_study(costs=priced(20))
    files = ("partition.parquet", "solve-2.nc")
    for fault in (*(partial(fill_disk, file) for file in files), partial(limit_file_size, 20_000)):
        command = Command(solved.root / "run.log", "run", *solved.arguments, prepare=fault)
        assert command.wait() == 1, command.output
        assert re.search("error: .*(No space left|cannot be written)", command.output)
        assert "Traceback" not in command.output
        assert_whole(solved, whole)
    finish(solved, 20)


def test_a_signal_ends_a_solve_with_its_worker_and_the_next_run_carries_on(flowassets, solved):
    (solved.root / "hanging.py").write_text(HANGING)
    solved.write_study(flow_models=MODELS[2:], extra_functionality="hanging.py")
    (calls := solved.root / "calls").touch()
    for count, number, workers in (2, signal.SIGINT, 1), (3, signal.SIGTERM, 0):
        command = Command(
            solved.root / "run.log", "run", *solved.arguments, "--workers", workers, prepare=deafen
        )
        wait_for(lambda count=count: len(calls.read_text().split()) == count, "the second solve")
        solving = psutil.Process(int(calls.read_text().split()[-1]))
        os.kill(command.process.pid, number)
        assert command.wait() == 130
        assert "Traceback" not in command.output
        wait_for(lambda solving=solving: has_ended(solving), "the end of the solve's process")
        with history.open_instance(solved.folder) as instance:
            assert instance.get_runs(limit=1)[0].status.value == "CANCELED"
    assert "Solved 2 " in flowassets("run", *solved.arguments).out
    assert solved.costs() == pytest.approx({MODELS[2]: cost(MODELS[2])}, rel=1e-4)


def test_two_runs_at_once_share_the_work(project, whole):
    commands = [Command(project.root / f"{i}.log", "run", *project.arguments) for i in range(2)]
    assert [command.wait() for command in commands] == [0, 0], [command.output for command in commands]
    assert sum(solves_in(command.output).total() for command in commands) == SOLVES
    assert contents(project)[0] == whole
