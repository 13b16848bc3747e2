"""What a command does when it finds that it has to compile: say so, and use a second core.

A run first plans and then simulates, and each compiles its own kernels. So a second process
rehearses one period under a policy that needs no optimizer. By the time that the first has a plan,
the simulator's kernels are in the cache. The first never waits for the second, or depends on it.
"""

import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any

from hetnet_des.support.terminal import note

if TYPE_CHECKING:
    from hetnet_des.scenario.schema import Scenario

MESSAGE = "Compiling the numerical code that this run needs and that is not in the cache yet."

_MOST_USERS = 1000  # with more, a second copy of the world takes too much memory

# Its input ends when the command does, however that comes about.
_REHEARSAL = f"""
import os, pickle, sys, threading
sys.path[:], scenario = pickle.load(sys.stdin.buffer)
threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
from {__name__} import rehearse
rehearse(pickle.loads(scenario))
os._exit(0)
"""


@contextmanager
def compiling_for(scenario: "Scenario | None") -> Iterator[None]:
    """Around all of a command's work. Without a scenario there is nothing to rehearse."""
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        has_begun = False

        def on_start(self, started: Any) -> None:
            if not self.has_begun:
                self.has_begun = True
                note(MESSAGE)
                if scenario and _is_worth_rehearsing(scenario, started.data["dispatcher"]):
                    with suppress(OSError):
                        stack.enter_context(rehearsal(scenario))

        def on_end(self, _: object) -> None:
            pass

    with ExitStack() as stack, event.install_listener("numba:compile", Listener()):
        yield


def _is_worth_rehearsing(scenario: "Scenario", kernel: Any) -> bool:
    from joblib import cpu_count

    from hetnet_des.support.compiled import has_cache

    is_small = scenario.users.count is not None and scenario.users.count <= _MOST_USERS
    return is_small and cpu_count() > 1 and has_cache(kernel)


@contextmanager
def rehearsal(scenario: "Scenario") -> Iterator["subprocess.Popen[bytes]"]:
    """The second process, which is silent, and is ended on leaving."""
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", _REHEARSAL],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    with process:
        try:
            assert process.stdin is not None
            pickle.dump((sys.path, pickle.dumps(scenario)), process.stdin)
            yield process
        finally:
            process.kill()


def rehearse(scenario: "Scenario") -> None:
    """One period of `fo` for chains, or of `heft` for graphs. Both upload, and neither searches.

    A user's own models are not run a second time, since they may do more than compute.
    """
    from hetnet_des.run import simulate
    from hetnet_des.studies.sweep.own_code import plugins_of
    from hetnet_des.support.garbage import collecting_rarely
    from hetnet_des.world.world import World

    if any(plugin.kind != "policies" for plugin in plugins_of(scenario)):
        return
    with collecting_rarely():
        name = "heft" if World(scenario).has_graphs else "fo"
        policy = scenario.policy.model_copy(update={"name": name})
        simulate(scenario.model_copy(update={"policy": policy, "periods": 1}))
