"""`flowassets ui` in a process of its own, and a user with a browser."""

import re
import urllib.request
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from flowassets.defs import history
from flowassets_tests.operations.processes import free_port, server
from flowassets_tests.operations.project import Project, wait_for


@contextmanager
def started(project, browser):
    """Gives the interface and its process."""
    port, log = free_port(), project.root / "ui.log"
    with server(log, "flowassets", "ui", *project.arguments, "--port", port) as process:
        wait_for(lambda: "Ready at" in log.read_text() or process.poll() is not None, "the start")
        wait_for(lambda: _answers(f"http://127.0.0.1:{port}/server_info"), "the webserver", seconds=120)
        yield Interface.at(project, port, browser), process


def _answers(url):
    with (
        suppress(OSError),
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=60),
    ):
        return True
    return False


@dataclass
class Interface:
    project: Project
    url: str
    page: object
    instance: object

    @classmethod
    def at(cls, project, port, browser):
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.set_default_timeout(120_000)
        return cls(project, f"http://127.0.0.1:{port}", page, history.open_instance(project.folder))

    def terminal(self):
        return Path(self.project.root / "ui.log").read_text(encoding="utf-8")

    def hear(self, words):
        wait_for(lambda: words in self.terminal(), f"{words!r} in the terminal")

    def see(self, address, *texts):
        """Open a page until it shows all these. Dagster refreshes some pages only every half minute."""
        from playwright.sync_api import TimeoutError

        for seconds in (30, 40, 60):
            self.page.goto(self.url + address)
            with suppress(TimeoutError):
                for text in texts:
                    self.page.get_by_text(text).first.wait_for(timeout=1000 * seconds)
                return
        raise AssertionError(f"{address} never showed {texts}:\n{self.page.inner_text('body')}")

    def leave(self):
        """An open page keeps the server busy."""
        self.page.goto("about:blank")

    def see_colours(self, **wanted):
        """Open the graph of the pipeline, and wait until these assets have these colours."""
        self.see("/locations/flowassets.defs.definitions/asset-groups/pipeline", "clustered_network")
        self.page.wait_for_timeout(3000)  # Every box is grey until its state has arrived.
        wait_for(lambda: self.colours().items() >= wanted.items(), wanted, seconds=180)

    def colours(self):
        """By the borders of the assets' boxes."""
        found = {}
        for name, border in self.page.evaluate(_BORDERS).items():
            red, green, blue = map(float, re.findall(r"[\d.]+", border)[:3])
            found[name] = "red" if red > green + 50 else "green" if green > max(red, blue) + 20 else "grey"
        return found

    def materialise_all(self):
        from playwright.sync_api import expect

        self.page.goto(f"{self.url}/asset-groups")
        self.page.get_by_role("button", name="Materialize all").click()
        dialog = self.page.get_by_role("dialog")
        dialog.get_by_text("Dagster will materialize all partitions downstream").wait_for()
        choice, launch = (
            dialog.get_by_role("button", name=name, exact=True) for name in ("All", "Launch backfill")
        )

        def choose_all():
            """The dialog is drawn anew as its data arrives, and offers both dimensions until then."""
            if choice.count() == 1:
                choice.first.click()
            return choice.count() == 1 and launch.is_enabled()

        wait_for(choose_all, "the dialog", seconds=120)
        launch.click()
        expect(dialog).to_have_count(0, timeout=180_000)
        self.leave()

    def switch_off(self, sensor):
        self.page.goto(f"{self.url}/locations/flowassets.defs.definitions/sensors/{sensor}")
        self.page.locator("label:has(input[type=checkbox]:checked)").first.click()
        wait_for(
            lambda: any(not state.is_running for state in self.instance.all_instigator_state()), "the switch"
        )
        self.leave()

    def wait_until_idle(self):
        wait_for(lambda: not history.is_busy(self.instance), "the end of all runs", seconds=1200)


_BORDERS = """() => Object.fromEntries([...document.querySelectorAll('foreignObject')].flatMap(node => {
    const box = [...node.querySelectorAll('div')].find(
        div => parseFloat(getComputedStyle(div).borderTopWidth) >= 2);
    return box ? [[box.innerText.trim().split(/\\s/)[0], getComputedStyle(box).borderTopColor]] : [];
}))"""
