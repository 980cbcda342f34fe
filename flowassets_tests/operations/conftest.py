import io
import json
import logging
import os
import shutil
import signal
import warnings
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest import mock

import pytest
from filelock import FileLock

from flowassets.cli import main
from flowassets.results import ResultsFolder
from flowassets_tests.operations.postgres import server as postgres_server
from flowassets_tests.operations.project import Project, write_network


class Ended(NamedTuple):
    code: int
    out: str
    err: str


def _command(*arguments):
    """Run a command in this process, and undo what it does to it."""
    ours, root, out, err = logging.getLogger("flowassets"), logging.getLogger(), io.StringIO(), io.StringIO()
    with ExitStack() as undo:
        undo.callback(signal.signal, signal.SIGTERM, signal.getsignal(signal.SIGTERM))
        undo.callback(ours.setLevel, ours.level)
        undo.enter_context(mock.patch.multiple(ours, handlers=[], propagate=True))
        undo.enter_context(mock.patch.object(root, "handlers", []))
        undo.enter_context(mock.patch.dict(os.environ))
        undo.enter_context(warnings.catch_warnings())
        undo.callback(logging.captureWarnings, False)
        with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as ending:
            main(list(map(str, arguments)))
    return Ended(ending.value.code or 0, out.getvalue(), err.getvalue())


@pytest.fixture(scope="session")
def flowassets():
    return _command


@pytest.fixture(autouse=True)
def own_environment():
    with mock.patch.dict(os.environ):
        for name in [name for name in os.environ if name.startswith(("FLOWASSETS_", "DAGSTER_"))]:
            del os.environ[name]
        os.environ["FLOWASSETS_WORKERS"] = "0"
        yield


@pytest.fixture(scope="session")
def _unsolved(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("unsolved"))
    write_network(project.network)
    project.write_study()
    return project


@pytest.fixture(scope="session")
def _place(tmp_path_factory):
    return tmp_path_factory.mktemp("solved") / "project"


@pytest.fixture(scope="session")
def first_run(_unsolved, tmp_path_factory):
    """The study, run once for all of xdist's workers and then moved. Tests that change it take `solved`."""
    own = tmp_path_factory.getbasetemp()
    shared = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "first-run"
    shared.mkdir(exist_ok=True)
    with FileLock(shared / "lock"):
        if not (shared / "ended.json").exists():
            ended = _command("run", *Project(shutil.copytree(_unsolved.root, shared / "project")).arguments)
            (shared / "project").rename(shared / "moved")
            (shared / "ended.json").write_text(json.dumps(ended))
    return Project(shared / "moved"), Ended(*json.loads((shared / "ended.json").read_text()))


@pytest.fixture(scope="session")
def _template(first_run, _place):
    """A copy whose views were made for this worker's place, so that no run there need renew them."""
    ResultsFolder.create(Project(shutil.copytree(first_run[0].root, _place)).out)
    return _place.rename(_place.with_name("template"))


@pytest.fixture
def project(_unsolved, tmp_path):
    return Project(shutil.copytree(_unsolved.root, tmp_path / "project"))


@pytest.fixture
def solved(_template, _place):
    shutil.rmtree(_place, ignore_errors=True)
    return Project(shutil.copytree(_template, _place))


@pytest.fixture
def postgres():
    with postgres_server() as address:
        yield address
