"""The study's own schedule, once for each job that it starts."""

import dagster as dg

from flowassets.defs import jobs
from flowassets.defs.resources import Project
from flowassets.defs.sync import sync_study
from flowassets.results import Stage
from flowassets.results.stages import OPTIONAL_STAGES

# The first flow model to run makes the network, if that is lacking.
_NAMES = {Stage.SOLUTION: "rerun_schedule"} | {stage: f"{stage}_schedule" for stage in OPTIONAL_STAGES}


def schedules_of(project: Project) -> list[dg.ScheduleDefinition]:
    cron = project.schedule()
    return [_rerun(stage, cron) for stage in _NAMES] if cron else []


def _rerun(stage: Stage, cron: str) -> dg.ScheduleDefinition:
    job = jobs.PARTITIONED[stage]

    @dg.schedule(
        cron,
        name=_NAMES[stage],
        job=job,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description=f"Run {job.name} where its results are missing, stale, damaged or failed.",
    )
    def rerun(context: dg.ScheduleEvaluationContext, project: Project) -> list[dg.RunRequest] | dg.SkipReason:
        if project.schedule() is None:
            return dg.SkipReason("The study no longer has a schedule")
        cases, errors = sync_study(context.instance, project)
        # Dagster tells the runs of one tick apart by their keys. The next tick may use them again.
        due = [
            request.with_replaced_attrs(run_key=request.partition_key)
            for request in jobs.requests(context.instance, project.folder, cases)
            if request.job_name == job.name
        ]
        if errors and not due:
            raise dg.Failure("\n".join(map(str, errors)))
        return due or dg.SkipReason("Everything is up to date or under way")

    return rerun
