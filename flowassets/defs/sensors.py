"""Sensors that follow the study and its networks, and keep the report in step with the results."""

import time
from contextlib import suppress
from pathlib import Path

import dagster as dg
from pydantic import BaseModel

from flowassets.defs import history, jobs, mirror, report, sync
from flowassets.defs.resources import Project
from flowassets.pipeline import keys, reporting, watching
from flowassets.pipeline.case import block_networks, networks_of
from flowassets.results import ResultsFolder
from flowassets.study import InputError
from flowassets.study.function import Function

TICK_SECONDS = 5
# Long enough for the runs that an edit calls for to be launched.
REPORT_DELAY_SECONDS = 12
# Without an edit or a run, only damage can change a folder, and looking for it opens every file.
DAMAGE_SECONDS = 60
_RUNNING = dg.DefaultSensorStatus.RUNNING
_WAITING = "Waiting until the study and its networks are completely written"


class SensorCursor(BaseModel):
    """What a sensor remembers of the study from tick to tick."""

    seen: str = ""
    """The signature of its files at the last tick."""
    handled: str = ""
    """Their signature when they were last acted on."""
    errors: list[str] = []
    scenarios: dict[str, str] | None = None
    """The fingerprints that runs were last requested for."""
    shown: tuple[int, float] = (0, 0.0)
    """How many runs had ended when the folder was last mirrored, and the time."""

    def has_settled_edit(self, project: Project) -> bool:
        paths, error = _inputs(project)
        files = watching.files_of(paths)
        before, self.seen = self.seen, watching.signature(files) + keys.digest(error)
        if self.seen == self.handled or self.seen != before or watching.being_written(files):
            return False
        self.handled = self.seen
        return True

    def result(self, requests: list[dg.RunRequest]) -> dg.SensorResult:
        state = _WAITING if self.seen != self.handled else "\n".join(self.errors) or "Nothing has changed"
        return dg.SensorResult(requests, None if requests else state, self.model_dump_json())


def _inputs(project: Project) -> tuple[list[Path], str]:
    """The files to watch, and why the study cannot be read, which may lie in a file that it names."""
    if project.study_path is None:
        return [], ""
    paths: list[object] = [project.study_path]
    try:
        for scenario in project.scenarios().values():
            function = scenario.extra_functionality
            paths += [
                *networks_of(scenario).values(),
                *block_networks(scenario).values(),
                function.file if isinstance(function, Function) else None,
            ]
    except InputError as error:
        return [project.study_path], str(error)
    return [path for path in paths if isinstance(path, Path)], ""


@dg.sensor(
    minimum_interval_seconds=TICK_SECONDS,
    default_status=_RUNNING,
    description="Show whether the study is valid, and which results are out of date. Launches nothing.",
)
def status_sensor(context: dg.SensorEvaluationContext, project: Project) -> dg.SensorResult:
    watch, folder = (
        SensorCursor.model_validate_json(context.cursor or "{}"),
        ResultsFolder.create(project.out),
    )
    history.close_dead_runs(context.instance, folder)
    if is_edited := watch.has_settled_edit(project):
        watch.errors = list(map(str, sync.sync_study(context.instance, project)[1]))
    ended = context.instance.get_runs_count() - len(history.unfinished_runs(context.instance))
    if is_edited or watch.shown[0] != ended or time.time() > watch.shown[1] + DAMAGE_SECONDS:
        watch.shown = (ended, time.time())
        mirror.update(context.instance, folder)
        with suppress(InputError):
            report.show_whether_current(context.instance, project)
            sync.limit_pool(context.instance, project)
    # A failed tick keeps no cursor, so only one with nothing new to remember may fail.
    if watch.errors and not is_edited and watch.seen == watch.handled:
        raise dg.Failure("\n".join(watch.errors))
    return watch.result([])


@dg.sensor(
    jobs=list(jobs.PARTITIONED.values()),
    minimum_interval_seconds=TICK_SECONDS,
    default_status=_RUNNING,
    description="Once an edit of the study or a network is complete, run the scenarios that it concerns.",
)
def study_sensor(context: dg.SensorEvaluationContext, project: Project) -> dg.SensorResult:
    watch = SensorCursor.model_validate_json(context.cursor or "{}")
    if not watch.has_settled_edit(project):
        return watch.result([])
    cases, errors = sync.sync_study(context.instance, project)
    if watch.scenarios is None:
        # What the folder has never run waits for its user to start it.
        edited = {record.scenario for record in project.folder.records() if record.status == "stale"}
    else:
        edited = {case.name for case in cases if watch.scenarios.get(case.name) != case.fingerprint}
    watch.errors = list(map(str, errors))
    if cases or not errors:
        watch.scenarios = (watch.scenarios if errors else None) or {}
        watch.scenarios |= {case.name: case.fingerprint for case in cases}
    due = jobs.requests(context.instance, project.folder, [case for case in cases if case.name in edited])
    return watch.result(list(due))


class Pending(BaseModel):
    """The report that is wanted."""

    key: str = ""
    since: float = 0.0
    requested: bool = False


@dg.sensor(
    job=jobs.write_report,
    minimum_interval_seconds=TICK_SECONDS,
    default_status=_RUNNING,
    description="When all runs have ended, well or badly, write the report if it is out of date.",
)
def report_sensor(context: dg.SensorEvaluationContext, project: Project) -> dg.RunRequest | dg.SkipReason:
    folder = ResultsFolder.create(project.out)
    history.close_dead_runs(context.instance, folder)
    if history.is_busy(context.instance):
        return dg.SkipReason("Runs are under way")
    try:
        thresholds = project.thresholds()
    except InputError as error:
        return dg.SkipReason(str(error))
    cursor = context.cursor or ""
    pending = Pending.model_validate_json(cursor) if cursor.startswith("{") else Pending()
    key = reporting.key(folder, thresholds)
    is_current = reporting.is_current(folder, thresholds) and report.is_shown(context.instance, key)
    if is_current or not (folder.records() or reporting.page(folder).exists()):
        context.update_cursor("{}")
        return dg.SkipReason("The report is up to date")
    if pending.key != key:
        pending = Pending(key=key, since=time.time())
    elif pending.requested:
        return dg.SkipReason("The last attempt at this report failed")
    pending.requested = time.time() >= pending.since + REPORT_DELAY_SECONDS
    context.update_cursor(pending.model_dump_json())
    return dg.RunRequest() if pending.requested else dg.SkipReason("Waiting in case more runs follow")
