"""Real processes that are killed, or that write at once."""

import random
import signal
import subprocess
import sys
from contextlib import contextmanager

import duckdb
import pytest

from flowassets.results import Partition, ResultsFolder, Stage
from flowassets.results.views import all_views
from flowassets_tests.results import writer
from flowassets_tests.results.handmade import origin

pytestmark = pytest.mark.slow
NEVER = 0


@pytest.fixture
def folder(tmp_path):
    folder = ResultsFolder.create(tmp_path)
    with folder.publishing(Partition(Stage.NETWORK, "base"), origin()):
        pass
    writer.publish(folder, 0)
    return folder


@contextmanager
def writing(folder, swap="exchange"):
    command = [sys.executable, writer.__file__, folder.path, swap]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1
    ) as process:
        yield process


def generations(connection):
    """The generation that each stage shows, or None. Fails on any partition that is not whole."""
    shown = []
    for stage, tables in writer.MARKED.items():
        keys = connection.sql(f"SELECT key::INTEGER FROM provenance WHERE stage = '{stage}'").fetchall()
        for table, column in tables.items():
            assert connection.sql(f"SELECT {column} FROM {table}").fetchall() == keys * writer.ROWS
        shown.append(keys[0][0] if keys else None)
    return tuple(shown)


@pytest.mark.parametrize("swap", ["exchange", "renames"])
def test_a_kill_at_any_moment_leaves_whole_partitions_of_one_solution(folder, swap):
    stages_left = set()
    with writing(folder, swap) as process, duckdb.connect(folder.database, read_only=True) as connection:
        for generation, moment in enumerate(random.Random(swap).sample(range(1, 60), 12), start=1):
            print(generation, moment, file=process.stdin)
            assert int(process.stdout.readline()) == -signal.SIGKILL
            shown = generations(connection)
            present = len(shown) - shown.count(None)
            assert shown == (shown[0],) * present + (None,) * (3 - present)
            stages_left.add(present)
            writer.publish(folder, 100 + generation)
            assert generations(connection) == (100 + generation,) * 3
        for view in all_views():
            connection.sql(f"FROM {view.table.name}").fetchall()
    assert stages_left >= {1, 2, 3}
    ResultsFolder.create(folder.path)
    assert list(folder.scratch.path.glob("drafts/*")) == []


def test_two_runs_on_one_folder_never_mix_their_results(folder):
    with writing(folder) as first, writing(folder) as second:
        for generation in range(1, 4):
            print(generation, NEVER, file=first.stdin)
            print(generation + 100, NEVER, file=second.stdin)
        for _ in range(3):
            assert (first.stdout.readline(), second.stdout.readline()) == ("0\n", "0\n")
            with folder.reading() as connection:
                assert len(set(generations(connection)) - {None}) == 1
    with folder.connect() as connection:
        assert generations(connection) in [(3, 3, 3), (103, 103, 103)]
