"""The simulator as a Gymnasium environment."""

from typing import TYPE_CHECKING, Any

from hetnet_des.scenario.schema import Scenario

if TYPE_CHECKING:
    import gymnasium


def make_env(
    scenario: Scenario, *, offloading: bool = False, lateness_cost: float = 1.0
) -> "gymnasium.Env[Any, Any]":
    """An environment whose episode is a run, and whose step is a period. Needs the extra `gym`.

    An action is each user's station or, with `offloading`, a dict of `station` and `offloaded`.
    The reward is minus the energy of the jobs that ended in the step and `lateness_cost` joules
    for each second that they were late, divided by the number of users.
    """
    try:
        from hetnet_des.learning.environment_v0 import OffloadingEnv
    except ModuleNotFoundError as error:
        error.add_note("make_env needs Gymnasium: pip install 'hetnet-des[gym]'")
        raise
    return OffloadingEnv(scenario, offloading, lateness_cost)
