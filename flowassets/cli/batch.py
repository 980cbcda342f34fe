"""The Dagster runs of one command."""

import logging
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from flowassets.cli import terminal
from flowassets.defs import partitions
from flowassets.defs.backlog import Job, jobs_of
from flowassets.defs.launching import Ending, Launcher
from flowassets.pipeline import networks, reporting
from flowassets.pipeline.case import Case
from flowassets.planning import FLOW_MODELS
from flowassets.signals import result_of
from flowassets.study.settings import Thresholds

logger = logging.getLogger(__name__)


@dataclass
class Batch:
    """Runs go on in other threads, so that this one answers Ctrl-C whatever a solver is doing."""

    launcher: Launcher
    force: bool
    at_once: int
    solves: int = 0
    failures: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.folder = self.launcher.folder
        self.threads = ThreadPoolExecutor(self.at_once)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is KeyboardInterrupt:
            try:
                logger.info("Interrupted. Finished solves are kept; the same command carries on from them.")
                self.launcher.cancel()
            finally:
                terminal.abandon(terminal.INTERRUPTED)
        self.threads.shutdown(cancel_futures=True)
        self.launcher.instance.dispose()

    def bring_up_to_date(self, cases: list[Case]) -> None:
        """All networks come first, so that no source network stays in memory during the solves."""
        partitions.add_scenarios(self.launcher.instance, [case.name for case in cases])
        # The network that was checked last is still in memory.
        by_network = sorted(cases, key=lambda case: case.checksum, reverse=True)
        self._launch([Job(case) for case in by_network])
        networks.release()
        plans = [job for case in cases if Job(case).is_done(self.folder) for job in jobs_of(case)[1:]]
        if self.at_once > 1:
            # An iterative model would hold a worker while it waits for its twin.
            plans.sort(key=lambda job: FLOW_MODELS[str(job.flow_model)].iterative)
        self._launch(plans)

    def report(self, thresholds: Thresholds | None) -> Path | None:
        if not reporting.is_current(self.folder, thresholds):
            ending = result_of(self.threads.submit(self.launcher.write_report))
            if not self._count("the report", ending):
                return None
        return reporting.page(self.folder)

    def outcome(self) -> str:
        if self.failures:
            return f"Failed: {terminal.printable(', '.join(self.failures))}."
        if not self.solves:
            return "Nothing to solve: every solution is up to date."
        return f"Solved {self.solves} linear program{'s' * (self.solves > 1)}."

    def _launch(self, jobs: list[Job]) -> None:
        unrecorded = {job.partition_key for job in self.launcher.unrecorded(jobs)}
        due = [
            job
            for job in jobs
            if self._is_forced(job) or job.partition_key in unrecorded or not job.is_done(self.folder)
        ]
        runs = [self.threads.submit(self._run, job) for job in due]
        for job, run in zip(due, runs, strict=True):
            self._count(" / ".join(filter(None, [job.case.name, job.flow_model])), result_of(run))

    def _run(self, job: Job) -> Ending:
        return self.launcher.launch(job, force=self._is_forced(job))

    def _is_forced(self, job: Job) -> bool:
        """A new network would withdraw the results of flow models that this command does not run again."""
        if not self.force or job.flow_model:
            return self.force
        stored = {r.flow_model for r in self.folder.records(job.case.name) if r.status == "current"}
        return stored <= {None, *job.case.flow_models}

    def _count(self, label: str, ending: Ending) -> bool:
        self.solves += ending.solves
        if ending.error is not None:
            logger.error("%s: %s", label, ending.error)
            self.failures.append(label)
        return ending.error is None
