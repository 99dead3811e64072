"""Maps a task over items here, on this machine's cores or on a Dask cluster, always in order."""

import math
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from finfit.running.forks import ForkPool, can_fork
from finfit.running.pools import ClusterPool, Pool, ProcessPool, WorkerDied, usable_cores

Item = TypeVar("Item")
Output = TypeVar("Output")

# Starting workers afresh takes about a second, most of it imports.
_WORTH_WORKERS_SECONDS, _WORTH_FORKS_SECONDS = 4.0, 1.0
_MAX_BATCH = 32


def _as_it_is(item: Any) -> Any:
    return item


@dataclass(frozen=True)
class Backend:
    """`jobs` is a number of processes, 0 or less for all cores, or None for all cores once that pays."""

    jobs: int | None = 1
    scheduler: str | None = None

    def map(
        self,
        task: Callable[[Any], Output],
        items: Sequence[Item],
        lost: Callable[[Item], Output],
        fetch: Callable[[Item], Any] = _as_it_is,
    ) -> Generator[Output, None, None]:
        """`task(fetch(item))` for each item, or `lost(item)` for one that takes its worker down with it.

        `fetch` runs here, as late as it can, so that bulky inputs are never all in memory.
        """
        done = 0
        if self.jobs is None and not self.scheduler:
            done = yield from _while_cheap(lambda item: task(fetch(item)), items)
        if self.jobs == 1 and not self.scheduler:
            yield from map(task, map(fetch, items))
        elif done < len(items):
            with self._pool() as pool:
                yield from _on_pool(pool, task, items[done:], lost, fetch)

    def _pool(self) -> Pool:
        if self.scheduler:
            return ClusterPool(self.scheduler)
        return (ForkPool if can_fork() else ProcessPool)(self.jobs if self.jobs and self.jobs > 0 else usable_cores())


def _while_cheap(task: Callable[[Item], Output], items: Sequence[Item]) -> Generator[Output, None, int]:
    spent, worth = 0.0, _WORTH_FORKS_SECONDS if can_fork() else _WORTH_WORKERS_SECONDS
    for done, item in enumerate(items):
        if done > 1 and spent > worth / 20 and spent / (done - 1) * (len(items) - done) > worth:
            if usable_cores() > 1:
                return done
            worth = math.inf
        started = time.perf_counter()
        output = task(item)
        spent += time.perf_counter() - started if done else 0.0  # the first one pays for imports
        yield output
    return len(items)


def _on_pool(
    pool: Pool,
    task: Callable[[Any], Output],
    items: Sequence[Item],
    lost: Callable[[Item], Output],
    fetch: Callable[[Item], Any],
) -> Iterator[Output]:
    def submit(batch: Sequence[Item]) -> tuple[Sequence[Item], Any]:
        return batch, pool.submit(task, [fetch(item) for item in batch])

    size = max(1, min(_MAX_BATCH, len(items) // (8 * pool.workers)))
    waiting = (items[start : start + size] for start in range(0, len(items), size))
    running = deque(map(submit, islice(waiting, 2 * pool.workers)))
    while running:
        batch, future = running.popleft()
        try:
            outputs = pool.result(future)
        except WorkerDied:
            # Any item under way may have done it, so this batch's run again one at a time, with nothing beside them.
            pool.settle([other for _, other in running])
            outputs = []
            for item in batch:
                try:
                    outputs += pool.result(submit([item])[1])
                except WorkerDied:
                    outputs.append(lost(item))
        running.extend(map(submit, islice(waiting, 1)))
        yield from outputs
