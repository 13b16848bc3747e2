"""The network's side: CPUs and backhaul links, and the way through them."""

from collections import deque
from collections.abc import Callable

import simpy

from hetnet_des.model.snapshot import MACRO
from hetnet_des.scenario.schema import Scenario
from hetnet_des.simulation.job import Stage, Task
from hetnet_des.simulation.server import Processor, Work


class Infrastructure:
    """One process for each CPU and each link."""

    def __init__(self, env: simpy.Environment, scenario: Scenario) -> None:
        self.scenario = scenario
        cells = range(1, 1 + scenario.small_cells.count)
        self.cpus = [Processor(env) for _ in (MACRO, *cells)]
        self.links = {cell: Processor(env) for cell in cells}


class Piece:
    """Bits of a task that have reached a station.

    The part that stays is computed first, and the rest is then forwarded and computed at the
    macro: one after another, as in (8).
    """

    def __init__(
        self,
        network: Infrastructure,
        task: Task,
        station: int,
        bits: float,
        on_done: Callable[["Piece"], None],
    ) -> None:
        self.station = station
        self._on_done = on_done
        self._legs: deque[tuple[Processor, Work]] = deque()
        scenario, split, cycles_per_bit = network.scenario, task.split, task.cycles_per_bit

        def add(
            server: Processor, stage: Stage, amount: float, speed: float, joules: float
        ) -> None:
            if amount > 0:
                work = Work(amount, task.meters[stage], self._next_leg, -1, speed, joules)
                self._legs.append((server, work))

        macro_bits = bits
        if station != MACRO:
            cell, link = scenario.small_cells, scenario.backhaul
            arrived_share = bits / split.offloaded_bits
            macro_bits = split.forwarded_bits * arrived_share
            cycles = (split.offloaded_bits - split.forwarded_bits) * arrived_share * cycles_per_bit
            cpu = network.cpus[station]
            add(cpu, Stage.SMALL_CELL, cycles, split.small_cell_hz, cell.energy_per_cycle)
            add(
                network.links[station],
                Stage.BACKHAUL,
                macro_bits,
                link.rate,
                link.power / link.rate,
            )
        macro, cycles = scenario.macro, macro_bits * cycles_per_bit
        add(network.cpus[MACRO], Stage.MACRO, cycles, macro.cpu_per_user, macro.energy_per_cycle)

    def start(self) -> None:
        if self._legs:
            server, work = self._legs[0]
            server.submit(work)
        else:
            self._on_done(self)

    def cancel(self) -> None:
        server, work = self._legs[0]
        server.withdraw(work)

    def time_left_s(self) -> float:
        """How long the remaining legs take at their reserved speeds."""
        self._legs[0][0].wake()
        return sum(work.left / max(work.reserved_speed, 1e-300) for _, work in self._legs)

    def _next_leg(self) -> None:
        self._legs.popleft()
        self.start()
