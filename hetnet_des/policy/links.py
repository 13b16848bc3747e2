"""User-station pairs, laid out for the compiled solver and read back as plans."""

from dataclasses import dataclass

import numpy as np

from hetnet_des.arrays import Bools, Floats, Ints, ratio
from hetnet_des.model.plan import Plan
from hetnet_des.model.snapshot import MACRO, Snapshot
from hetnet_des.policy.user_power import solve_links
from hetnet_des.policy.user_problem import LINK, SPLIT, TASK, Records


@dataclass(frozen=True, eq=False)
class Links:
    """L pairs. `table` is (L,); `tasks` and `splits` are (L, K). See `user_problem` for fields."""

    table: Records
    tasks: Records
    splits: Records

    @classmethod
    def between(cls, snapshot: Snapshot, user: Ints, station: Ints, band_hz: Floats) -> "Links":
        """Unsolved links, with no power, no toll and no small-cell clock."""
        table = np.zeros(len(user), LINK)
        # Nothing can end before the committed piece does, so there is no gain in trying.
        table["deadline_s"] = np.maximum(snapshot.deadline_s, snapshot.committed_s)[user]
        for name in ("committed_s", "cpu_hz", "capacitance", "max_power_w"):
            table[name] = getattr(snapshot, name)[user]
        table["band_hz"] = band_hz
        table["cell_j_per_cycle"] = snapshot.joules_per_cycle[station]
        table["macro_hz"] = snapshot.server_hz[MACRO]
        table["macro_j_per_cycle"] = snapshot.joules_per_cycle[MACRO]
        table["backhaul_s_per_bit"] = 1 / snapshot.backhaul_bps[station]
        table["backhaul_j_per_bit"] = (snapshot.backhaul_w / snapshot.backhaul_bps)[station]
        tasks = np.zeros((len(user), snapshot.bits.shape[1]), TASK)
        tasks["cycles"] = snapshot.cycles[user]
        tasks["cycles_per_bit"] = snapshot.cycles_per_bit[user]
        return cls(table, tasks, np.zeros(tasks.shape, SPLIT))

    def solved(
        self, *, choose_power: bool = False, cell_hz: Floats | None = None, **columns: Floats
    ) -> "Links":
        """A copy with these columns changed, and with each link's problem solved."""
        links = Links(_copy(self.table), _copy(self.tasks), np.zeros(self.tasks.shape, SPLIT))
        for name, values in columns.items():
            links.table[name] = values
        if cell_hz is not None:
            links.tasks["cell_hz"] = cell_hz
        solve_links(links.table, links.tasks, links.splits, choose_power)
        return links

    def __getitem__(self, name: str) -> Floats:
        """One column of the table."""
        return np.asarray(self.table[name])

    @property
    def late(self) -> Bools:
        return self["late"] > 0

    @property
    def cell_hz(self) -> Floats:
        """(L, K) The small-cell clock on offer to each task."""
        return np.asarray(self.tasks["cell_hz"])

    @property
    def used_cell_hz(self) -> Floats:
        """(L, K) The same, but zero where the task leaves it unused."""
        return np.where(self.splits["cell_cycles"] > 0, self.cell_hz, 0.0)

    @property
    def remote_cycles(self) -> Floats:
        return np.asarray(self.splits["cell_cycles"] + self.splits["macro_cycles"])

    @property
    def nats(self) -> Floats:
        """Spectral efficiency, ln(1 + SINR)."""
        return np.asarray(np.log1p(self["power_w"] * self["sinr_per_w"]))

    @property
    def rate_worth_j(self) -> Floats:
        """Energy lost for each unit of relative drop in rate, at unchanged power."""
        return self["power_w"] * self["upload_s"] + self["rate_value_j"]

    def plan(self, snapshot: Snapshot, station: Ints) -> Plan:
        """The plan of solved links that hold each user once, in order."""
        remote = self.remote_cycles
        offloaded = snapshot.bits * ratio(remote, remote + self.splits["local_cycles"])
        forwarded_share = ratio(self.splits["macro_cycles"], remote) * (station != MACRO)[:, None]
        # Taken from the rounded bits, so that a sliver of local work still ends on time
        local_cycles = (snapshot.bits - offloaded) * snapshot.cycles_per_bit
        return Plan(
            station=station,
            power_w=self["power_w"],
            offloaded_bits=offloaded,
            forwarded_bits=offloaded * forwarded_share,
            local_hz=ratio(local_cycles, self.splits["time_s"]),
            small_cell_hz=self.used_cell_hz,
        )


def _copy(records: Records) -> Records:
    return (
        records.view(np.float64).copy().view(records.dtype)
    )  # NumPy copies records field by field
