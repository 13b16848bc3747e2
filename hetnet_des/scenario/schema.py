"""The scenario as a whole. Values are in SI units once read."""

from typing import Any, Literal, Self

from pydantic import StrictBool, model_validator

from hetnet_des.scenario import fields
from hetnet_des.scenario.channel import Channel
from hetnet_des.scenario.checks import check_scenario
from hetnet_des.scenario.fields import key
from hetnet_des.scenario.network import Backhaul, Handover, Macro, Outages, SmallCells
from hetnet_des.scenario.population import (
    Group,
    Hotspots,
    MobilityOrTrace,
    Population,
    Users,
    WorkloadOrTable,
    changed,
    divide,
)
from hetnet_des.scenario.sources import Window
from hetnet_des.support.validation import Section

# The sections whose count a file replaces, and the sections that can name such a file
COUNTED_BY_FILE = {"users": ("users", "mobility"), "small_cells": ("small_cells",)}


class Start(Section):
    """J-UACO's starting point. The defaults are line 1 of Algorithm 3."""

    power: fields.Power | None = key(None, "By default P_max")
    local_cpu: fields.CpuSpeed | None = key(None, "Each task's clock; by default F_i / K")
    small_cell_cpu: fields.CpuSpeed | None = key(None, "Each task's clock; by default F_j / N")
    offloaded: fields.Share = key(1.0, "The share of each task that is sent")
    forwarded: fields.Share = key(0.0, "The share of that which goes on to the macro")


class PolicySettings(Section):
    name: fields.PolicyName = key("juaco", "Who plans")
    options: fields.Options = key({}, "Keyword arguments for a policy of your own")
    on_time_target: fields.Target | None = key(
        None, "Plan with margins, so that each job is on time with this probability"
    )
    network_energy_weight: fields.Share = key(
        1.0, "What a joule of servers and backhaul counts for, against one of a battery"
    )
    association: Literal["strongest", "random"] = key("strongest", "For `po`")
    hysteresis: fields.Spread = key("3 dB", "For `a3`: how much stronger a new station must be")
    start: Start = key({}, "J-UACO's starting point")


class Scenario(Section):
    """One experiment: the network, its users, their work and the policy that plans it."""

    format: fields.Format = key(1, "The version of this layout")
    seed: fields.Seed = key(1, "The source of all randomness")
    ideal: StrictBool = key(False, "Run under the analytic model's assumptions, as `--ideal` does")
    bound: StrictBool = key(False, "Work out each period's lower bound, as `--bound` does")
    periods: fields.PeriodCount = key(20, "Jobs are released during this many")
    period: fields.Duration = key("10 s", "The time between two plans")
    warm_up: fields.Pause = key("0 s", "The summary leaves out jobs released before this")
    drain: fields.Pause | None = key(
        None, "The wait for the last jobs; by default ten periods or deadlines, whichever is longer"
    )
    area: fields.Length = key("1000 m", "The side of the square, where no file gives the map")
    window: Window = key({}, "The part of the data files to use")
    macro: Macro = key({}, "Station 0")
    small_cells: SmallCells = key({}, "Stations 1 to M")
    backhaul: Backhaul = key({}, "From the small cells to the macro")
    users: Users = key({}, "Their number and their devices")
    hotspots: Hotspots = key({}, "For `users.placement: hotspots`")
    workload: WorkloadOrTable = key({}, "Each user's jobs")
    mobility: MobilityOrTrace = key({}, "Each user's motion")
    groups: dict[str, Group] = key({}, "Kinds of user, by a name of your choice")
    channel: Channel = key({}, "Gains, noise and interference")
    handover: Handover = key({}, "Changes of station")
    outages: Outages = key({}, "Small cells that go out of service")
    policy: PolicySettings = key({}, "The decisions")

    @property
    def horizon_s(self) -> float:
        """Jobs are released before this time."""
        return self.periods * self.period

    def populations(self, user_count: int) -> list[Population]:
        """The groups that have members. Without groups, all users form one with no name."""
        groups = self.groups or {"": Group()}
        ranges = divide(user_count, [group.share for group in groups.values()])
        populations = []
        for (name, group), members in zip(groups.items(), ranges, strict=True):
            workload = changed(self.workload, group.workload)
            devices, motion = (
                changed(self.users, group.users),
                changed(self.mobility, group.mobility),
            )
            interval_s = workload.interval or self.period
            populations.append(Population(name, members, devices, workload, motion, interval_s))
        return [population for population in populations if population.members]

    @model_validator(mode="before")
    @classmethod
    def _counts_follow_files(cls, written: Any) -> Any:
        for section, sources in COUNTED_BY_FILE.items() if isinstance(written, dict) else ():
            own = written.get(section, {})
            if isinstance(own, dict) and any(names_file(written.get(name)) for name in sources):
                written = written | {section: {"count": None} | own}
        return written

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        check_scenario(self)
        return self


def names_file(section: object) -> bool:
    """Whether a section, as it was written, has a `file`."""
    return isinstance(section, dict) and bool(section.get("file"))
