"""Sensors that follow the study and its networks, and keep the report in step with the results."""

from pathlib import Path

import dagster as dg
from pydantic import BaseModel

from flowassets.defs import backlog, history, jobs
from flowassets.defs.resources import Project
from flowassets.pipeline import catalog, reporting, watching
from flowassets.results import ResultsFolder
from flowassets.study import InputError

TICK_SECONDS = 5


class Watch(BaseModel):
    """What the study sensor remembers from tick to tick."""

    seen: str = ""
    """The signature of the files at the last tick."""
    handled: str = ""
    """Their signature when they were last acted on."""
    errors: list[str] = []
    fingerprints: dict[str, str] | None = None
    """By scenario, what runs were last requested for."""


@dg.sensor(
    jobs=[jobs.prepare_network, jobs.plan_and_check],
    minimum_interval_seconds=TICK_SECONDS,
    default_status=dg.DefaultSensorStatus.RUNNING,
)
def study_sensor(context: dg.SensorEvaluationContext, project: Project) -> dg.SensorResult:
    """Once a changed study or network is complete, withdraw what is stale and run the scenarios concerned."""
    ResultsFolder.create(project.out)
    watch = Watch.model_validate_json(context.cursor or "{}")
    try:
        requests, state = _follow(context.instance, project, watch)
        backlog.limit_pool(context.instance, project)
    except InputError as error:
        return dg.SensorResult(skip_reason=str(error))
    return dg.SensorResult(requests, skip_reason=None if requests else state, cursor=watch.model_dump_json())


def _follow(instance: dg.DagsterInstance, project: Project, watch: Watch) -> tuple[list[dg.RunRequest], str]:
    if project.study_path is None:
        backlog.take_stock(instance, project)
        return [], "There is no study file to watch"
    networks = [s.network for s in project.scenarios().values() if isinstance(s.network, Path)]
    files = watching.files_of([project.study_path, *networks])
    before, watch.seen = watch.seen, watching.signature(files)
    requests: list[dg.RunRequest] = []
    if watch.seen != watch.handled:
        if watch.seen != before or watching.being_written(files):
            return [], "Waiting until the study and its networks are completely written"
        requests = _act(instance, project, watch)
    return requests, "\n".join(watch.errors) or "Nothing has changed"


def _act(instance: dg.DagsterInstance, project: Project, watch: Watch) -> list[dg.RunRequest]:
    folder, is_first_look = project.folder, watch.fingerprints is None
    known = watch.fingerprints or _fingerprints(project)
    cases, errors = backlog.take_stock(instance, project)
    # A study that the folder has never seen waits for its user to start it.
    changed = {c.name for c in cases if known.get(c.name) != c.fingerprint and (known or not is_first_look)}
    if is_first_look:
        changed |= {record.scenario for record in folder.records() if record.status == "stale"}
    watch.handled, watch.errors = watch.seen, list(map(str, errors))
    watch.fingerprints = {case.name: case.fingerprint for case in cases}
    return list(backlog.run_requests(instance, folder, [case for case in cases if case.name in changed]))


def _fingerprints(project: Project) -> dict[str, str]:
    folder = project.folder
    requests = catalog.requests(folder).items()
    return {name: r.fingerprint for name, r in requests if project.study_path in r.study_paths(folder)}


@dg.sensor(
    job=jobs.write_report,
    minimum_interval_seconds=TICK_SECONDS,
    default_status=dg.DefaultSensorStatus.RUNNING,
)
def report_sensor(context: dg.SensorEvaluationContext, project: Project) -> dg.RunRequest | dg.SkipReason:
    """When all runs have ended, well or badly, write the report if it is out of date."""
    folder = ResultsFolder.create(project.out)
    history.close_dead_runs(context.instance, folder)
    if history.unfinished_runs(context.instance):
        return dg.SkipReason("Runs are under way")
    try:
        thresholds = project.thresholds()
    except InputError as error:
        return dg.SkipReason(str(error))
    if not folder.records() or reporting.is_current(folder, thresholds):
        return dg.SkipReason("The report is up to date")
    # A report that failed is not tried again until something changes.
    key, tried = reporting.key(folder, thresholds), context.cursor
    context.update_cursor(key)
    return dg.SkipReason("The last attempt at this report failed") if key == tried else dg.RunRequest()
