"""How many threads to start, and keeping BLAS to one while each of ours calls it."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_lock = threading.Lock()
_limit = ExitStack()
_users = 0


def cores() -> int:
    """How many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def numpy_threads() -> int:
    """The threads for work that no `threads` setting covers. Like NumPy's own, they follow OMP_NUM_THREADS."""
    setting = os.environ.get("OMP_NUM_THREADS", "")
    return max(min(int(setting), cores()), 1) if setting.isdecimal() else cores()


@contextmanager
def serial_blas() -> Iterator[None]:
    """The limit holds for the whole process. So of callers that overlap, the first sets it and the last lifts it."""
    from threadpoolctl import threadpool_limits

    global _users
    with _lock:
        if not _users:
            _limit.enter_context(threadpool_limits(1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()
