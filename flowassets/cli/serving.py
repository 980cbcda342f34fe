"""`flowassets ui`: Dagster's interface and the report on one port, and in the terminal only what matters."""

import logging
import os
import socket
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import dagster as dg
import uvicorn
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles

from flowassets.cli import terminal
from flowassets.defs import history, internals, jobs, partitions, report, stock
from flowassets.defs.internals.server import services
from flowassets.defs.resources import Project
from flowassets.pipeline import reporting
from flowassets.results import ResultsFolder
from flowassets.study import InputError, Problem

logger = logging.getLogger(__name__)

HOST = "127.0.0.1"
LOG_FILE = "ui.log"
NEWS_SECONDS = 2


def serve(study: Path | None, out: Path, port: int, dask: str | None) -> None:
    project, url = Project.at(out, study, dask), f"http://{HOST}:{port}"
    project.read_study()
    listener, folder = _listen(port), ResultsFolder.create(out)
    with history.open_instance(folder) as instance, suppress(KeyboardInterrupt):
        history.close_dead_runs(instance, folder)
        with terminal.live_progress():
            stock.take(instance, project)
        stock.limit_pool(instance, project)
        _prepare_process(project)
        with services(instance, "flowassets.defs.definitions") as app:
            pages = StaticFiles(directory=reporting.page(folder).parent, html=True)
            app.routes.insert(0, Mount(report.URL_PATH, pages))
            print(f"Ready at {url} for {folder.path}. Stop it with Ctrl-C.", flush=True)
            threading.Thread(target=_tell_news, args=(instance, folder, url), daemon=True).start()
            uvicorn.Server(uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=2)).run([listener])


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        cause = f"cannot be opened ({os.strerror(error.errno or 0)})"
        raise InputError([Problem(HOST, f"port {port}", cause, "Choose another with --port")]) from None


def _prepare_process(project: Project) -> None:
    """What Dagster's own processes inherit: the project, a working directory, and a file to write to."""
    home = history.home(project.folder)
    reporting.page(project.folder).parent.mkdir(exist_ok=True)
    os.environ.update(
        FLOWASSETS_OUT=project.out, FLOWASSETS_STUDY=project.study or "", FLOWASSETS_DASK=project.dask or ""
    )
    # Dagster imports code and reads .env from its working directory, so it gets one of its own.
    os.chdir(home)
    if not terminal.is_debugging():
        sys.stdout, sys.stderr = (os.fdopen(os.dup(stream), "w", buffering=1) for stream in (1, 2))
        (home / LOG_FILE).write_text("")
        with (home / LOG_FILE).open("a") as log:
            os.dup2(log.fileno(), 1)
            os.dup2(log.fileno(), 2)
    logging.getLogger().addHandler(logging.StreamHandler(sys.__stderr__))


def _tell_news(instance: dg.DagsterInstance, folder: ResultsFolder, url: str) -> None:
    """Errors in the study, failed runs, and each new report."""
    told, verdict = {run.run_id for run in instance.get_runs() if run.is_finished}, stock.verdict([])
    while True:
        if (check := internals.last_check(instance, stock.VALID)) and check.description != verdict:
            verdict = str(check.description)
            logger.log(logging.INFO if check.passed else logging.ERROR, "%s", verdict)
        for run in reversed(instance.get_runs(limit=100)):
            if run.is_finished and run.run_id not in told:
                told.add(run.run_id)
                _tell_of(instance, folder, run, url)
        time.sleep(NEWS_SECONDS)


def _tell_of(instance: dg.DagsterInstance, folder: ResultsFolder, run: dg.DagsterRun, url: str) -> None:
    if run.status is dg.DagsterRunStatus.FAILURE:
        entries = instance.all_logs(run.run_id, of_type=dg.DagsterEventType.STEP_FAILURE)
        reason = history.reason((entry.get_dagster_event() for entry in entries), folder)
        label = " / ".join(filter(None, partitions.names(run.tags.get("dagster/partition", ""))))
        logger.error("%s: %s", label or "a run", reason or f"failed; see {url}/runs/{run.run_id}")
    elif run.is_success and (
        run.job_name == jobs.write_report.name or report.report.key in (run.asset_selection or ())
    ):
        print(f"Report: {url}{report.URL_PATH}/", flush=True)
