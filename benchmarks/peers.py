"""Other simulators' speed on 40 users and 7 stations, beside bare SimPy in the same run.

They need an environment of their own:

    python -m venv peers && peers/bin/pip install simpy leafsim aimm-simulator mobile-env
    peers/bin/python benchmarks/peers.py

Each function returns how many units of its own work it did. None of them is our task.
"""

import contextlib
import io
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import simpy
from timeouts import timeouts_each

USERS, STATIONS = 40, 7


def handwritten_task() -> int:
    """An upload of fixed length, a FIFO server and a reply."""

    def user(server: simpy.Resource) -> Iterator[simpy.Event]:
        for _ in range(1000):
            yield env.timeout(1)
            with server.request() as turn:
                yield turn
                yield env.timeout(0.1)
            yield env.timeout(0.01)

    env = simpy.Environment()
    servers = [simpy.Resource(env) for _ in range(STATIONS)]
    for number in range(USERS):
        env.process(user(servers[number % STATIONS]))
    env.run()
    return USERS * 1000


def leaf_placement() -> int:
    """An application of a source and one task is placed, held for a while, and removed."""
    from leaf.application import Application, ProcessingTask, SourceTask
    from leaf.infrastructure import Infrastructure, Link, Node
    from leaf.orchestrator import Orchestrator
    from leaf.power import PowerModelLink, PowerModelNode

    class AtHome(Orchestrator):
        def _processing_task_placement(self, processing_task, application):
            return application.home

    def user(device: Node, home: Node) -> Iterator[simpy.Event]:
        for _ in range(250):
            application, source = Application(), SourceTask(bound_node=device)
            application.home = home
            application.add_task(source)
            application.add_task(ProcessingTask(cu=1), incoming_data_flows=[(source, 1e3)])
            orchestrator.place(application)
            yield env.timeout(1)
            application.deallocate()

    env, network = simpy.Environment(), Infrastructure()
    orchestrator = AtHome(network)
    stations = [Node(f"s{j}", 1000, PowerModelNode(max_power=10)) for j in range(STATIONS)]
    for number in range(USERS):
        device, home = (
            Node(f"u{number}", 1, PowerModelNode(max_power=1)),
            stations[number % STATIONS],
        )
        network.add_link(Link(device, home, 1e9, PowerModelLink(1e-9)))
        env.process(user(device, home))
    env.run()
    return USERS * 250


def aimm_user_step() -> int:
    """A user reports the power of every cell and its channel quality. It runs no task."""
    from AIMM_simulator import Sim

    sim, rng = Sim(show_params=False), np.random.default_rng(0)
    for _ in range(STATIONS):
        sim.make_cell(xyz=(*rng.uniform(0, 1000, 2), 20.0))
    for _ in range(USERS):
        user = sim.make_UE(xyz=(*rng.uniform(0, 1000, 2), 2.0))
        user.attach_to_strongest_cell_simple_pathloss_model()
    sim.run(until=250)
    return USERS * 250


def mobile_env_user_step() -> int:
    """A user moves, and its rates, utility and observation are updated. It runs no task."""
    from mobile_env.core.base import MComCore
    from mobile_env.core.entities import BaseStation, UserEquipment

    config, rng = MComCore.default_config(), np.random.default_rng(0)
    stations = [
        BaseStation(j, tuple(rng.uniform(0, 200, 2)), **config["bs"]) for j in range(STATIONS)
    ]
    env = MComCore(stations, [UserEquipment(i, **config["ue"]) for i in range(USERS)], config)
    env.reset(seed=0)
    for _ in range(90):
        env.step(rng.integers(STATIONS + 1, size=USERS))
    return USERS * 90


def quietly(work: Callable[[], int], _seed: int) -> int:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        return work()


if __name__ == "__main__":
    for work in (handwritten_task, leaf_placement, aimm_user_step, mobile_env_user_step):
        print(f"{work.__name__}: {timeouts_each(partial(quietly, work)):.0f} timeouts")
