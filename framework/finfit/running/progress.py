"""Lets a method that takes long say how far it is."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, int, int], None]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report_progress(stage: str, done: int, total: int) -> None:
    """Call this now and then from a long `extract`. The user sees it, and can stop the work there."""
    if listener := _listener.get():
        listener(stage, done, total)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """What methods report in this thread goes to `listener`, which stops them by raising a BaseException."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
