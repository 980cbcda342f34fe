"""Runs of the definitions in this process, recorded in the folder's history like those of the UI."""

import uuid
from dataclasses import dataclass

import dagster as dg

from flowassets.defs import history, jobs
from flowassets.defs.builder import build_definitions
from flowassets.defs.resources import Project
from flowassets.defs.steps import BATCH_TAG
from flowassets.pipeline.execution import explain


@dataclass(frozen=True)
class Ending:
    """How a run ended, and how many programs it solved."""

    solves: int = 0
    error: str | None = None


class Launcher:
    """Starts runs, from any thread."""

    def __init__(self, project: Project, *, verbose: bool = False) -> None:
        self.project, self.folder = project, project.folder
        self.instance = history.open_instance(self.folder, threaded=True)
        history.close_dead_runs(self.instance, self.folder)
        definitions = build_definitions(project)
        self._jobs = {
            job.name: definitions.resolve_job_def(job.name)
            for job in (jobs.prepare_network, jobs.plan_and_check, jobs.write_report)
        }
        self._batch = uuid.uuid4().hex
        self._log_level = "DEBUG" if verbose else "CRITICAL"
        self._under_way: set[str] = set()

    def launch(self, run: jobs.Run, *, force: bool) -> Ending:
        settings = {"case": run.case.model_dump_json(), "force": force, "outdated": run.outdated}
        return self._execute(run.request, settings)

    def write_report(self) -> Ending:
        return self._execute(dg.RunRequest(job_name=jobs.write_report.name), {})

    def cancel(self) -> None:
        """Record the runs under way as cancelled. The caller then ends the process."""
        for run in filter(None, map(self.instance.get_run_by_id, list(self._under_way))):
            self.instance.report_run_canceled(run, "Interrupted. Finished solves are kept.")

    def _execute(self, request: dg.RunRequest, settings: dict[str, object]) -> Ending:
        run_id, project = str(uuid.uuid4()), self.project.model_dump(exclude_none=True) | settings
        self._under_way.add(run_id)
        with history.sign_of_life(self.folder, run_id):
            result = self._jobs[str(request.job_name)].execute_in_process(
                {
                    "resources": {"project": {"config": project}},
                    "loggers": {"console": {"config": {"log_level": self._log_level}}},
                },
                instance=self.instance,
                partition_key=request.partition_key,
                run_id=run_id,
                tags={**request.tags, BATCH_TAG: self._batch},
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
        failures = result.get_step_failure_events()
        return history.reason(failures, self.folder) or explain(
            f"Run {result.run_id} failed", self.folder.path
        )
