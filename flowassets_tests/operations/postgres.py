"""A real Postgres server of the tests' own, on loopback."""

import os
import re
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from flowassets.defs import history
from flowassets.results import ResultsFolder
from flowassets_tests.operations.processes import free_port

MANUAL = Path(__file__).parents[2] / "docs" / "machines.md"


@contextmanager
def server():
    """Gives the address of an empty database."""
    pytest.importorskip("dagster_postgres")
    # Debian keeps the server's programs off the PATH.
    found = shutil.which("pg_ctl") or max(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"), default=None)
    if found is None:
        pytest.skip("Postgres is not installed")
    # It refuses to run as root, and another user cannot enter pytest's folders.
    user, port = "nobody" if os.geteuid() == 0 else None, free_port()
    with tempfile.TemporaryDirectory() as directory:
        if user:
            shutil.chown(directory, user)

        def control(*arguments):
            command = [found, "--silent", "--pgdata", f"{directory}/data", *arguments]
            subprocess.run(command, user=user, cwd=directory, check=True)

        control("init", "-o", "--auth=trust --username=dagster --encoding=UTF8 --no-locale --no-sync")
        control("start", "--log", f"{directory}/log", "-o", f"-F -h 127.0.0.1 -p {port} -k ''")
        try:
            yield f"postgresql+psycopg2://dagster@127.0.0.1:{port}/postgres"
        finally:
            control("stop", "--mode", "immediate")


def use_postgres(project, address):
    """Set the folder up as the manual says."""
    os.environ["DAGSTER_POSTGRES_URL"] = address
    folder = ResultsFolder.create(project.out)
    history.open_instance(folder).dispose()
    [block] = re.findall(r"```yaml\n(storage:.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    file = history.home(folder) / "dagster.yaml"
    file.write_text(re.sub(r"event_log_storage:\n(  .*\n)+", block, file.read_text()))
