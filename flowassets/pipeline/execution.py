"""Carry out a task: reuse what is stored, or compute and publish it, or record why that failed."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from flowassets.pipeline import catalog, stages
from flowassets.pipeline.checks import Check, RejectedError
from flowassets.pipeline.task import SUMMARY_FILE, Result, Summary, Task
from flowassets.planning import PlanningError
from flowassets.results import Provenance, ResultsFolder, Stage, SupersededError
from flowassets.results.errors import disk_trouble
from flowassets.study import InputError


def execute(task: Task) -> Result:
    """Failures that the user can remedy come back in the result. Any other is recorded and raised."""
    folder, partition = ResultsFolder(task.out), task.partition
    origin = Provenance(task.case.key(partition), task.case.scenario, task.case.checksum, task.run_id)
    with folder.claim(partition):
        try:
            _require_wanted(folder, task)
            if not task.force and folder.restore(partition, origin.key) and not _is_renewed(folder, task):
                return Result(Summary.of(folder, partition))
            return _compute(folder, task, origin)
        except SupersededError as error:
            return Result(error=str(error))
        except Exception as error:
            message = _message(error, folder.path)
            with suppress(OSError, SupersededError):
                _require_wanted(folder, task)
                folder.mark_failed(partition, origin, message)
            if not isinstance(error, InputError | PlanningError | RejectedError | OSError | MemoryError):
                raise
            return Result(Summary(checks=_failed_checks(error)), error=message)


def explain(message: str, out: Path) -> str:
    """The first line of a library's error. They report a full disk in many ways, so the disk is asked too."""
    line = next(iter(message.strip().splitlines()), "")
    trouble = disk_trouble(out)
    return f"{trouble} ({line})" if trouble else line


def _message(error: Exception, out: Path) -> str:
    if isinstance(error, InputError | PlanningError | RejectedError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Ask for fewer clusters or a coarser resolution."
    return explain(f"{type(error).__name__}: {error}", out)


def _is_renewed(folder: ResultsFolder, task: Task) -> bool:
    record = folder.record(task.partition)
    return bool(record and record.changes_since) and (
        task.outdated or task.partition.stage is Stage.STATISTICS
    )


def _compute(folder: ResultsFolder, task: Task, origin: Provenance) -> Result:
    with folder.publishing(task.partition, origin) as draft:
        upstream = task.partition.upstream
        if upstream and not folder.is_current(upstream, task.case.key(upstream)):
            raise SupersededError(f"The {upstream} was made with other settings. Run again.")
        result = stages.WORK[task.partition.stage](folder, task, draft)
        result.summary.row_counts = dict(draft.row_counts)
        (draft.directory / SUMMARY_FILE).write_text(result.summary.model_dump_json(), encoding="utf-8")
        _require_wanted(folder, task)
    return replace(result, computed=True)


def _require_wanted(folder: ResultsFolder, task: Task) -> None:
    """A long solve may be overtaken by an edit. What it finds must then not pass for current."""
    request = catalog.request(folder, task.case.name)
    if request is None or request.case.key(task.partition) != task.case.key(task.partition):
        raise SupersededError(f"Scenario {task.case.name!r} was changed or pruned during the run. Run again.")


def _failed_checks(error: Exception) -> list[Check]:
    if isinstance(error, PlanningError):
        return [Check("optimality", False, float("nan"), str(error))]
    return error.checks if isinstance(error, RejectedError) else []
