"""A study that release 4d0b19d ran, with ac, true cost and a stress test. Never regenerate it."""

import tarfile
from pathlib import Path

import pypsa
import pytest

from flowassets import operate
from flowassets_tests.operations.project import Project

SHED_MWH = {"lossless": 6242, "iterative_lossless": 6147, "ac": 6100}


@pytest.fixture
def old(tmp_path):
    with tarfile.open(Path(__file__).with_name("study-4d0b19d.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return Project(tmp_path)


def test_it_opens_whole_and_runs_without_a_solve(flowassets, old):
    with old.folder.connect() as connection:
        for (view,) in connection.sql("SHOW TABLES").fetchall():
            connection.sql(f'FROM "{view}"').fetchall()
    ended = flowassets("run", *old.arguments)
    assert (ended.code, "Nothing to solve" in ended.out) == (0, True), ended.err
    assert old.rows("SELECT DISTINCT status FROM partitions") == [("current",)]
    assert old.costs()["ac"] == pytest.approx(13_211, abs=1)
    assert old.rows("SELECT count(*) FROM true_costs") == [(3,)]
    shed = old.rows("SELECT flow_model, load_shed_mwh FROM stress_tests")
    assert dict(shed) == pytest.approx(SHED_MWH, abs=1)


def test_its_plans_can_be_exported_and_operated(flowassets, old):
    file = old.root / "plan.nc"
    ended = flowassets("export", file, "--out", old.out, "--scenario", "base", "--model", "ac")
    assert ended.code == 0, ended.err
    operated = operate(pypsa.Network(file), load_factor=30)
    assert operated.buses_t.load_shed.sum().sum() == pytest.approx(SHED_MWH["ac"], abs=1)
