"""The network's side: CPUs and backhaul links, and the way through them."""

from collections.abc import Callable

import simpy

from hetnet_des.model.snapshot import MACRO
from hetnet_des.simulation.job import BACKHAUL, MACRO_CPU, SMALL_CELL, Task
from hetnet_des.simulation.servers import Fifo, Reserved, Server, Sharing, Work, alone_s
from hetnet_des.world.world import World


class Network:
    """One process for each CPU and each link."""

    def __init__(self, env: simpy.Environment, world: World) -> None:
        scenario, self._routes = world.scenario, world.backhaul.routes
        cells, is_shared = scenario.small_cells, scenario.backhaul.sharing == "shared"
        self._speed_hz: list[float] = world.server_hz.tolist()
        self._joules_per_cycle: list[float] = world.joules_per_cycle.tolist()
        self._cores = None if cells.scheduling == "reserved" else cells.cores

        def cell_cpu(speed_hz: float) -> Server:
            if cells.scheduling == "reserved":
                return Reserved(env)
            return Fifo(env, cells.cores) if cells.scheduling == "fifo" else Sharing(env, speed_hz)

        macro_cpu = Sharing(env, scenario.macro.cpu) if scenario.macro.cpu else Reserved(env)
        self.cpus = [macro_cpu, *map(cell_cpu, self._speed_hz[1:])]
        self._links = {
            route[0].sender: Sharing(env, route[0].rate_bps) if is_shared else Reserved(env)
            for route in self._routes[1:]
        }
        self._wires = Reserved(env)  # latency, as seconds of work that pass at speed 1

    def legs(self, task: Task, station: int, bits: float) -> list[Work]:
        """The way of some of a task's offloaded bits, one stage after another as in (8)."""
        legs, macro_bits = [], bits
        if station != MACRO:
            arrived_share = bits / task.offloaded_bits
            macro_bits = task.forwarded_bits * arrived_share
            kept_bits = (task.offloaded_bits - task.forwarded_bits) * arrived_share
            if kept_bits > 0:
                hz = self._speed_hz[station] / self._cores if self._cores else task.small_cell_hz
                legs.append(self._computing(task, station, SMALL_CELL, kept_bits, hz))
        if macro_bits > 0:
            for sender, rate, power_w, latency_s in self._routes[station]:
                link, is_first = self._links[sender], sender == station
                legs.append(Work(link, task, BACKHAUL, macro_bits, rate, power_w / rate, is_first))
                if latency_s:
                    legs.append(Work(self._wires, task, BACKHAUL, latency_s, 1, 0, counts=False))
            legs.append(self._computing(task, MACRO, MACRO_CPU, macro_bits, self._speed_hz[MACRO]))
        return legs

    def _computing(self, task: Task, station: int, stage: int, bits: float, hz: float) -> Work:
        cycles = bits * task.cycles_per_bit
        return Work(self.cpus[station], task, stage, cycles, hz, self._joules_per_cycle[station])


class Piece:
    """Bits of a task that have reached a station, on their way through the network."""

    __slots__ = ("_leg", "_legs", "_on_done", "bits", "station")

    def __init__(
        self, station: int, bits: float, legs: list[Work], on_done: Callable[["Piece"], None]
    ) -> None:
        self.station = station
        self.bits = bits
        self._legs = legs
        self._leg = -1
        self._on_done = on_done

    def proceed(self) -> None:
        self._leg += 1
        if self._leg < len(self._legs):
            work = self._legs[self._leg]
            work.server.submit(work, self.proceed)
        else:
            self._on_done(self)
            self._legs.clear()  # they refer back to this piece

    @property
    def is_at_cell(self) -> bool:
        """In the small cell's CPU, or not yet wholly sent on its link."""
        work = self._legs[self._leg]
        return work.stage != MACRO_CPU and work.counts

    def cancel(self) -> float:
        """Stop. Returns the cycles that a small cell has spent on the piece."""
        work = self._legs[self._leg]
        work.server.withdraw(work)
        return sum(leg.amount - leg.left for leg in self._legs if leg.stage == SMALL_CELL)

    def time_left_s(self) -> float:
        """How long the remaining legs take, if nothing is in their way."""
        work, *later = self._legs[self._leg :]
        return work.server.time_left_s(work) + sum(map(alone_s, later))
