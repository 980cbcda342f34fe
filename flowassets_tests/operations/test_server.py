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

from flowassets.defs import history
from flowassets_tests.operations.processes import free_port, server
from flowassets_tests.operations.project import cost, wait_for

pytestmark = pytest.mark.slow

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


def see(page, address, *texts):
    """Open a page until it shows all these. Dagster refreshes some pages only every half minute."""
    from playwright.sync_api import TimeoutError

    for seconds in (10, 20, 40, 80):
        page.goto(address)
        with suppress(TimeoutError):
            for text in texts:
                page.get_by_text(text).first.wait_for(timeout=1000 * seconds)
            return
    pytest.fail(f"{address} never showed {texts}:\n{page.inner_text('body')}")


def materialise_all(page, url):
    from playwright.sync_api import expect

    page.goto(f"{url}/asset-groups")
    page.get_by_role("button", name="Materialize all").click()
    dialog = page.get_by_role("dialog")
    dialog.get_by_text("Dagster will materialize all partitions downstream").wait_for()
    choice, launch = (
        dialog.get_by_role("button", name=name, exact=True) for name in ("All", "Launch backfill")
    )

    def choose_all():
        """The dialog is drawn anew as its data arrives, and offers both dimensions until then."""
        if choice.count() == 1:
            choice.first.click()
        return choice.count() == 1 and launch.is_enabled()

    wait_for(choose_all, "the dialog")
    launch.click()
    expect(dialog).to_have_count(0, timeout=180_000)
    page.goto("about:blank")


def test_what_a_user_sees(project, browser, tmp_path):
    models, log = ["transport", "lossy"], tmp_path / "ui.log"
    settings = {
        "flow_models": models,
        "stress_tests": {"calm": {"load_factor": 0.5, "flow_model": "transport"}},
    }
    project.write_study(**settings)
    url = f"http://127.0.0.1:{(port := free_port())}"
    location = f"{url}/locations/flowassets.defs.definitions"
    page = browser.new_page(viewport={"width": 1500, "height": 900})
    page.set_default_timeout(180_000)
    with server(log, "flowassets", "ui", *project.arguments, "--port", port) as ui:
        wait_for(lambda: answers(f"{url}/server_info"), "the webserver")
        family = [(leader := psutil.Process(ui.pid)), *leader.children(recursive=True)]
        assert {link.laddr.ip for member in family for link in member.net_connections()} == {"127.0.0.1"}

        # One run for the network, one for each plan, one for its stress tests, and one for the report.
        materialise_all(page, url)
        wait_for(lambda: "Report: " in log.read_text(), "the report")
        with history.open_instance(project.folder) as instance:
            runs = instance.get_run_records(ascending=True)
        partitions = [record.dagster_run.tags.get("dagster/partition") for record in runs]
        assert partitions[0] == "base"
        assert sorted(filter(None, partitions[1:])) == ["lossy|base"] * 2 + ["transport|base"] * 2
        reports = [run for run in runs if dg.AssetKey("report") in run.dagster_run.asset_selection]
        assert reports == runs[-1:]
        spans = sorted(
            (run.start_time, run.end_time) for run, key in zip(runs, partitions, strict=True) if key
        )
        assert all(end <= start for (_, end), (start, _) in pairwise(spans))
        assert project.costs()["transport"] == pytest.approx(cost("transport"), rel=1e-4)
        assert [line.split()[0] for line in log.read_text().splitlines()[-2:]] == ["Ready", "Report:"]

        see(page, f"{location}/asset-groups/pipeline", "clustered_network")
        for asset in ("study", "report"):
            box = page.get_by_text(asset, exact=True).last.bounding_box()
            assert 0 < box["x"] < 1500 - box["width"] and 0 < box["y"] < 900 - box["height"]
        lineage = f"{url}/assets/solution?view=lineage&lineageScope=neighbors"
        see(page, lineage, "7 / 7 Passed", "2 partitions")
        see(
            page,
            f"{url}/assets/solution?view=partitions&partition=transport|base",
            "12500",
            "max_loading: 0.7",
        )
        see(page, f"{url}/assets/stress_tests?view=partitions&partition=lossy|base", "calm: load_shed_mwh")
        see(page, f"{url}/assets/report", "The plan of lossy comes nearest", "base / lossy")
        page.get_by_text("[Show Markdown]").click()
        page.wait_for_function("document.querySelector('[role=dialog] img')?.naturalWidth > 0")
        page.keyboard.press("Escape")
        page.goto(url + page.get_by_role("link", name="/report/index.html").get_attribute("href"))
        assert "flowassets" in page.title()

        page.goto(f"{location}/sensors/study_sensor")
        page.locator("label:has(input[type=checkbox]:checked)").first.click()
        with history.open_instance(project.folder) as instance:
            wait_for(
                lambda: any(not state.is_running for state in instance.all_instigator_state()), "the switch"
            )
        project.write_study(**settings, losses={"tangents": 5})
        cause = "stale: losses.tangents changed from 3 to 5"
        see(page, f"{url}/assets/solution?view=checks&checkDetail=up_to_date", cause)
        see(page, f"{url}/assets/solution?view=partitions", "Materialized (1)", "Missing (1)")

        project.write_study(clustrs=2)
        see(page, f"{url}/assets/study?view=checks", "Failed", "Write 'clusters' if that is what you mean")
        wait_for(lambda: "error: " in log.read_text(), "the error in the terminal")
        assert "DEBUG" not in log.read_text()
        ui.send_signal(signal.SIGINT)
        assert ui.wait(300) == 0


def test_plain_dagster_loads_the_workspace(project, tmp_path):
    project.write_study(sections={"schedule": "@daily"})
    environment = {"FLOWASSETS_OUT": project.out, "FLOWASSETS_STUDY": project.study}
    command = ["dagster", "schedule", "list", "-w", WORKSPACE]
    with server(log := tmp_path / "dagster.log", *command, DAGSTER_HOME=tmp_path, **environment) as listing:
        assert listing.wait(600) == 0
    assert "rerun_schedule" in log.read_text()
