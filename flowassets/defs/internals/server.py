"""Dagster's webserver and daemon in this process. `dagster dev` could not serve the report on their port."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import dagster as dg
from dagster._core.workspace.context import WorkspaceProcessContext
from dagster._core.workspace.load_target import ModuleTarget
from dagster._daemon.controller import DagsterDaemonController, create_daemons_from_instance
from dagster_webserver.app import create_app_from_workspace_process_context
from starlette.applications import Starlette


@contextmanager
def services(instance: dg.DagsterInstance, module: str) -> Iterator[Starlette]:
    """Run the code location and the daemon, and give the web application that shows them."""
    with ExitStack() as running:
        target = ModuleTarget(module_name=module, attribute=None, working_directory=None, location_name=None)
        workspace = running.enter_context(
            WorkspaceProcessContext(instance, target, version=dg.__version__, code_server_log_level="WARNING")
        )
        daemons = [running.enter_context(daemon) for daemon in create_daemons_from_instance(instance)]
        running.enter_context(DagsterDaemonController(workspace, daemons))
        yield create_app_from_workspace_process_context(workspace)
