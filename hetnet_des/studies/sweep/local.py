"""Running on this machine's cores, with joblib."""

import os
import secrets
import signal
import threading
import time
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor

import joblib

from hetnet_des.studies.sweep.worker import Answer, Order, execute

DIED = "the worker process died. It may have run out of memory"


def run_locally(orders: list[Order], jobs: int | None) -> Generator[Answer, None, None]:
    """Answers as they come. With one job, the runs take place in this process."""
    jobs = jobs or joblib.cpu_count()
    if jobs == 1:
        yield from map(execute, orders)
        return
    pool = _Pool(max(2, min(jobs, len(orders))))
    while orders:
        yield from pool.run(orders)
        orders = pool.unstarted
        # One death takes all the workers with it. Alone, the run that caused it shows itself.
        for suspect in list(pool.unanswered.values()):
            yield from pool.run([suspect])
            if pool.unanswered:
                yield Answer(suspect.name, error=DIED)


class _Pool:
    """Worker processes, and what was left to do if one of them died."""

    def __init__(self, size: int) -> None:
        self.unanswered: dict[str, Order] = {}
        self.unstarted: list[Order] = []
        self._size = size
        # joblib would otherwise reuse an earlier sweep's workers, and the code that they loaded.
        self._token = secrets.token_hex()

    def run(self, orders: list[Order]) -> Iterator[Answer]:
        self.unanswered, self.unstarted = {}, orders[::-1]
        parallel = joblib.Parallel(
            self._size,
            backend="loky",
            return_as="generator_unordered",
            batch_size=1,
            initializer=_start_worker,
            initargs=(os.getpid(), self._token),
        )
        answers = None
        try:
            answers = parallel(joblib.delayed(execute)(self._take()) for _ in orders)
            for answer in answers:
                del self.unanswered[answer.name]
                yield answer
        except BrokenExecutor:
            self.unstarted.reverse()
        finally:
            if answers is not None:
                with warnings.catch_warnings(action="ignore"):  # that tasks were cancelled
                    answers.close()

    def _take(self) -> Order:
        order = self.unstarted.pop()
        self.unanswered[order.name] = order
        return order


def _start_worker(parent: int, _token: str) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
