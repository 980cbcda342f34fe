"""`flowassets run`: check, launch what is lacking, then compare.

This process never imports PyPSA, which is left to its workers, and Dagster only if there is work.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from flowassets.cli import checking, comparison, terminal
from flowassets.cli.selection import Selection
from flowassets.cli.status import warn_of_outdated
from flowassets.machine.signals import result_of
from flowassets.pipeline import catalog, keys, reporting, sharing, status
from flowassets.pipeline.case import Case, Inspection
from flowassets.pipeline.workers import WorkerPool
from flowassets.results import Partition, ResultsFolder
from flowassets.results.errors import writing_to
from flowassets.results.layout import FORMAT_FILE, LIVE_RUNS

if TYPE_CHECKING:
    from flowassets.cli.batch import Batch

# Scenarios share this many locks, since a process may have few files open and a sweep many scenarios.
SCENARIO_LOCKS = 128
NOTHING_SOLVED = "Nothing to solve: every solution is up to date."


def run(
    selection: Selection, out: Path, workers: WorkerPool, *, force: bool, outdated: bool, dask: str | None
) -> int:
    """Returns the exit code."""
    with ThreadPoolExecutor(1) as background, workers:

        @cache
        def batch() -> "Batch":
            from flowassets.cli.batch import Batch

            return Batch(out, selection.study, dask, workers)

        def inspect(case: Case, needs_memory: bool) -> Inspection:
            """Dagster loads here while PyPSA loads there."""
            verdict = background.submit(workers.call, catalog.inspect, case, needs_memory)
            batch()
            return result_of(verdict)

        def due(folder: ResultsFolder, case: Case) -> list[Partition]:
            return status.due(case, status.states(folder, case), force=force, outdated=outdated)

        existing = ResultsFolder(out) if (out / FORMAT_FILE).exists() else None
        inspected = checking.check(
            selection, existing, solved_here=not dask, inspect=inspect if workers.limit else catalog.inspect
        )
        if dask:
            batch()  # A scheduler that cannot be reached is refused before anything changes.
        cases, summary, failed = [case for case, _ in inspected], None, False
        with terminal.live_progress(), _created(out) as folder, _alone_with(folder, cases):
            views = background.submit(folder.refresh_views)
            for case, inspection in inspected:
                catalog.adopt(folder, case, inspection)
                _name_damage(folder, case, due(folder, case))
            if selection.study:
                catalog.withdraw_stale(folder, selection.others, selection.study)
                catalog.mark_removed(folder, selection.study, selection.scenarios | selection.others)
            has_report = reporting.is_current(folder, selection.thresholds)
            has_work = any(due(folder, case) for case in cases)
            if not has_report or has_work or any((folder.path / LIVE_RUNS).glob("*")):
                with batch() as runs:
                    runs.bring_up_to_date(cases, force=force, outdated=outdated)
                    has_report = reporting.is_current(folder, selection.thresholds) or runs.write_report()
                summary, failed = runs.summary(), bool(runs.failures)
            result_of(views)
    warn_of_outdated(folder, cases)
    for name, note in folder.removed_scenarios().items():
        terminal.logger.warning("Scenario %s is left out of the report. %s", name, note)
    comparison.show(folder, cases, selection.thresholds)
    print(summary or NOTHING_SOLVED)
    if has_report:
        print(f"Report: {reporting.page(folder)}")
    return terminal.FAILED if failed else 0


def _name_damage(folder: ResultsFolder, case: Case, due: list[Partition]) -> None:
    """What this run builds upon is verified first, so that the same run makes it again if need be."""
    folder.verify(source for partition in due for source in partition.lineage[:-1] if source not in due)
    for found in folder.damage(case.name):
        terminal.logger.warning("%s %s.", found.file, found.cause)


@contextmanager
def _created(out: Path) -> Iterator[ResultsFolder]:
    with writing_to(out):
        yield ResultsFolder.create(out, views=False)


@contextmanager
def _alone_with(folder: ResultsFolder, cases: list[Case]) -> Iterator[None]:
    """Two commands that want the same scenario, perhaps with different flags, take turns."""
    with ExitStack() as held:
        for number in sorted({int(keys.digest(case.name), 16) % SCENARIO_LOCKS for case in cases}):
            lock = folder.scratch.lock(f"command-{number}")
            held.enter_context(sharing.waiting(lock, f"for another run on {folder.path}"))
        yield
