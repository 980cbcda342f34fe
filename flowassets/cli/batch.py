"""The Dagster runs of one command."""

import logging
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from flowassets.cli import terminal
from flowassets.defs import jobs, mirror, partitions
from flowassets.defs.launching import Ending, Launcher
from flowassets.pipeline import networks, reporting
from flowassets.pipeline.case import Case
from flowassets.planning import FLOW_MODELS
from flowassets.results import Stage
from flowassets.signals import result_of
from flowassets.study.settings import Thresholds

logger = logging.getLogger(__name__)


@dataclass
class Batch:
    """Runs go on in other threads, so that this one answers Ctrl-C whatever a solver is doing."""

    launcher: Launcher
    force: bool
    outdated: bool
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
        instance, names = self.launcher.instance, [case.name for case in cases]
        partitions.add(instance, names, {model for case in cases for model in case.flow_models})
        mirror.update(instance, self.folder)
        # The network that was checked last is still in memory.
        by_network = sorted(cases, key=lambda case: case.checksum, reverse=True)
        self._launch([run for case in by_network for run in self._due(case) if not run.flow_model])
        networks.release()
        ready = [case for case in cases if case.is_current(self.folder, Stage.NETWORK)]
        plans = [run for case in ready for run in self._due(case) if run.flow_model]
        if self.at_once > 1:
            # An iterative model would hold a worker while it waits for its twin.
            plans.sort(key=lambda run: FLOW_MODELS[str(run.flow_model)].iterative)
        self._launch(plans)
        if plans:
            mirror.update(instance, self.folder, names)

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

    def _due(self, case: Case) -> list[jobs.Run]:
        return jobs.due(self.folder, case, force=self.force, outdated=self.outdated)

    def _launch(self, runs: list[jobs.Run]) -> None:
        endings = [self.threads.submit(self.launcher.launch, run, force=self.force) for run in runs]
        for run, ending in zip(runs, endings, strict=True):
            self._count(" / ".join(filter(None, [run.case.name, run.flow_model])), result_of(ending))

    def _count(self, label: str, ending: Ending) -> bool:
        self.solves += ending.solves
        if ending.error is not None:
            logger.error("%s: %s", label, ending.error)
            self.failures.append(label)
        return ending.error is None
