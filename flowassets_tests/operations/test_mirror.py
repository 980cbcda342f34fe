"""Whatever has happened, Dagster shows what the results folder holds."""

import random

import dagster as dg
import pytest

from flowassets.defs import graph, history, mirror, partitions, sensors
from flowassets.defs.sync import sync_study
from flowassets.results.layout import LIVE_RUNS
from flowassets_tests.operations.daemon import Daemon
from flowassets_tests.operations.postgres import use_postgres
from flowassets_tests.operations.project import MODELS, priced

GREEN = {f"{model}|base": "green" for model in MODELS}
ASSETS = {"network": "clustered_network", "statistics": "tables/indicators"}


def die(daemon, run):
    """A killed process leaves its run started, and the file of its lock free."""
    (daemon.resource.folder.path / LIVE_RUNS).mkdir(exist_ok=True)
    (daemon.resource.folder.path / LIVE_RUNS / run.run_id).touch()


def test_a_typo_is_red_with_its_message_and_its_correction_brings_back_the_green(solved):
    daemon = Daemon(solved)
    solved.write_study(clustrs=2)
    daemon.settle(sensors.status_sensor)
    assert daemon.colours("source_network") == {"base": "red"}
    assert "Write 'clusters'" in daemon.cause("source_network", "base")
    assert not daemon.materialise(None, job="prepare_network").success
    assert daemon.colours("clustered_network") == {"base": "red"}
    solved.write_study()
    daemon.settle(sensors.status_sensor)
    assert daemon.colours("source_network") == daemon.colours("clustered_network") == {"base": "green"}
    assert set(daemon.check_results("clustered_network")["base"].values()) == {"SUCCEEDED"}
    assert daemon.unsynced() == set()


def test_a_run_that_is_cancelled_or_killed_takes_nothing_from_a_current_plan(solved):
    daemon = Daemon(solved)
    daemon.settle(sensors.status_sensor)
    before = daemon.check_results("solution")
    assert list(before["transport|base"].values()) == ["SUCCEEDED"] * 7
    cancelled, killed = (
        daemon.enqueue("plan_and_check", partitions.partition_key("base", model)) for model in MODELS[:2]
    )
    mirror.update(daemon.instance, solved.folder)
    assert daemon.colours("solution") == GREEN | {"transport|base": "blue", "lossless|base": "blue"}
    daemon.instance.report_run_canceled(cancelled)
    die(daemon, killed)
    daemon.tick(sensors.status_sensor)
    assert daemon.instance.get_run_by_id(killed.run_id).is_failure
    assert daemon.check_results("solution") == before
    assert daemon.colours("solution") == daemon.colours("tables/indicators") == GREEN


def test_a_run_counts_as_alive_until_its_success_is_stored(solved, monkeypatch):
    """Dagster stores that after it has torn down the resources."""
    daemon, store = Daemon(solved), dg.DagsterInstance.handle_new_event

    def look_then_store(instance, entry, **options):
        if entry.dagster_event_type is dg.DagsterEventType.RUN_SUCCESS:
            history.close_dead_runs(instance, solved.folder)
        store(instance, entry, **options)

    monkeypatch.setattr(dg.DagsterInstance, "handle_new_event", look_then_store)
    run_id = daemon.materialise(None, job="prepare_network").run_id
    assert daemon.instance.all_logs(run_id, of_type=dg.DagsterEventType.RUN_FAILURE) == []
    history.close_dead_runs(daemon.instance, solved.folder)
    assert not list((solved.out / LIVE_RUNS).iterdir())


def test_no_asset_is_without_partitions_which_dagster_would_paint_green(project):
    daemon = Daemon(project)
    for settings, red in ({"clustrs": 2}, {"(the study has no scenario)": "red"}), ({}, {}):
        project.write_study(**settings)
        sync_study(daemon.instance, daemon.resource)
        for asset in graph.partitioned_assets():
            assert daemon.graph.get(asset).partitions_def.get_partition_keys(None, daemon.instance)
        assert daemon.colours("source_network") == red
    assert daemon.instance.get_dynamic_partitions("scenario") == ["base"]
    result = daemon.materialise("transport", "(no scenario sets true_cost)", "find_true_cost")
    assert result.success and not result.get_asset_materialization_events()


@pytest.mark.slow
def test_a_removed_scenario_is_shown_as_such_and_comes_back_without_a_solve(flowassets, solved):
    daemon, before = Daemon(solved), solved.revisions()
    solved.write_study({"other": {}})
    daemon.settle(sensors.status_sensor)
    note = "It is no longer in study.yaml. `flowassets prune` deletes its results."
    assert daemon.colours("source_network") == daemon.colours("solution") == {}
    assert note in daemon.cause("solution", "transport|base")
    assert note in flowassets("status", *solved.arguments).out
    assert daemon.materialise("transport").get_asset_materialization_events() == []
    result = daemon.definitions.resolve_job_def("write_report").execute_in_process(instance=daemon.instance)
    entries = result.asset_materializations_for_node("report")[0].metadata
    assert [name for name in entries if name.startswith("base")] == ["base: left out"]
    assert "no longer in study.yaml" in (solved.out / "report/index.html").read_text(encoding="utf-8")
    assert list(solved.costs()) and solved.revisions() == before

    solved.write_study()
    daemon.settle(sensors.status_sensor)
    assert daemon.colours("solution") == GREEN
    assert solved.revisions() == before


def test_an_edit_leaves_its_scenario_missing_at_the_root_where_materialize_all_looks(solved):
    daemon = Daemon(solved)
    solved.write_study(iteration={"max_solves": 1})
    daemon.settle(sensors.status_sensor)
    assert (daemon.colours("source_network"), daemon.colours("clustered_network")) == ({}, {"base": "green"})
    assert daemon.cause("source_network", "base") == "stale: iteration.max_solves changed from 2 to 1"
    assert daemon.materialise(None, job="prepare_network").success
    mirror.update(daemon.instance, solved.folder)
    assert daemon.colours("source_network") == {"base": "green"}
    assert daemon.unsynced() == set()


def test_checks_that_are_launched_alone_succeed_and_keep_their_results(solved):
    daemon = Daemon(solved)
    before, checks = daemon.check_results("solution"), daemon.graph.get(dg.AssetKey("solution")).check_keys
    job = daemon.definitions.resolve_implicit_global_asset_job_def()
    assert (
        job.get_subset(asset_selection=set(), asset_check_selection=checks)
        .execute_in_process(instance=daemon.instance)
        .success
    )
    mirror.update(daemon.instance, solved.folder)
    assert daemon.check_results("solution") == before
    assert daemon.check("solution", "limits").passed


class User:
    """Does something at random to a study of two scenarios, and knows what Dagster should then show."""

    def __init__(self, flowassets, project, seed):
        self.flowassets, self.project, self.random = flowassets, project, random.Random(seed)
        self.scenarios, self.has_typo = {"base": {}, "other": {}}, False
        self.write()
        self.daemon = Daemon(project)

    def write(self):
        typo = {"clustrs": 2} if self.has_typo else {}
        self.project.write_study(self.scenarios, flow_models=MODELS[:2], **typo)

    def edit(self):
        test = {"stress_tests": {"calm": {"load_factor": 0.5, "flow_model": "transport"}}}
        # The last makes lossless infeasible.
        tight = {"grid": {"line_max_factor": 1, "line_max_added_mw": 0}, "extra_functionality": "no_gas.py"}
        settings = [
            {},
            {"costs": priced(20)},
            {"ac": {"slack": "single"}},
            test,
            tight | {"shedding": {"enabled": False}},
        ]
        self.scenarios[self.random.choice(["base", "other"])] = self.random.choice(settings)
        self.has_typo = False
        self.write()

    def typo(self):
        self.has_typo = not self.has_typo
        self.write()

    def remove(self):
        self.scenarios.pop("other", None)
        self.write()

    def prune(self):
        assert self.flowassets("prune", *self.project.arguments).code == (2 if self.has_typo else 0)

    def launch(self):
        job, key = self._partition()
        self.daemon.materialise(*reversed(partitions.names(key)), job)

    def cancel(self):
        self.daemon.instance.report_run_canceled(self.daemon.enqueue(*self._partition()))

    def kill(self):
        die(self.daemon, self.daemon.enqueue(*self._partition()))

    def wipe(self):
        self.daemon.instance.wipe_assets([dg.AssetKey(self.random.choice(["clustered_network", "solution"]))])

    def _partition(self):
        job = self.random.choice(["prepare_network", *["plan_and_check"] * 3, "run_stress_tests"])
        defined = self.daemon.definitions.resolve_job_def(job).partitions_def
        return job, self.random.choice(defined.get_partition_keys(None, self.daemon.instance))

    def assert_agreement(self):
        """With the view `partitions`, which SQL derives from the folder."""
        self.daemon.settle(sensors.study_sensor)
        history.close_dead_runs(self.daemon.instance, self.project.folder)
        mirror.update(self.daemon.instance, self.project.folder)
        if not self.has_typo:
            self.listed = set(self.scenarios)
        with self.project.folder.connect() as connection:
            rows = connection.sql("SELECT stage, scenario, flow_model, status FROM partitions").fetchall()
        colours = {"current": "green", "failed": "red"}
        for stage in ("network", "solution", "ac_flow", "statistics", "stress_tests"):
            expected = {
                str(partitions.partition_key(scenario, model)): colours[status]
                for own, scenario, model, status in rows
                if own == stage and status in colours and scenario in self.listed
            }
            asset = "clustered_network" if stage == "network" else stage
            assert self.daemon.colours(asset) == self.daemon.colours(ASSETS.get(stage, stage)) == expected
            checks = self.daemon.check_results(asset)
            passed = {key for key, results in checks.items() if results.get("up_to_date") == "SUCCEEDED"}
            assert passed == {key for key, colour in expected.items() if colour == "green"}
            assert all(
                len(checks[key]) == len(self.daemon.graph.get(dg.AssetKey(asset)).check_keys)
                for key in passed
            )
            assert {result for results in checks.values() for result in results.values()} <= {
                "SUCCEEDED",
                "FAILED",
            }
        sources = self.daemon.colours("source_network")
        if self.has_typo:
            assert sources == dict.fromkeys(self.daemon.instance.get_dynamic_partitions("scenario"), "red")
        else:
            assert "red" not in sources.values()
        # And there it rests.
        events = self.daemon.instance.event_log_storage.get_maximum_record_id()
        mirror.update(self.daemon.instance, self.project.folder)
        assert self.daemon.instance.event_log_storage.get_maximum_record_id() == events


@pytest.mark.parametrize(
    ("seed", "steps", "storage"),
    [
        (1, 10, "sqlite"),
        *(pytest.param(seed, 25, "sqlite", marks=pytest.mark.slow) for seed in (2, 3)),
        pytest.param(4, 25, "postgres", marks=pytest.mark.slow),
    ],
)
def test_after_each_step_of_a_random_sequence_the_two_agree(
    flowassets, solved, request, seed, steps, storage
):
    if storage == "postgres":
        use_postgres(solved, request.getfixturevalue("postgres"))
    (solved.root / "no_gas.py").write_text(
        "def extra_functionality(n, snapshots):\n"
        "    n.model.add_constraints(n.model['Generator-p'].loc[:, 'dear'] <= 0, name='no gas')\n"
    )
    user = User(flowassets, solved, seed)
    user.assert_agreement()
    kinds = ["edit", "edit", "launch", "launch", "typo", "cancel", "kill", "remove", "prune", "wipe"]
    for action in [kind for _ in range(3) for kind in user.random.sample(kinds, len(kinds))][:steps]:
        print(action, user.scenarios)
        getattr(user, action)()
        user.assert_agreement()
