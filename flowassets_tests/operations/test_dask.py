"""A real scheduler and two worker processes on loopback."""

import signal
from contextlib import ExitStack

import dagster as dg
import pytest

from flowassets.defs import history
from flowassets.pipeline import remote
from flowassets_tests.operations.processes import free_port, server
from flowassets_tests.operations.project import wait_for

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
INDICATORS = """
SELECT coalesce(COLUMNS(* EXCLUDE (scenario, flow_model, solve_seconds, peak_memory_gb))::DOUBLE, -1)
FROM indicators
"""
# Whichever worker makes the iterative model's second solve is killed as soon as it has kept it.
DYING = """
import os, signal
from flowassets.results.scratch import Checkpoints

def dask_setup(worker):
    add = Checkpoints.add

    def add_and_die(self, solved):
        add(self, solved)
        if len(self.files()) == 2:
            os.kill(os.getpid(), signal.SIGKILL)

    Checkpoints.add = add_and_die
"""


def test_workers_give_the_local_indicators_and_a_killed_one_loses_nothing(flowassets, project, first_run):
    port, preload = free_port(), project.root / "dying.py"
    address = f"tcp://127.0.0.1:{port}"
    preload.write_text(DYING)
    project.write_study(stress_tests={"calm": {"load_factor": 0.5, "flow_model": "transport"}})
    with ExitStack() as running:
        scheduler = ["distributed.cli.dask_scheduler", "--port", port, *LOOPBACK]
        running.enter_context(server(project.root / "scheduler.log", *scheduler))
        worker = ["distributed.cli.dask_worker", address, "--nthreads", 1, "--no-nanny", "--preload", preload]
        workers = [
            running.enter_context(server(project.root / f"{name}.log", *worker, "--name", name, *LOOPBACK))
            for name in ("one", "two")
        ]
        with distributed.Client(address, timeout=600, set_as_default=False) as client:
            wait_for(lambda: len(client.nthreads()) == 2, "both workers")
        ended = flowassets("run", *project.arguments, "--dask", address)
        assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}

    assert ended.code == 0, ended.err
    assert "iterative_lossless: solve 3 optimal" in ended.err
    for remote_row, local_row in zip(
        *(sorted(p.rows(INDICATORS)) for p in (project, first_run[0])), strict=True
    ):
        assert remote_row == pytest.approx(local_row, rel=1e-6, abs=1e-6)
    assert project.rows("SELECT load_shed_mwh FROM stress_tests") == [(0,)] * 3
    with history.open_instance(project.folder) as instance:
        records = instance.fetch_materializations(dg.AssetKey("solution"), limit=9).records
    entries = {record.partition_key: record.asset_materialization.metadata for record in records}
    assert {entry["worker"].value for entry in entries.values()} <= {"one", "two"}
    assert entries["iterative_lossless|base"]["new_solves"].value == 1


def test_a_scheduler_that_is_not_there_is_named(flowassets, project, monkeypatch):
    monkeypatch.setattr(remote, "CONNECT_SECONDS", 0.2)
    address = f"tcp://127.0.0.1:{free_port()}"
    ended = flowassets("run", *project.arguments, "--dask", address)
    assert ended.code == 2
    assert f"{address}: Dask scheduler: cannot be reached" in ended.err
