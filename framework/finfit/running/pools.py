"""The two kinds of workers: this machine's processes, and a Dask cluster."""

import logging
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Self
from weakref import WeakSet

from finfit.base.errors import FinfitError, UsageError, describe
from finfit.base.startup import ONE_THREAD

_PATIENCE_SECONDS = 15.0
_HANDOVER_SECONDS = 2.0


class WorkerDied(Exception):
    pass


def usable_cores() -> int:
    """A container may have a share of fewer cores than it sees. joblib knows, but takes a while to import."""
    if sys.platform == "linux" and (seen := len(os.sched_getaffinity(0))) <= 2:
        return seen
    from joblib import cpu_count

    return int(cpu_count())


class Pool:
    workers = 1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        raise NotImplementedError

    def submit(self, task: Callable[[Any], Any], batch: Sequence[Any]) -> Any:
        raise NotImplementedError

    def result(self, future: Any) -> list[Any]:
        raise NotImplementedError

    def settle(self, futures: Sequence[Any]) -> None:
        """Wait until these have ended, however they do."""
        for future in futures:
            with suppress(WorkerDied):
                self.result(future)


def run_batch(task: Callable[[Any], Any], batch: Sequence[Any]) -> list[Any]:
    return [task(item) for item in batch]


def end_with(parent: int) -> None:
    """A parent that is killed cannot stop its workers, so each watches for itself."""

    def watch() -> None:
        if sys.platform == "win32":
            import ctypes

            kernel, synchronize = ctypes.windll.kernel32, 0x00100000
            if not (handle := kernel.OpenProcess(synchronize, False, parent)):
                return
            kernel.WaitForSingleObject(handle, -1)
        else:
            while os.getppid() == parent:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class ProcessPool(Pool):
    def __init__(self, workers: int) -> None:
        from joblib.externals import loky

        self._loky, self.workers = loky, workers
        self._futures: WeakSet[Any] = WeakSet()

    def _executor(self) -> Any:
        """The same one each time, until a worker's death has broken it."""
        return self._loky.get_reusable_executor(
            self.workers, timeout=30, initializer=end_with, initargs=(os.getpid(),), env=ONE_THREAD
        )

    def __exit__(self, kind: type | None, *_: object) -> None:
        if kind:
            # loky's thread dies of a KeyError if it is told to kill the workers before it has queued all the work.
            deadline = time.monotonic() + _HANDOVER_SECONDS
            while time.monotonic() < deadline and not all(one.running() or one.done() for one in self._futures):
                time.sleep(0.005)
            self._executor().shutdown(wait=True, kill_workers=True)

    def submit(self, task: Callable[[Any], Any], batch: Sequence[Any]) -> Any:
        try:
            future = self._executor().submit(run_batch, task, batch)
        except self._loky.BrokenProcessPool:  # It broke just now.
            future = self._executor().submit(run_batch, task, batch)
        self._futures.add(future)
        return future

    def result(self, future: Any) -> list[Any]:
        try:
            return future.result()
        except self._loky.BrokenProcessPool:
            raise WorkerDied from None


class ClusterPool(Pool):
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise UsageError("a scheduler needs Dask: install finfit with its `cluster` extra") from None
        self._dask, self._address = distributed, address
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # Its table of versions; those that matter are checked below.
                self._client: Any = distributed.Client(address, timeout=10, set_as_default=False)
        except Exception as error:
            raise FinfitError(f"no Dask scheduler answers at {address}: {describe(error)}") from None
        try:
            self._wait_for_workers()
            self._check_workers()
        except BaseException:
            self._client.close()
            raise

    def __exit__(self, kind: type | None, *_: object) -> None:
        self._client.close()

    def submit(self, task: Callable[[Any], Any], batch: Sequence[Any]) -> Any:
        # In a closure, because Dask would look for its own keys and tasks inside the arguments.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(lambda: run_batch(task, batch), pure=False)

    def result(self, future: Any) -> list[Any]:
        while True:
            try:
                return future.result(timeout=5)
            except TimeoutError:
                self._wait_for_workers()
            except self._dask.KilledWorker:
                raise WorkerDied from None
            except Exception as error:
                raise FinfitError(f"the Dask cluster at {self._address} failed: {describe(error)}") from None

    def _wait_for_workers(self) -> None:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not (threads := sum(self._client.nthreads().values())):
            if time.monotonic() > deadline:
                raise FinfitError(f"the Dask cluster at {self._address} has no workers; start some with `dask worker`")
            time.sleep(0.2)
        self.workers = threads

    def _check_workers(self) -> None:
        def installed() -> dict[str, str]:  # Nested, so that it travels whole, even to a worker with no finfit.
            import sys
            from importlib.metadata import entry_points

            found = {point.dist.name: point.dist.version for point in entry_points(group="finfit") if point.dist}
            return {"Python": "{}.{}".format(*sys.version_info), **found}

        try:
            theirs = self._client.run(installed)
        except Exception as error:
            raise FinfitError(f"the Dask workers cannot run code from this Python: {describe(error)}") from None
        for worker, has in theirs.items():
            if fault := mismatch(installed(), has):
                raise FinfitError(f"the Dask worker {worker} {fault}")


def mismatch(ours: dict[str, str], theirs: dict[str, str]) -> str:
    for name, version in ours.items():
        if name not in theirs:
            return f"lacks {name}; install {name} {version} on every worker"
        if theirs[name] != version:
            return f"has {name} {theirs[name]}, and this machine has {version}; install the same on both"
    return ""
