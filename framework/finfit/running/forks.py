"""Workers that are copies of this process, and so start at once. Only the command on Linux can be copied safely."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from contextvars import Context
from typing import Any

from finfit.base.startup import IS_COMMAND
from finfit.running.pools import Pool, WorkerDied, end_with, run_batch


def can_fork() -> bool:
    """A copy has only the thread that made it, so a lock that another thread held would never be freed."""
    return IS_COMMAND and sys.platform == "linux" and threading.active_count() == 1


def _start(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C reaches us too, and the parent ends us.
    end_with(parent)


def _run_unheard(task: Callable[[Any], Any], batch: Sequence[Any]) -> list[Any]:
    """The parent's progress bar was copied too, and is not ours to draw."""
    return Context().run(run_batch, task, batch)


class ForkPool(Pool):
    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._executor = self._started()

    def _started(self) -> Any:
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import get_context

        return ProcessPoolExecutor(self.workers, get_context("fork"), _start, (os.getpid(),))

    def __exit__(self, kind: type | None, *_: object) -> None:
        from multiprocessing import active_children

        for worker in active_children() if kind else ():
            worker.kill()
        self._executor.shutdown()

    def submit(self, task: Callable[[Any], Any], batch: Sequence[Any]) -> Any:
        try:
            return self._executor.submit(_run_unheard, task, batch)
        except BrokenExecutor:
            self._executor.shutdown()
            self._executor = self._started()
            return self._executor.submit(_run_unheard, task, batch)

    def result(self, future: Any) -> list[Any]:
        try:
            return future.result()
        except BrokenExecutor:
            raise WorkerDied from None
