"""`flowassets run`: check, launch what is lacking, then compare.

This process never imports PyPSA, which is left to its workers, and Dagster only if there is work.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb

from flowassets.cli import checking, comparison, terminal
from flowassets.cli.selection import Selection
from flowassets.cli.status import warn_of_outdated
from flowassets.machine.signals import result_of
from flowassets.pipeline import catalog, keys, machine, reporting, status
from flowassets.pipeline.case import Case
from flowassets.pipeline.execution import explain
from flowassets.pipeline.workers import Workers
from flowassets.results import ResultsFolder
from flowassets.results.layout import FORMAT_FILE, LIVE_RUNS

if TYPE_CHECKING:
    from flowassets.cli.batch import Batch

# Scenarios share this many locks, since a process may have few files open and a sweep many scenarios.
SCENARIO_LOCKS = 128
NOTHING_SOLVED = "Nothing to solve: every solution is up to date."


def run(
    selection: Selection, out: Path, workers: Workers, *, force: bool, outdated: bool, dask: str | None
) -> int:
    """Returns the exit code."""
    with ThreadPoolExecutor(1) as background, workers:

        @cache
        def batch() -> "Batch":
            from flowassets.cli.batch import Batch

            return Batch(out, selection.study, dask, workers)

        def inspect(case: Case, needs_memory: bool) -> catalog.Inspection:
            """Dagster loads here while PyPSA loads there."""
            verdict = background.submit(workers.call, catalog.inspect, case, needs_memory)
            batch()
            return result_of(verdict)

        existing = ResultsFolder(out) if (out / FORMAT_FILE).exists() else None
        inspected = checking.check(
            selection, existing, solved_here=not dask, inspect=inspect if workers.limit else catalog.inspect
        )
        if dask:
            batch()  # A scheduler that cannot be reached is refused before anything changes.
        cases, summary, failed = [case for case, _ in inspected], None, False
        with terminal.live_progress(), _writing_to(out) as folder, _alone_with(folder, cases):
            views = background.submit(folder.refresh_views)
            for case, inspection in inspected:
                catalog.adopt(folder, case, inspection)
                for found in folder.damage(case.name):
                    terminal.logger.warning("%s is missing or cut short.", found.file)
            if selection.study:
                catalog.withdraw_stale(folder, selection.others, selection.study)
            has_report = reporting.is_current(folder, selection.thresholds)
            due = (status.due(c, status.states(folder, c), force=force, outdated=outdated) for c in cases)
            if not has_report or any(due) or any((folder.path / LIVE_RUNS).glob("*")):
                with batch() as runs:
                    runs.bring_up_to_date(cases, force=force, outdated=outdated)
                    has_report = reporting.is_current(folder, selection.thresholds) or runs.write_report()
                summary, failed = runs.summary(), bool(runs.failures)
            result_of(views)
    warn_of_outdated(folder, cases)
    comparison.show(folder, cases, selection.thresholds)
    print(summary or NOTHING_SOLVED)
    if has_report:
        print(f"Report: {reporting.page(folder)}")
    return terminal.FAILED if failed else 0


@contextmanager
def _writing_to(out: Path) -> Iterator[ResultsFolder]:
    try:
        yield ResultsFolder.create(out, views=False)
    except (OSError, duckdb.IOException) as error:
        raise OSError(f"{out}: cannot be written. {explain(str(error), out)}") from error


@contextmanager
def _alone_with(folder: ResultsFolder, cases: list[Case]) -> Iterator[None]:
    """Two commands that want the same scenario, perhaps with different flags, take turns."""
    with ExitStack() as held:
        for number in sorted({int(keys.digest(case.name), 16) % SCENARIO_LOCKS for case in cases}):
            lock = folder.scratch.lock(f"command-{number}")
            held.enter_context(machine.waiting(lock, f"for another run on {folder.path}"))
        yield
