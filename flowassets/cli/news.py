"""What `flowassets ui` prints: errors in the study, failed ticks and runs, and each new report."""

import logging
import time

import dagster as dg

from flowassets.defs import graph, history, internals, jobs, partitions, report, sensors, sync
from flowassets.results import ResultsFolder

logger = logging.getLogger(__name__)

POLL_SECONDS = 2
# A sensor that fails does so every few seconds, and is named again only after this long.
REPEAT_SECONDS = 600


class News:
    def __init__(self, instance: dg.DagsterInstance, folder: ResultsFolder, url: str) -> None:
        self.instance, self.folder, self.url = instance, folder, url
        self._began, self._verdict = time.time(), sync.verdict([])
        self._runs = {run.run_id for run in instance.get_runs() if run.is_finished}
        self._ticks: set[int] = set()
        self._tick_errors: dict[tuple[str, str], float] = {}

    def follow(self) -> None:
        while True:
            self.tell()
            time.sleep(POLL_SECONDS)

    def tell(self) -> None:
        if (check := internals.last_check(self.instance, sync.VALID)) and check.description != self._verdict:
            self._verdict = str(check.description)
            logger.log(logging.INFO if check.passed else logging.ERROR, "%s", self._verdict)
        for name, tick, error in internals.failed_ticks(self.instance, self._began):
            if tick not in self._ticks:
                self._ticks.add(tick)
                self._tell_of_tick(name, error)
        for run in reversed(self.instance.get_runs(limit=100)):
            if run.is_finished and run.run_id not in self._runs:
                self._runs.add(run.run_id)
                self._tell_of_run(run)

    def _tell_of_tick(self, name: str, error: str) -> None:
        # That sensor's ticks fail while the study is invalid, which has been said.
        if name == sensors.status_sensor.name and error == self._verdict:
            return
        if time.time() > self._tick_errors.get((name, error), 0) + REPEAT_SECONDS:
            self._tick_errors[name, error] = time.time()
            logger.error("A tick of %s failed: %s", name, error)

    def _tell_of_run(self, run: dg.DagsterRun) -> None:
        if run.is_failure and run.job_name != internals.FAILURE_JOB:
            kinds = {dg.DagsterEventType.STEP_FAILURE, dg.DagsterEventType.RUN_FAILURE}
            events = [
                entry.get_dagster_event() for entry in self.instance.all_logs(run.run_id, of_type=kinds)
            ]
            reason = history.reason((event for event in events if event.is_step_failure), self.folder)
            ending = events[-1].message if events else "It failed."
            label = " / ".join(filter(None, partitions.names(run.tags.get("dagster/partition", ""))))
            logger.error("%s: %s", label or "a run", reason or f"{ending} See {self.url}/runs/{run.run_id}")
        elif run.is_success and (
            run.job_name == jobs.write_report.name or graph.REPORT in (run.asset_selection or ())
        ):
            print(f"Report: {self.url}{report.URL_PATH}/", flush=True)
