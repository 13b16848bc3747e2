"""Running on this machine's cores, with joblib."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor

import joblib

from hetnet_des.studies.sweep.worker import Reply, Request, execute

DIED = "the worker process died. It may have run out of memory"

_PARENT_CHECK_INTERVAL_S = 0.5


def run_locally(
    requests: list[Request], jobs: int | None, token: str
) -> Generator[Reply, None, None]:
    """Replies as they come. With one job, the runs take place in this process.

    A call with another token gets new workers, and not the code that the earlier ones loaded.
    """
    jobs = jobs or joblib.cpu_count()
    if jobs == 1:
        yield from map(execute, requests)
        return
    pool = _Pool(max(2, min(jobs, len(requests))), token)
    while requests:
        yield from pool.run(requests)
        requests = pool.unstarted
        # One death takes all the workers with it. Alone, the run that caused it shows itself.
        for suspect in list(pool.in_flight.values()):
            yield from pool.run([suspect])
            if pool.in_flight:
                yield Reply(suspect.name, error=DIED)


class _Pool:
    """Worker processes, and what was left to do if one of them died."""

    def __init__(self, size: int, token: str) -> None:
        self.in_flight: dict[str, Request] = {}
        self.unstarted: list[Request] = []
        self._size, self._token = size, token

    def run(self, requests: list[Request]) -> Iterator[Reply]:
        """Replies as they come. After a death, the rest are in `in_flight` and `unstarted`."""
        self.in_flight, self.unstarted = {}, requests[::-1]
        parallel = joblib.Parallel(
            self._size,
            backend="loky",
            return_as="generator_unordered",
            batch_size=1,
            initializer=_start_worker,
            initargs=(os.getpid(), self._token),
        )
        replies = None
        try:
            replies = parallel(joblib.delayed(execute)(self._take()) for _ in requests)
            for reply in replies:
                del self.in_flight[reply.name]
                yield reply
        except BrokenExecutor:
            self.unstarted.reverse()
        finally:
            if replies is not None:
                with warnings.catch_warnings(action="ignore"):  # that tasks were cancelled
                    replies.close()

    def _take(self) -> Request:
        request = self.unstarted.pop()
        self.in_flight[request.name] = request
        return request


def _start_worker(parent: int, _token: str) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_PARENT_CHECK_INTERVAL_S)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
