import csv
import io
import json
import shutil

import duckdb
import pyarrow.parquet as pq
import pytest

from flowassets.grid import read_network
from flowassets.results import Partition, Stage, export_network, export_tables, format_rows, query
from flowassets.results.views import all_views
from flowassets.study import InputError
from flowassets_tests.results import handmade


def test_a_duckdb_export_stands_alone(folder, tmp_path):
    expected = handmade.ask(folder, "FROM indicators")
    (file,) = export_tables(folder, tmp_path / "it's here" / "all.duckdb", "duckdb")
    shutil.rmtree(folder.path)
    assert list(file.parent.iterdir()) == [file]
    with duckdb.connect(file) as connection:
        assert connection.sql("FROM indicators").fetchall() == expected
        tables = dict(connection.sql("SELECT table_name, comment FROM duckdb_tables()").fetchall())
    assert tables == {view.table.name: view.table.description for view in all_views()}


def test_a_parquet_export_can_be_narrowed(stored, tmp_path):
    files = export_tables(stored, tmp_path, "parquet", views=["indicators", "buses"], flow_model="lossy")
    assert files == [tmp_path / "indicators.parquet", tmp_path / "buses.parquet"]
    assert pq.read_table(files[0])["flow_model"].to_pylist() == ["lossy"]
    assert pq.read_table(files[1]).num_rows == 5


def test_csv_text_is_never_a_formula_but_numbers_stay_numbers(folder, tmp_path):
    n = handmade.network(prefix='=1+"2",')
    handmade.store_network(folder, "@sum", n)
    handmade.store_solution(folder, "@sum", "-x", [handmade.solved(n)])
    (file,) = export_tables(folder, tmp_path / "csv", "csv", views=["prices"], scenario="@sum")
    printed = format_rows(query(folder, "FROM prices WHERE scenario = '@sum'"), "csv")
    for text in (file.read_text(), printed):
        row = next(csv.DictReader(io.StringIO(text)))
        assert (row["scenario"], row["flow_model"], row["bus"]) == ("'@sum", "'-x", '\'=1+"2",a')
        assert row["price_eur_per_mwh"] == "-5.0"


def test_any_solve_exports_as_a_network(folder, solves, tmp_path):
    folder.remove("base", "lossy")
    partition = Partition(Stage.SOLUTION, "base", "iterative_lossy")
    checkpoints = folder.checkpoints(partition, "key")
    with folder.publishing(partition, handmade.origin()) as draft:
        for solve in solves:
            checkpoints.add(solve)
            draft.adopt(checkpoints.files()[-1])
    final = read_network(export_network(folder, tmp_path / "final.nc"))
    first = read_network(export_network(folder, tmp_path / "first.nc", "base", "iterative_lossy", 1))
    assert (first.generators.p_nom_opt["wind a"], final.generators.p_nom_opt["wind a"]) == (400, 200)
    with pytest.raises(InputError, match=r"no 3 to export\. Name one of 1, 2"):
        export_network(folder, tmp_path / "third.nc", iteration=3)


def test_refusals_say_what_there_is(folder, tmp_path):
    with pytest.raises(InputError, match=r"several\. Name one of 'iterative_lossy', 'lossy'"):
        export_network(folder, tmp_path / "n.nc")
    with pytest.raises(InputError, match=r"no 'bass' to export\. Name one of 'base'"):
        export_tables(folder, tmp_path, "csv", scenario="bass")
    with pytest.raises(InputError, match="'indicators'"):
        export_tables(folder, tmp_path, "csv", views=["indicator"])
    with pytest.raises(InputError, match="belongs to a results folder"):
        export_tables(folder, folder.database, "duckdb")
    with pytest.raises(InputError, match="not a file"):
        export_tables(folder, tmp_path, "duckdb")


def test_formats(stored):
    rows = query(
        stored,
        "SELECT 'a' || chr(27) AS name, 19804332395.2::DOUBLE AS x, 'nan'::DOUBLE AS x, sum(2) AS n, "
        "1.5 AS d, TIMESTAMP '2030-01-01 06:00' AS t, NULL AS nothing",
    )
    assert json.loads(format_rows(rows, "json")) == [
        {
            "name": "a\x1b",
            "x": 19804332395.2,
            "x_": None,
            "n": 2,
            "d": 1.5,
            "t": "2030-01-01T06:00:00",
            "nothing": None,
        }
    ]
    assert format_rows(rows, "table").splitlines() == [
        "name             x   x_  n    d  t                    nothing",
        "-----  -----------  ---  -  ---  -------------------  -------",
        r"a\x1b  19804332395  nan  2  1.5  2030-01-01 06:00:00  NULL",
    ]
    empty = query(stored, "SELECT 1 AS one WHERE false")
    assert [format_rows(empty, style) for style in ("table", "csv", "json")] == ["one\n---", "one", "[]"]


def test_queries_can_keep_and_join_the_users_tables(folder):
    query(folder, "CREATE TABLE owners AS SELECT 'ab' AS line, 'us' AS owner")
    rows = query(folder, "SELECT owner, length_km FROM lines JOIN owners USING (line)")
    assert rows.to_pylist() == [{"owner": "us", "length_km": 50}]


@pytest.mark.parametrize(("sql", "message"), [("SELEC 1", "syntax error"), ("FROM indicator", "indicators")])
def test_bad_sql_is_an_input_error(stored, sql, message):
    with pytest.raises(InputError, match=message):
        query(stored, sql)
