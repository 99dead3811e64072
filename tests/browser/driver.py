"""A real dashboard server on loopback, and Chromium in front of it."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=60_000)
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@contextmanager
def server(*arguments, python=sys.executable, cwd=None):
    """Yields the address of `finfit dashboard`, started as a user would start it."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [python, "-m", "finfit", "dashboard", "--no-browser", "--port", port, *arguments]
    process = subprocess.Popen(list(map(str, command)), cwd=cwd, env={**os.environ, "OPENBLAS_NUM_THREADS": "1"})
    try:
        deadline = time.monotonic() + 90
        while True:
            try:
                socket.create_connection(("127.0.0.1", port), timeout=1).close()
                break
            except OSError:
                assert process.poll() is None and time.monotonic() < deadline, "the dashboard did not start"
                time.sleep(0.1)
        yield f"http://127.0.0.1:{port}"
    finally:
        process.terminate()
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_FLAGS)


class Visitor:
    """One person's browser, at 1366 × 768. A request to any other host is refused and recorded."""

    def __init__(self, browser, url, scheme="light"):
        self.context = browser.new_context(viewport={"width": 1366, "height": 768}, color_scheme=scheme)
        self.context.set_default_timeout(60_000)
        self.foreign_requests = []
        self.context.route(lambda address: urlsplit(address).hostname not in ("127.0.0.1", None), self._refuse)
        self.page = self.context.new_page()
        self.open(url)

    def _refuse(self, route):
        self.foreign_requests.append(route.request.url)
        route.abort()

    def open(self, url):
        self.page.goto(url)
        self.page.get_by_test_id("stTopNavLink").first.wait_for()
        self.settle()

    def reload(self):
        self.open(self.page.url)

    def settle(self):
        """Waits until the page has been idle for a moment, with no work running behind it."""
        self.page.evaluate("window.idleSince = 0")
        self.page.wait_for_function(
            """() => {
                const busy = !document.querySelector('[data-test-script-state="notRunning"]')
                    || document.querySelector('[data-testid="stProgress"], [data-testid="stSkeleton"]');
                window.idleSince = busy ? 0 : window.idleSince || Date.now();
                return window.idleSince && Date.now() - window.idleSince > 350;
            }""",
            polling=40,
            timeout=90_000,
        )
        assert self.page.get_by_test_id("stException").count() == 0
        assert "could not be drawn" not in self.text, self.text

    @property
    def text(self):
        return self.page.get_by_test_id("stMain").inner_text().replace("\u2060", "")

    def sees(self, text):
        expect(self.page.get_by_test_id("stMain")).to_contain_text(text)

    def go(self, title):
        self.page.get_by_test_id("stTopNavLink").filter(has_text=title).click()
        self.settle()

    def press(self, label):
        self.page.get_by_test_id("stMain").locator("button:visible, summary:visible").filter(
            has_text=label
        ).first.click()
        self.settle()

    def tick(self, label):
        self.page.get_by_test_id("stCheckbox").filter(has_text=label).first.locator("label").click()
        self.settle()

    def choose(self, label, option):
        boxes = self.page.locator('[data-testid="stSelectbox"], [data-testid="stMultiSelect"]')
        box = boxes.filter(has=self.page.get_by_test_id("stWidgetLabel").get_by_text(label, exact=True)).first
        box.locator("input").click()
        box.locator("input").fill(option)
        self.page.get_by_role("option", name=option).first.click()
        self.page.keyboard.press("Escape")
        self.settle()

    def type(self, label, text):
        field = self.page.get_by_role("textbox", name=label).first
        field.fill(text)
        field.press("Enter")
        self.settle()

    def upload(self, paths):
        self.page.locator("input[type=file]").first.set_input_files([str(path) for path in paths])
        expect(self.page.get_by_test_id("stFileChip")).to_have_count(0)
        self.settle()

    def download(self, label, folder):
        with self.page.expect_download() as started:
            self.page.get_by_test_id("stDownloadButton").locator("button:visible").filter(has_text=label).click()
        started.value.save_as(path := folder / started.value.suggested_filename)
        return path

    def figure(self, position=0):
        """A chart's axis titles and traces, as Plotly holds them in the page."""
        chart = self.page.locator(".js-plotly-plot").nth(position)
        chart.locator(".main-svg").first.wait_for()
        return chart.evaluate(
            """plot => ({
                x: plot._fullLayout.xaxis.title.text, y: plot._fullLayout.yaxis.title.text,
                y_type: plot._fullLayout.yaxis.type,
                traces: plot._fullData.map(t => ({name: t.name, x: Array.from(t.x || []), y: Array.from(t.y || [])})),
            })"""
        )
