import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

SCREENS = {
    "phone": {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True},
    "desk": {"viewport": {"width": 1280, "height": 800}},
}


@pytest.fixture(scope="module")
def visit():
    """Opens a page on a screen and waits until it is drawn. An error or an outside request fails."""
    executable = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if executable is None:
        pytest.skip("no Chromium")

    @contextmanager
    def open_page(file, screen="phone"):
        faults = []

        def keep_local(route):
            if route.request.url.startswith(file.parent.as_uri()):
                return route.continue_()
            faults.append(route.request.url)
            return route.abort()

        page = browser.new_page(**SCREENS[screen])
        page.set_default_timeout(300_000)
        page.route("**/*", keep_local)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", faults.append)
        page.goto(file.as_uri())
        page.wait_for_selector("body[data-drawn]")
        yield page
        page.close()
        assert faults == []

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable)
        yield open_page
        browser.close()
