"""flowassets.duckdb in plain DuckDB."""

import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pytest

from flowassets.results import ResultsFolder, query
from flowassets.results.manual import schema_page
from flowassets.results.views import all_views, literal
from flowassets.study import InputError
from flowassets_tests.results import handmade

COUNT = "SELECT count(*) FROM indicators"
SESSION = """
import duckdb, sys
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
for line in sys.stdin:
    print(connection.sql(line).fetchall(), flush=True)
"""


@contextmanager
def other_session(database, read_only):
    command = [sys.executable, "-c", SESSION, database, str(read_only)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def ask(sql):
            print(sql, file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        yield ask


def run(database, sql):
    with duckdb.connect(database) as connection:
        result = connection.sql(sql)
        return None if result is None else result.fetchall()


def test_every_view_of_an_empty_folder_reads_and_is_as_documented(tmp_path):
    with duckdb.connect(ResultsFolder.create(tmp_path).database, read_only=True) as connection:
        views = dict(
            connection.sql("SELECT view_name, comment FROM duckdb_views() WHERE NOT internal").fetchall()
        )
        assert views == {view.table.name: view.table.description for view in all_views()}
        columns = connection.sql(
            "SELECT table_name, column_name, data_type, comment FROM duckdb_columns()"
        ).fetchall()
        for table in (view.table for view in all_views()):
            assert connection.sql(f"FROM {table.name}").fetchall() == []
            found = [row[1:] for row in columns if row[0] == table.name]
            assert found == [(column.name, column.sql_type, column.comment) for column in table.columns]
    assert (
        "indicators",
        "flow_rmse_mw",
        "DOUBLE",
        "Root mean square of planned less AC flow [MW]",
    ) in columns


def test_the_schema_page_is_current():
    page = Path(__file__).parents[2] / "docs" / "schema.md"
    assert page.read_text(encoding="utf-8") == schema_page(), "make generated"


@pytest.mark.parametrize("name", ["copy", 'it\'s a "copy" [1] *', "scenario=x/é"])
def test_a_copy_reads_its_own_files_from_any_directory(folder, tmp_path, monkeypatch, name):
    ResultsFolder.create(folder.path)
    copy = ResultsFolder(shutil.copytree(folder.path, tmp_path / name))
    folder.remove("base", "lossy")
    assert run(copy.database, "SELECT DISTINCT scenario, count(*) OVER () FROM indicators") == [("base", 2)]
    assert handmade.ask(copy, COUNT) == [(2,)]
    monkeypatch.chdir(copy.path)
    assert run("flowassets.duckdb", COUNT) == [(2,)]
    assert run(folder.database, COUNT) == [(1,)]


def test_a_path_that_duckdb_cannot_write_to_is_refused_but_still_reads(folder, tmp_path):
    moved = folder.path.rename(tmp_path / "why?")
    assert run(moved / "flowassets.duckdb", COUNT) == [(2,)]
    for path in (moved, tmp_path / "back\\slash"):
        with pytest.raises(InputError, match="question mark or a backslash"):
            ResultsFolder.create(path)


def test_two_folders_can_be_attached_but_never_show_each_others_rows(folder, stored):
    ResultsFolder.create(folder.path).remove("base", "lossy")
    attach = f"ATTACH {literal(stored.database)} AS old (READ_ONLY);"
    counts = "SELECT (SELECT count(*) FROM old.indicators), count(*) FROM new.indicators"
    both = f"{attach} ATTACH {literal(folder.database)} AS new; {counts}"
    assert run(":memory:", both) == [(2, 1)]
    assert run(folder.database, f"{attach} {COUNT}") == [(1,)]
    with pytest.raises(duckdb.Error, match="start DuckDB without a file"):
        run(folder.database, f"{attach} FROM old.indicators")


@pytest.mark.parametrize("read_only", [True, False])
def test_an_open_session_blocks_no_run_and_sees_its_results(folder, solves, read_only):
    with other_session(folder.database, read_only) as ask:
        assert ask(COUNT) == "[(2,)]"
        # The folder is a copy, so this would renew the views if it could.
        handmade.store_plan(ResultsFolder.create(folder.path), "base", "mine", solves)
        assert ask(COUNT) == "[(3,)]"
        assert query(folder, COUNT).to_pylist() == [{"count_star()": 3}]
        with pytest.raises(InputError, match="Close the other"):
            query(folder, "CREATE TABLE notes (note TEXT)")


@pytest.mark.parametrize("read_only", [True, False])
def test_a_session_in_the_same_process_blocks_no_run(folder, read_only):
    with duckdb.connect(folder.database, read_only=read_only) as connection:
        ResultsFolder.create(folder.path).remove("base", "lossy")
        assert connection.sql(COUNT).fetchall() == [(1,)]


def test_users_tables_survive_renewal_even_under_a_views_name(folder, caplog):
    run(folder.database, "CREATE TABLE notes AS SELECT 'mine' AS note; DROP VIEW buses; DROP VIEW indicators")
    run(folder.database, "CREATE TABLE indicators AS SELECT 42; CREATE OR REPLACE VIEW emissions AS SELECT 7")
    ResultsFolder.create(folder.path)
    assert run(folder.database, "FROM notes, indicators, (SELECT count(*) FROM buses)") == [("mine", 42, 5)]
    assert "keeps the view indicators out" in caplog.text
    assert run(folder.database, "FROM emissions") == [(7,)]
    assert query(folder, "FROM flowassets.emissions").to_pylist() == [{"7": 7}]


def test_a_deleted_database_comes_back(folder):
    folder.database.unlink()
    assert run(ResultsFolder.create(folder.path).database, COUNT) == [(2,)]
