"""A folder stored in format version 1, which every later version must read and add to.

Never remake format-1.tar.xz once it is released: a new format gets an archive of its own.
"""

import tarfile
from pathlib import Path

import duckdb
import pytest
from pytest import approx

from flowassets.grid import read_network
from flowassets.report import write_report
from flowassets.results import Partition, ResultsFolder, Stage, export_network
from flowassets.results.views import all_views
from flowassets_tests.results import handmade

ARCHIVE = Path(__file__).with_name("format-1.tar.xz")
COSTS = "SELECT flow_model, total_cost_eur FROM indicators"
STORED = {"iterative_lossy": approx(1_673_870)}


@pytest.fixture
def path(tmp_path):
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "results"


def test_it_opens_in_plain_duckdb(path):
    with duckdb.connect(path / "flowassets.duckdb", read_only=True) as connection:
        assert dict(connection.sql(COSTS).fetchall()) == STORED


def test_every_view_the_report_and_the_solved_network_read(path, tmp_path):
    folder = ResultsFolder(path)
    with folder.connect() as connection:
        rows = {view.table.name: connection.sql(f"FROM {view.table.name}").fetchall() for view in all_views()}
    counts = [len(rows[view]) for view in ("buses", "dispatch", "dispatch_by_iteration", "ac_line_flows")]
    assert counts == [5, 10, 20, 6]
    assert folder.is_current(Partition(Stage.STATISTICS, "base", "iterative_lossy"), "key")
    assert "iterative_lossy" in write_report(folder).read_text(encoding="utf-8")
    assert read_network(export_network(folder, tmp_path / "n.nc")).generators.p_nom_opt["wind a"] == 200


def test_new_results_join_the_old(path, solves):
    folder = ResultsFolder.create(path)
    handmade.store_plan(folder, "base", "lossy", solves[:1])
    assert dict(handmade.ask(folder, COSTS)) == STORED | {"lossy": approx(1_697_870)}
