"""One visitor's work. It lives on the server, outside Streamlit's session, so that it outlasts a reload."""

import threading
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import streamlit as st

from finfit import Study
from finfit.base.errors import FinfitError, describe
from finfit.running.progress import listening
from finfit.studies.study import contents_of
from finfit_dashboard.autosave import Autosave
from finfit_dashboard.older_views import bring_up_to_date

T = TypeVar("T")
Progress = Callable[[int, int], None]
# Keys of the view: the method that all pages show, and the title of the sample that a study is.
METHOD, SAMPLE = "fit:method", "sample"

# The worker processes are shared, and stopping one task would take them from another.
_ALL_CORES = threading.Lock()


class _Stopped(BaseException):
    pass


class Task:
    """Long work on a thread of its own. `work(progress, jobs)` stops at its next progress call if asked to.

    `then` is the page to go to afterwards. If it runs only one `method`, `devices` are those that it goes through.
    """

    def __init__(
        self,
        title: str,
        work: Callable[[Progress, int | None], Any],
        then: str = "",
        method: str = "",
        devices: Sequence[str] = (),
    ) -> None:
        self.title, self.then, self.method, self.devices = title, then, method, devices
        self.done, self.total = 0, 0
        self.stopping = self.stopped = False
        self.error = ""
        self._stage = ("", 0, 0)
        self.thread = threading.Thread(target=self._run, args=(work,), daemon=True)
        self.thread.start()

    @property
    def share(self) -> float:
        _, done, total = self._stage
        return min(done / (total or 1), 1.0)

    @property
    def status(self) -> str:
        """`Running every method: Transfer curve, 12 of 240`."""
        stage, done, total = self._stage
        parts = [stage] * (stage not in self.title) + [f"{done} of {total}"] * bool(total)
        return f"{self.title}: {', '.join(parts)}" if parts else f"{self.title}…"

    def _run(self, work: Callable[[Progress, int | None], Any]) -> None:
        alone = _ALL_CORES.acquire(blocking=False)
        try:
            with listening(self._hear):
                work(self._advance, None if alone else 1)
        except _Stopped:
            self.stopped = not self.total or self.done < self.total
        except Exception as error:
            self.error = str(error) if isinstance(error, FinfitError) else f"{self.title} failed: {describe(error)}"
        finally:
            if alone:
                _ALL_CORES.release()

    def _advance(self, done: int, total: int) -> None:
        self.done, self.total = done, total
        self._hear(self._stage[0], done, total)

    def _hear(self, stage: str, done: int, total: int) -> None:
        self._stage = stage, done, total
        if self.stopping:
            raise _Stopped


@dataclass
class Workspace:
    """`previous` is the study that was last replaced, kept so that replacing it can be undone.

    `own` is the user's study, which waits while a sample is open.
    """

    study: Study = field(default_factory=Study)
    previous: Study | None = None
    own: Study | None = None
    task: Task | None = None
    notices: list[tuple[str, str]] = field(default_factory=list)
    autosave: Autosave | None = None
    _cache: dict[Hashable, tuple[Any, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._as_started = (self.study, contents_of(self.study).revision)
        bring_up_to_date(self.study)

    @property
    def is_untouched(self) -> bool:
        """Whether it holds nothing, or only what the server was started on."""
        contents = contents_of(self.study)
        return not contents.sources or self._as_started == (self.study, contents.revision)

    @property
    def view(self) -> dict[str, Any]:
        """What the widgets are set to. It is saved with the study, so it holds only JSON values."""
        return contents_of(self.study).view

    def replace_study(self, study: Study) -> None:
        self.previous = self.own or (self.study if self.study.sources else None)
        self.study, self.own = study, None
        self._cache.clear()
        bring_up_to_date(study)

    def open_sample(self, study: Study) -> None:
        """In a study of its own, so that generated data never mixes with the user's."""
        if not self.view.get(SAMPLE):
            self.own = self.study if self.study.sources else None
        self.study = study
        self._cache.clear()

    def close_sample(self) -> None:
        if self.view.get(SAMPLE):
            self.study, self.own, self.previous = self.own or Study(), None, self.previous or self.study
            self._cache.clear()

    def forget_forms(self, method: str, devices: Iterable[str] | None = None) -> None:
        """The forms of these devices, or of all, go back to showing what their fits were made with."""
        starts = (f"form:{method}:",) if devices is None else tuple(f"form:{method}:{name}:" for name in devices)
        for key in [key for key in list(self.view) if key.startswith(starts)]:
            del self.view[key]

    def cached(self, name: Hashable, depends_on: Any, compute: Callable[[], T]) -> T:
        """The last value computed under `name`, unless what it depends on is another by now."""
        if name not in self._cache or self._cache[name][0] != depends_on:
            self._cache[name] = (depends_on, compute())
        return self._cache[name][1]


def workspace() -> Workspace:
    return st.session_state["workspace"]
