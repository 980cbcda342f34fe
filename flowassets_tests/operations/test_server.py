"""Dagster's real webserver and daemon, and a real browser."""

import shutil
import signal
import urllib.request
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import dagster as dg
import psutil
import pytest
from dagster._core.scheduler.instigation import InstigatorStatus, InstigatorType

from flowassets.defs import history
from flowassets_tests.operations.processes import free_port, server
from flowassets_tests.operations.project import cost, priced, wait_for

pytestmark = pytest.mark.system

WORKSPACE = Path(__file__).parents[2] / "workspace.yaml"


def answers(url):
    with (
        suppress(OSError),
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=60),
    ):
        return True
    return False


@pytest.fixture
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (executable := shutil.which("chromium")):
        pytest.skip("no chromium on the PATH")
    with playwright.sync_playwright() as driver:
        # No name resolves, so nothing that the page asks for leaves this machine.
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield driver.chromium.launch(executable_path=executable, args=[offline, "--no-proxy-server"])


def launch(page, url, flow_models, button):
    """On the job's page, materialise scenario "base" under these flow models."""
    from playwright.sync_api import TimeoutError

    # The dialog is drawn anew when late data arrives, which closes an open menu for good.
    for seconds in (15, 30, 60, 120):
        page.goto(f"{url}/locations/flowassets.defs.definitions/jobs/plan_and_check")
        page.get_by_role("button", name="Materialize all").click()
        with suppress(TimeoutError):
            ready = choose(page, flow_models, button, timeout=1000 * seconds)
            return ready.click()
    pytest.fail(f"the dialog never offered to {button}")


def choose(page, flow_models, button, timeout):
    dialog = page.get_by_role("dialog")
    # Dagster asks first while the network has never been made.
    confirm, field = dialog.get_by_role("button", name="Confirm"), dialog.get_by_text("Select a partition")
    confirm.or_(field).first.wait_for(timeout=timeout)
    if confirm.is_visible():
        confirm.click(timeout=timeout)
    field.first.click(timeout=timeout)
    for model in flow_models:
        page.get_by_role("menuitem", name=f"{model} {model}", exact=True).click(timeout=timeout)
    dialog.get_by_text("Launch runs to materialize").click(timeout=timeout)
    dialog.get_by_role("button", name="All", exact=True).last.click(timeout=timeout)
    ready = dialog.get_by_role("button", name=button)
    ready.click(trial=True, timeout=timeout)
    return ready


def test_a_partition_and_a_backfill_launched_in_the_browser_can_be_queried(project, browser, tmp_path):
    project.write_study(flow_models=["transport", "lossless"])
    url = f"http://127.0.0.1:{(port := free_port())}"
    page = browser.new_page(viewport={"width": 1700, "height": 1000})
    page.set_default_timeout(180_000)
    with server(tmp_path / "ui.log", "flowassets", "ui", *project.arguments, "--port", port) as ui:
        wait_for(lambda: answers(f"{url}/server_info"), "the webserver")
        family = [(leader := psutil.Process(ui.pid)), *leader.children(recursive=True)]
        assert {link.laddr.ip for member in family for link in member.net_connections()} == {"127.0.0.1"}

        page.goto(f"{url}/asset-groups")
        for group in ("networks", "plans", "statistics", "report"):
            page.get_by_text(group, exact=True).first.wait_for()
        page.goto(f"{url}/assets/ac_flow?view=lineage&lineageScope=upstream&lineageDepth=3")
        for asset in ("source_network", "clustered_network", "solution"):
            page.get_by_text(asset, exact=True).first.wait_for()
        page.screenshot(path=tmp_path / "graph.png")

        launch(page, url, ["transport"], "Launch 1 run")
        assert wait_for(project.costs, "the partition") == pytest.approx(
            {"transport": cost("transport")}, rel=1e-4
        )
        launch(page, url, ["transport", "lossless", "lossy"], "Launch backfill")
        page.goto("about:blank")
        with history.open_instance(project.folder) as instance:
            [backfill] = wait_for(
                lambda: [b for b in instance.get_backfills() if b.backfill_end_timestamp], "the backfill"
            )
            runs = instance.get_run_records(dg.RunsFilter.for_backfill(backfill.backfill_id))
        assert backfill.status.value == "COMPLETED_SUCCESS"
        spans = sorted((run.start_time, run.end_time) for run in runs)
        assert len(spans) == 3
        assert all(end <= start for (_, end), (start, _) in pairwise(spans))
        assert project.costs() == pytest.approx(
            {model: cost(model) for model in ("transport", "lossless")}, rel=1e-4
        )

        page.goto(f"{url}/assets/statistics")
        page.get_by_role("button", name="Plots").click()
        page.locator("canvas").last.scroll_into_view_if_needed()
        page.get_by_text("total_cost_eur", exact=True).last.wait_for()
        page.screenshot(path=tmp_path / "plots.png")
        wait_for((project.out / "report/index.html").exists, "the report")
        ui.send_signal(signal.SIGINT)
        assert ui.wait(300) == 0


def test_the_sensor_and_the_schedule_under_plain_dagster_dev(solved, tmp_path):
    """No dagster.yaml of ours applies here. The sensor runs what changes, the schedule what is missing."""
    scenarios = {"base": {"flow_models": ["transport", "lossless"]}}
    solved.write_study(scenarios, sections={"schedule": "* * * * *"})
    (home := tmp_path / "home").mkdir()
    environment = {"DAGSTER_HOME": home, "FLOWASSETS_OUT": solved.out, "FLOWASSETS_STUDY": solved.study}
    command = ["dagster", "dev", "-w", WORKSPACE, "--host", "127.0.0.1", "--port", free_port()]
    with (
        dg.DagsterInstance.from_config(str(home)) as instance,
        server(tmp_path / "dev.log", *command, **environment),
    ):

        def runs(tag, name):
            found = instance.get_runs(dg.RunsFilter(tags={f"dagster/{tag}_name": name}))
            return [run.tags.get("dagster/partition") for run in found if run.is_success]

        def has_seen_the_study():
            states = instance.all_instigator_state(instigator_type=InstigatorType.SENSOR)
            return any('"base"' in (state.instigator_data.cursor or "") for state in states)

        [pool] = wait_for(instance.event_log_storage.get_pool_limits, "the pool's limit")
        assert pool.limit == 1
        wait_for(has_seen_the_study, "the sensor")
        solved.folder.remove("base", "lossless")
        assert wait_for(lambda: runs("schedule", "rerun_schedule"), "the schedule") == ["lossless|base"]
        assert solved.costs()["lossless"] == pytest.approx(cost("lossless"), rel=1e-4)

        [schedule] = instance.all_instigator_state(instigator_type=InstigatorType.SCHEDULE)
        instance.update_instigator_state(schedule.with_status(InstigatorStatus.STOPPED))
        solved.write_study(scenarios | {"dear": {"flow_models": ["transport"], "costs": priced(20)}})
        wait_for(lambda: "transport|dear" in runs("sensor", "study_sensor"), "the new scenario")
        assert solved.costs("dear") == pytest.approx({"transport": cost("transport", 20)}, rel=1e-4)
        wait_for(lambda: list(solved.out.glob("report/scenario-dear-*")), "its page of the report")
