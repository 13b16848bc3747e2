"""A run that an agent drives, and that is cut short at the end of its periods."""

from contextlib import suppress

from hetnet_des.learning.held_action import HeldAction
from hetnet_des.learning.meter import Meter, Reading
from hetnet_des.run import planner_for
from hetnet_des.scenario.schema import Scenario
from hetnet_des.simulation import schedule
from hetnet_des.support.arrays import Floats, Ints
from hetnet_des.world.world import World

SEEDS = 2**48  # to draw from: at most 15 digits, which spreadsheets keep


class Episode:
    """Stands at a boundary, with its `snapshot`. The last shows the jobs that would come next."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.world = world = World(scenario.model_copy(update={"seed": seed}))
        world.add_period()
        self.period, self._periods = 0, scenario.periods
        self._action, self._meter = HeldAction(world.user_count), Meter(world.user_count)
        self._planner = planner_for(world, self._action)
        self._boundaries = schedule.boundaries(world, self._planner, self._meter)
        self.snapshot = next(self._boundaries)

    @property
    def is_over(self) -> bool:
        return self.period == self._periods

    def step(self, station: Ints, offloaded: Floats | None) -> Reading:
        """Run one period under this action, which is (N,) for all users."""
        self._action.hold(self.snapshot.user_id, station, offloaded)
        self.snapshot = self._boundaries.send(self._planner.plan(self.snapshot))
        self.period += 1
        if self.is_over:  # which makes the servers account for the work that they still hold
            self._meter.is_cut_short = True
            with suppress(StopIteration, schedule.CutShortError):
                self._boundaries.throw(schedule.CutShortError())
        return self._meter.read(self.snapshot.time_s)
