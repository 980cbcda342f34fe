"""One job for each way of partitioning, and the runs of them that would bring results up to date."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import dagster as dg

from flowassets.defs import assets, history, internals, partitions, report
from flowassets.pipeline import keys, status
from flowassets.pipeline.case import Case
from flowassets.results import ResultsFolder, Stage

KEY_TAG = "flowassets/key"


def _job(first: Stage) -> internals.UnresolvedAssetJobDefinition:
    stages = stages_of_job(first)
    source = [assets.source_network] if first.upstream is None else []
    return dg.define_asset_job(
        first.spec.job,
        [*source, *(assets.STAGES[stage] for stage in stages)],
        description=" ".join(stage.spec.description for stage in stages),
    )


def stages_of_job(member: Stage) -> list[Stage]:
    return [stage for stage in Stage if stage.spec.job == member.spec.job]


# By the first stage of each.
PARTITIONED = {stage: _job(stage) for stage in Stage if stage is stages_of_job(stage)[0]}
write_report = dg.define_asset_job(
    "write_report", [report.comparisons, report.report], description="Compare all current results."
)


class Run(NamedTuple):
    """One partition of the job that begins with this stage."""

    case: Case
    stage: Stage
    flow_model: str | None
    outdated: bool
    """Whether it computes outdated results again."""

    @property
    def request(self) -> dg.RunRequest:
        last = stages_of_job(self.stage)[-1]
        return dg.RunRequest(
            job_name=PARTITIONED[self.stage].name,
            partition_key=partitions.partition_key(self.case.name, self.flow_model),
            tags={
                KEY_TAG: keys.digest(*map(self.case.key, self.case.partitions_of(last, self.flow_model))),
                # The queue then starts a plan before the runs that test it.
                "dagster/priority": str(-len(self.stage.lineage)),
            },
        )


def due(folder: ResultsFolder, case: Case, *, force: bool = False, outdated: bool = False) -> list[Run]:
    """Job by job, so each comes after the runs that it rests on."""
    renews: dict[tuple[Stage, str | None], bool] = defaultdict(bool)
    for partition in status.due(case, status.states(folder, case), force=force, outdated=outdated):
        first = stages_of_job(partition.stage)[0]
        renews[first, partition.flow_model] |= outdated and partition.stage is not Stage.STATISTICS
    runs = (Run(case, stage, model, renewed) for (stage, model), renewed in renews.items())
    return sorted(runs, key=lambda run: list(Stage).index(run.stage))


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
