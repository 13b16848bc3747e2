"""Discrete-event simulation of computation offloading in a two-tier cellular network.

The names in `__all__` are the supported interface; everything else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hetnet_des.learning import register_environment as _register_environment
from hetnet_des.support.version import __version__ as __version__

if TYPE_CHECKING:
    from hetnet_des.learning import make_env, make_parallel_env
    from hetnet_des.model.evaluation import evaluate
    from hetnet_des.model.plan import Plan
    from hetnet_des.model.plan_file import load_plan
    from hetnet_des.model.snapshot import Snapshot
    from hetnet_des.model.snapshot_file import load_snapshot
    from hetnet_des.policy.completion import complete_plan
    from hetnet_des.policy.lower_bound import lower_bound_j
    from hetnet_des.policy.registry import solve
    from hetnet_des.run import Simulation, simulate
    from hetnet_des.run_result import Result, load_result
    from hetnet_des.scenario.loading import load_scenario
    from hetnet_des.scenario.schema import Scenario
    from hetnet_des.studies.capacity.sizing import capacity
    from hetnet_des.studies.sweep import sweep
    from hetnet_des.studies.validation.validating import validate
    from hetnet_des.support.errors import InputError, PlanError

__all__ = [
    "InputError",
    "Plan",
    "PlanError",
    "Result",
    "Scenario",
    "Simulation",
    "Snapshot",
    "capacity",
    "complete_plan",
    "evaluate",
    "load_plan",
    "load_result",
    "load_scenario",
    "load_snapshot",
    "lower_bound_j",
    "make_env",
    "make_parallel_env",
    "simulate",
    "solve",
    "sweep",
    "validate",
]

# Imported on first use, so that `hetnet-des --help` does not wait for pandas and numba.
_HOMES = {
    "InputError": "support.errors",
    "Plan": "model.plan",
    "PlanError": "support.errors",
    "Result": "run_result",
    "Scenario": "scenario.schema",
    "Simulation": "run",
    "Snapshot": "model.snapshot",
    "capacity": "studies.capacity.sizing",
    "complete_plan": "policy.completion",
    "evaluate": "model.evaluation",
    "load_plan": "model.plan_file",
    "load_result": "run_result",
    "load_scenario": "scenario.loading",
    "load_snapshot": "model.snapshot_file",
    "lower_bound_j": "policy.lower_bound",
    "make_env": "learning",
    "make_parallel_env": "learning",
    "simulate": "run",
    "solve": "policy.registry",
    "sweep": "studies.sweep",
    "validate": "studies.validation.validating",
}

_register_environment()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
