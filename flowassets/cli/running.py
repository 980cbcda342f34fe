"""`flowassets run`: check, launch what is lacking, then compare."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import duckdb
import sqlalchemy.exc

from flowassets.cli import checking, comparison, status, terminal
from flowassets.cli.batch import Batch
from flowassets.cli.selection import Selection
from flowassets.defs.launching import Launcher
from flowassets.defs.resources import Project
from flowassets.pipeline import catalog, keys, machine
from flowassets.pipeline.case import Case
from flowassets.pipeline.execution import explain
from flowassets.results import ResultsFolder
from flowassets.results.layout import FORMAT_FILE

# Scenarios share this many locks, since a process may have few files open and a sweep many scenarios.
SCENARIO_LOCKS = 128


def run(selection: Selection, out: Path, *, force: bool, outdated: bool, dask: str | None) -> int:
    """Returns the exit code."""
    existing = ResultsFolder(out) if (out / FORMAT_FILE).exists() else None
    inspected = checking.check(selection, existing, solved_here=not dask)
    cases, project = [case for case, _ in inspected], Project.at(out, selection.study, dask)
    # Solves in one process would share their threads and their memory peak, so here they take turns.
    at_once = project.runs_at_once() if dask else 1
    with terminal.live_progress(), _writing_to(out) as folder, _alone_with(folder, cases):
        for case, inspection in inspected:
            catalog.adopt(folder, case, inspection)
            for found in folder.damage(case.name):
                terminal.logger.warning("%s is missing or cut short.", found.file)
        if selection.study:
            catalog.withdraw_stale(folder, selection.others, selection.study)
        with Batch(Launcher(project, verbose=terminal.is_debugging()), force, outdated, at_once) as batch:
            batch.bring_up_to_date(cases)
            page = batch.report(selection.thresholds)
    status.warn_of_outdated(folder, cases)
    comparison.show(folder, cases, selection.thresholds)
    print(batch.outcome())
    if page:
        print(f"Report: {page}")
    return terminal.FAILED if batch.failures else 0


@contextmanager
def _writing_to(out: Path) -> Iterator[ResultsFolder]:
    try:
        yield ResultsFolder.create(out)
    except (OSError, duckdb.IOException, sqlalchemy.exc.OperationalError) as error:
        raise OSError(f"{out}: cannot be written. {explain(str(error), out)}") from error


@contextmanager
def _alone_with(folder: ResultsFolder, cases: list[Case]) -> Iterator[None]:
    """Two commands that want the same scenario, perhaps with different flags, take turns."""
    with ExitStack() as held:
        for number in sorted({int(keys.digest(case.name), 16) % SCENARIO_LOCKS for case in cases}):
            lock = folder.scratch.lock(f"command-{number}")
            held.enter_context(machine.waiting(lock, f"for another run on {folder.path}"))
        yield
