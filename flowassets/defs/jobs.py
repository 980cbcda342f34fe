"""One job for each way of partitioning, and the runs of them that would bring results up to date."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import dagster as dg

from flowassets.defs import assets, history, partitions, report
from flowassets.pipeline import keys, status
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
find_true_cost = dg.define_asset_job(
    "find_true_cost",
    [assets.STAGES[Stage.TRUE_COST]],
    description="Complete and operate a plan under AC physics.",
)
run_stress_tests = dg.define_asset_job(
    "run_stress_tests", [assets.STAGES[Stage.STRESS_TESTS]], description="Operate a plan in each stress test."
)
write_report = dg.define_asset_job(
    "write_report", [report.comparisons, report.report], description="Compare all current results."
)
# By the first stage of each.
PARTITIONED = {
    Stage.NETWORK: prepare_network,
    Stage.SOLUTION: plan_and_check,
    Stage.TRUE_COST: find_true_cost,
    Stage.STRESS_TESTS: run_stress_tests,
}


class Run(NamedTuple):
    """One partition of the job that begins with this stage."""

    case: Case
    stage: Stage
    flow_model: str | None
    outdated: bool
    """Whether it computes outdated results again."""

    @property
    def request(self) -> dg.RunRequest:
        last = Stage.STATISTICS if self.stage is Stage.SOLUTION else self.stage
        return dg.RunRequest(
            job_name=PARTITIONED[self.stage].name,
            partition_key=partitions.partition_key(self.case.name, self.flow_model),
            tags={KEY_TAG: keys.digest(*map(self.case.key, self.case.partitions_of(last, self.flow_model)))},
        )


def due(folder: ResultsFolder, case: Case, *, force: bool = False, outdated: bool = False) -> list[Run]:
    """Job by job, so each comes after the runs that it rests on."""
    renews: dict[tuple[Stage, str | None], bool] = defaultdict(bool)
    for partition in status.due(case, status.states(folder, case), force=force, outdated=outdated):
        first = partition.stage if partition.stage in PARTITIONED else Stage.SOLUTION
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
