"""Gives each browser tab its Workspace, and the same one again after a reload, and keeps saving them all.

It takes two secrets to find one: a cookie that marks the browser, and a token in the address that marks the
tab. So a link that is passed on opens nobody's data.
"""

import atexit
import re
import secrets
import sys
import threading
import time
from collections import OrderedDict
from functools import cache
from pathlib import Path

import streamlit as st

from finfit.base.errors import FinfitError, describe
from finfit.cli.inputs import study_of
from finfit_dashboard.autosave import Autosave, SavedWork, autosave_root
from finfit_dashboard.widgets.scripts import hidden_script
from finfit_dashboard.workspace import Workspace

MAX_WORKSPACES = 32
_COOKIE = "finfit_browser"
_workspaces: OrderedDict[tuple[str, str], Workspace] = OrderedDict()
_COOKIE_SECONDS = 400 * 86400
_SAVE_EVERY_SECONDS = 1.0
_lock, _saving = threading.Lock(), threading.Lock()
_told: set[tuple[str, str]] = set()


def attach_workspace() -> None:
    state = st.session_state
    if "identity" not in state:
        cookie = st.context.cookies.get(_COOKIE)
        browser = cookie if isinstance(cookie, str) and re.fullmatch(r"[0-9a-f]{32}", cookie) else secrets.token_hex(16)
        tab = st.query_params.get("tab", "")
        known = _workspaces.get((browser, tab))
        state["identity"] = (browser, tab if known else secrets.token_hex(4))
        if "workspace" not in state:
            state["workspace"] = known or _new_workspace(browser)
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
    cookie = f"{_COOKIE}={browser}; path=/; SameSite=Strict; max-age={_COOKIE_SECONDS}"
    hidden_script("cookie", f"document.cookie = '{cookie}'")


def continue_work(work: SavedWork) -> None:
    """Where this browser still has it open on the server, that is the newer one, and may be running."""
    state = st.session_state
    with _lock:
        mine = [space for (browser, _), space in _workspaces.items() if browser == state["identity"][0]]
    for space in mine:
        if space.autosave and space.autosave.holds(space.study, work):
            state["workspace"] = space
            return
    space = state["workspace"]
    space.replace_study(space.autosave.open(work))


def _new_workspace(browser: str) -> Workspace:
    """With the paths that the server was started on; nothing that a visitor sends names a path."""
    paths = [Path(path) for path in sys.argv[1:]] if Path(sys.argv[0]).name == "app.py" else []
    try:
        space = Workspace(study_of(paths, {}, {}))
    except FinfitError as error:
        space = Workspace(notices=[("error", str(error))])
    if root := autosave_root():
        space.autosave = Autosave(root, browser)
        space.autosave.pass_over(space.study)
        _start_saving()
    return space


@cache
def _start_saving() -> None:
    def keep_saving() -> None:
        while True:
            time.sleep(_SAVE_EVERY_SECONDS)
            _save_all(at_once=False)

    threading.Thread(target=keep_saving, daemon=True).start()
    atexit.register(_save_all, at_once=True)


def _save_all(at_once: bool) -> None:
    with _lock:
        spaces = dict(_workspaces)
    with _saving:
        for key, space in spaces.items():
            try:
                if space.autosave:
                    space.autosave.save((space.study, space.own, space.previous), at_once)
                _told.discard(key)
            except Exception as error:
                if key not in _told:
                    _told.add(key)
                    cause = error if isinstance(error, FinfitError) else describe(error)
                    space.notices.append(("warning", f"Your work is not being saved: {cause}. Use the Save page."))
