"""The simulator as an environment for Gymnasium and PettingZoo.

The package imports this module at its start, so it leaves the simulator for later.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import gymnasium

    from hetnet_des.learning.parallel_environment import ParallelOffloadingEnv
    from hetnet_des.scenario.schema import Scenario

ENVIRONMENT_ID = "hetnet_des/Offloading-v1"


def register_environment() -> None:
    """Make `Offloading-v1` known to Gymnasium, if that is installed.

    This cannot wait until Gymnasium is in use: `gymnasium.make` only imports our package, which
    does nothing if the program has imported it before.
    """
    try:
        import gymnasium
    except ImportError:
        return
    if ENVIRONMENT_ID not in gymnasium.registry:
        gymnasium.register(ENVIRONMENT_ID, f"{__name__}.environment:OffloadingEnv")


def make_env(
    scenario: "Scenario", *, offloading: bool = False, lateness_cost: float = 1.0
) -> "gymnasium.Env[Any, Any]":
    """`Offloading-v0`, whose episode is a run and whose step is a period. Needs the extra `gym`.

    An action is each user's station or, with `offloading`, a dict of `station` and `offloaded`.
    The reward is minus the energy of the jobs that ended in the step and `lateness_cost` joules
    for each second that they were late, divided by the number of users.
    """
    with _needing("make_env", "gym"):
        from hetnet_des.learning.environment_v0 import OffloadingEnvV0
    return OffloadingEnvV0(scenario, offloading, lateness_cost)


def make_parallel_env(
    scenario: "Scenario | str | os.PathLike[str]",
    *,
    offloading: bool = False,
    lateness_cost: float = 1.0,
    render_mode: str | None = None,
) -> "ParallelOffloadingEnv":
    """`Offloading-v1` for PettingZoo, with an agent for each user. Needs the extra `pettingzoo`.

    Each agent sees its own user and the stations, and pays for its own energy and lateness.
    """
    with _needing("make_parallel_env", "pettingzoo"):
        from hetnet_des.learning.parallel_environment import ParallelOffloadingEnv
    return ParallelOffloadingEnv(scenario, offloading, lateness_cost, render_mode)


@contextmanager
def _needing(function: str, extra: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        error.add_note(f"{function} needs an extra: pip install 'hetnet-des[{extra}]'")
        raise
