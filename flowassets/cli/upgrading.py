"""Folders of an earlier release, for the commands that only read: new views are filled from stored plans."""

import logging
from pathlib import Path

from flowassets.cli import terminal
from flowassets.results import Partition, ResultsFolder, Stage
from flowassets.results.errors import disk_trouble

logger = logging.getLogger(__name__)


def opened(out: Path) -> ResultsFolder:
    """The folder, with this release's statistics. It takes no solve, and neither study nor source network."""
    folder = ResultsFolder(out)
    lacking = [r.partition for r in folder.records() if r.stage == Stage.STATISTICS and r.changes_since]
    if lacking and (trouble := disk_trouble(folder.path) or _derive(folder, lacking)):
        logger.warning(
            "Newer views, such as emissions, lack the plans of an earlier release, since they cannot be "
            "filled in. %s",
            trouble,
        )
    return folder


def _derive(folder: ResultsFolder, partitions: list[Partition]) -> str | None:
    """Returns what went wrong, if anything did."""
    from flowassets.pipeline import catalog, execution
    from flowassets.pipeline.task import Task

    logger.info("Filling in this release's new views from the stored plans. This happens once.")
    requests, trouble = catalog.requests(ResultsFolder.create(folder.path)), None
    with terminal.live_progress():
        for partition in partitions:
            request = requests.get(partition.scenario)
            if request and all(request.case.has(folder, source) for source in partition.lineage):
                trouble = execution.execute(Task(folder.path, request.case, partition)).error or trouble
            else:
                trouble = f"Run the scenario {partition.scenario!r} again."
    return trouble
