"""`flowassets ui`: prepare the folder's instance, then become `dagster dev`."""

import os
import socket
import sys
from pathlib import Path

from flowassets.cli import terminal
from flowassets.cli.selection import read_study
from flowassets.defs import backlog, history
from flowassets.defs.resources import Project
from flowassets.results import ResultsFolder
from flowassets.study import InputError, Problem

HOST = "127.0.0.1"
# A tick reads and checks every changed network, which takes a large one more than Dagster's minute.
TICK_TIMEOUT_SECONDS = "600"


def serve(study: Path | None, out: Path, port: int, dask: str | None) -> None:
    if study:
        read_study(study)
    _require_free(port)
    folder = ResultsFolder.create(out)
    project = Project.at(out, study, dask)
    with history.open_instance(folder) as instance:
        history.close_dead_runs(instance, folder)
        _, errors = backlog.take_stock(instance, project)
        backlog.limit_pool(instance, project)
    for error in errors:
        terminal.logger.error("%s", error)
    os.environ.update(
        FLOWASSETS_OUT=project.out, FLOWASSETS_STUDY=project.study or "", FLOWASSETS_DASK=dask or ""
    )
    os.environ.setdefault("DAGSTER_GRPC_TIMEOUT_SECONDS", TICK_TIMEOUT_SECONDS)
    os.environ.setdefault("PYTHONWARNINGS", "ignore")
    print(f"Starting Dagster at http://{HOST}:{port} for {folder.path}. Stop it with Ctrl-C.", flush=True)
    level = "info" if terminal.is_debugging() else "warning"
    # Dagster imports code and reads .env from its working directory, so it gets one of its own.
    os.chdir(history.home(folder))
    command = [
        "dev",
        "-m",
        "flowassets.defs.definitions",
        "--host",
        HOST,
        "--port",
        str(port),
        "--log-level",
        level,
    ]
    os.execv(sys.executable, [sys.executable, "-m", "dagster", *command])


def _require_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        cause = f"cannot be opened ({os.strerror(error.errno or 0)})"
        raise InputError([Problem(HOST, f"port {port}", cause, "Choose another with --port")]) from None
