"""The Dagster runs of one command. They are recorded in the folder's history like those of the UI."""

import logging
import uuid
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import dagster as dg
from sqlalchemy.exc import OperationalError

from flowassets.cli import terminal
from flowassets.defs import history, input_errors, jobs, mirror, partitions
from flowassets.defs.builder import build_definitions
from flowassets.defs.resources import Project
from flowassets.defs.steps import BATCH_TAG
from flowassets.machine.signals import result_of
from flowassets.pipeline import progress, remote, sharing
from flowassets.pipeline.case import Case
from flowassets.pipeline.workers import WorkerPool
from flowassets.planning import FLOW_MODELS
from flowassets.results import Stage
from flowassets.results.errors import explain
from flowassets.study.quantities import counted

logger = logging.getLogger(__name__)


class Batch:
    """Runs go on in other threads, so that this one answers Ctrl-C whatever a solver is doing."""

    def __init__(self, out: Path, study: Path | None, dask: str | None, workers: WorkerPool) -> None:
        self.project, self.workers = Project.at(out, study, dask), workers
        self.solves, self.failures = Counter[Stage | None](), list[str]()
        definitions = build_definitions(self.project, workers)
        self._jobs = {
            job.name: definitions.resolve_job_def(job.name)
            for job in (*jobs.PARTITIONED.values(), jobs.write_report)
        }
        self._tag, self._under_way = uuid.uuid4().hex, set[str]()
        self._is_linear = True
        self._remote_workers = max(remote.workers(dask), 1) if dask else 0
        if not out.exists():
            with suppress(OSError, OperationalError):  # Opening the history then says why.
                history.blank_home()

    def __enter__(self) -> Self:
        self.folder = self.project.folder
        try:
            self.instance = history.open_instance(self.folder, threaded=True)
        except OperationalError as error:
            raise OSError(error) from error
        history.close_dead_runs(self.instance, self.folder)
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if isinstance(error, KeyboardInterrupt):
            try:
                logger.info("Interrupted. Finished solves are kept; the same command carries on from them.")
                for run in filter(None, map(self.instance.get_run_by_id, list(self._under_way))):
                    self.instance.report_run_canceled(run, "Interrupted. Finished solves are kept.")
            finally:
                terminal.abandon(terminal.INTERRUPTED)
        self.instance.dispose()
        if isinstance(error, OperationalError):
            raise OSError(error) from error

    def bring_up_to_date(self, cases: list[Case], *, force: bool, outdated: bool) -> None:
        """Job by job: no source network stays in memory during the solves, and plans precede their tests."""
        partitions.update(self.instance, self.folder, {})
        input_errors.clear(self.folder, [case.name for case in cases])
        mirror.update(self.instance, self.folder)
        for stage in jobs.PARTITIONED:
            asking = (case for case in cases if any(p.stage is stage for p in case.partitions()))
            due = (
                run for case in asking for run in jobs.due(self.folder, case, force=force, outdated=outdated)
            )
            self._launch([run for run in due if run.stage is stage and self._has_upstream(run)], force)
        self.workers.keep(0)
        mirror.update(self.instance, self.folder, [case.name for case in cases])

    def write_report(self) -> bool:
        request = dg.RunRequest(job_name=jobs.write_report.name)
        return result_of(ThreadPoolExecutor(1).submit(self._execute, request, {}, None, "the report"))

    def summary(self) -> str | None:
        """None if nothing was solved and nothing failed."""
        if self.failures:
            return f"Failed: {terminal.printable(', '.join(self.failures))}."
        plans, tests = self.solves[Stage.SOLUTION], self.solves.total() - self.solves[Stage.SOLUTION]
        kind = "linear program" if self._is_linear else "program"
        said = f"Solved {counted(plans, kind)}." if plans else "Every plan is up to date."
        if tests:
            return f"{said} Testing the plans took {counted(tests, 'solve')}."
        return said if plans else None

    def _has_upstream(self, run: jobs.Run) -> bool:
        """If not, that has just failed, and the failure is reported already."""
        source = run.stage.upstream
        return source is None or run.case.is_current(self.folder, source, run.flow_model)

    def _launch(self, runs: list[jobs.Run], force: bool) -> None:
        if not runs:
            return
        self._is_linear &= not any(
            run.stage is Stage.SOLUTION and FLOW_MODELS[str(run.flow_model)].nonlinear for run in runs
        )
        self.workers.allow(at_once := self._remote_workers or self._fitting(runs))
        self.workers.keep(0 if self._remote_workers else at_once)
        if runs[0].stage is Stage.NETWORK:
            # The network that was checked last is still in memory.
            runs = sorted(runs, key=lambda run: run.case.checksum, reverse=True)
        elif at_once > 1:
            runs = sorted(runs, key=_longest_first)

        def launch(number: int, run: jobs.Run) -> None:
            spec = run.stage.spec
            progress.position.set(f"{'tested plan' if spec.setting else spec.noun} {number} of {len(runs)}")
            settings = {"case": run.case.model_dump_json(), "force": force, "outdated": run.outdated}
            own = run.stage.replace("_", " ") if spec.setting else None
            label = " / ".join(filter(None, [run.case.name, run.flow_model, own]))
            self._execute(run.request, settings, run.stage, label)

        threads = ThreadPoolExecutor(at_once)
        try:
            for ending in [threads.submit(launch, *numbered) for numbered in enumerate(runs, 1)]:
                result_of(ending)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)

    def _fitting(self, runs: list[jobs.Run]) -> int:
        """How many of these runs the machine takes side by side. Two that share a solve count once."""
        stage = runs[0].stage
        if not stage.spec.solves:
            return 1
        bases = (stage is Stage.SOLUTION and FLOW_MODELS[str(run.flow_model)].repeats for run in runs)
        distinct = {(run.case.name, base or run.flow_model) for run, base in zip(runs, bases, strict=True)}
        work = [(run.case, run.case.partitions_of(stage, run.flow_model)) for run in runs]
        named = sum(partition.name is not None for _, own in work for partition in own)
        wish = max(min(named or len(distinct), self.workers.limit), 1)
        return min(wish, sharing.side_by_side(self.folder, work, wish))

    def _execute(
        self, request: dg.RunRequest, settings: dict[str, Any], stage: Stage | None, label: str
    ) -> bool:
        run_id, level = str(uuid.uuid4()), "DEBUG" if terminal.is_debugging() else "CRITICAL"
        self._under_way.add(run_id)
        history.mark_alive(self.folder, run_id)
        result = self._jobs[str(request.job_name)].execute_in_process(
            {
                "resources": {"project": {"config": self.project.model_dump(exclude_none=True) | settings}},
                "loggers": {"console": {"config": {"log_level": level}}},
            },
            instance=self.instance,
            partition_key=request.partition_key,
            run_id=run_id,
            tags={**request.tags, BATCH_TAG: self._tag},
            raise_on_error=False,
        )
        self._under_way.discard(run_id)
        history.close_dead_runs(self.instance, self.folder)
        for event in result.get_asset_materialization_events():
            if solves := event.step_materialization_data.materialization.metadata.get("new_solves"):
                self.solves[stage] += int(str(solves.value))
        if not result.success:
            reason = history.reason(result.get_step_failure_events(), self.folder)
            logger.error("%s: %s", label, reason or explain(f"Run {run_id} failed", self.folder.path))
            self.failures.append(label)
        return result.success


def _longest_first(run: jobs.Run) -> tuple[bool, bool]:
    """So that no worker is left alone with a long run. A repeated model then finds its solve done."""
    model = FLOW_MODELS[str(run.flow_model)]
    is_repeated = any(other.repeats == model.name for other in FLOW_MODELS.values())
    return is_repeated, not (model.nonlinear or model.iterative)
