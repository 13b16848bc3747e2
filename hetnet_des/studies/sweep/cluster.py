"""Running on a Dask cluster whose workers share no disk with this machine."""

import math
import threading
import time
import warnings
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from hetnet_des.scenario.files import input_files, with_input_files
from hetnet_des.studies.sweep.input_files import PackedFiles, packed
from hetnet_des.studies.sweep.local import DIED
from hetnet_des.studies.sweep.worker import Reply, Request, execute
from hetnet_des.support.errors import InputError

CONNECT_TIMEOUT_S = 10
WORKER_CHECK_INTERVAL_S = 2.0
REMINDER_INTERVAL_S = 300.0  # while there is no worker


def run_on_cluster(requests: list[Request], address: str) -> Generator[Reply, None, None]:
    """Replies as they come. Dask gives a lost worker's runs to another, but only a few times."""
    with _connect(address) as client, _warning_of_no_workers(client, address):
        suspects = yield from _run(client, requests, address)
        # Dask blames a death on the runs that were waiting at that worker, too. Alone, the run
        # that caused it shows itself.
        for suspect in suspects:
            if (yield from _run(client, [suspect], address)):
                yield Reply(suspect.name, error=DIED)


def _run(
    client: Any, requests: list[Request], address: str
) -> Generator[Reply, None, list[Request]]:
    """Yields the replies, and returns the runs that Dask gave up because their workers died."""
    from distributed import as_completed

    futures, suspects = _submit(client, requests), []
    for future in as_completed(futures, loop=client.loop):  # type: ignore[no-untyped-call]
        request = futures.pop(future)
        reply = _reply(future, request, address)
        future.release()  # or Dask would do a finished run again when it loses that worker
        if reply:
            yield reply
        else:
            suspects.append(request)
    return suspects


@contextmanager
def _warning_of_no_workers(client: Any, address: str) -> Iterator[None]:
    """From a thread, since waiting for a run and fetching its result both block without workers."""
    is_over = threading.Event()

    def watch(warned_s: float) -> None:
        while not is_over.wait(WORKER_CHECK_INTERVAL_S):
            try:
                has_workers = bool(client.nthreads())
            except Exception:  # a lost scheduler, which the runs' futures report
                continue
            if has_workers:
                warned_s = -math.inf
            elif time.monotonic() - warned_s >= REMINDER_INTERVAL_S and not is_over.is_set():
                warned_s = time.monotonic()
                warnings.warn(
                    f"{address} has no workers left at {time.strftime('%X')}. Waiting for new "
                    "ones: start some, or stop with Ctrl-C.",
                    stacklevel=1,
                )

    warned_s = -math.inf
    if not client.nthreads():
        warned_s = time.monotonic()
        warnings.warn(f"{address} has no workers yet. Waiting for some.", stacklevel=1)
    threading.Thread(target=watch, args=(warned_s,), daemon=True).start()
    try:
        yield
    finally:
        is_over.set()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler paths_of Dask. Install it with: pip install 'hetnet-des[cluster]'"
        ) from None
    try:
        return Client(  # type: ignore[no-untyped-call]
            address, timeout=CONNECT_TIMEOUT_S, set_as_default=False
        )
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler {address}: cannot connect: {error}. "
            "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None


def _submit(client: Any, requests: list[Request]) -> dict[Any, Request]:
    scenarios = {id(request.scenario): request.scenario for request in requests}
    paths_of = {key: input_files(scenario) for key, scenario in scenarios.items()}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # A task, unlike scattered data, stays with the scheduler and so outlives any worker.
        packs = {
            path: client.submit(PackedFiles, **vars(packed(path)), pure=False)
            for path in {path for paths in paths_of.values() for path in paths}
        }
        inputs = [[packs[path] for path in paths_of[id(request.scenario)]] for request in requests]
        return dict(zip(client.map(_execute, requests, inputs, pure=False), requests, strict=True))


def _execute(request: Request, packs: list[PackedFiles]) -> Reply:
    from distributed import get_worker

    folder = Path(get_worker().local_directory, "hetnet-des")
    copies = [pack.unpacked(folder) for pack in packs]
    moves = dict(zip(input_files(request.scenario), copies, strict=True))
    return execute(replace(request, scenario=with_input_files(request.scenario, moves)))


def _reply(future: Any, request: Request, address: str) -> Reply | None:
    """None if Dask gave the run up because its workers died."""
    from distributed import KilledWorker

    try:
        reply: Reply = future.result()
    except KilledWorker:
        return None
    except BaseException as error:
        if future.status == "error":
            return Reply(request.name, error=f"{type(error).__name__}: {error}")
        if isinstance(error, KeyboardInterrupt):
            raise
        raise ConnectionError(f"the scheduler at {address} was lost") from None
    return reply
