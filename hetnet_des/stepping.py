"""A run that a program steps through, period by period."""

import pandas as pd

from hetnet_des.model.plan import Plan
from hetnet_des.model.snapshot import Snapshot
from hetnet_des.policy.registry import Policy
from hetnet_des.run import Result, Run
from hetnet_des.scenario.schema import Scenario


class Simulation:
    """Stops at each period's boundary, and waits for a plan.

    Everything else is planned by `policy`, or by the scenario's: jobs that start between
    boundaries, the network after an outage, and jobs left after the last period.
    """

    def __init__(self, scenario: Scenario, *, policy: Policy | None = None) -> None:
        self._run = Run(scenario, policy)
        self._run.recorder.keep_recent_jobs()
        self._result: Result | None = None

    @property
    def done(self) -> bool:
        return self._run.snapshot is None

    @property
    def snapshot(self) -> Snapshot:
        """The network at the boundary where the run stands."""
        if self._run.snapshot is None:
            raise RuntimeError("the run is over, and has no further boundary")
        return self._run.snapshot

    def step(self, plan: Plan | None = None) -> pd.DataFrame:
        """Run one period with this plan, or the policy's. Returns the jobs that ended in it.

        The last step also waits for the jobs that are left. After a `PlanError` for this plan,
        the run stands where it stood.
        """
        self._run.step(plan)
        return self._run.recorder.recent_jobs()

    def result(self) -> Result:
        """The tables and summary, once the run is done."""
        if not self.done:
            raise RuntimeError("the run is not over. Step until `done` first")
        self._result = self._result or self._run.finish()
        return self._result
