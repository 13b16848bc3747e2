"""What a command does when it finds that it has to compile: say so, and use the other cores.

A run compiles its kernels in the order in which it calls them. So a second process begins on the
later ones, as `rehearsal` describes. The first waits only for code that is being compiled already.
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

# Its input, which its forks share, ends when the command does, however that comes about.
_REHEARSAL = """
import os, pickle, sys, threading
sys.path[:], scenario = pickle.load(sys.stdin.buffer)
def watch(): threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
watch()
from hetnet_des.support.garbage import collecting_rarely
with collecting_rarely():
    from hetnet_des.cli.rehearsal import rehearse
    os._exit(rehearse(pickle.loads(scenario), on_fork=watch))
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
