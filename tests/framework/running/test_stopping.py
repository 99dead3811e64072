import threading
import time

import pytest
from joblib.externals.loky import process_executor

from finfit.running.pools import ProcessPool


def test_a_stop_just_after_work_was_handed_out_leaves_no_traceback(monkeypatch):
    faults, manager = [], process_executor._ExecutorManagerThread
    wait = manager.wait_result_broken_or_wakeup
    waiting = threading.Event()

    def slow_to_wake(self):
        waiting.set()
        woken = wait(self)
        time.sleep(0.1)
        return woken

    monkeypatch.setattr(threading, "excepthook", faults.append)
    monkeypatch.setattr(manager, "wait_result_broken_or_wakeup", slow_to_wake)
    with pytest.raises(KeyboardInterrupt), ProcessPool(2) as pool:
        pool.submit(time.sleep, [30])
        assert waiting.wait(30)
        pool.submit(time.sleep, [30])
        raise KeyboardInterrupt
    assert faults == []
