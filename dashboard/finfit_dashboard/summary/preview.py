"""What long work has found so far. Nothing here can be pressed, since the study is still changing."""

import numpy as np
import streamlit as st

from finfit_dashboard.summary.devices import summed_up
from finfit_dashboard.summary.figures import trends_figure, usual_values
from finfit_dashboard.summary.layout import three_columns
from finfit_dashboard.summary.table import show_table
from finfit_dashboard.widgets.result_tables import table_of
from finfit_dashboard.widgets.text import literal
from finfit_dashboard.workspace import Task, workspace

_HEIGHT, _LATEST = 560, 14


def results_so_far(task: Task) -> None:
    if task.then == "Summary" and (devices := summed_up()).rows:
        st.markdown(f"**So far, {literal(devices.summary.headline)}.** To open a fit, wait or press Stop.")
        st.session_state["preview:turn"] = turn = st.session_state.get("preview:turn", 0) + 1
        table, trends, _ = three_columns()
        with table:
            show_table(devices, f"preview:table:{turn}", _HEIGHT, clickable=False)
        if (names := usual_values(devices)) and len(devices.rows) > 1:
            figure = trends_figure(devices, names, np.arange(len(devices.rows)), _HEIGHT)
            trends.plotly_chart(figure, key=f"preview:{turn}", config={"displayModeBar": False})
    elif task.method and task.done:
        # Each fit takes the place of the device's last one, and the devices go in order.
        own = [result for result in workspace().study.results if result.method == task.method]
        own = [result for result in own if result.device.name in task.devices[max(task.done - _LATEST, 0) : task.done]]
        if own:
            table_of(own).show()
