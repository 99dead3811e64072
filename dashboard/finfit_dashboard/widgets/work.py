"""Starting long work, showing its progress, and stopping it."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from finfit_dashboard.navigation import go_to
from finfit_dashboard.widgets.text import count, literal
from finfit_dashboard.workspace import Progress, Task, workspace

# Work that is over within this time never shows a progress bar.
_BRIEF_SECONDS = 1.0


def start(title: str, work: Callable[[Progress, int | None], Any], then: str = "") -> None:
    """Run `work(progress, jobs)` in the background, and afterwards go to the page `then`."""
    task = workspace().task = Task(title, work, then)
    task.thread.join(_BRIEF_SECONDS)
    st.rerun()


def show_running_task() -> bool:
    """Whether work is under way. The page must then wait, as the study is changing."""
    space = workspace()
    task = space.task
    if task is None:
        return False
    if task.thread.is_alive():
        _progress(task)
        return True
    space.task = None
    if task.error:
        space.notices.append(("error", task.error))
    elif task.stopping and task.done < task.total:
        space.notices.append(("info", f"Stopped after {task.done} of {task.total}. What was finished is kept."))
    if task.then and not task.error:
        go_to(task.then)
    return False


@st.fragment(run_every=0.4)
def _progress(task: Task) -> None:
    if not task.thread.is_alive():
        st.rerun()
    counted = f": {task.done} of {task.total}" if task.total else "…"
    st.progress(task.done / (task.total or 1), literal(task.title + counted))
    if st.button("Stop", icon=":material/stop:", disabled=task.stopping):
        task.stopping = True
    if task.stopping:
        st.caption("Stopping after the current step.")


def show_notices() -> None:
    space = workspace()
    while space.notices:
        kind, text = space.notices.pop(0)
        getattr(st, kind)(literal(text))
    if stale := space.study.out_of_date:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.warning(f"Out of date, because the data or device facts changed: {count(stale, 'result')}.")
            if st.button("Fit again", type="primary"):
                start("Fitting again", lambda progress, jobs: space.study.refit(jobs, progress))


def run_all_button() -> None:
    study = workspace().study
    if st.button("Run every method that applies", type="primary", icon=":material/play_arrow:"):
        start("Running every method", lambda progress, jobs: study.fit_all(jobs=jobs, progress=progress), "Summary")
