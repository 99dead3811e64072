"""Offers the work that was saved by itself, and says where it is."""

import time

import streamlit as st

from finfit import FinfitError
from finfit_dashboard.autosave import MOST_KEPT, SavedWork
from finfit_dashboard.sessions import continue_work
from finfit_dashboard.widgets.text import literal
from finfit_dashboard.workspace import workspace


def _others() -> list[SavedWork]:
    space = workspace()
    autosave = space.autosave
    return [work for work in autosave.saved() if not autosave.holds(space.study, work)] if autosave else []


def offer_saved_work() -> None:
    """The latest, until this tab has work of its own."""
    space = workspace()
    if space.is_untouched and (saved := _others()):
        with st.container(border=True):
            more = f" The Save page lists {len(saved) - 1} more." * (len(saved) > 1)
            _row(saved[0], "offer", "Your work was saved. ", more)


def list_saved_work() -> None:
    autosave = workspace().autosave
    if autosave is None:
        st.caption("Autosave is off, so your work ends with the server unless you save it.")
        return
    st.caption(
        f"Work is saved as you go, in {literal(autosave.folder)}, and offered again to this browser alone. "
        f"The latest {MOST_KEPT} studies are kept. `finfit dashboard --no-autosave` turns this off."
    )
    for work in _others():
        _row(work, "list")


def _row(work: SavedWork, key: str, before: str = "", after: str = "") -> None:
    when = time.strftime("%d %b, %H:%M", time.localtime(work.note["time"]))
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(literal(f"{before}{work.note['about']} ({when}).{after}"), width="stretch")
        if st.button("Continue", key=f"{key}:continue:{work.path.stem}", type="primary" if before else "secondary"):
            try:
                with st.spinner("Opening…"):
                    continue_work(work)
            except FinfitError as error:
                workspace().notices.append(("error", str(error)))
            st.rerun()
        with st.popover("Delete", type="tertiary", key=f"{key}:ask:{work.path.stem}"):
            if st.button("Delete it from the disk", key=f"{key}:delete:{work.path.stem}"):
                work.delete()
                st.rerun()
