"""A folder stored in format version 1, which every later version must read and add to.

Never remake format-1.tar.xz once it is released: a new format gets an archive of its own.
"""

import duckdb
import pyarrow.parquet as pq
import pytest
from pytest import approx

from flowassets.grid import read_network
from flowassets.report import write_report
from flowassets.results import TABLES, Partition, ResultsFolder, Stage, export_network, methods, query
from flowassets.results.methods import Change
from flowassets.results.views import all_views
from flowassets_tests.results import handmade

COSTS = "SELECT flow_model, total_cost_eur FROM indicators"
STORED = {"iterative_lossy": approx(1_673_870)}


def test_it_opens_in_plain_duckdb(format_1):
    with duckdb.connect(format_1 / "flowassets.duckdb", read_only=True) as connection:
        assert dict(connection.sql(COSTS).fetchall()) == STORED


def test_every_view_the_report_and_the_solved_network_read(format_1, tmp_path):
    folder = ResultsFolder(format_1)
    with folder.connect() as connection:
        rows = {view.table.name: connection.sql(f"FROM {view.table.name}").fetchall() for view in all_views()}
    counts = [len(rows[view]) for view in ("buses", "dispatch", "dispatch_by_iteration", "ac_line_flows")]
    assert counts == [5, 10, 20, 6]
    assert folder.is_current(Partition(Stage.STATISTICS, "base", "iterative_lossy"), "key")
    assert "iterative_lossy" in write_report(folder).read_text(encoding="utf-8")
    assert read_network(export_network(folder, tmp_path / "n.nc")).generators.p_nom_opt["wind a"] == 200


def test_new_results_join_the_old(format_1, solves):
    folder = ResultsFolder.create(format_1)
    handmade.store_plan(folder, "base", "lossy", solves[:1])
    assert dict(handmade.ask(folder, COSTS)) == STORED | {"lossy": approx(1_697_870)}
    with duckdb.connect(folder.database) as connection:
        versions = "SELECT flow_model, method_version FROM provenance WHERE stage = 'solution'"
        assert dict(connection.sql(versions).fetchall()) == {
            "iterative_lossy": 1,
            "lossy": methods.version(Stage.SOLUTION, "lossy"),
        }
        for view in all_views():
            assert set(connection.sql(f"FROM {view.table.name}").df()) >= set(view.table.column_names)


def test_tables_added_since_are_derived_without_a_solve(format_1):
    folder, solution = ResultsFolder.create(format_1), Partition(Stage.SOLUTION, "base", "iterative_lossy")
    wind = "SELECT iteration, energy_mwh FROM energy_balance_by_iteration WHERE carrier = 'wind'"
    built = "SELECT name, is_at_maximum FROM investments WHERE component IN ('store', 'hvdc_link')"
    revision = folder.record(solution).revision
    assert handmade.ask(folder, wind) == [] and handmade.ask(folder, "SELECT co2_t FROM indicators") == [
        (None,)
    ]
    assert dict(handmade.ask(folder, built)) == {"cable": False, "cavern": None}
    handmade.store_statistics(folder, "base", "iterative_lossy")
    assert handmade.ask(folder, wind) == [(1, 5000), (2, 5000)]
    assert dict(handmade.ask(folder, built)) == {"cable": False, "cavern": False}
    assert dict(handmade.ask(folder, COSTS)) == STORED
    assert folder.record(solution).revision == revision and not folder.damage()


def test_what_it_lacks_is_declared_as_an_addition(format_1):
    stored = {file.stem: pq.read_schema(file).names for file in format_1.glob("scenarios/base*/**/*.parquet")}
    for table in (table for table in TABLES.values() if table.stage in Stage.STATISTICS.lineage):
        first = None if table.is_addition else [c.name for c in table.columns if not c.is_addition]
        assert stored.get(table.name) == first


@pytest.mark.parametrize(
    ("change", "outdated"),
    [
        (Change(Stage.NETWORK, "it's new"), ["network", "solution", "ac_flow", "statistics"]),
        (Change(Stage.AC_FLOW, "it's new", ("lossy", "iterative_lossy")), ["ac_flow", "statistics"]),
        (Change(Stage.SOLUTION, "it's new", ("lossy",)), []),
    ],
)
def test_a_change_of_method_marks_its_results_and_keeps_them(format_1, monkeypatch, caplog, change, outdated):
    monkeypatch.setattr(methods, "CHANGES", (change,))
    folder = ResultsFolder(format_1)
    marked = query(folder, "SELECT stage, outdated_reason FROM partitions WHERE is_outdated").to_pylist()
    assert {row["stage"]: row["outdated_reason"] for row in marked} == dict.fromkeys(outdated, "it's new")
    assert [r.stage for r in folder.records() if r.changes_since == ["it's new"]] == outdated[:1]
    assert ("Results of 'base' are outdated" in caplog.text) == bool(outdated)
    assert dict(handmade.ask(folder, COSTS)) == STORED


@pytest.mark.slow
def test_a_rerun_clears_the_mark_in_the_report(format_1, monkeypatch, solves):
    monkeypatch.setattr(methods, "CHANGES", (Change(Stage.SOLUTION, "shedding has a price"),))
    folder = ResultsFolder(format_1)
    handmade.store_plan(folder, "base", "lossy", solves[:1])
    page = write_report(folder)
    assert "Outdated: iterative_lossy. " in page.read_text() and "shedding has a price" in page.read_text()
    handmade.store_plan(folder, "base", "iterative_lossy", solves)
    pages = list(page.parent.glob("*.html"))
    assert [page.read_text().count("The results have changed") for page in pages] == [1, 1]
    write_report(folder)
    assert not any(
        word in page.read_text() for page in pages for word in ("Outdated", "results have changed")
    )
