import errno
import json
import shutil

import pyarrow.parquet as pq
import pytest

from flowassets.results import Partition, ResultsFolder, Stage, SupersededError, atomic
from flowassets.results.layout import slug
from flowassets.results.tabulate import solution_tables
from flowassets.study import InputError, Scenario
from flowassets_tests.results import handmade
from flowassets_tests.results.handmade import ask, origin

NETWORK = Partition(Stage.NETWORK, "base")
SOLUTION, AC_FLOW, STATISTICS = (
    Partition(stage, "base", "iterative_lossy") for stage in Stage.STATISTICS.lineage[1:]
)


@pytest.fixture(params=["exchange", "renames"])
def either_swap(request, monkeypatch):
    if request.param == "renames":
        monkeypatch.setattr(atomic, "_exchange", lambda *paths: False)


def statuses(folder, model="iterative_lossy"):
    return dict(ask(folder, f"SELECT stage, status FROM partitions WHERE flow_model = '{model}'"))


def models_in(folder, view):
    return {model for (model,) in ask(folder, f"SELECT DISTINCT flow_model FROM {view}")}


def contents(directory):
    return {path: path.read_bytes() for path in directory.rglob("*.parquet")}


def test_a_rerun_replaces_its_partition_and_withdraws_what_followed_from_it(folder, solves, either_swap):
    others = contents(folder.path / Partition(Stage.SOLUTION, "base", "lossy").directory.parent)
    handmade.store_solution(folder, "base", "iterative_lossy", solves[:1], key="new")
    assert ask(folder, "SELECT DISTINCT iteration FROM dispatch_by_iteration") == [(1,)]
    assert statuses(folder) == {"solution": "current", "ac_flow": "stale", "statistics": "stale"}
    assert models_in(folder, "ac_line_flows") == models_in(folder, "indicators") == {"lossy"}
    assert others and all(path.read_bytes() == content for path, content in others.items())
    assert not folder.restore(AC_FLOW, "key"), "it belongs to the old solution"


def test_a_reader_with_the_old_files_index_fails_rather_than_misread_the_new(folder, solves):
    file = folder.path / SOLUTION.directory / "prices.parquet"
    old_index = pq.read_metadata(file)
    handmade.store_solution(folder, "base", "iterative_lossy", solves[::-1], key="new")
    with pytest.raises(OSError, match="page header"):
        pq.ParquetFile(file, metadata=old_index).read()


def test_stale_results_leave_the_views_and_can_come_back(folder, either_swap):
    before = ask(folder, "FROM indicators WHERE flow_model = 'iterative_lossy'")
    folder.mark_stale(NETWORK)
    assert ask(folder, "SELECT DISTINCT status FROM partitions") == [("stale",)]
    assert not any(ask(folder, f"FROM {view}") for view in ("buses", "dispatch", "indicators", "provenance"))
    assert not folder.restore(SOLUTION, "key"), "its network is stale"
    assert not folder.restore(NETWORK, "another key")
    assert all(folder.restore(partition, "key") for partition in (NETWORK, SOLUTION, AC_FLOW, STATISTICS))
    assert ask(folder, "FROM indicators") == before


def test_a_failure_is_recorded_and_loses_nothing(folder):
    folder.mark_failed(SOLUTION, origin("key"), "a forced rerun failed")
    assert folder.is_current(STATISTICS, "key")
    folder.mark_failed(SOLUTION, origin("tighter cap"), "infeasible")
    assert statuses(folder) == {"solution": "failed", "ac_flow": "stale", "statistics": "stale"}
    assert ask(folder, "SELECT error FROM partitions WHERE status = 'failed'") == [("infeasible",)]
    assert models_in(folder, "costs") == {"lossy"}
    folder.mark_stale(SOLUTION)
    assert folder.restore(SOLUTION, "key")
    assert models_in(folder, "costs") == {"lossy", "iterative_lossy"}


def test_a_result_of_a_replaced_solution_is_not_published(folder, solves):
    with pytest.raises(SupersededError, match="Another run"), folder.publishing(AC_FLOW, origin()):
        handmade.store_solution(folder, "base", "iterative_lossy", solves)
    with pytest.raises(SupersededError, match="not current"):
        handmade.store_statistics(folder, "base", "iterative_lossy")
    assert statuses(folder)["ac_flow"] == "stale"


@pytest.mark.parametrize("noticed", ["on writing", "on flushing"])
def test_a_full_disk_leaves_the_old_partition_and_no_litter(folder, solves, monkeypatch, noticed):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(folder.path)
    if noticed == "on writing":
        monkeypatch.setattr(pq.ParquetWriter, "write_table", full)
    else:
        monkeypatch.setattr(atomic, "flush", full)
    with pytest.raises(OSError, match="No space"):
        handmade.store_solution(folder, "base", "iterative_lossy", solves[:1], key="new")
    assert contents(folder.path) == before


def test_checkpoints_last_until_their_solution_is_published_or_its_key_changes(folder, solves):
    folder.checkpoints(SOLUTION, "old").add(solves[0])
    assert len(ResultsFolder.create(folder.path).checkpoints(SOLUTION, "old").files()) == 1
    checkpoints = folder.checkpoints(SOLUTION, "new")
    assert checkpoints.files() == []
    checkpoints.add(solves[0])
    with folder.publishing(SOLUTION, origin("new")) as draft:
        draft.write(solution_tables(solves[0], handmade.SETTINGS, is_final=True))
        draft.adopt(checkpoints.files()[0])
    assert list(folder.path.rglob("*.nc")) == folder.solve_files("base", "iterative_lossy") != []


def test_opening_sweeps_only_the_drafts_of_dead_writers(folder):
    dead = folder.scratch.path / "drafts" / "killed"
    dead.mkdir(parents=True)
    with folder.publishing(STATISTICS, origin("new")):
        ResultsFolder.create(folder.path)
    assert not dead.exists()
    assert folder.is_current(STATISTICS, "new")


def test_any_name_is_a_scenario_of_its_own(tmp_path, network):
    names = [
        "Base",
        "base",
        "../..",
        'it\'s "a"/b\\c',
        "Köln*[1]",
        "风",
        "_empty",
        "con",
        "x" * 400,
        "x" * 401,
    ]
    folder = ResultsFolder.create(tmp_path / "results")
    for name in names:
        handmade.store_network(folder, name, network)
    assert len({slug(name).lower() for name in names}) == len(names)
    assert sorted(ask(folder, "SELECT scenario FROM lines WHERE line = 'ab'")) == sorted(zip(names))
    folder.remove("../..")
    assert folder.scenarios() == sorted(set(names) - {"../.."})
    assert list(tmp_path.iterdir()) == [folder.path]


def test_removing_a_flow_model_leaves_the_others(folder):
    folder.remove("base", "lossy")
    assert models_in(folder, "partitions") == {None, "iterative_lossy"}


def test_swept_settings_are_columns(folder):
    folder.describe(
        "cheap", Scenario(clusters=30, co2_cap_t=0, costs={"solar": {"capital_cost_factor": 0.5}})
    )
    columns = "scenario, clusters, co2_cap_t, losses_tangents, costs_solar_capital_cost_factor"
    assert ask(folder, f"SELECT {columns} FROM scenarios ORDER BY 1") == [
        ("base", None, None, 3, None),
        ("cheap", 30, 0, 3, 0.5),
    ]


def test_provenance(stored):
    columns = "input_checksum, dagster_run_id, settings, package_versions"
    ((checksum, run, settings, versions),) = ask(stored, f"SELECT {columns} FROM provenance LIMIT 1")
    assert (checksum, run) == ("c0ffee", "run-1")
    assert Scenario.model_validate_json(settings) == handmade.SETTINGS.explicit()
    assert {"flowassets", "pypsa", "duckdb"} <= set(json.loads(versions))


@pytest.mark.parametrize("opening", [ResultsFolder, ResultsFolder.create])
@pytest.mark.parametrize(("text", "message"), [('{"format_version": 2}', "Upgrade"), ("[", "does not give")])
def test_a_newer_or_unknown_format_is_refused_untouched(folder, opening, text, message):
    (folder.path / "format.json").write_text(text)
    shutil.rmtree(folder.scratch.path)
    with pytest.raises(InputError, match=message):
        opening(folder.path)
    assert not folder.scratch.path.exists()


def test_reading_a_missing_folder_does_not_create_it(tmp_path):
    with pytest.raises(InputError, match="no results here"):
        ResultsFolder(tmp_path / "typo")
    assert not (tmp_path / "typo").exists()
