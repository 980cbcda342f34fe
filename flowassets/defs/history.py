"""The Dagster instance that lives in a results folder, and the runs in it that are still alive."""

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import dagster as dg
from filelock import BaseFileLock, FileLock, Timeout

from flowassets.defs.internals import ThreadedInstance, open_backfills
from flowassets.results import ResultsFolder, atomic
from flowassets.results.errors import explain
from flowassets.results.layout import LIVE_RUNS

SETTINGS = Path(__file__).with_name("dagster.yaml")
_UNFINISHED = [
    dg.DagsterRunStatus.QUEUED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
    dg.DagsterRunStatus.CANCELING,
]
_own_runs: dict[Path, BaseFileLock] = {}


def home(folder: ResultsFolder) -> Path:
    return folder.path / "dagster"


def open_instance(folder: ResultsFolder, *, threaded: bool = False) -> dg.DagsterInstance:
    """The folder's instance, which becomes DAGSTER_HOME for this process and its children."""
    with folder.scratch.lock("dagster"):
        if not home(folder).exists():
            # Dagster never recovers from a kill while it creates its tables, so it does that aside.
            with folder.scratch.directory() as aside:
                for name, content in blank_home().items():
                    (aside / name).parent.mkdir(parents=True, exist_ok=True)
                    (aside / name).write_bytes(content)
                atomic.swap(aside, home(folder))
        elif not (home(folder) / SETTINGS.name).exists():
            shutil.copy(SETTINGS, home(folder))
        return _instance_in(home(folder), threaded)


@cache
def blank_home() -> dict[Path, bytes]:
    """The files of a new history. A command makes them while it waits for the check of its input."""
    with TemporaryDirectory() as directory:
        shutil.copy(SETTINGS, directory)
        _instance_in(Path(directory)).dispose()
        files = filter(Path.is_file, Path(directory).rglob("*"))
        return {file.relative_to(directory): file.read_bytes() for file in files}


def _instance_in(directory: Path, threaded: bool = False) -> dg.DagsterInstance:
    os.environ["DAGSTER_HOME"] = str(directory)
    return ThreadedInstance.at(directory) if threaded else dg.DagsterInstance.from_config(str(directory))


def mark_alive(folder: ResultsFolder, run_id: str) -> None:
    """Take a lock that shows other processes that this run's process lives.

    It is held until `close_dead_runs` finds the run ended, since Dagster stores the end after all steps.
    """
    file = folder.path / LIVE_RUNS / run_id
    file.parent.mkdir(parents=True, exist_ok=True)
    with folder.scratch.lock("runs"):
        if file not in _own_runs:
            _own_runs[file] = FileLock(file, thread_local=False)
            _own_runs[file].acquire()


def close_dead_runs(instance: dg.DagsterInstance, folder: ResultsFolder) -> None:
    """Fail the runs whose process was killed. They would hold their places in the queue for ever."""
    with folder.scratch.lock("runs"):
        for file in (folder.path / LIVE_RUNS).glob("*"):
            # In this order: a process that is found dead has stored all that it ever will.
            is_alive, run = _is_locked(file), instance.get_run_by_id(file.name)
            if run is None or (is_alive and not run.is_finished):
                continue
            if not run.is_finished:
                instance.report_run_failed(run, "The run's process died. Finished solves are kept.")
                instance.event_log_storage.free_concurrency_slots_for_run(run.run_id)
            if own := _own_runs.pop(file, None):
                own.release()
            # Windows deletes no file that is open. A later call finds it closed.
            with suppress(OSError):
                file.unlink()


def _is_locked(file: Path) -> bool:
    if file in _own_runs:
        return True
    with suppress(Timeout), FileLock(file, timeout=0):
        return False
    return True


def unfinished_runs(instance: dg.DagsterInstance) -> list[dg.DagsterRun]:
    return list(instance.get_runs(dg.RunsFilter(statuses=_UNFINISHED)))


def is_busy(instance: dg.DagsterInstance) -> bool:
    """Between two of its runs, a backfill has none under way."""
    return bool(unfinished_runs(instance) or open_backfills(instance))


def reason(step_failures: Iterable[dg.DagsterEvent], folder: ResultsFolder) -> str | None:
    """Why a run failed, in our words where a step gave any."""
    for failure in (event.step_failure_data for event in step_failures):
        if failure.user_failure_data:
            return failure.user_failure_data.description
        if failure.error:
            return explain((failure.error.cause or failure.error).message, folder.path)
    return None
