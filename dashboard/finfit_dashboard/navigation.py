"""Moving between pages."""

from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st


def register_pages(pages: Mapping[str, tuple[Callable[[], None], str]]) -> Any:
    """The page to draw now. The first one is the start page."""
    st.session_state["pages"] = {
        title: st.Page(show, title=title, icon=icon, url_path=title.lower(), default=not position)
        for position, (title, (show, icon)) in enumerate(pages.items())
    }
    return st.navigation(list(st.session_state["pages"].values()), position="top")


def go_to(title: str) -> None:
    st.switch_page(st.session_state["pages"][title], query_params=st.query_params.to_dict())


def empty_state(text: str, title: str) -> None:
    """Says what to do next, with a button to the page where it is done."""
    st.info(text)
    if st.button(f"Go to {title}", type="primary"):
        go_to(title)
