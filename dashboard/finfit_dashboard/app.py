"""The script that Streamlit runs on every interaction."""

import logging
from pathlib import Path

import streamlit as st

from finfit.base.errors import FinfitError, describe
from finfit_dashboard.navigation import register_pages
from finfit_dashboard.sessions import attach_workspace
from finfit_dashboard.summary.preview import results_so_far
from finfit_dashboard.views import compare, data, explore, fit, plugins, save, summary
from finfit_dashboard.widgets.downloads import watch_downloads
from finfit_dashboard.widgets.intake import sample_note
from finfit_dashboard.widgets.saved_work import offer_saved_work
from finfit_dashboard.widgets.text import literal
from finfit_dashboard.widgets.work import running_task, show_notices, wait_for

_STYLE = """<style>
[data-testid="stMainBlockContainer"] { padding: 2.9rem 1.8rem 3rem; }
/* The note on a sample stands in the free end of the top bar, where it takes no height from the page. */
@media (min-width: 1250px) {
    div:has(> .st-key-sample) { position: fixed; top: 0.55rem; right: 3.5rem; width: auto; z-index: 999991; }
    .st-key-sample [data-testid="stMarkdown"] { max-width: calc(100vw - 900px); }
    .st-key-sample [data-testid="stMarkdown"] p { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
    body:has([data-testid="stStatusWidget"]) div:has(> .st-key-sample) { right: 9rem; }
}
[data-testid="stPopoverBody"]:has(.st-key-parameters) { width: 980px !important; max-width: 94vw !important; }
[data-testid="stHeaderActionElements"] { display: none; }
/* Streamlit's own Stop would freeze the bar and leave the work running. */
body:has([data-testid="stProgress"]) [data-testid="stStatusWidget"] button { display: none; }
/* What is left of the page that long work has replaced. */
body:has(.st-key-work) [data-stale="true"] { display: none; }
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
            if not (task := running_task()):
                sample_note()
                show_notices()
                if page.title not in ("Explore", "Save", "Plugins"):
                    offer_saved_work()
        # The bar takes the page's place, so that nothing there can be pressed while the study is changing.
        with st.container():
            if task:
                wait_for(task, results_so_far)
            page.run()
    except FinfitError as error:
        st.error(literal(error))
    except Exception as error:
        logging.getLogger("finfit").exception("The page %s failed", page.title)
        st.error(f"This page could not be drawn, but your work is safe. {literal(describe(error))}")


main()
