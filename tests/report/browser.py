"""Opens a report in headless Chromium with the network off, and fails on any console error or request."""

import os
import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextmanager
def chromium():
    """Skips where there is no browser, except in CI, where a skip would hide a broken page."""
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("needs Chromium on PATH (on Debian: apt-get install chromium)")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def page_in(browser, html, width=1280, **options):
    """The page, once its charts are drawn."""
    faults = []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "report.html"
        file.write_bytes(html)
        with browser.new_context(offline=True, viewport={"width": width, "height": 900}, **options) as context:
            page = context.new_page()
            page.on("console", lambda message: message.type == "error" and faults.append(message.text))
            page.on("pageerror", lambda error: faults.append(str(error)))
            page.on("dialog", lambda dialog: (faults.append(f"dialog: {dialog.message}"), dialog.dismiss()))
            local = (file.as_uri(), "data:", "blob:")
            page.on("request", lambda request: request.url.startswith(local) or faults.append(request.url))
            page.set_default_timeout(300_000)  # only to end a hang: a busy machine is no fault
            page.goto(file.as_uri())
            if options.get("java_script_enabled", True):
                assert not faults
                page.wait_for_selector("body[data-ready]", state="attached")
            yield page
    assert not faults


@contextmanager
def open_page(html, width=1280):
    with chromium() as browser, page_in(browser, html, width) as page:
        yield page
