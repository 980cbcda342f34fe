"""Dagster's webserver and daemon in this process. `dagster dev` could not serve the report on their port."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import dagster as dg
from dagster._core.workspace.context import WorkspaceProcessContext
from dagster._core.workspace.load_target import ModuleTarget
from dagster._daemon.controller import DagsterDaemonController, create_daemons_from_instance
from dagster_webserver.app import create_app_from_workspace_process_context
from starlette.applications import Starlette


@dataclass(frozen=True)
class Services:
    app: Starlette
    """The web application that shows the code location and the daemon."""
    _workspace: WorkspaceProcessContext

    def cron_expressions(self) -> set[str]:
        """Those of the schedules that are loaded."""
        locations = self._workspace.create_request_context().code_locations
        repositories = (each for location in locations for each in location.get_repositories().values())
        return {str(schedule.cron_schedule) for each in repositories for schedule in each.get_schedules()}

    def reload(self) -> None:
        """As the button "Reload definitions" does."""
        self._workspace.reload_workspace()


@contextmanager
def services(instance: dg.DagsterInstance, module: str) -> Iterator[Services]:
    """Run the code location and the daemon."""
    with ExitStack() as running:
        target = ModuleTarget(module_name=module, attribute=None, working_directory=None, location_name=None)
        workspace = running.enter_context(
            WorkspaceProcessContext(instance, target, version=dg.__version__, code_server_log_level="WARNING")
        )
        daemons = [running.enter_context(daemon) for daemon in create_daemons_from_instance(instance)]
        running.enter_context(DagsterDaemonController(workspace, daemons))
        yield Services(create_app_from_workspace_process_context(workspace), workspace)
