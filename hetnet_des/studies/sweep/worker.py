"""One run of a sweep, in whichever process gets it."""

import threading
import warnings
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from hetnet_des.scenario.schema import Scenario
from hetnet_des.studies.sweep.fingerprint import fingerprint, versions

_WALL_TIMES = ("planning_s", "simulation_s")

# Warning filters and BLAS limits belong to the process, and a Dask worker may have many threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Request:
    """A run to do. The scenario is its point's, which all replications share."""

    scenario: Scenario
    fingerprint: str
    seed: int

    @property
    def name(self) -> str:
        """The same for any two runs that must give the same result."""
        return f"{self.fingerprint}-{self.seed}"


@dataclass(frozen=True)
class Reply:
    """A run's summary without its wall times, or else why it failed."""

    name: str
    summary: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    planning_s: float | None = None
    """It differs from one time to the next, and so stays out of the tables."""


def execute(request: Request) -> Reply:
    """Do one run. Whatever goes wrong in it becomes the reply's `error`, and is not raised."""
    try:
        from hetnet_des.run import simulate  # only workers load the simulator

        with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            scenario = request.scenario.model_copy(update={"seed": request.seed})
            result = simulate(scenario)
        summary = result.summary | {"users_by_outcome": _users_by_outcome(result.jobs)}
        if fingerprint(request.scenario) != request.fingerprint:
            here = ", ".join(f"{package} {number}" for package, number in versions().items())
            return Reply(
                request.name,
                error="an input file or the code changed during the sweep, or differs on the "
                f"worker, which has {here}",
            )
    except (Exception, SystemExit) as error:
        return Reply(request.name, error=f"{type(error).__name__}: {error}")
    if not summary.get("agreement", {}).get("holds", True):
        return Reply(request.name, error="the ideal run disagrees with the analytic model")
    messages = [str(warning.message) for warning in caught if warning.category is UserWarning]
    return Reply(
        request.name,
        {key: value for key, value in summary.items() if key not in _WALL_TIMES},
        list(dict.fromkeys([*summary.get("warnings", ()), *messages])),
        planning_s=result.summary.get("planning_s"),
    )


def _users_by_outcome(jobs: pd.DataFrame) -> dict[str, list[list[int]]]:
    """By group: jobs on time, all jobs, and how many users have those. It serves any target."""
    jobs, found = jobs[~jobs["warm_up"]], dict[str, list[list[int]]]()
    users = (
        (jobs["outcome"] == "on_time").groupby([jobs["group"], jobs["user"]]).agg(["sum", "size"])
    )
    for (group, *counts), number in Counter(users.droplevel(1).itertuples()).items():
        found.setdefault(group, []).append([*counts, number])
    return found
