"""Carry out a task: reuse what is stored, or compute and publish it, or record why that failed."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from flowassets import planning
from flowassets.pipeline import catalog, progress
from flowassets.pipeline.checks import Check, RejectedError
from flowassets.pipeline.task import SUMMARY_FILE, Result, Summary, Task
from flowassets.results import ResultsFolder, Stage, SupersededError
from flowassets.results.errors import disk_trouble
from flowassets.study import InputError


def execute(task: Task) -> Result:
    """Failures that the user can remedy come back in the result. Any other is recorded and raised."""
    folder, partition = ResultsFolder(task.out), task.partition
    with folder.claim(partition), progress.concerning(partition):
        try:
            _require_wanted(folder, task)
            if (
                not task.force
                and folder.restore(partition, task.origin.key)
                and not _is_renewed(folder, task)
            ):
                return Result(Summary.of(folder, partition))
            return _compute(folder, task)
        except SupersededError as error:
            return Result(error=str(error))
        except (InputError, RejectedError, planning.PlanningError) as error:
            return fail(task, str(error), _failed_checks(error))
        except MemoryError:
            return fail(task, "Out of memory. Ask for fewer clusters or a coarser resolution.")
        except Exception as error:
            result = fail(task, explain(f"{type(error).__name__}: {error}", folder.path))
            if not isinstance(error, OSError):
                raise
            return result


def fail(task: Task, message: str, checks: Sequence[Check] = ()) -> Result:
    with suppress(OSError, SupersededError):
        _require_wanted(folder := ResultsFolder(task.out), task)
        folder.mark_failed(task.partition, task.origin, message)
    return Result(Summary(checks=list(checks)), error=message)


def explain(message: str, out: Path) -> str:
    """The first line of a library's error. They report a full disk in many ways, so the disk is asked too."""
    line = next(iter(message.strip().splitlines()), "")
    trouble = disk_trouble(out)
    return f"{trouble} ({line})" if trouble else line


def _is_renewed(folder: ResultsFolder, task: Task) -> bool:
    record = folder.record(task.partition)
    return bool(record and record.changes_since) and (
        task.outdated or task.partition.stage is Stage.STATISTICS
    )


def _compute(folder: ResultsFolder, task: Task) -> Result:
    from flowassets.pipeline import stages  # PyPSA loads only in a process that computes.

    with folder.publishing(task.partition, task.origin) as draft:
        upstream = task.partition.upstream
        if upstream and not task.case.has(folder, upstream):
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
    if isinstance(error, planning.PlanningError):
        return [Check("optimality", False, float("nan"), str(error))]
    return error.checks if isinstance(error, RejectedError) else []
