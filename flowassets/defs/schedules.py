"""The study's own schedule, once for each job that it starts."""

from contextlib import suppress

import dagster as dg

from flowassets.defs import jobs, stock
from flowassets.defs.resources import Project
from flowassets.results import Stage
from flowassets.study import InputError

# The first flow model to run makes the network, if that is lacking.
_NAMES = {
    Stage.SOLUTION: "rerun_schedule",
    Stage.TRUE_COST: "true_cost_schedule",
    Stage.STRESS_TESTS: "stress_tests_schedule",
}


def schedules_of(project: Project) -> list[dg.ScheduleDefinition]:
    """A study that cannot be read has none, and leaves it to its check to say why."""
    with suppress(InputError):
        if (study := project.read_study()) and study.schedule:
            return [_rerun(stage, study.schedule) for stage in _NAMES]
    return []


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
        cases, errors = stock.take(context.instance, project)
        # Dagster tells the runs of one tick apart by their keys. The next tick may use them again.
        due = [
            request.with_replaced_attrs(run_key=request.partition_key)
            for request in jobs.requests(context.instance, project.folder, cases)
            if request.job_name == job.name
        ]
        return due or dg.SkipReason("\n".join(map(str, errors)) or "Everything is up to date or under way")

    return rerun
