"""Every scenario key with its default. Values are in SI units once read."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, StrictBool, model_validator

from hetnet_des.inputs.validation import KeyedError, Section, known_format
from hetnet_des.scenario import fields

MAX_TASKS_PER_RUN = 5_000_000  # the tables are held in memory
MAX_FADING_BLOCKS = 10**11  # over all users; each costs some tens of nanoseconds
MIN_WAYPOINT_SPEED = 0.01


def _default(written: object) -> Any:
    """A default, written as a user would write it."""
    return Field(default=written)


class Macro(Section):
    bandwidth: fields.Bandwidth = _default("10 MHz")
    cpu_per_user: fields.ServerSpeed = _default("5 GHz")
    energy_per_cycle: fields.EnergyPerCycle = _default("1 W/GHz")


class SmallCells(Section):
    count: fields.SmallCellCount = 6
    bandwidth: fields.Bandwidth = _default("5 MHz")
    cpu: fields.CpuSpeed = _default("20 GHz")
    energy_per_cycle: fields.EnergyPerCycle = _default("1 W/GHz")
    scheduling: Literal["reserved"] = "reserved"


class Backhaul(Section):
    rate: fields.DataRate = _default("1 Gbps")
    power: fields.Power = _default("1 mW")
    sharing: Literal["dedicated"] = "dedicated"


class Users(Section):
    count: fields.UserCount = 40
    max_power: fields.RandomPower = _default("100 mW")
    cpu: fields.RandomCpuSpeed = _default("1 GHz")
    capacitance: fields.RandomCapacitance = _default(1e-25)


class Workload(Section):
    arrivals: Literal["periodic"] = "periodic"
    interval: fields.Duration | None = None
    tasks: fields.TaskCount = 3
    size: fields.RandomSize = _default({"uniform": ["200 KB", "500 KB"]})
    cycles_per_bit: fields.RandomCyclesPerBit = _default({"uniform": [50, 100]})
    deadline: fields.RandomDuration = _default({"uniform": ["5 s", "10 s"]})


class Channel(Section):
    noise: fields.NoisePower = _default("-110 dBm")
    shadowing: fields.Spread = _default("8 dB")
    fading: Literal["none", "rayleigh"] = "rayleigh"
    coherence_time: fields.Duration = _default("10 ms")
    interference: Literal["cochannel", "fixed", "none"] = "cochannel"
    fixed_interference: fields.Power = _default("-90 dBm")
    transmitters: Literal["active", "always"] = "active"
    band_sharing: Literal["associated"] = "associated"


class Mobility(Section):
    model: Literal["static", "random_waypoint"] = "static"
    speed: fields.RandomSpeed = _default("3 km/h")
    pause: fields.Pause = _default("0 s")

    @property
    def moves(self) -> bool:
        return self.model != "static" and self.speed.high > 0

    @model_validator(mode="after")
    def _has_steady_state(self) -> Self:
        if self.moves and self.speed.low < MIN_WAYPOINT_SPEED:
            raise KeyedError(
                ("speed",),
                "with speeds near zero, random waypoint slows down for ever. Give a lowest speed "
                f"of at least {MIN_WAYPOINT_SPEED} m/s (`min`, for a normal or exponential one).",
            )
        return self


class Start(Section):
    """J-UACO's starting point. The defaults are line 1 of Algorithm 3."""

    power: fields.Power | None = None
    local_cpu: fields.CpuSpeed | None = None
    small_cell_cpu: fields.CpuSpeed | None = None
    offloaded: fields.Share = 1.0
    forwarded: fields.Share = 0.0


class PolicySettings(Section):
    name: Literal["juaco", "juaco-printed", "po", "fo", "local"] = "juaco"
    association: Literal["strongest", "random"] = "strongest"
    start: Start = Start()


class Scenario(Section):
    """One experiment: the network, its users, their work and the policy that plans it."""

    format: Annotated[int, PlainValidator(known_format)] = 1
    seed: fields.Seed = 1
    ideal: StrictBool = False
    periods: fields.PeriodCount = 20
    period: fields.Duration = _default("10 s")
    drain: fields.Pause | None = None
    area: fields.Length = _default("1000 m")
    macro: Macro = Macro()
    small_cells: SmallCells = SmallCells()
    backhaul: Backhaul = Backhaul()
    users: Users = Users()
    workload: Workload = Workload()
    channel: Channel = Channel()
    mobility: Mobility = Mobility()
    policy: PolicySettings = PolicySettings()

    @property
    def horizon_s(self) -> float:
        """Jobs are released before this time."""
        return self.periods * self.period

    @property
    def interval_s(self) -> float:
        """The time between one user's jobs."""
        return self.period if self.ideal else self.workload.interval or self.period

    @property
    def fades(self) -> bool:
        return self.channel.fading != "none" and not self.ideal

    @model_validator(mode="after")
    def _is_within_limits(self) -> Self:
        tasks = max(1, self.horizon_s / self.interval_s) * self.users.count * self.workload.tasks
        if max(tasks, self.periods * self.users.count) > MAX_TASKS_PER_RUN:
            raise KeyedError(
                ("periods",) if self.interval_s >= self.period else ("workload", "interval"),
                f"the run is past the limit of {MAX_TASKS_PER_RUN:,} tasks or user-periods. Lower "
                "periods, users.count or workload.tasks, or raise workload.interval.",
            )
        blocks = self.horizon_s / self.channel.coherence_time * self.users.count
        if self.fades and blocks > MAX_FADING_BLOCKS:
            raise KeyedError(
                ("channel", "coherence_time"),
                f"the run has {blocks:.1e} fading blocks, past the limit of "
                f"{MAX_FADING_BLOCKS:.0e}. Raise this, or shorten the run.",
            )
        return self
