"""`flowassets run`, and what a second run repeats."""

import re
import shutil

import pytest

from flowassets import planning
from flowassets.defs import history
from flowassets_tests.networks import triangle
from flowassets_tests.operations.project import (
    MODELS,
    SOLVES,
    Project,
    changed,
    cost,
    priced,
    shown,
    write_network,
)


def test_costs_are_those_found_by_hand(first_run):
    project, ended = first_run
    assert ended.code == 0, ended.err
    assert project.costs() == pytest.approx({model: cost(model) for model in MODELS}, rel=1e-4)


def test_an_iterative_model_shares_its_first_solve(first_run):
    project, ended = first_run
    assert f"Solved {SOLVES} linear programs" in ended.out
    [(kept, distinct)] = project.rows("SELECT count(*), count(DISTINCT solve_seconds) FROM solves")
    assert (kept, distinct) == (SOLVES + 1, SOLVES)


def test_a_run_shows_progress_then_the_table_and_the_report(first_run):
    project, ended = first_run
    assert re.search(r"\[\d+:\d\d\] plan 3 of 3, base / iterative_lossless: solve 3 optimal", ended.err)
    assert "base: checking" in ended.err.splitlines()[0]
    assert all(line.startswith(("[", "warning: base")) for line in ended.err.splitlines())
    *table, last = ended.out.splitlines()
    assert any(line.split()[:2] == ["transport", "12,500"] for line in table)
    assert "iteration.max_solves" in ended.out
    assert max(map(len, table)) <= 80
    assert re.fullmatch("Report: .*/results/report/index.html", last)
    assert (project.out / "report/index.html").exists()


def test_provenance_names_runs_of_the_folders_history(solved):
    with history.open_instance(solved.folder) as instance:
        succeeded = {run.run_id for run in instance.get_runs() if run.is_success}
        assert not instance.telemetry_enabled
    named = {run_id for (run_id,) in solved.rows("SELECT dagster_run_id FROM provenance")}
    assert len(named) == 1 + len(MODELS)
    assert named <= succeeded


def test_nothing_is_repeated_if_only_things_without_effect_change(flowassets, solved, tmp_path):
    solved = Project(shutil.move(solved.root, tmp_path / "elsewhere"))
    before = solved.revisions()
    solved.network.touch()
    solved.write_study(solver={"threads": 1, "time_limit_s": 100})
    ended = flowassets("run", *solved.arguments)
    assert "Nothing to solve" in ended.out
    assert solved.revisions() == before
    assert solved.rows("SELECT solver_threads FROM scenarios") == [(1,)]


@pytest.mark.slow
def test_an_ac_setting_repeats_no_solve_and_withdraws_models_that_were_not_run(flowassets, solved):
    before = solved.revisions()
    solved.write_study(ac={"slack": "single"})
    ended = flowassets("run", *solved.arguments, "--models", "lossless")
    assert "Nothing to solve" in ended.out
    assert changed(before, solved.revisions()) == {(s, m) for s in ("ac_flow", "statistics") for m in MODELS}
    assert list(solved.costs()) == ["lossless"]


@pytest.mark.slow
def test_a_run_of_one_scenario_withdraws_another_only_if_that_has_gone_stale(flowassets, solved):
    scenarios = {"base": {}, "other": {"flow_models": ["transport"]}}
    solved.write_study(scenarios, solver={"tolerance": 1e-5})
    assert (
        "Nothing to solve"
        in flowassets("run", *solved.arguments, "--scenario", "base", "--tolerance", 1e-6).out
    )
    flowassets("run", *solved.arguments, "--scenario", "other")
    assert len(solved.costs()) == len(MODELS)
    solved.write_study(scenarios | {"base": {"costs": priced(20)}}, solver={"tolerance": 1e-5})
    assert "Nothing to solve" in flowassets("run", *solved.arguments, "--scenario", "other").out
    assert solved.costs() == {}
    with history.open_instance(solved.folder) as instance:
        assert shown(instance, "solution") == {"transport|other": "current"}


def test_status_and_a_dry_run_tell_what_a_run_would_solve_and_change_nothing(flowassets, solved):
    before = solved.revisions()
    solved.write_study(flow_models=[*MODELS, "lossy"], iteration={"max_solves": 1})
    told = flowassets("status", *solved.arguments).out
    assert [line.split()[1:] for line in told.splitlines()[2:6]] == [
        ["transport", "current", "-"],
        ["lossless", "current", "-"],
        [
            "iterative_lossless",
            "stale",
            "solves",
            *["iteration.max_solves", "changed", "from", "2", "to", "1"],
        ],
        ["lossy", "missing", "solves"],
    ]
    assert "would solve 2 plans" in told
    assert told == flowassets("run", *solved.arguments, "--dry-run").out
    assert told == flowassets("status", "--out", solved.out).out
    assert "would solve 4 plans" in flowassets("run", *solved.arguments, "--dry-run", "--force").out
    assert solved.revisions() == before


@pytest.mark.slow
def test_damaged_partitions_are_made_again_and_nothing_else(flowassets, solved):
    before, folder = solved.revisions(), solved.folder
    for file in (folder.network_file("base"), folder.solve_files("base", "lossless")[0]):
        file.write_bytes(file.read_bytes()[:1000])
    next(solved.out.glob("scenarios/base*/transport*/ac_flow/partition.parquet")).write_bytes(b"")
    assert "network.nc is cut short" in flowassets("status", *solved.arguments).out
    ended = flowassets("run", *solved.arguments)
    assert ended.code == 0, ended.err
    assert "solve-1.nc is cut short" in ended.err
    assert changed(before, solved.revisions()) == {
        *((stage, "lossless") for stage in ("solution", "ac_flow", "statistics")),
        *((stage, "transport") for stage in ("ac_flow", "statistics")),
    }
    assert solved.costs() == pytest.approx({model: cost(model) for model in MODELS}, rel=1e-4)
    folder.network_file("base").unlink()
    shutil.rmtree(solved.out / "report")
    assert flowassets("prune", "--scenario", "base", "--out", solved.out).code == 0
    assert folder.scenarios() == []


@pytest.mark.slow
def test_the_first_solve_is_shared_whichever_model_runs_first_and_under_force(flowassets, solved):
    solved.write_study(iteration={"max_solves": 1})
    before = solved.revisions()
    solved.folder.remove("base", "lossless")
    assert "Solved 2 " in flowassets("run", *solved.arguments, "--force", "--models", MODELS[2]).out
    assert "Nothing to solve" in flowassets("run", *solved.arguments, "--models", "lossless").out
    assert solved.costs()["lossless"] == pytest.approx(cost("lossless"), rel=1e-4)
    assert (
        "Solved 2 " in flowassets("run", *solved.arguments, "--force", "--models", ",".join(MODELS[1:])).out
    )
    assert {model for _, model in changed(before, solved.revisions())} == set(MODELS[1:])


@pytest.mark.slow
def test_on_new_network_content_an_infeasible_model_fails_alone(flowassets, solved):
    solved.write_study(
        flow_models=MODELS[:2],
        shedding={"enabled": False},
        grid={"line_max_factor": 1, "line_max_added_mw": 0},
        stress_tests={"calm": {"load_factor": 0.5, "flow_model": "transport"}},
    )
    write_network(solved.network, peak=1000, gas_mw=0)
    ended = flowassets("run", *solved.arguments)
    assert ended.code == 1
    assert "error: base / lossless: " in ended.err
    assert "infeasible" in ended.err
    assert "Traceback" not in ended.err
    assert ["lossless", "failed"] in [line.split() for line in ended.out.splitlines()]
    assert "Report: " in ended.out
    assert solved.costs() == pytest.approx({"transport": cost("transport", peak=1000)}, rel=1e-4)
    assert solved.rows("SELECT flow_model FROM stress_tests") == [("transport",)]
    assert solved.rows("SELECT flow_model FROM partitions WHERE status = 'failed'") == [("lossless",)]


def test_a_plan_that_fails_a_blocking_check_is_kept_nowhere(flowassets, solved, monkeypatch):
    def unbalanced(*arguments, **options):
        for n in honest(*arguments, **options):
            n.generators_t.p.iloc[0, 0] += 5
            yield n

    honest = planning.plan
    monkeypatch.setattr(planning, "plan", unbalanced)
    files = set(solved.out.rglob("solve-*.nc"))
    ended = flowassets("run", *solved.arguments, "--models", "lossy")
    assert ended.code == 1
    assert "energy_balance check failed: off by 5 MW" in ended.err
    assert solved.rows("SELECT count(*) FROM capacities_by_iteration WHERE flow_model = 'lossy'") == [(0,)]
    assert set(solved.out.rglob("solve-*.nc")) == files


@pytest.mark.parametrize("fault", ["study", "network"])
def test_bad_input_is_refused_and_loses_nothing(flowassets, solved, fault):
    before = solved.revisions()
    solved.write_study(costs=priced(20), **({"clustrs": 2} if fault == "study" else {}))
    if fault == "network":
        solved.network.write_bytes(solved.network.read_bytes()[:1000])
    ended = flowassets("run", *solved.arguments)
    assert ended.code == 2
    assert getattr(solved, fault).name in ended.err
    assert "Traceback" not in ended.err
    assert solved.revisions() == before


@pytest.mark.slow
def test_where_ac_is_refused_the_others_run(flowassets, solved):
    n = triangle()
    n.lines.loc["ac", "x"] = 0.0
    n.export_to_netcdf(solved.network)
    solved.write_study(flow_models=["transport"])
    ended = flowassets("run", *solved.arguments, "--true-cost")
    assert ended.code == 1
    assert "Failed: base / ac, base / transport / true cost." in ended.out
    assert "error: base / ac: " in ended.err
    assert list(solved.costs()) == ["transport"]
