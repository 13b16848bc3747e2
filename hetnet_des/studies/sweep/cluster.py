"""Running on a Dask cluster whose workers share no disk with this machine."""

import warnings
from collections.abc import Generator
from dataclasses import replace
from pathlib import Path
from typing import Any

from hetnet_des.scenario.files import input_files, with_input_files
from hetnet_des.studies.sweep.input_files import Parcel, packed
from hetnet_des.studies.sweep.local import DIED
from hetnet_des.studies.sweep.worker import Answer, Order, execute
from hetnet_des.support.errors import InputError

CONNECT_TIMEOUT_S = 10


def run_on_cluster(orders: list[Order], address: str) -> Generator[Answer, None, None]:
    """Answers as they come. Dask gives a lost worker's runs to another."""
    with _connect(address) as client:
        from distributed import as_completed

        if not client.nthreads():
            warnings.warn(f"{address} has no workers yet. Waiting for some.", stacklevel=2)
        futures = _submit(client, orders)
        for future in as_completed(futures, loop=client.loop):  # type: ignore[no-untyped-call]
            yield _answer(future, futures.pop(future), address)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install it with: pip install 'hetnet-des[cluster]'"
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


def _submit(client: Any, orders: list[Order]) -> dict[Any, Order]:
    scenarios = {id(order.scenario): order.scenario for order in orders}
    needs = {key: input_files(scenario) for key, scenario in scenarios.items()}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # A task, unlike scattered data, stays with the scheduler and so outlives any worker.
        parcels = {
            path: client.submit(Parcel, **vars(packed(path)), pure=False)
            for path in {path for paths in needs.values() for path in paths}
        }
        luggage = [[parcels[path] for path in needs[id(order.scenario)]] for order in orders]
        return dict(zip(client.map(_execute, orders, luggage, pure=False), orders, strict=True))


def _execute(order: Order, parcels: list[Parcel]) -> Answer:
    from distributed import get_worker

    folder = Path(get_worker().local_directory, "hetnet-des")
    copies = [parcel.unpacked(folder) for parcel in parcels]
    moves = dict(zip(input_files(order.scenario), copies, strict=True))
    return execute(replace(order, scenario=with_input_files(order.scenario, moves)))


def _answer(future: Any, order: Order, address: str) -> Answer:
    from distributed import KilledWorker

    try:
        answer: Answer = future.result()
    except KilledWorker:
        return Answer(order.name, error=DIED)
    except BaseException as error:
        if future.status == "error":
            return Answer(order.name, error=f"{type(error).__name__}: {error}")
        if isinstance(error, KeyboardInterrupt):
            raise
        raise ConnectionError(f"the scheduler at {address} was lost") from None
    return answer
