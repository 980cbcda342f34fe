"""The one builder of Definitions, for the UI, the command line and the tests."""

import dagster as dg

from flowassets.defs import assets, jobs, report, sensors
from flowassets.defs.resources import Project
from flowassets.defs.schedules import schedules_of
from flowassets.pipeline.workers import WorkerPool


def build_definitions(project: Project, workers: WorkerPool | None = None) -> dg.Definitions:
    return dg.Definitions(
        assets=[
            assets.study,
            assets.source_network,
            *assets.STAGES.values(),
            report.comparisons,
            report.report,
        ],
        asset_checks=[assets.study_is_valid],
        jobs=[*jobs.PARTITIONED.values(), jobs.write_report],
        schedules=schedules_of(project),
        sensors=[sensors.status_sensor, sensors.study_sensor, sensors.report_sensor],
        resources={"project": project, "workers": workers or WorkerPool()},
        # The steps of a run follow one another, so a process for each would only add start-up time.
        executor=dg.in_process_executor,
    )
