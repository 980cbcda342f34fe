"""The runs that would bring a results folder up to date."""

from collections.abc import Iterator
from typing import NamedTuple

import dagster as dg

from flowassets.defs import history, jobs, partitions
from flowassets.defs.resources import POOL, Project
from flowassets.pipeline import catalog, networks
from flowassets.pipeline.case import Case, cases_of
from flowassets.planning import FLOW_MODELS
from flowassets.results import ResultsFolder, Stage
from flowassets.study import Problem

KEY_TAG = "flowassets/key"


class Job(NamedTuple):
    """A scenario's network, or one of its flow models from the solution to the statistics."""

    case: Case
    flow_model: str | None = None

    @property
    def name(self) -> str:
        return (jobs.plan_and_check if self.flow_model else jobs.prepare_network).name

    @property
    def last_stage(self) -> Stage:
        return Stage.STATISTICS if self.flow_model else Stage.NETWORK

    @property
    def partition_key(self) -> str:
        return partitions.partition_key(self.case.name, self.flow_model)

    @property
    def tags(self) -> dict[str, str]:
        return {KEY_TAG: self.case.key(self.case.partition(self.last_stage, self.flow_model))}

    def is_done(self, folder: ResultsFolder) -> bool:
        return self.case.is_current(folder, self.last_stage, self.flow_model)


def jobs_of(case: Case) -> list[Job]:
    """The network, then the flow models from the simplest on, each twin before its iterative model."""
    return [Job(case), *(Job(case, model) for model in FLOW_MODELS if model in case.flow_models)]


def take_stock(instance: dg.DagsterInstance, project: Project) -> tuple[list[Case], list[Problem]]:
    """Give each scenario of the study a partition, and withdraw the results that no longer match it.

    Returns the cases whose input is sound, and the errors of the others, whose results stay as they are.
    """
    scenarios, folder = project.scenarios(), project.folder
    partitions.add_scenarios(instance, [*scenarios, *catalog.requests(folder)])
    if project.study is None:
        return [], []
    cases, errors = cases_of(scenarios, project.study_path)
    sound = []
    for case in cases:
        inspection = catalog.examine(folder, case, solved_here=not project.dask)
        errors += inspection.errors
        if not inspection.errors:
            catalog.adopt(folder, case, inspection)
            sound.append(case)
    networks.release()
    return sound, list(dict.fromkeys(errors))


def limit_pool(instance: dg.DagsterInstance, project: Project) -> None:
    storage, limit = instance.event_log_storage, project.runs_at_once()
    if not any(pool.name == POOL and pool.limit == limit for pool in storage.get_pool_limits()):
        storage.set_concurrency_slots(POOL, limit)


def run_requests(
    instance: dg.DagsterInstance, folder: ResultsFolder, cases: list[Case]
) -> Iterator[dg.RunRequest]:
    """For whatever is missing, stale or failed, and not already under way."""
    history.close_dead_runs(instance, folder)
    under_way = {
        (run.tags.get("dagster/partition"), run.tags.get(KEY_TAG))
        for run in history.unfinished_runs(instance)
    }
    for job in (job for case in cases for job in jobs_of(case)):
        if not job.is_done(folder) and (job.partition_key, job.tags[KEY_TAG]) not in under_way:
            yield dg.RunRequest(job_name=job.name, partition_key=job.partition_key, tags=job.tags)
