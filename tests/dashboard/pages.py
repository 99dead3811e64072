"""Drives one page without a browser."""

import json
from base64 import b64decode

import numpy as np
from streamlit.testing.v1 import AppTest

import finfit
from finfit_dashboard.workspace import Workspace


def _script(name):
    import importlib

    import streamlit as st

    from finfit_dashboard.widgets.work import running_task, show_notices

    if task := st.session_state["workspace"].task:
        task.thread.join()
    running_task()
    show_notices()
    importlib.import_module(f"finfit_dashboard.views.{name}").show()


def open_page(name, space, **view):
    """Keys of `view` use __ for the colons of the real ones."""
    space.view.update({key.replace("__", ":"): value for key, value in view.items()})
    page = AppTest.from_function(_script, args=(name,), default_timeout=120)
    page.session_state["workspace"] = space
    return drawn(page)


def drawn(page):
    page = page.run()
    assert not page.exception, (page.exception[0].message, page.exception[0].stack_trace[-3:])
    return page


def press(page, label):
    return drawn(next(button for button in page.button if button.label == label).click())


def workspace_of(*paths, fitted=()):
    study = finfit.Study()
    study.add(paths)
    for method in fitted:
        study.fit(method)
    return Workspace(study)


def charts(page):
    return [json.loads(chart.proto.spec) for chart in page.get("plotly_chart")]


def numbers(column):
    """Of a chart's trace, in which Plotly may have packed them."""
    return np.frombuffer(b64decode(column["bdata"]), column["dtype"]) if isinstance(column, dict) else np.array(column)


def plain(element):
    return element.value.replace("\\", "").replace("\u2060", "")
