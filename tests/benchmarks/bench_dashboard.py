"""The server's time for one change on a page, with results already fitted."""

import itertools
import logging
import tempfile
from pathlib import Path
from unittest import mock

from finfit.running.job import Job
from finfit.studies import sources
from tests.benchmarks.harness import Figure, in_turns, timed
from tests.benchmarks.lot_files import write_lot
from tests.dashboard.pages import drawn, open_page, workspace_of


def changes(space):
    page = open_page("compare", space, compare__square_law__filters=["fact:width"])
    summary = open_page("summary", space)

    def change(own, kind, key, *values):
        values = itertools.cycle(values)
        return lambda: drawn(getattr(own, kind)(key=key).set_value(next(values)))

    limits = (f"{400 + step / 10}" for step in itertools.count())
    return {
        "Compare, axis": change(page, "selectbox", "compare:square_law:x", "fact:inverse_length", "fact:length"),
        "Compare, filter": change(page, "multiselect", "compare:square_law:only:fact:width", [1e-7, 1.2e-7], []),
        "Summary, values": change(summary, "multiselect", "summary:values", ["v_th", "k_n"], ["k_n", "lambda_"]),
        "Summary, limit": lambda: drawn(summary.text_input(key="limit:v_th:Lowest").set_value(next(limits))),
        "Compare, limit": lambda: drawn(page.text_input(key="limit:v_th:Lowest").set_value(next(limits))),
    }


def run():
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        lots = [workspace_of(write_lot(Path(folder, str(size)), size), fitted=["square_law"]) for size in (200, 2000)]
        with mock.patch.object(sources, "read_file") as reads, mock.patch.object(Job, "__call__") as fits:
            small, large = map(changes, lots)
            times = in_turns([lambda name: timed(small[name]), lambda name: timed(large[name])], list(small), 6)
    yield Figure("reads and fits", reads.call_count + fits.call_count, at_most=0)
    for name, (few, many) in zip(small, times.T, strict=True):
        yield Figure(f"{name} at 200 devices", 1e3 * few, "ms")
        yield Figure(f"{name}, 2,000 over 200", many / few, "×", at_most=3)
