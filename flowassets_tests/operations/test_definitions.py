"""The assets, sensors and schedule, evaluated in this process."""

import threading
from itertools import pairwise

import dagster as dg
import pandas as pd
import pytest

from flowassets.defs import history, partitions, sensors
from flowassets.defs.builder import build_definitions
from flowassets.defs.resources import Project
from flowassets.pipeline import catalog, checks, execution, machine
from flowassets.pipeline.task import Task
from flowassets.results import ResultsFolder, Stage, tables_of
from flowassets_tests.networks import two_buses
from flowassets_tests.operations.project import MODELS, cost, priced, write_network


class Daemon:
    """Evaluates sensors tick by tick, as Dagster's daemon does."""

    def __init__(self, project):
        self.resource = Project.at(project.out, project.study)
        self.instance = history.open_instance(ResultsFolder.create(project.out))
        self.definitions = build_definitions(self.resource)
        self.cursors = {}

    def tick(self, sensor=sensors.study_sensor):
        with dg.build_sensor_context(
            instance_ref=self.instance.get_ref(),
            cursor=self.cursors.get(sensor.name),
            definitions=self.definitions,
            resources={"project": self.resource},
        ) as context:
            self.last = sensor.evaluate_tick(context)
        self.cursors[sensor.name] = self.last.cursor
        return [request.partition_key for request in self.last.run_requests]

    def settle(self):
        assert self.tick() == []
        return self.tick()

    def materialise(self, flow_model):
        job = self.definitions.resolve_job_def("plan_and_check")
        return job.execute_in_process(
            instance=self.instance, partition_key=partitions.partition_key("base", flow_model)
        )


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    definitions = build_definitions(Project.at(tmp_path_factory.mktemp("unused")))
    dg.Definitions.validate_loadable(definitions)
    return definitions.resolve_asset_graph()


def parents(graph, name):
    return {key.path[-1] for key in graph.get(dg.AssetKey.from_user_string(name)).parent_keys}


def test_lineage_runs_from_the_source_to_the_report(graph):
    chain = ["source_network", "clustered_network", "solution", "ac_flow", "statistics", "report"]
    assert all(before in parents(graph, after) for before, after in pairwise(chain))
    assert {table.name for table in tables_of(Stage.STATISTICS)} <= parents(graph, "statistics")
    assert parents(graph, "tables/model_sizes") == {"solution"}
    assert {"cost_by_component", "flow_errors", "solution"} <= parents(graph, "tables/indicators")
    assert "ac_flow" in parents(graph, "tables/flow_errors")
    assert all(node.parent_keys or node.key.path == chain[:1] for node in graph.asset_nodes)


def test_assets_are_described(graph):
    assert all(node.description and node.group_name != "default" for node in graph.asset_nodes)
    schema = graph.get(dg.AssetKey(["tables", "indicators"])).metadata["dagster/column_schema"]
    assert "total_cost_eur" in {column.name for column in schema.columns}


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
    result = daemon.materialise("transport")
    assert project.costs() == pytest.approx({"transport": cost("transport")}, rel=1e-4)
    assert daemon.instance.get_materialized_partitions(dg.AssetKey("clustered_network")) == {"base"}
    evaluations = result.get_asset_check_evaluations()
    assert {e.check_name for e in evaluations} == set(checks.RULES) - {"clustering_totals"}
    assert {(e.passed, e.partition) for e in evaluations} == {(True, "transport|base")}
    figures = result.asset_materializations_for_node("statistics")[-1].metadata
    assert figures["total_cost_eur"].value == pytest.approx(cost("transport"), rel=1e-4)
    assert figures["flow_rmse_mw"].value >= 0

    unlisted = daemon.materialise("lossy")
    assert unlisted.asset_materializations_for_node("statistics")[-1].metadata["dagster/row_count"].value == 0
    assert list(project.costs()) == ["transport"]


def test_the_sensor_withdraws_stale_results_and_brings_them_back(solved):
    daemon = Daemon(solved)
    assert daemon.settle() == []
    before = solved.revisions()
    solved.write_study(costs=priced(20))
    assert daemon.settle() == ["base", *(f"{model}|base" for model in MODELS)]
    assert solved.costs() == {}
    assert daemon.tick() == []
    solved.write_study({"base": {}, "new": {"flow_models": ["lossy"]}})
    assert daemon.settle() == ["new", "lossy|new"]
    assert solved.revisions() == before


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


def test_a_dead_run_does_not_hold_up_the_report_but_a_live_one_does(solved):
    daemon = Daemon(solved)
    job = daemon.definitions.resolve_job_def("write_report")
    run = daemon.instance.create_run_for_job(job, status=dg.DagsterRunStatus.STARTED)
    (solved.out / "report/index.html").unlink()
    with history.sign_of_life(solved.folder, run.run_id):
        assert daemon.tick(sensors.report_sensor) == []
    assert daemon.tick(sensors.report_sensor) == [None]
    assert daemon.instance.get_run_by_id(run.run_id).is_failure


@pytest.mark.parametrize(
    ("threads", "needed_gb", "at_once"), [(None, 1, 1), (4, 1, 4), (1, 1, 16), (1, 30, 2), (64, 1, 1)]
)
def test_concurrency_follows_cores_and_memory(monkeypatch, threads, needed_gb, at_once):
    monkeypatch.setattr(machine, "cores", lambda: list(range(16)))
    monkeypatch.setattr(machine, "total_memory_gb", lambda: 64.0)
    assert machine.solves_at_once([machine.shares(threads, needed_gb)]) == at_once


def test_a_solve_waits_until_its_share_of_the_machine_is_free(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "cores", lambda: [0, 1, 2])
    folder, started = ResultsFolder.create(tmp_path), threading.Event()

    def second():
        with machine.reserve(folder, 2):
            started.set()

    with machine.reserve(folder, 2):
        with machine.reserve(folder, 1):
            threading.Thread(target=second).start()
        assert not started.wait(1)
    assert started.wait(60)


def test_checks_can_fail():
    totals = pd.Series({"load": 100.0, "wind": 50.0})
    assert checks.clustering_totals(totals, totals * (1 + 1e-9)).passed
    for after in (totals * [1, 0.99], totals.drop("wind"), totals * [1, float("nan")]):
        check = checks.clustering_totals(totals, after)
        assert not check.passed
        assert check.finding.startswith("wind")
    n = two_buses([900, 900])
    n.buses_t["load_shed"] = pd.DataFrame({"b": [0.0, 200.0]}, n.snapshots)
    assert (checks.load_shed(n).passed, checks.load_shed(n).value) == (False, 200)
    assert not checks.ac_convergence(pd.DataFrame({"zone": [True, False]})).passed
    assert not checks.fictitious_losses(5.0).passed
