"""Discrete-event simulation of computation offloading in a two-tier cellular network.

The names in `__all__` are the supported interface; everything else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hetnet_des.errors import InputError, PlanError
    from hetnet_des.model.evaluation import evaluate
    from hetnet_des.model.plan import Plan
    from hetnet_des.model.snapshot import Snapshot
    from hetnet_des.model.snapshot_file import load_snapshot
    from hetnet_des.policy import solve
    from hetnet_des.run import Result, simulate
    from hetnet_des.scenario.loading import load_scenario

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "Plan",
    "PlanError",
    "Result",
    "Snapshot",
    "evaluate",
    "load_scenario",
    "load_snapshot",
    "simulate",
    "solve",
]

# Imported on first use, so that `hetnet-des --help` does not wait for pandas and numba.
_HOMES = {
    "InputError": "errors",
    "Plan": "model.plan",
    "PlanError": "errors",
    "Result": "run",
    "Snapshot": "model.snapshot",
    "evaluate": "model.evaluation",
    "load_scenario": "scenario.loading",
    "load_snapshot": "model.snapshot_file",
    "simulate": "run",
    "solve": "policy",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
