"""Maps a task over items here, on this machine's cores or on a Dask cluster, always in order."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from finfit.base.errors import FinfitError, UsageError, describe

Item = TypeVar("Item")
Output = TypeVar("Output")

# Starting workers takes one to two seconds, most of it imports.
_WORTH_WORKERS_SECONDS = 5.0
_MAX_BATCH = 32


@dataclass(frozen=True)
class Backend:
    """`jobs` is a number of processes, 0 or less for all cores, or None for all cores once that pays."""

    jobs: int | None = 1
    scheduler: str | None = None

    def map(
        self, task: Callable[[Item], Output], items: Sequence[Item], lost: Callable[[Item], Output]
    ) -> Generator[Output, None, None]:
        """`task(item)` for each item, or `lost(item)` for one that takes its worker down with it."""
        if self.scheduler:
            yield from _on_cluster(task, items, lost, self.scheduler)
            return
        done = 0
        if self.jobs is None:
            done = yield from _while_cheap(task, items)
        if self.jobs == 1:
            yield from map(task, items)
        elif done < len(items):
            yield from _on_cores(task, items[done:], lost, self.jobs or 0)


def _while_cheap(task: Callable[[Item], Output], items: Sequence[Item]) -> Generator[Output, None, int]:
    spent = 0.0
    for done, item in enumerate(items):
        if done > 1 and spent > 0.2 and spent / (done - 1) * (len(items) - done) > _WORTH_WORKERS_SECONDS:
            return done
        started = time.perf_counter()
        output = task(item)
        spent += time.perf_counter() - started if done else 0.0  # the first one pays for imports
        yield output
    return len(items)


def _run_batch(task: Callable[[Item], Output], batch: Sequence[Item]) -> list[Output]:
    return [task(item) for item in batch]


def _batches(items: Sequence[Item], workers: int) -> list[Sequence[Item]]:
    size = max(1, min(_MAX_BATCH, len(items) // (8 * workers)))
    return [items[start : start + size] for start in range(0, len(items), size)]


def _on_cores(
    task: Callable[[Item], Output], items: Sequence[Item], lost: Callable[[Item], Output], jobs: int
) -> Iterator[Output]:
    import warnings

    import joblib
    from joblib.externals.loky import BrokenProcessPool

    workers = jobs if jobs > 0 else joblib.cpu_count()

    def run(batches: Sequence[Sequence[Item]]) -> Iterator[Output]:
        parallel = joblib.Parallel(workers, backend="loky", return_as="generator", batch_size=1, max_nbytes=None)
        finished = parallel(joblib.delayed(_run_batch)(task, batch) for batch in batches)
        try:
            for outputs in finished:
                yield from outputs
        finally:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # joblib warns when a run is stopped on purpose
                finished.close()

    done = 0
    while done < len(items):
        try:
            for output in run(_batches(items[done:], workers)):
                done += 1
                yield output
        except BrokenProcessPool:
            # Any of the items under way may have done it, so those go one at a time until one does it again.
            for item in items[done : done + 4 * workers * _MAX_BATCH]:
                done += 1
                try:
                    yield from run([[item]])
                except BrokenProcessPool:
                    yield lost(item)
                    break


def _on_cluster(
    task: Callable[[Item], Output], items: Sequence[Item], lost: Callable[[Item], Output], address: str
) -> Iterator[Output]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise UsageError("a scheduler needs Dask: install finfit with its `cluster` extra") from None
    try:
        client: Any = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise FinfitError(f"no Dask scheduler answers at {address}: {describe(error)}") from None
    with client:

        def submit(batch: Sequence[Item]) -> tuple[Sequence[Item], Any]:
            # In a closure, because Dask would look for its own keys and tasks inside the arguments.
            return batch, client.submit(lambda: _run_batch(task, batch), pure=False)

        workers = max(1, sum(client.nthreads().values()))
        waiting = iter(_batches(items, workers))
        running = deque(map(submit, islice(waiting, 2 * workers)))
        while running:
            batch, future = running.popleft()
            try:
                yield from future.result()
            except KilledWorker:
                # Dask blames all that shared a worker with the culprit, so each runs again with nothing beside it.
                for _, other in running:
                    other.exception()
                for item in batch:
                    try:
                        yield from submit([item])[1].result()
                    except KilledWorker:
                        yield lost(item)
            running.extend(map(submit, islice(waiting, 1)))
