"""Starting long work, showing its progress, and stopping it."""

import time
from collections.abc import Callable
from typing import Any

import streamlit as st

from finfit.host.registry import default_registry
from finfit.studies.study import contents_of
from finfit_dashboard.navigation import go_to
from finfit_dashboard.widgets.text import count, literal
from finfit_dashboard.workspace import Progress, Task, workspace

# Work that is over within this time never shows a progress bar.
_BRIEF_SECONDS = 1.0
_PREVIEW_SECONDS = 1.5


def start(title: str, work: Callable[[Progress, int | None], Any], then: str = "", **about: Any) -> None:
    """Run `work(progress, jobs)` in the background, and afterwards go to the page `then`."""
    task = workspace().task = Task(title, work, then, **about)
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
    elif task.stopped:
        after = f" after {task.done} of {task.total}" * bool(task.done)
        space.notices.append(("info", f"Stopped{after}. What was finished is kept."))
    if task.then and not task.error:
        go_to(task.then)
    return None


def wait_for(task: Task, preview: Callable[[Task], None]) -> None:
    """In a loop and not a timed fragment, whose last tick can swallow the run that draws the page again."""
    with st.container(horizontal=True, vertical_alignment="center", key="work"):
        bar = st.progress(0.0, literal(task.title))
        label = "Stopping after the current step" if task.stopping else "Stop"
        stop = (task, "stopping", True)
        st.button(label, icon=":material/stop:", disabled=task.stopping, on_click=setattr, args=stop)
    place, due, shown = st.empty(), 0.0, -1
    place.container()  # Clears away the page that was here.
    while task.thread.is_alive():
        bar.progress(task.share, literal(task.status))
        if task.done != shown and (started := time.monotonic()) > due:
            shown = task.done
            with place.container():
                preview(task)
            # Drawing takes its time from the work.
            due = time.monotonic() + max(_PREVIEW_SECONDS, 8 * (time.monotonic() - started))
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


def asks_first(label: str, tuned: int, **options: Any) -> bool | None:
    """A button for work that could replace `tuned` fits. Once it is pressed, whether to keep those."""
    if not tuned:
        return True if st.button(label, **options) else None
    # A new key closes the box, which would else stay open over the work.
    with st.popover(label, key=f"ask:{label}:{st.session_state.get('ask:turn', 0)}", **options):
        st.markdown(f"You have tuned {count(tuned, 'fit')} with settings or a window.")
        keep, replace = st.button("Keep my tuned fits", type="primary"), st.button("Replace them too")
    if not (keep or replace):
        return None
    st.session_state["ask:turn"] = st.session_state.get("ask:turn", 0) + 1
    return keep


def run_all_button(primary: bool = True) -> None:
    space, routine = workspace(), set(default_registry().routine_methods())
    study = space.study
    tuned = [run for run in contents_of(study).runs if run.method in routine and run.tuned]
    kind = "primary" if primary else "secondary"
    keep = asks_first("Run every method that applies", len(tuned), type=kind, icon=":material/play_arrow:")
    if keep is not None:
        for run in () if keep else tuned:
            space.forget_forms(run.method)
        start(
            "Running every method",
            lambda progress, jobs: study.fit_all(jobs=jobs, progress=progress, keep_tuned=keep),
            "Summary",
        )
