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
# No name and no address but this one resolves. Playwright's own routing would turn the browser's cache off.
_FLAGS += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
# Follows Streamlit's messages, so that a test knows whether a run of the page is still owed, and never has to guess.
_WATCH_RUNS = """
const RERUN = 11, NEW_RUN = 4, FINISHED = 6, FINISHED_FOR_RERUN = 2;
function fields(buffer) {
    const bytes = ArrayBuffer.isView(buffer) ? buffer : new Uint8Array(buffer), found = {};
    let at = 0;
    const number = () => {
        let value = 0, scale = 1;
        do { value += (bytes[at] & 127) * scale; scale *= 128; } while (bytes[at++] & 128);
        return value;
    };
    while (at < bytes.length) {
        const tag = number(), value = found[tag >> 3] = number();
        at += (tag & 7) == 2 ? value : 0;
    }
    return found;
}
window.runOwed = true;
window.runsEnded = 0;
window.WebSocket = class extends WebSocket {
    constructor(...given) {
        super(...given);
        this.addEventListener("message", ({data}) => {
            const found = fields(data);
            if (NEW_RUN in found) window.runOwed = true;
            if (FINISHED in found && found[FINISHED] != FINISHED_FOR_RERUN) {
                window.runOwed = false;
                window.runsEnded++;
            }
        });
    }
    send(data) {
        window.runOwed ||= RERUN in fields(data);
        super.send(data);
    }
};
"""
_SETTLED = """() => {
    const busy = window.runOwed || !document.querySelector('[data-test-script-state="notRunning"]')
        || document.querySelector('[data-testid="stProgress"], [data-testid="stSkeleton"]');
    window.idleFrames = busy ? 0 : window.idleFrames + 1;
    return window.idleFrames > 3;
}"""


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


def wait_for_autosave(folder, text):
    deadline = time.monotonic() + 30
    while not any(text in note.read_text() for note in folder.glob("*/[!.]*.json")):
        assert time.monotonic() < deadline
        time.sleep(0.05)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_FLAGS)


def on_screen(element):
    box = element.bounding_box()
    return box["y"] >= 0 and box["y"] + box["height"] <= 768


class Visitor:
    """One person's browser, at 1366 × 768. A request to any other host fails, and is recorded."""

    def __init__(self, browser, url, scheme="light", cookies=()):
        size = {"width": 1366, "height": 768}
        self.context = browser.new_context(viewport=size, color_scheme=scheme, reduced_motion="reduce")
        self.context.add_cookies(list(cookies))
        self.context.set_default_timeout(60_000)
        self.context.add_init_script(f"(() => {{{_WATCH_RUNS}}})()")
        self.page, self.foreign_requests = self.context.new_page(), []
        self.page.on("request", self._note)
        self.open(url)

    def _note(self, request):
        if urlsplit(request.url).hostname not in ("127.0.0.1", None):
            self.foreign_requests.append(request.url)

    def open(self, url):
        self.page.goto(url)
        self.page.get_by_test_id("stTopNavLink").first.wait_for()
        self.settle()

    def reload(self):
        self.open(self.page.url)

    def start_anew(self):
        self.settle()
        self.go("Save")
        if self.page.get_by_role("button", name="Start a new study").is_enabled():
            self.press("Start a new study")
        self.go("Data")

    def settle(self):
        """Waits until every run that the page has asked for has ended and is drawn, with no work behind it."""
        self.page.evaluate("window.idleFrames = 0")
        self.page.wait_for_function(_SETTLED, timeout=90_000)
        assert self.page.get_by_test_id("stException").count() == 0
        assert "could not be drawn" not in self.text, self.text

    @contextmanager
    def next_run(self):
        """Around a deed that makes the page ask for a run only after a while."""
        before = self.page.evaluate("window.runsEnded")
        yield
        self.page.wait_for_function(f"window.runsEnded > {before}")
        self.settle()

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
        with self.next_run():
            self.page.locator("input[type=file]").first.set_input_files([str(path) for path in paths])
        expect(self.page.get_by_test_id("stFileChip")).to_have_count(0)
        self.settle()

    def download(self, label, folder):
        with self.page.expect_download() as started:
            self.page.get_by_test_id("stDownloadButton").locator("button:visible").filter(has_text=label).click()
        started.value.save_as(path := folder / started.value.suggested_filename)
        return path

    def click_point(self, point):
        """A chart takes a click only on what it has already found under the pointer."""
        point.scroll_into_view_if_needed()
        box = point.bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        self.page.mouse.move(x, y, steps=3)
        self.page.locator(".hoverlayer .hovertext").first.wait_for()
        with self.next_run():
            self.page.mouse.click(x, y)

    def grid(self, position=0):
        """A table's headings and rows, as far as they are on the screen."""
        table = self.page.get_by_test_id("stDataFrame").nth(position).locator("table")
        table.locator("td").first.wait_for(state="attached")
        return table.evaluate("table => [...table.rows].map(row => [...row.cells].map(cell => cell.textContent))")

    def devices(self):
        """The summary's headings and rows, without the reasons."""
        table = self.page.locator(".devices table")
        table.wait_for()
        return table.evaluate(
            """table => [...table.querySelectorAll("tr:not(.reasons)")]
                .map(row => [...row.cells].map(cell => cell.innerText.replace(/\\s+/g, " ").trim()))"""
        )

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
