"""The network's side: its CPUs and links, and the work that delivered bits give them."""

from dataclasses import dataclass, field

import simpy

from hetnet_des.model.snapshot import MACRO
from hetnet_des.simulation.job import BACKHAUL, DOWNLINK, MACRO_CPU, SMALL_CELL, Span, Task
from hetnet_des.simulation.servers import Contended, Fifo, ProcessorSharing, Reserved, Server
from hetnet_des.world.world import World


@dataclass(slots=True, eq=False)
class Leg:
    """A piece's work at one server."""

    server: Server
    span: Span
    done: simpy.Event | None = None
    """None until the piece gets there."""

    def serve(self) -> simpy.Event:
        """The end of this work, which begins now unless it has already."""
        self.done = self.done or self.server.serve(self.span)
        return self.done

    def time_left_s(self) -> float:
        """If nothing holds it up."""
        return self.server.time_left_s(self.span) if self.done else self.span.alone_s()


@dataclass(slots=True, eq=False)
class Piece:
    """Bits of a task that have reached a station, and their way on from there."""

    station: int
    bits: float
    small_cell: Leg | None = None
    backhaul: list[Leg] = field(default_factory=list)
    """For each hop, the transfer and then any latency."""
    macro: Leg | None = None
    process: simpy.Process | None = None
    """Only a piece whose task was stopped has one of its own."""

    def legs(self) -> list[Leg]:
        return [leg for leg in (self.small_cell, *self.backhaul, self.macro) if leg]

    def open_legs(self) -> list[Leg]:
        return [leg for leg in self.legs() if not leg.span.is_over]

    def is_at_cell(self) -> bool:
        """In the small cell's CPU, or not yet wholly sent on its link."""
        return any(leg and not leg.span.is_over for leg in (self.small_cell, *self.backhaul[:1]))

    def is_contended(self) -> bool:
        return any(isinstance(leg.server, Contended) for leg in self.open_legs())

    def times_left_s(self) -> list[float]:
        """What is left at the cell, on links, at the macro and in waiting its turn or latency."""
        times_s = [0.0] * 4
        for leg in self.open_legs():
            times_s[-1 if leg.span.is_latency else leg.span.stage - SMALL_CELL] += leg.time_left_s()
            times_s[-1] += leg.server.wait_s(leg.span) if leg.done else 0.0
        return times_s


class Network:
    """A server for each station's CPU and downlink, and one for each small cell's link."""

    def __init__(self, env: simpy.Environment, world: World) -> None:
        scenario, self._routes = world.scenario, world.backhaul.routes
        cells, is_shared = scenario.small_cells, scenario.backhaul.sharing == "shared"
        self._speed_hz: list[float] = world.server_hz.tolist()
        self._joules_per_cycle: list[float] = world.joules_per_cycle.tolist()
        self._cores = None if cells.scheduling == "reserved" else cells.cores
        self._reserved = reserved = Reserved(env)

        def cell_cpu(speed_hz: float) -> Server:
            if cells.scheduling == "reserved":
                return reserved
            return (
                Fifo(env, cells.cores)
                if cells.scheduling == "fifo"
                else ProcessorSharing(env, speed_hz)
            )

        macro_cpu = ProcessorSharing(env, scenario.macro.cpu) if scenario.macro.cpu else reserved
        self.cpus = [macro_cpu, *map(cell_cpu, self._speed_hz[1:])]
        self.links = {
            route[0].sender: ProcessorSharing(env, route[0].rate_bps) if is_shared else reserved
            for route in self._routes[1:]
        }
        self._downlink = downlink = scenario.downlink
        is_shared = downlink.sharing == "shared" and world.has_graphs
        self._downlinks = [
            ProcessorSharing(env, downlink.rate) if is_shared else reserved for _ in self.cpus
        ]

    def download(self, task: Task, station: int, bits: float, receive_w: float) -> list[Leg]:
        """The transfer of a result, and then any latency."""
        rate_bps, latency_s = self._downlink.rate, self._downlink.latency
        transfer = Span(task, DOWNLINK, station, bits, rate_bps, receive_w)
        flight = Span(task, DOWNLINK, station, latency_s, 1, 0, True, is_latency=True)
        legs = [Leg(self._downlinks[station], transfer), Leg(self._reserved, flight)]
        return legs if latency_s else legs[:1]

    def piece(self, task: Task, station: int, bits: float) -> Piece:
        """Some of a task's offloaded bits, kept and forwarded in the plan's proportion."""
        piece, macro_bits = Piece(station, bits), bits
        if station != MACRO:
            split = task.split
            arrived_share = bits / split.offloaded_bits
            macro_bits = split.forwarded_bits * arrived_share
            if (kept_bits := (split.offloaded_bits - split.forwarded_bits) * arrived_share) > 0:
                hz = self._speed_hz[station] / self._cores if self._cores else split.small_cell_hz
                piece.small_cell = self._computing(task, SMALL_CELL, station, kept_bits, hz)
        if macro_bits > 0:
            for sender, rate_bps, power_w, latency_s in self._routes[station]:
                is_relayed = sender != station
                sent = Span(
                    task,
                    BACKHAUL,
                    sender,
                    macro_bits,
                    rate_bps,
                    power_w,
                    is_relayed,
                )
                piece.backhaul.append(Leg(self.links[sender], sent))
                if latency_s:  # seconds of work that pass at speed 1, and cost nothing
                    flight = Span(task, BACKHAUL, sender, latency_s, 1, 0, True, is_latency=True)
                    piece.backhaul.append(Leg(self._reserved, flight))
            piece.macro = self._computing(task, MACRO_CPU, MACRO, macro_bits, self._speed_hz[MACRO])
        return piece

    def _computing(self, task: Task, stage: int, station: int, bits: float, hz: float) -> Leg:
        cycles, watts = bits * task.cycles_per_bit, hz * self._joules_per_cycle[station]
        return Leg(self.cpus[station], Span(task, stage, station, cycles, hz, watts))
