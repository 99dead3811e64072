"""One visitor's work. It lives on the server, outside Streamlit's session, so that it outlasts a reload."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import streamlit as st

from finfit import Study
from finfit.base.errors import FinfitError, describe
from finfit.studies.study import contents_of

T = TypeVar("T")
Progress = Callable[[int, int], None]

# The worker processes are shared, and stopping one task would take them from another.
_ALL_CORES = threading.Lock()


class _Stopped(BaseException):
    pass


class Task:
    """Long work on a thread of its own. `work(progress, jobs)` stops at its next progress call if asked to."""

    def __init__(self, title: str, work: Callable[[Progress, int | None], Any], then: str = "") -> None:
        self.title, self.then = title, then
        self.done, self.total = 0, 0
        self.stopping = False
        self.error = ""
        self.thread = threading.Thread(target=self._run, args=(work,), daemon=True)
        self.thread.start()

    def _run(self, work: Callable[[Progress, int | None], Any]) -> None:
        alone = _ALL_CORES.acquire(blocking=False)
        try:
            work(self._advance, None if alone else 1)
        except _Stopped:
            pass
        except Exception as error:
            self.error = str(error) if isinstance(error, FinfitError) else f"{self.title} failed: {describe(error)}"
        finally:
            if alone:
                _ALL_CORES.release()

    def _advance(self, done: int, total: int) -> None:
        self.done, self.total = done, total
        if self.stopping:
            raise _Stopped


@dataclass
class Workspace:
    """`previous` is the study that was last replaced, kept so that replacing it can be undone."""

    study: Study = field(default_factory=Study)
    previous: Study | None = None
    task: Task | None = None
    notices: list[tuple[str, str]] = field(default_factory=list)
    _cache: dict[Hashable, tuple[Any, Any]] = field(default_factory=dict)

    @property
    def view(self) -> dict[str, Any]:
        """What the widgets are set to. It is saved with the study, so it holds only JSON values."""
        return contents_of(self.study).view

    def replace_study(self, study: Study) -> None:
        self.previous = self.study if self.study.sources else None
        self.study = study
        self._cache.clear()

    def cached(self, name: Hashable, depends_on: Any, compute: Callable[[], T]) -> T:
        """The last value computed under `name`, unless what it depends on is another by now."""
        if name not in self._cache or self._cache[name][0] != depends_on:
            self._cache[name] = (depends_on, compute())
        return self._cache[name][1]


def workspace() -> Workspace:
    return st.session_state["workspace"]
