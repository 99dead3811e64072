"""Gives each browser tab its Workspace, and the same one again after a reload.

It takes two secrets to find one: a cookie that marks the browser, and a token in the address that marks the
tab. So a link that is passed on opens nobody's data.
"""

import re
import secrets
import sys
import threading
from collections import OrderedDict
from pathlib import Path

import streamlit as st

from finfit.base.errors import FinfitError
from finfit.cli.inputs import study_of
from finfit_dashboard.widgets.scripts import hidden_script
from finfit_dashboard.workspace import Workspace

MAX_WORKSPACES = 32
_COOKIE = "finfit_browser"
_workspaces: OrderedDict[tuple[str, str], Workspace] = OrderedDict()
_lock = threading.Lock()


def attach_workspace() -> None:
    state = st.session_state
    if "identity" not in state:
        cookie = st.context.cookies.get(_COOKIE)
        browser = cookie if isinstance(cookie, str) and re.fullmatch(r"[0-9a-f]{32}", cookie) else secrets.token_hex(16)
        tab = st.query_params.get("tab", "")
        known = _workspaces.get((browser, tab))
        state["identity"] = (browser, tab if known else secrets.token_hex(4))
        if "workspace" not in state:
            state["workspace"] = known or _new_workspace()
    browser, tab = state["identity"]
    with _lock:
        _workspaces[browser, tab] = state["workspace"]
        _workspaces.move_to_end((browser, tab))
        if len(_workspaces) > MAX_WORKSPACES:
            # An empty one goes first, so that a stream of new tabs cannot push out somebody's work.
            empty = (key for key, kept in _workspaces.items() if not kept.study.sources and key != (browser, tab))
            del _workspaces[next(empty, next(iter(_workspaces)))]
    if st.query_params.get("tab") != tab:
        st.query_params["tab"] = tab
    hidden_script("cookie", f"document.cookie = '{_COOKIE}={browser}; path=/; SameSite=Strict'")


def _new_workspace() -> Workspace:
    """With the paths that the server was started on; nothing that a visitor sends names a path."""
    paths = [Path(path) for path in sys.argv[1:]] if Path(sys.argv[0]).name == "app.py" else []
    try:
        return Workspace(study_of(paths, {}, {}))
    except FinfitError as error:
        return Workspace(notices=[("error", str(error))])
