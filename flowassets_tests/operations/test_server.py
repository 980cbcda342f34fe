"""Dagster's real webserver and daemon, a real browser, and a real Postgres server."""

import shutil
import signal
from itertools import pairwise
from pathlib import Path

import dagster as dg
import psutil
import pytest

from flowassets.defs import graph
from flowassets_tests.operations.interface import started
from flowassets_tests.operations.postgres import use_postgres
from flowassets_tests.operations.processes import server
from flowassets_tests.operations.project import cost, wait_for

pytestmark = pytest.mark.slow

WORKSPACE = Path(__file__).parents[2] / "workspace.yaml"
FAILING_ONCE = """
import pathlib

def extra_functionality(n, snapshots):
    if not (note := pathlib.Path(__file__).with_name("has-failed")).exists():
        note.touch()
        raise RuntimeError("The licence server is busy")
"""


@pytest.fixture
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (executable := shutil.which("chromium")):
        pytest.skip("no chromium on the PATH")
    with playwright.sync_playwright() as driver:
        # No name resolves, so nothing that the page asks for leaves this machine.
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield driver.chromium.launch(executable_path=executable, args=[offline, "--no-proxy-server"])


def test_what_a_user_sees(project, browser):
    def write(scenarios=("base", "other"), schedule=None, **settings):
        sections = {"schedule": schedule} if schedule else {}
        project.write_study({name: {} for name in scenarios}, sections, flow_models=["lossy"], **settings)

    write()
    with started(project, browser) as (ui, process):
        family = [(leader := psutil.Process(process.pid)), *leader.children(recursive=True)]
        assert {link.laddr.ip for member in family for link in member.net_connections()} == {"127.0.0.1"}
        ui.see_colours(solution="grey", true_cost="grey", stress_tests="grey")
        for asset in ("study", "report"):
            box = ui.page.get_by_text(asset, exact=True).last.bounding_box()
            assert 0 < box["x"] < 1440 - box["width"] and 0 < box["y"] < 900 - box["height"]

        # One run for each network and each plan, one at a time, and then one for the report.
        ui.materialise_all()
        ui.hear("Report: ")
        ui.wait_until_idle()
        runs = ui.instance.get_run_records(ascending=True)
        keys = [record.dagster_run.tags.get("dagster/partition") for record in runs]
        assert sorted(filter(None, keys)) == ["base", "lossy|base", "lossy|other", "other"]
        assert [run for run in runs if graph.REPORT in (run.dagster_run.asset_selection or ())] == runs[-1:]
        spans = sorted((run.start_time, run.end_time) for run, key in zip(runs, keys, strict=True) if key)
        assert all(end <= start for (_, end), (start, _) in pairwise(spans))
        assert [line.split()[0] for line in ui.terminal().splitlines()[-2:]] == ["Ready", "Report:"]
        ui.see("/assets/solution?view=partitions&partition=lossy|base", "total_cost_eur", "max_loading: 0.7")
        ui.see("/assets/report", "base: verdict", "stress_tests")
        ui.page.get_by_role("cell", name="base / lossy", exact=True).wait_for()
        ui.page.get_by_text("[Show Markdown]").click()
        ui.page.wait_for_function("document.querySelector('[role=dialog] img')?.naturalWidth > 0")
        ui.page.keyboard.press("Escape")
        ui.page.goto(ui.url + ui.page.get_by_role("link", name="/report/index.html").get_attribute("href"))
        assert "flowassets" in ui.page.title()

        ui.switch_off("study_sensor")
        ui.see("/assets/solution?view=checks", "Execute all")
        ui.page.get_by_role("button", name="Execute all").click()
        wait_for(lambda: ui.instance.get_runs_count() > len(runs), "the run of the checks")
        ui.wait_until_idle()
        assert ui.instance.get_runs(limit=1)[0].is_success
        ui.see("/assets/solution?view=lineage&lineageScope=neighbors", "7 / 7 Passed", "2 partitions")

        # A typo is red, and neither it nor a reload loses the schedule.
        write(schedule="@yearly")
        ui.hear("The schedule is now '@yearly'")
        write(schedule="@yearly", clustrs=2)
        ui.hear("Write 'clusters' if that is what you mean")
        ui.see_colours(source_network="red", solution="green")
        with ui.page.expect_response(lambda response: "Reload" in (response.request.post_data or "")):
            ui.page.get_by_role("button", name="Reload definitions").click()
        ui.see("/automation", "rerun_schedule")
        ui.see("/assets/study?view=checks", "Failed", "Write 'clusters' if that is what you mean")
        write()
        ui.hear("There is no schedule now")
        ui.see_colours(source_network="green", clustered_network="green")

        write(["base"], losses={"tangents": 5})
        ui.see_colours(source_network="grey", solution="grey")
        for key, cause in (
            ("base", "losses.tangents changed from 3 to 5"),
            ("other", "no longer in study.yaml"),
        ):
            ui.see("/assets/solution?view=events", "lossy|base", "lossy|other")
            ui.page.get_by_text(f"lossy|{key}", exact=True).first.click()
            ui.page.get_by_text(cause).first.wait_for()
        assert "DEBUG" not in ui.terminal()
        process.send_signal(signal.SIGINT)
        assert process.wait(300) == 0


@pytest.mark.long
def test_runs_that_are_refused_or_cancelled_leave_current_plans_green(flowassets, project, browser):
    def write(**settings):
        project.write_study({"base": {}, "other": {}}, flow_models=["lossless"], **settings)

    write()
    assert flowassets("run", *project.arguments).code == 0
    with started(project, browser) as (ui, _):
        ui.switch_off("study_sensor")
        write(clustrs=2)
        before = ui.instance.get_runs_count()
        ui.materialise_all()
        wait_for(lambda: ui.instance.get_runs_count() > before + 1, "the runs")
        ui.wait_until_idle()
        ui.see_colours(source_network="red")
        write()
        ui.see_colours(source_network="green", clustered_network="green", solution="green")

        # One plan runs at a time, so the other waits in the queue.
        ui.materialise_all()
        plans = {"dagster/partition": ["lossless|base", "lossless|other"]}
        waiting = dg.RunsFilter(statuses=[dg.DagsterRunStatus.QUEUED], tags=plans)
        run = wait_for(lambda: ui.instance.get_runs(waiting), "a plan in the queue")[0]
        ui.instance.run_coordinator.cancel_run(run.run_id)
        ui.wait_until_idle()
        assert ui.instance.get_run_by_id(run.run_id).status is dg.DagsterRunStatus.CANCELED
        ui.see("/assets/solution?view=lineage&lineageScope=neighbors", "7 / 7 Passed", "2 partitions")
        ui.see_colours(solution="green")


@pytest.mark.long
def test_on_postgres_a_schedule_fills_an_empty_folder_and_tries_a_failed_plan_again(
    project, postgres, browser
):
    (project.root / "once.py").write_text(FAILING_ONCE)
    scenarios = {
        "base": {
            "flow_models": ["transport"],
            "stress_tests": {"calm": {"load_factor": 0.5, "flow_model": "transport"}},
        },
        "exact": {"flow_models": ["ac"], "true_cost": True},
        "unlucky": {"flow_models": ["lossless"], "extra_functionality": "once.py"},
    }
    project.write_study(scenarios, {"schedule": "* * * * *"})
    use_postgres(project, postgres)
    with started(project, browser) as (ui, _):
        assert type(ui.instance.event_log_storage).__name__ == "PostgresEventLogStorage"
        ui.hear("The licence server is busy")
        wait_for(lambda: len(project.costs("unlucky")), "the second try", seconds=1800)
        ui.wait_until_idle()
        runs = [run for run in reversed(ui.instance.get_runs()) if "dagster/schedule_name" in run.tags]
        assert sorted((run.job_name, run.tags["dagster/partition"], run.is_success) for run in runs) == [
            ("find_true_cost", "ac|exact", True),
            ("plan_and_check", "ac|exact", True),
            ("plan_and_check", "lossless|unlucky", False),
            ("plan_and_check", "lossless|unlucky", True),
            ("plan_and_check", "transport|base", True),
            ("run_stress_tests", "transport|base", True),
        ]
        assert project.costs() == pytest.approx({"transport": cost("transport")}, rel=1e-4)
        assert project.costs("unlucky") == pytest.approx({"lossless": cost("lossless")}, rel=1e-4)
        assert (
            project.rows("SELECT count(*) FROM true_costs UNION ALL SELECT count(*) FROM stress_tests")
            == [(1,)] * 2
        )
        assert "tick" not in ui.terminal()
        ui.see(
            "/assets/solution?view=partitions&partition=lossless|unlucky",
            "Failed (0)",
            "Materialized (3)",
            "total_cost_eur",
        )

        project.write_study(scenarios, {"schedule": "* * * * *"}, clustrs=2)
        ui.hear("A tick of rerun_schedule failed: ")
        ui.see_colours(source_network="red")


def test_plain_dagster_loads_the_workspace(project, tmp_path):
    project.write_study(sections={"schedule": "@daily"})
    environment = {"FLOWASSETS_OUT": project.out, "FLOWASSETS_STUDY": project.study}
    command = ["dagster", "schedule", "list", "-w", WORKSPACE]
    with server(log := tmp_path / "dagster.log", *command, DAGSTER_HOME=tmp_path, **environment) as listing:
        assert listing.wait(600) == 0
    assert "rerun_schedule" in log.read_text()
