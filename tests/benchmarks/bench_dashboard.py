"""The server's time for one change on a page, with results already fitted."""

import itertools
import logging
import tempfile
from pathlib import Path
from unittest import mock

from finfit.running.job import Job
from finfit.studies import study
from tests.benchmarks.harness import Figure, best_time
from tests.benchmarks.lot_files import write_lot
from tests.dashboard.pages import drawn, open_page, workspace_of


def changes(space):
    page = open_page("compare", space, compare__square_law__filters=["fact:width"])
    axes, widths = itertools.cycle(["fact:inverse_length", "fact:length"]), itertools.cycle([[1e-7, 1.2e-7], []])
    return {
        "axis": lambda: drawn(page.selectbox(key="compare:square_law:x").set_value(next(axes))),
        "filter": lambda: drawn(page.multiselect(key="compare:square_law:only:fact:width").set_value(next(widths))),
        "page": lambda: open_page("fit", space),
    }


def run():
    logging.disable(logging.WARNING)
    times = {}
    with tempfile.TemporaryDirectory() as folder:
        for devices in (20, 200):
            space = workspace_of(write_lot(Path(folder, str(devices)), devices), fitted=["square_law"])
            with mock.patch.object(study, "read_file") as reads, mock.patch.object(Job, "__call__") as fits:
                times[devices] = {name: best_time(change, 6) for name, change in changes(space).items()}
            yield Figure(f"reads and fits at {devices} devices", reads.call_count + fits.call_count, at_most=0)
    for name in times[20]:
        yield from (Figure(f"{name} at {devices} devices", 1e3 * times[devices][name], "ms") for devices in times)
        yield Figure(f"{name}, 200 over 20", times[200][name] / times[20][name], "×")
