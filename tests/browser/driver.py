"""A real dashboard server on loopback, and Chromium in front of it."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=60_000)
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@contextmanager
def server(*arguments, autosave=None, **options):
    """Yields the address of `finfit dashboard`, started as a user would start it, but saving to a temporary folder."""
    with tempfile.TemporaryDirectory() as folder, _server(arguments, autosave or folder, **options) as address:
        yield address


@contextmanager
def _server(arguments, autosave, python=sys.executable, cwd=None, stderr=None):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [python, "-m", "finfit", "dashboard", "--no-browser", "--port", port, *arguments]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "FINFIT_AUTOSAVE": str(autosave)}
    process = subprocess.Popen(list(map(str, command)), cwd=cwd, env=environment, stderr=stderr)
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
            process.wait()


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_FLAGS)


class Visitor:
    """One person's browser, at 1366 × 768. A request to any other host is refused and recorded."""

    def __init__(self, browser, url, scheme="light", cookies=()):
        self.context = browser.new_context(viewport={"width": 1366, "height": 768}, color_scheme=scheme)
        self.context.add_cookies(list(cookies))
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
        places = self.page.locator('[data-testid="stMain"], [data-testid="stPopoverBody"]')
        places.locator("button:visible, summary:visible").filter(has_text=label).first.click()
        self.settle()

    def close_box(self):
        self.page.keyboard.press("Escape")
        expect(self.page.get_by_test_id("stPopoverBody")).to_have_count(0)

    def chosen(self, label):
        box = self._box(label)
        return box.locator("input").input_value() or box.inner_text().splitlines()[-1]

    def _box(self, label):
        boxes = self.page.locator('[data-testid="stSelectbox"], [data-testid="stMultiSelect"]')
        return boxes.filter(has=self.page.get_by_test_id("stWidgetLabel").get_by_text(label, exact=True)).first

    def tick(self, label):
        self.page.get_by_test_id("stCheckbox").filter(has_text=label).first.locator("label").click()
        self.settle()

    def choose(self, label, option):
        box = self._box(label)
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

    def click_at(self, element):
        """With the mouse, since a chart or a grid takes a click only where the pointer has arrived."""
        element.scroll_into_view_if_needed()
        box = element.bounding_box()
        self.click_xy(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)

    def click_xy(self, x, y):
        self.page.mouse.move(x, y, steps=3)
        self.page.wait_for_timeout(200)
        self.page.mouse.click(x, y)

    def grid(self, position=0):
        """A table's headings and rows, as far as they are on the screen."""
        table = self.page.get_by_test_id("stDataFrame").nth(position).locator("table")
        table.locator("td").first.wait_for(state="attached")
        return table.evaluate("table => [...table.rows].map(row => [...row.cells].map(cell => cell.textContent))")

    def figure(self, position=0):
        """A chart's axis titles and traces, as Plotly holds them in the page."""
        chart = self.page.locator(".js-plotly-plot").nth(position)
        chart.locator(".main-svg").first.wait_for()
        return chart.evaluate(
            """plot => ({
                x: plot._fullLayout.xaxis.title.text, y: plot._fullLayout.yaxis.title.text,
                y_type: plot._fullLayout.yaxis.type,
                traces: plot._fullData.map(t => ({
                    name: t.name, x: Array.from(t.x || []), y: Array.from(t.y || []), mode: t.mode,
                    colour: t.mode == "markers" ? t.marker.color : t.line?.color,
                })),
            })"""
        )
