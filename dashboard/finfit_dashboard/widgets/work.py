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


def running_task() -> Task | None:
    """The work under way, if any. Work that has ended is cleared away, and leads to its page."""
    space = workspace()
    task = space.task
    if task is None or task.thread.is_alive():
        return task
    space.task = None
    if task.error:
        space.notices.append(("error", task.error))
    elif task.stopping and task.done < task.total:
        space.notices.append(("info", f"Stopped after {task.done} of {task.total}. What was finished is kept."))
    if task.then and not task.error:
        go_to(task.then)
    return None


def stop_button(task: Task) -> None:
    label = "Stopping after the current step" if task.stopping else "Stop"
    st.button(label, icon=":material/stop:", disabled=task.stopping, on_click=setattr, args=(task, "stopping", True))


def wait_for(task: Task) -> None:
    """In a loop and not a timed fragment, whose last tick can swallow the run that draws the page again."""
    bar = st.progress(0.0, literal(task.title))
    while task.thread.is_alive():
        counted = f": {task.done} of {task.total}" if task.total else "…"
        bar.progress(task.done / (task.total or 1), literal(task.title + counted))
        task.thread.join(0.3)
    st.rerun()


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
