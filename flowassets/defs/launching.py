"""Runs of the definitions in this process, recorded in the folder's history like those of the UI."""

import uuid
from dataclasses import dataclass

import dagster as dg

from flowassets.defs import history, jobs, metadata
from flowassets.defs.backlog import Job
from flowassets.defs.builder import build_definitions
from flowassets.defs.resources import Project
from flowassets.defs.steps import BATCH_TAG
from flowassets.pipeline.execution import explain
from flowassets.results import Stage


@dataclass(frozen=True)
class Ending:
    """How a run ended, and how many linear programs it solved."""

    solves: int = 0
    error: str | None = None


class Launcher:
    """Starts runs, from any thread."""

    def __init__(self, project: Project, *, verbose: bool = False) -> None:
        self.project, self.folder = project, project.folder
        self.instance = history.open_instance(self.folder)
        history.close_dead_runs(self.instance, self.folder)
        # Dagster reconfigures logging for every run, which deadlocks with a run that is logging. So: once.
        handlers = self.instance.get_yaml_python_handlers()
        self.instance.get_yaml_python_handlers = lambda: handlers  # type: ignore[method-assign]
        definitions = build_definitions(project)
        self._jobs = {
            job.name: definitions.resolve_job_def(job.name)
            for job in (jobs.prepare_network, jobs.plan_and_check, jobs.write_report)
        }
        self._batch = uuid.uuid4().hex
        self._log_level = "DEBUG" if verbose else "CRITICAL"
        self._under_way: set[str] = set()

    def unrecorded(self, wanted: list[Job]) -> list[Job]:
        """Those that the history does not show as done, perhaps because their run was killed at its end."""
        recorded = {
            stage: self.instance.get_materialized_partitions(metadata.stage_key(stage))
            for stage in (Stage.NETWORK, Stage.STATISTICS)
        }
        return [job for job in wanted if job.partition_key not in recorded[job.last_stage]]

    def launch(self, job: Job, *, force: bool) -> Ending:
        settings = {"case": job.case.model_dump_json(), "force": force}
        return self._execute(job.name, settings, job.partition_key, job.tags)

    def write_report(self) -> Ending:
        return self._execute(jobs.write_report.name, {}, None, {})

    def cancel(self) -> None:
        """Record the runs under way as cancelled. The caller then ends the process."""
        for run in filter(None, map(self.instance.get_run_by_id, list(self._under_way))):
            self.instance.report_run_canceled(run, "Interrupted. Finished solves are kept.")

    def _execute(
        self, job: str, settings: dict[str, object], partition: str | None, tags: dict[str, str]
    ) -> Ending:
        run_id, project = str(uuid.uuid4()), self.project.model_dump(exclude_none=True) | settings
        self._under_way.add(run_id)
        with history.sign_of_life(self.folder, run_id):
            result = self._jobs[job].execute_in_process(
                {
                    "resources": {"project": {"config": project}},
                    "loggers": {"console": {"config": {"log_level": self._log_level}}},
                },
                instance=self.instance,
                partition_key=partition,
                run_id=run_id,
                tags=tags | {BATCH_TAG: self._batch},
                raise_on_error=False,
            )
        self._under_way.discard(run_id)
        made = (
            event.step_materialization_data.materialization
            for event in result.get_asset_materialization_events()
        )
        solves = sum(int(str(m.metadata["new_solves"].value)) for m in made if "new_solves" in m.metadata)
        return Ending(solves, None if result.success else self._reason(result))

    def _reason(self, result: dg.ExecuteInProcessResult) -> str:
        for event in result.get_step_failure_events():
            failure = event.step_failure_data
            if failure.user_failure_data:
                return failure.user_failure_data.description or ""
            if failure.error:
                return explain((failure.error.cause or failure.error).message, self.folder.path)
        return explain(f"Dagster's run {result.run_id} failed", self.folder.path)
