"""True cost and stress tests as stages: what they repeat, and what they leave alone."""

import dagster as dg
import pytest

from flowassets import grid
from flowassets.defs import history
from flowassets.pipeline import stages
from flowassets.pipeline.task import ResultMetadata
from flowassets.results import Partition, Stage
from flowassets_tests.operations.project import changed, cost, shown, write_network


def test_switching_true_cost_on_adds_ac_and_solves_no_plan_again(flowassets, solved):
    before, arguments = solved.revisions(), ["run", *solved.arguments, "--models", "transport", "--true-cost"]
    assert "would solve 1 plan, 2 true costs." in flowassets(*arguments, "--dry-run").out
    ended = flowassets(*arguments)
    assert "Solved 1 program. Testing the plans took 2 solves." in ended.out, ended.err
    assert solved.revisions().items() > before.items()
    rows = {
        model: row
        for model, *row in solved.rows("SELECT flow_model, claimed_cost_eur, regret_pct FROM true_costs")
    }
    assert rows["transport"][0] == pytest.approx(cost("transport"), rel=1e-4)
    assert rows["ac"] == pytest.approx([solved.costs()["ac"], 0])
    assert solved.rows("SELECT solver FROM solves WHERE flow_model = 'ac'") == [("barrier",)]
    checks = ResultMetadata.of(solved.folder, Partition(Stage.SOLUTION, "base", "ac")).checks
    assert "local optimum" in next(check.finding for check in checks if check.name == "optimality")

    # The transport model has no HVDC losses, but its completion has.
    solved.write_study(losses={"hvdc_per_1000km": 0.1})
    told = " ".join(flowassets(*arguments, "--dry-run").out.split())
    assert (
        "transport current - base transport / true cost stale solves losses.hvdc_per_1000km changed" in told
    )
    with history.open_instance(solved.folder) as instance:
        assert shown(instance, "true_cost") == {"transport|base": "current", "ac|base": "current"}
        assert instance.get_dynamic_partitions("scenario_with_stress_tests") == [
            "(no scenario sets stress_tests)"
        ]


@pytest.mark.slow
def test_each_stress_test_runs_fails_and_goes_alone(flowassets, solved, monkeypatch):
    def run(**tests):
        before = solved.revisions()
        physics = {name: test | {"flow_model": "transport"} for name, test in tests.items()}
        solved.write_study(flow_models=["transport"], stress_tests=physics)
        ended = flowassets("run", *solved.arguments)
        return ended, {name for name, _ in changed(before, solved.revisions())}

    def failing_in_growth(folder, task, draft):
        if task.partition.stress_test == "growth":
            raise MemoryError
        return stages.stress(folder, task, draft)

    shed = "SELECT stress_test, load_shed_mwh > 0 FROM stress_tests ORDER BY ALL"
    write_network(cold := solved.root / "cold.nc", peak=1000)
    tests = {"growth": {"load_factor": 100}, "cold": {"network": "cold.nc"}}
    with monkeypatch.context() as patch:
        patch.setitem(stages.WORK, Stage.STRESS_TESTS, failing_in_growth)
        ended, new = run(**tests)
    assert (ended.code, new) == (1, {"cold"})
    assert "error: base / transport / stress tests: growth: Out of memory" in ended.err
    assert run(**tests)[1] == {"growth"}
    assert solved.rows(shed) == [("cold", False), ("growth", True)]
    with history.open_instance(solved.folder) as instance:
        assert shown(instance, "stress_tests") == {"transport|base": "current"}
        check = dg.AssetCheckKey(dg.AssetKey("stress_tests"), "withstands")
        assert instance.get_latest_asset_check_evaluation_record(check).evaluation.description.startswith(
            "growth"
        )

    write_network(cold, peak=1100)
    assert "the test's network changed" in flowassets("status", *solved.arguments).out
    [file] = solved.out.glob("scenarios/base*/transport*/growth*/stress_tests/stress_tests.parquet")
    file.write_bytes(b"")
    assert "stress_tests.parquet is cut short" in flowassets("status", *solved.arguments).out
    ended, new = run(cold=tests["cold"])
    assert (new, "took 1 solve." in ended.out) == ({"cold", "growth"}, True), ended.err
    assert solved.rows(shed) == [("cold", False)]
    (solved.out / "report/index.html").unlink()
    assert "Deleted 1 stress test." in flowassets("prune", *solved.arguments).out
    assert solved.rows("SELECT stress_test FROM partitions WHERE stage = 'stress_tests'") == [("cold",)]


def test_a_network_that_does_not_match_is_refused_by_name(flowassets, project):
    n = grid.read_network(project.network)
    n.remove("Generator", "dear")
    n.export_to_netcdf(project.root / "other.nc")
    project.write_study(stress_tests={"other": {"network": "other.nc"}})
    ended = flowassets("check", project.study)
    assert ended.code == 2
    assert "other.nc" in ended.err and "'dear'" in ended.err
