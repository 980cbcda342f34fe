"""Carry out a task: reuse what is stored, or compute and publish it, or record why that failed."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace

from flowassets import planning
from flowassets.pipeline import catalog, progress, status
from flowassets.pipeline.checks import Check, RejectedError
from flowassets.pipeline.task import SUMMARY_FILE, ResultMetadata, Task, TaskResult
from flowassets.results import ResultsFolder, SupersededError
from flowassets.results.errors import explain
from flowassets.study import InputError
from flowassets.study.function import Function


def execute(task: Task) -> TaskResult:
    """Failures that the user can remedy come back in the result. Any other is recorded and raised."""
    folder, partition = ResultsFolder(task.out), task.partition
    with folder.claim(partition), progress.concerning(partition):
        try:
            _require_wanted(folder, task)
            if not task.force and not _is_due(folder, task) and folder.restore(partition, task.origin.key):
                return TaskResult(ResultMetadata.of(folder, partition))
            return _compute(folder, task)
        except SupersededError as error:
            return TaskResult(error=str(error))
        except (InputError, RejectedError, planning.PlanningError) as error:
            return fail(task, str(error), _failed_checks(error))
        except MemoryError:
            return fail(task, "Out of memory. Ask for fewer clusters or a coarser resolution.")
        except Exception as error:
            result = fail(task, explain(f"{type(error).__name__}: {error}", folder.path))
            if not isinstance(error, OSError):
                raise
            return result


def fail(task: Task, message: str, checks: Sequence[Check] = ()) -> TaskResult:
    with suppress(OSError, SupersededError):
        _require_wanted(folder := ResultsFolder(task.out), task)
        folder.mark_failed(task.partition, task.origin, message)
    return TaskResult(ResultMetadata(checks=list(checks)), error=message)


def _is_due(folder: ResultsFolder, task: Task) -> bool:
    return status.of(folder, task.case, task.partition).is_due(outdated=task.outdated)


def _compute(folder: ResultsFolder, task: Task) -> TaskResult:
    from flowassets.pipeline import stages  # PyPSA loads only in a process that computes.

    with folder.publishing(task.partition, task.origin) as draft:
        upstream = task.partition.upstream
        if upstream and not task.case.has(folder, upstream):
            raise SupersededError(f"The {upstream} was made with other settings. Run again.")
        if altered := folder.verify(task.partition.lineage[:-1]):
            raise SupersededError(" ".join(map(str, altered)))
        with _watching_user_code(task):
            result = stages.WORK[task.partition.stage](folder, task, draft)
        result.summary.row_counts = dict(draft.row_counts)
        (draft.directory / SUMMARY_FILE).write_text(result.summary.model_dump_json(), encoding="utf-8")
        _require_wanted(folder, task)
    return replace(result, computed=True)


def _watching_user_code(task: Task) -> AbstractContextManager[None]:
    function = task.case.scenario.extra_functionality
    return (
        progress.watching_user_code(task.label, function.file)
        if isinstance(function, Function)
        else nullcontext()
    )


def _require_wanted(folder: ResultsFolder, task: Task) -> None:
    """A long solve may be overtaken by an edit. What it finds must then not pass for current."""
    request = catalog.request(folder, task.case.name)
    if request is None or request.case.key(task.partition) != task.case.key(task.partition):
        raise SupersededError(f"Scenario {task.case.name!r} was changed or pruned during the run. Run again.")


def _failed_checks(error: Exception) -> list[Check]:
    if isinstance(error, planning.PlanningError):
        return [Check("optimality", False, float("nan"), str(error))]
    return error.checks if isinstance(error, RejectedError) else []
