import io
import logging
import os
import shutil
import signal
import warnings
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest import mock

import pytest

from flowassets.cli import comparison, main
from flowassets.cli.batch import Batch
from flowassets_tests.operations.project import Project, write_network


class Ended(NamedTuple):
    code: int
    out: str
    err: str


def _command(*arguments, report=False):
    """Run a command in this process, and undo what it does to it. A run reports only on request."""
    ours, root, out, err = logging.getLogger("flowassets"), logging.getLogger(), io.StringIO(), io.StringIO()
    with ExitStack() as undo:
        undo.callback(signal.signal, signal.SIGTERM, signal.getsignal(signal.SIGTERM))
        undo.callback(ours.setLevel, ours.level)
        undo.enter_context(mock.patch.multiple(ours, handlers=[], propagate=True))
        undo.enter_context(mock.patch.object(root, "handlers", []))
        undo.enter_context(mock.patch.dict(os.environ))
        undo.enter_context(warnings.catch_warnings())
        if not report:
            undo.enter_context(mock.patch.object(Batch, "write_report", lambda _: False))
            undo.enter_context(mock.patch.object(comparison, "show"))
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
def first_run(_unsolved, _place):
    """The study, run once and then moved. Tests that change anything take `solved` instead."""
    ended = _command("run", *Project(shutil.copytree(_unsolved.root, _place)).arguments, report=True)
    return Project(_place.rename(_place.with_name("moved"))), ended


@pytest.fixture
def project(_unsolved, tmp_path):
    return Project(shutil.copytree(_unsolved.root, tmp_path / "project"))


@pytest.fixture
def solved(first_run, _place):
    """A copy in the place where it was run, which spares the next run the renewal of the views."""
    shutil.rmtree(_place, ignore_errors=True)
    return Project(shutil.copytree(first_run[0].root, _place))
