"""The script that Streamlit runs on every interaction."""

import logging
from pathlib import Path

import streamlit as st

from finfit.base.errors import FinfitError, describe
from finfit_dashboard.navigation import register_pages
from finfit_dashboard.sessions import attach_workspace
from finfit_dashboard.views import compare, data, explore, fit, plugins, save, summary
from finfit_dashboard.widgets.downloads import watch_downloads
from finfit_dashboard.widgets.text import literal
from finfit_dashboard.widgets.work import running_task, show_notices, stop_button, wait_for

_STYLE = """<style>
[data-testid="stMainBlockContainer"] { padding: 4.2rem 2.2rem 3rem; }
[data-testid="stHeaderActionElements"] { display: none; }
/* Streamlit's own Stop would freeze the bar and leave the work running. */
body:has([data-testid="stProgress"]) [data-testid="stStatusWidget"] button { display: none; }
.katex-display { overflow-x: auto; overflow-y: hidden; margin: 0.2em 0; padding: 0.2em 0; }
</style>"""


def main() -> None:
    st.set_page_config("finfit", str(Path(__file__).with_name("icon.svg")), layout="wide")
    pages = {
        "Data": (data.show, ":material/upload_file:"),
        "Summary": (summary.show, ":material/checklist:"),
        "Fit": (fit.show, ":material/show_chart:"),
        "Compare": (compare.show, ":material/scatter_plot:"),
        "Explore": (explore.show, ":material/tune:"),
        "Save": (save.show, ":material/save:"),
        "Plugins": (plugins.show, ":material/extension:"),
    }
    page = register_pages(pages)
    st.html(_STYLE)
    try:
        # In one container, so that the page's own elements keep their places whatever is shown above them.
        with st.container():
            attach_workspace()
            watch_downloads()
            if task := running_task():
                stop_button(task)
            else:
                show_notices()
        # The bar takes the page's place, so that nothing there can be pressed while the study is changing.
        if task:
            wait_for(task)
        with st.container():
            page.run()
    except FinfitError as error:
        st.error(literal(error))
    except Exception as error:
        logging.getLogger("finfit").exception("The page %s failed", page.title)
        st.error(f"This page could not be drawn, but your work is safe. {literal(describe(error))}")


main()
