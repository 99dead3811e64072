"""Download buttons for results, one per installed exporter."""

from collections.abc import Callable, Sequence
from functools import partial

import streamlit as st

from finfit import Exporter, ExportOptions, FinfitError, Result
from finfit.base.errors import describe
from finfit.host.registry import default_registry
from finfit.host.writing import export_to_bytes
from finfit_dashboard.widgets.scripts import hidden_script
from finfit_dashboard.widgets.text import literal
from finfit_dashboard.workspace import Workspace, workspace

_REDRAW_ON_FAILURE = """
window.downloadWatch ??= new MutationObserver(() => {
    const failure = document.querySelector('[data-testid="stDownloadButtonError"]:not([data-seen])');
    if (failure) {
        failure.dataset.seen = "";
        document.querySelector(".st-key-redraw button")?.click();
    }
});
window.downloadWatch.observe(document.body, {childList: true, subtree: true});
"""


def watch_downloads() -> None:
    """Has the browser ask for a redraw when a download fails, so that the notice with its cause is shown."""
    hidden_script("redraw", _REDRAW_ON_FAILURE).button("Redraw")


def download_button(label: str, make: Callable[[], bytes], file_name: str, key: str, **more: object) -> None:
    """The file is made only when the button is pressed."""
    # A rerun would void every download button on the page, this one too, while its file is being fetched.
    options: dict = {"icon": ":material/download:", "mime": "application/octet-stream", "on_click": "ignore", **more}
    st.download_button(literal(label), partial(_made, make, workspace()), file_name, key=key, **options)


def _made(make: Callable[[], bytes], space: Workspace) -> bytes:
    try:
        return make()
    except FinfitError as error:
        # This runs outside the page, which can only say that the download failed; the cause follows.
        space.notices.append(("error", describe(error)))
        raise


def export_buttons(
    results: Sequence[Result],
    key: str,
    file_stem: str = "results",
    options: ExportOptions | None = None,
    for_summary: Sequence[Result] = (),
) -> None:
    """`for_summary` are further results, for the formats that open with a summary."""
    options = options or ExportOptions(limits=workspace().study.limits, appendix=len(results) == 1)
    with st.container(horizontal=True):
        for entry in default_registry().entries("exporter"):
            exporter: Exporter = entry.item
            if _accepts_any(exporter, results):
                own = [*results, *for_summary] if exporter.takes_options else results
                make, name = partial(export_to_bytes, exporter, own, options), file_stem + exporter.extensions[0]
                download_button(entry.info.title, make, name, f"{key}:{exporter.name}", help=literal(entry.info.about))


def _accepts_any(exporter: Exporter, results: Sequence[Result]) -> bool:
    try:
        return any(map(exporter.accepts, results))
    except Exception as error:
        st.caption(literal(f"The exporter {exporter.name} failed: {describe(error)}"))
        return False
