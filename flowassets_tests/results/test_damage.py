"""Files that are cut short, altered or missing, in a folder of today and in one of the first release."""

import os
import random
import shutil
from types import SimpleNamespace

import duckdb
import pytest

from flowassets.report import write_report
from flowassets.results import Partition, ResultsFolder, Stage, export_network, export_tables, query
from flowassets.results.errors import disk_trouble
from flowassets.study import InputError
from flowassets_tests.results import handmade
from flowassets_tests.results.handmade import ask, origin

NETWORK = Partition(Stage.NETWORK, "base")
SOLUTION, AC_FLOW, STATISTICS = (
    Partition(stage, "base", "iterative_lossy") for stage in Stage.STATISTICS.lineage[1:]
)


def cut(file, share=0.5):
    os.truncate(file, int(share * file.stat().st_size))


def test_every_file_is_missed_and_any_cut_is_seen(format_1):
    folder = ResultsFolder(format_1)
    assert folder.damage() == []
    for file in [file for file in format_1.glob("scenarios/base*/**/*") if file.is_file()]:
        content = file.read_bytes()
        for size in (len(content) - 1, 4, None):
            file.unlink() if size is None else os.truncate(file, size)
            assert [(found.file, found.is_missing) for found in folder.damage()] == [(file, size is None)]
        file.write_bytes(content)


@pytest.mark.parametrize(
    ("name", "harm"), [("solves.parquet", cut), ("prices.parquet", os.remove), ("partition.parquet", cut)]
)
def test_a_damaged_plan_is_named_left_out_and_made_again(folder, solves, tmp_path, caplog, name, harm):
    file = folder.path / SOLUTION.directory / name
    harm(file)
    assert not folder.is_current(SOLUTION, "key") and not folder.restore(SOLUTION, "key")

    rows = query(folder, "SELECT DISTINCT flow_model FROM prices UNION SELECT flow_model FROM indicators")
    assert rows.to_pylist() == [{"flow_model": "lossy"}] and str(file) in caplog.text
    [(status, error)] = ask(folder, "SELECT DISTINCT status, error FROM partitions WHERE status <> 'current'")
    assert status == "damaged" and str(file) in error
    with pytest.raises(InputError, match=name):
        export_tables(folder, tmp_path / "all", "csv")
    with pytest.raises(InputError, match=name):
        export_network(folder, tmp_path / "n.nc", flow_model="iterative_lossy")
    assert export_tables(folder, tmp_path / "sound", "csv", views=["prices"], flow_model="lossy")

    handmade.store_plan(ResultsFolder.create(folder.path), "base", "iterative_lossy", solves)
    assert folder.damage() == []
    with duckdb.connect(ResultsFolder.create(folder.path).database) as connection:
        assert connection.sql("SELECT count(*) FROM indicators").fetchall() == [(2,)]


def test_the_report_names_damage_and_shows_the_rest(folder):
    shutil.rmtree(folder.path / AC_FLOW.directory)
    cut(settings := folder.path / NETWORK.directory.parent / "settings.parquet")
    page = write_report(folder).read_text(encoding="utf-8")
    assert "Damaged, and left out: iterative_lossy" in page and "</i>lossy" in page
    assert f"{AC_FLOW.directory}/partition.parquet" in page and str(settings.relative_to(folder.path)) in page
    assert str(folder.path) not in page
    folder.remove("base")
    assert folder.damage() == []


@pytest.mark.parametrize(("key", "plans"), [("key", 2), ("another", 0)])
def test_plans_outlast_the_repair_of_their_network(folder, network, key, plans):
    cut(folder.path / NETWORK.directory / "buses.parquet")
    assert ask(folder, "FROM indicators") == []
    handmade.store_network(folder, "base", network, key)
    assert len(ask(folder, "FROM indicators")) == plans


def test_a_damaged_result_does_not_come_back_from_the_shelf(folder):
    folder.mark_stale(STATISTICS)
    cut(folder.path / f"{STATISTICS.directory}.stale" / "indicators.parquet")
    assert not folder.restore(STATISTICS, "key")


def test_whatever_else_a_partition_holds_is_checked_too(folder, solves):
    checkpoints = folder.checkpoints(SOLUTION, "key")
    for solve in (*solves, *solves):
        checkpoints.add(solve)
    cut(checkpoints.files()[1], 0.99)
    assert [file.name for file in folder.checkpoints(SOLUTION, "key").directory.glob("*.nc")] == [
        "solve-1.nc"
    ]
    with folder.publishing(SOLUTION, origin()) as draft:
        draft.adopt(checkpoints.files()[0])
        (draft.directory / "summary.json").write_text('{"checks": []}')
    files = [folder.path / SOLUTION.directory / name for name in ("solve-1.nc", "summary.json")]
    for file in files:
        cut(file)
    assert [found.file for found in folder.damage()] == files


def test_damaged_seeds_harm_nothing_and_are_written_again(folder):
    for seed in (seeds := list(folder.path.glob("scenarios/_empty/**/*.parquet"))):
        cut(seed)
    assert len(ask(folder, "FROM indicators, scenarios")) == 2 and folder.damage() == []
    ResultsFolder.create(folder.path)
    assert all(duckdb.read_parquet(str(seed)).fetchall() == [] for seed in seeds)


@pytest.mark.slow
@pytest.mark.parametrize("share", [0, 0.001, 0.1, 0.9])
def test_a_damaged_database_is_set_aside(folder, caplog, share):
    # So large that its last tenth is more than the file's free blocks, whose loss would be no damage.
    query(folder, "CREATE TABLE notes AS SELECT random() FROM range(2000000)")
    ResultsFolder.create(folder.path)
    cut(folder.database, share)
    content = folder.database.read_bytes()
    assert query(folder, "FROM indicators").num_rows == 2
    with duckdb.connect(ResultsFolder.create(folder.path).database) as connection:
        assert connection.sql("SELECT count(*) FROM indicators").fetchall() == [(2,)]
    assert (folder.path / "damaged-1.flowassets.duckdb").read_bytes() == content
    assert "damaged-1.flowassets.duckdb" in caplog.text


@pytest.mark.parametrize(
    ("flags", "free", "word"), [(os.ST_RDONLY, 0, "read-only"), (0, 0, "full"), (0, 1e9, None)]
)
def test_a_read_only_disk_is_not_called_full(tmp_path, monkeypatch, flags, free, word):
    monkeypatch.setattr(os, "statvfs", lambda path: SimpleNamespace(f_flag=flags))
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=free))
    trouble = disk_trouble(tmp_path / "not yet" / "made")
    assert trouble is None if word is None else f"is {word}." in trouble


def test_a_changed_bit_anywhere_is_found_and_its_file_named(folder):
    moments, scenario = random.Random(0), folder.path / NETWORK.directory.parent
    files = [scenario / "settings.parquet", *(folder.path / SOLUTION.directory).iterdir()]
    for file in sorted(files):
        content = file.read_bytes()
        changed = bytearray(content)
        changed[moments.randrange(12, len(content))] ^= 1 << moments.randrange(8)
        file.write_bytes(changed)
        folder.verify([SOLUTION])
        assert [found.file for found in folder.damage("base")] == [file]
        file.write_bytes(content)
    assert folder.verify() == folder.damage() == []


def test_a_query_that_cannot_read_a_file_names_it_and_the_next_leaves_it_out(folder):
    file = folder.path / SOLUTION.directory / "prices.parquet"
    content = file.read_bytes()
    file.write_bytes(content[:-200] + bytes(192) + content[-8:])
    with pytest.raises(InputError, match=r"prices\.parquet: stored result: does not match its checksum"):
        query(folder, "FROM prices")
    assert query(folder, "SELECT DISTINCT flow_model FROM prices").to_pylist() == [{"flow_model": "lossy"}]


def test_a_folder_from_before_checksums_passes_and_exports(format_1, tmp_path):
    folder = ResultsFolder(format_1)
    assert not any(record.checksums for record in folder.records())
    assert folder.verify() == []
    assert export_network(folder, tmp_path / "plan.nc").exists()
