"""The study's own schedule."""

import dagster as dg

from flowassets.defs import jobs, stock
from flowassets.defs.resources import Project
from flowassets.study import InputError


def schedules_of(project: Project) -> list[dg.ScheduleDefinition]:
    """A study that cannot be read has none, and leaves it to its check to say why."""
    try:
        study = project.read_study()
    except InputError:
        return []
    return [_rerun(study.schedule)] if study and study.schedule else []


def _rerun(cron: str) -> dg.ScheduleDefinition:
    @dg.schedule(
        cron_schedule=cron,
        job=jobs.plan_and_check,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Rerun what is missing, stale, damaged or failed.",
    )
    def rerun_schedule(
        context: dg.ScheduleEvaluationContext, project: Project
    ) -> list[dg.RunRequest] | dg.SkipReason:
        cases, errors = stock.take(context.instance, project)
        # A schedule has one job. The first flow model to run makes the network if that is lacking.
        requests = jobs.requests(context.instance, project.folder, cases)
        plans = [request for request in requests if request.job_name == jobs.plan_and_check.name]
        return plans or dg.SkipReason("\n".join(map(str, errors)) or "Everything is up to date or under way")

    return rerun_schedule
