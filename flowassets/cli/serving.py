"""`flowassets ui`: Dagster's interface and the report on one port, and in the terminal only what matters."""

import logging
import os
import socket
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import uvicorn
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles

from flowassets.cli import news, terminal
from flowassets.defs import history, report, sync
from flowassets.defs.internals.server import Services, services
from flowassets.defs.resources import Project
from flowassets.pipeline import reporting, watching
from flowassets.results import ResultsFolder
from flowassets.study import InputError, Problem

logger = logging.getLogger(__name__)

HOST = "127.0.0.1"
LOG_FILE = "ui.log"


def serve(study: Path | None, out: Path, port: int, dask: str | None) -> None:
    project, url = Project.at(out, study, dask), f"http://{HOST}:{port}"
    project.read_study()
    listener, folder = _listen(port), ResultsFolder.create(out)
    with history.open_instance(folder) as instance, suppress(KeyboardInterrupt):
        history.close_dead_runs(instance, folder)
        with terminal.live_progress():
            sync.sync_study(instance, project)
        sync.limit_pool(instance, project)
        _prepare_process(project)
        with services(instance, "flowassets.defs.definitions") as running:
            pages = StaticFiles(directory=reporting.page(folder).parent, html=True)
            running.app.routes.insert(0, Mount(report.URL_PATH, pages))
            print(f"Ready at {url} for {folder.path}. Stop it with Ctrl-C.", flush=True)
            threading.Thread(target=news.News(instance, folder, url).follow, daemon=True).start()
            threading.Thread(target=_follow_schedule, args=(project, running), daemon=True).start()
            uvicorn.Server(uvicorn.Config(running.app, log_config=None, timeout_graceful_shutdown=2)).run(
                [listener]
            )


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
        sys.stdout, sys.stderr = (
            os.fdopen(os.dup(stream.fileno()), "w", 1, stream.encoding, stream.errors)
            for stream in (sys.stdout, sys.stderr)
        )
        (home / LOG_FILE).write_text("")
        with (home / LOG_FILE).open("a") as log:
            os.dup2(log.fileno(), 1)
            os.dup2(log.fileno(), 2)
    logging.getLogger().addHandler(logging.StreamHandler(sys.__stderr__))


def _follow_schedule(project: Project, running: Services) -> None:
    """Load the definitions again when the study's schedule is no longer theirs."""
    handled = None
    while project.study_path:
        if handled != (signature := watching.signature([project.study_path])):
            handled, cron = signature, project.schedule()
            if running.cron_expressions() != ({cron} if cron else set()):
                running.reload()
                logger.info("%s", f"The schedule is now {cron!r}." if cron else "There is no schedule now.")
        time.sleep(news.POLL_SECONDS)
