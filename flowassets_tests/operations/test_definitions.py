"""The assets, sensors and schedule, evaluated in this process."""

import re
import threading
from itertools import pairwise
from pathlib import Path

import dagster as dg
import pandas as pd
import pytest
from filelock import FileLock

from flowassets.defs import internals, partitions, sensors
from flowassets.defs.builder import build_definitions
from flowassets.defs.resources import Project
from flowassets.pipeline import catalog, checks, execution, sharing
from flowassets.pipeline.task import Task
from flowassets.results import ResultsFolder, Stage, tables_of
from flowassets.results.layout import LIVE_RUNS
from flowassets.results.stages import PLAN_STAGES
from flowassets.time_axis import TimeAxis
from flowassets_tests.operations.daemon import Daemon
from flowassets_tests.operations.project import MODELS, cost, priced, shown, write_network


def test_the_graph_has_the_tables_apart_and_all_is_described(project):
    project.write_study(sections={"schedule": "@daily"})
    definitions = build_definitions(Project.at(project.out, project.study))
    dg.Definitions.validate_loadable(definitions)
    graph = definitions.resolve_asset_graph()
    nodes = {node.key.to_user_string(): node for node in graph.asset_nodes}
    parents = {name: {key.path[-1] for key in node.parent_keys} for name, node in nodes.items()}
    chain = ["study", "source_network", "clustered_network", "solution", "ac_flow", "statistics"]
    assert all(parents[after] == {before} for before, after in pairwise(chain))
    tests = ["true_cost", "stress_tests", "projects"]
    assert all(parents[name] == {"solution"} for name in tests)
    assert parents["report"] == {"statistics", *tests}
    assert parents["tables/true_costs"] == {"shared", "true_cost"}
    assert {name for name, node in nodes.items() if node.group_name != "tables"} == {*chain, *tests, "report"}
    assert all(parents[f"tables/{table.name}"] for table in tables_of(Stage.STATISTICS))
    assert {"cost_by_component", "flow_errors"} <= parents["tables/indicators"]
    assert all(each.description for each in (*nodes.values(), *definitions.sensors, *definitions.schedules))
    schema = nodes["tables/indicators"].metadata["dagster/column_schema"]
    assert "total_cost_eur" in {column.name for column in schema.columns}


def test_only_the_adapter_imports_private_parts_of_dagster():
    package = Path(internals.__file__).parents[2]
    users = {
        f.parent.name for f in package.rglob("*.py") if re.search(r"dagster(\._|_web)", f.read_text("utf-8"))
    }
    assert users == {"internals"}


@pytest.mark.parametrize(
    ("cron", "fires"),
    [
        ("@yearly", lambda tick: (tick.month, tick.day) == (1, 1)),
        ("0 2 * * sat-sun", lambda tick: tick.weekday() >= 5),
        ("30 4 l * *", lambda tick: tick.day >= 28),
        *((cron, None) for cron in ("nightly", "0 0 2 * * *", "60 * * * *", "0 0 30 2 *", "0 0 31 4 *")),
    ],
)
def test_a_schedule_is_read_by_dagster(cron, fires):
    tick = internals.next_tick(cron)
    assert fires(tick) if fires else tick is None


@pytest.mark.parametrize("name", ["base", "a|b", "[x, y]", "100%25", "wait....", "Zürich / 2030"])
def test_any_name_survives_as_a_partition_key(name):
    key = partitions.partition_key(name, "lossy")
    assert partitions.names(key) == (name, "lossy")
    assert partitions.names(partitions.partition_key(name)) == (name, None)
    assert not any(reserved in partitions.partition_key(name) for reserved in [*"|,[]", "..."])
    assert (partitions.partition_key(name) == name) == (name in ("base", "Zürich / 2030"))


def test_a_partition_can_be_launched_alone_and_has_its_checks_and_figures(project):
    daemon = Daemon(project)
    assert daemon.settle() == []
    assert daemon.instance.get_dynamic_partitions("flow_model") == MODELS
    result = daemon.materialise("transport")
    assert project.costs() == pytest.approx({"transport": cost("transport")}, rel=1e-4)
    assert shown(daemon.instance, "clustered_network") == {"base": "current"}
    evaluations = result.get_asset_check_evaluations()
    rules = {name for name, rule in checks.RULES.items() if rule.stage in PLAN_STAGES}
    assert {e.check_name for e in evaluations} == {*rules, "up_to_date"}
    assert {e.partition for e in evaluations} == {"transport|base"}
    assert [e.check_name for e in evaluations if not e.passed] == ["n_minus_1"]
    figures = result.asset_materializations_for_node("solution")[0].metadata
    assert figures["total_cost_eur"].value == cost("transport")
    assert "grid.max_loading: 0.7" in figures["settings"].value

    assert daemon.materialise("lossy").get_asset_materialization_events() == []
    daemon.settle(sensors.status_sensor)
    assert daemon.unsynced() == set()
    assert list(project.costs()) == ["transport"]
    assert shown(daemon.instance, "statistics") == {"transport|base": "current"}


@pytest.mark.slow
def test_a_plain_dagster_instance_takes_over_stored_results(solved, tmp_path):
    daemon = Daemon(solved, dg.DagsterInstance.from_config(str(tmp_path)))
    daemon.instance.add_dynamic_partitions("scenario", ["base"])
    [solution] = daemon.materialise("transport").asset_materializations_for_node("solution")
    assert solution.metadata["computed"].value is False
    daemon.settle(sensors.status_sensor)
    assert shown(daemon.instance, "solution") == {f"{model}|base": "current" for model in MODELS}
    assert [pool.limit for pool in daemon.instance.event_log_storage.get_pool_limits()] == [1]


def test_an_edit_marks_exactly_what_it_affects_and_its_undoing_brings_that_back(solved):
    daemon, watcher = Daemon(solved), sensors.status_sensor
    current = {f"{model}|base": "current" for model in MODELS}
    assert daemon.settle() == daemon.settle(watcher) == []
    before = solved.revisions()
    solved.write_study(iteration={"max_solves": 1})
    assert daemon.settle(watcher) == []
    for asset in ("solution", "ac_flow", "statistics"):
        assert shown(daemon.instance, asset) == current | {"iterative_lossless|base": "stale"}
        assert (
            daemon.check(asset, "up_to_date").description == "stale: iteration.max_solves changed from 2 to 1"
        )
    assert shown(daemon.instance, "clustered_network") == {"base": "current"}
    assert not daemon.check("report", "up_to_date").passed
    assert daemon.settle() == ["iterative_lossless|base"]

    solved.write_study(costs=priced(20))
    assert daemon.settle() == ["base", *current]
    assert solved.costs() == {}
    assert daemon.tick() == []

    solved.write_study(clustrs=2)
    daemon.settle(watcher)
    assert not (check := daemon.check("study", "valid")).passed
    assert "'clusters'" in check.description
    with pytest.raises(dg.Failure, match="'clusters'"):
        daemon.tick(watcher)

    solved.write_study({"base": {}, "new": {"flow_models": ["lossy"], "true_cost": True}})
    assert daemon.settle() == ["new", "lossy|new", "ac|new", "lossy|new", "ac|new"]
    assert [request.job_name for request in daemon.last.run_requests][-2:] == ["find_true_cost"] * 2
    assert daemon.check("study", "valid").passed
    assert solved.revisions() == before
    assert shown(daemon.instance, "statistics") == current
    assert daemon.unsynced() == set()


def test_with_all_sensors_off_observing_the_study_marks_an_edit_and_the_schedule_runs_it(solved):
    solved.write_study(sections={"schedule": "@daily"}, iteration={"max_solves": 1})
    daemon = Daemon(solved)
    observe = daemon.definitions.resolve_implicit_global_asset_job_def()
    assert observe.execute_in_process(
        instance=daemon.instance, asset_selection=[dg.AssetKey("study")]
    ).success
    assert shown(daemon.instance, "solution")["iterative_lossless|base"] == "stale"
    [request], job = daemon.schedule_tick(), daemon.definitions.resolve_job_def("plan_and_check")
    assert request.partition_key == "iterative_lossless|base"
    assert job.execute_in_process(instance=daemon.instance, partition_key=request.partition_key).success
    assert shown(daemon.instance, "solution")["iterative_lossless|base"] == "current"


def test_the_sensor_leaves_a_file_alone_while_it_is_open_or_broken(solved):
    daemon = Daemon(solved)
    daemon.settle()
    before = solved.revisions()
    with solved.study.open("a") as study:
        study.write("  new:\n")
        study.flush()
        assert daemon.settle() == []
        assert "completely written" in daemon.last.skip_message
    solved.network.write_bytes(solved.network.read_bytes()[:1000])
    assert daemon.settle() == []
    assert "truncated" in daemon.last.skip_message
    assert solved.revisions() == before
    write_network(solved.network, peak=1200)
    assert {"base", "lossless|base", "new", "lossless|new"} <= set(daemon.settle())
    assert solved.revisions() == {}


def test_a_result_that_an_edit_has_overtaken_is_not_published(solved):
    old = catalog.request(solved.folder, "base").case
    solved.write_study(ac={"slack": "single"})
    Daemon(solved).settle()
    result = execution.execute(Task(solved.out, old, old.partition(Stage.AC_FLOW, "lossless")))
    assert "changed or pruned" in result.error
    assert solved.rows("SELECT count(*) FROM provenance WHERE stage = 'ac_flow'") == [(0,)]


def test_a_dead_run_does_not_hold_up_the_report_but_a_live_one_does(solved, monkeypatch):
    monkeypatch.setattr(sensors, "REPORT_DELAY_SECONDS", 0)
    daemon = Daemon(solved)
    job = daemon.definitions.resolve_job_def("write_report")
    run = daemon.instance.create_run_for_job(job, status=dg.DagsterRunStatus.STARTED)
    (solved.out / "report/index.html").unlink()
    with FileLock(solved.out / LIVE_RUNS / run.run_id):
        assert daemon.tick(sensors.report_sensor) == []
    assert daemon.tick(sensors.report_sensor) == [None]
    assert daemon.instance.get_run_by_id(run.run_id).is_failure


@pytest.mark.parametrize(
    ("threads", "needed_gb", "at_once"), [(None, 1, 1), (4, 1, 4), (1, 1, 16), (1, 30, 2), (64, 1, 1)]
)
def test_concurrency_follows_cores_and_memory(monkeypatch, threads, needed_gb, at_once):
    monkeypatch.setattr(sharing, "cores", lambda: list(range(16)))
    monkeypatch.setattr(sharing, "total_memory_gb", lambda: 64.0)
    assert 16 // sharing.Share.of(threads, needed_gb).cores == at_once


def test_only_small_solves_give_up_cores_to_run_side_by_side(monkeypatch):
    monkeypatch.setattr(sharing, "cores", lambda: list(range(16)))
    assert [sharing.Share.of(None, *wish).threads for wish in [(1, 1), (1, 5), (10, 5)]] == [16, 3, 16]


def test_a_solve_waits_until_its_share_of_the_machine_is_free(tmp_path, monkeypatch):
    monkeypatch.setattr(sharing, "cores", lambda: [0, 1, 2])
    folder, started = ResultsFolder.create(tmp_path, views=False), threading.Event()

    def second():
        with sharing.reserve(folder, sharing.Share(2, 2)):
            started.set()

    with sharing.reserve(folder, sharing.Share(2, 2)):
        with sharing.reserve(folder, sharing.Share(1, 1)):
            threading.Thread(target=second).start()
        assert not started.wait(0.5)
    assert started.wait(60)


def test_checks_can_fail():
    totals = pd.Series({"load": 100.0, "wind": 50.0})
    assert checks.clustering_totals(totals, totals * (1 + 1e-9)).passed
    for after in (totals * [1, 0.99], totals.drop("wind"), totals * [1, float("nan")]):
        check = checks.clustering_totals(totals, after)
        assert not check.passed
        assert check.finding.startswith("wind")
    shed = checks.load_shed(
        pd.DataFrame({"b": [0.0, 200.0]}).to_numpy(), TimeAxis(pd.DataFrame({"generators": [1.0, 2.0]}))
    )
    assert (shed.passed, shed.value) == (False, 400)
    assert not checks.operation("withstands", None, "It is infeasible").passed
    assert not checks.ac_convergence(pd.DataFrame({"zone": [True, False]})).passed
    assert not checks.fictitious_losses(5.0).passed
