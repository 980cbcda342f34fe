"""One job for each way of partitioning, and the runs of them that would bring results up to date."""

from collections.abc import Iterator
from typing import NamedTuple

import dagster as dg

from flowassets.defs import assets, history, partitions, report
from flowassets.pipeline import backlog, status
from flowassets.pipeline.case import PLAN_STAGES, Case
from flowassets.results import ResultsFolder, Stage

KEY_TAG = "flowassets/key"

prepare_network = dg.define_asset_job(
    "prepare_network",
    [assets.source_network, assets.STAGES[Stage.NETWORK]],
    description="Check, cluster and resample the network of a scenario.",
)
plan_and_check = dg.define_asset_job(
    "plan_and_check",
    [assets.STAGES[stage] for stage in PLAN_STAGES],
    description="Plan a scenario under one flow model, and check the plan against AC flow.",
)
write_report = dg.define_asset_job(
    "write_report", [report.comparisons, report.report], description="Compare all current results."
)


class Run(NamedTuple):
    """A scenario's network, or one of its flow models from the solution to the statistics."""

    case: Case
    flow_model: str | None
    outdated: bool
    """Whether it computes outdated results again."""

    @property
    def request(self) -> dg.RunRequest:
        last = self.case.partition(Stage.STATISTICS if self.flow_model else Stage.NETWORK, self.flow_model)
        return dg.RunRequest(
            job_name=(plan_and_check if self.flow_model else prepare_network).name,
            partition_key=partitions.partition_key(self.case.name, self.flow_model),
            tags={KEY_TAG: self.case.key(last)},
        )


def due(folder: ResultsFolder, case: Case, *, force: bool = False, outdated: bool = False) -> list[Run]:
    """The network first."""
    wanted = backlog.due(case, status.states(folder, case), force=force, outdated=outdated)
    renewed = {partition.flow_model for partition in wanted if partition.stage is not Stage.STATISTICS}
    models = dict.fromkeys(partition.flow_model for partition in wanted)
    return [Run(case, model, outdated and model in renewed) for model in models]


def requests(
    instance: dg.DagsterInstance, folder: ResultsFolder, cases: list[Case]
) -> Iterator[dg.RunRequest]:
    """For whatever is missing, stale, damaged or failed, and not already under way."""
    history.close_dead_runs(instance, folder)
    unfinished = history.unfinished_runs(instance)
    under_way = {(run.tags.get("dagster/partition"), run.tags.get(KEY_TAG)) for run in unfinished}
    for request in (run.request for case in cases for run in due(folder, case)):
        if (request.partition_key, request.tags[KEY_TAG]) not in under_way:
            yield request
