"""The network's side: its CPUs and links, and the work that delivered bits give them."""

import math
from collections.abc import Callable

import simpy

from hetnet_des.model.snapshot import MACRO
from hetnet_des.simulation.job import BACKHAUL, DOWNLINK, MACRO_CPU, SMALL_CELL, Span, Task
from hetnet_des.simulation.servers import ProcessorSharing, Queue, Reserved, Server
from hetnet_des.world.world import World

Leg = tuple[Server, Span]


class Piece:
    """Bits of a task or of its result. They go from server to server whatever the device does."""

    __slots__ = (
        "_on_passed",
        "bits",
        "done",
        "is_moving",
        "legs",
        "passed",
        "since_s",
        "station",
        "task",
    )

    def __init__(self, task: Task, station: int, bits: float, legs: list[Leg]) -> None:
        self.task, self.station, self.bits, self.legs = task, station, bits, legs
        self.is_moving, self.passed, self.since_s = False, 0, math.nan
        self.done: simpy.Event | None = None
        """What its task waits for, if it does."""

    def begin(self, on_passed: Callable[["Piece"], None]) -> None:
        """Its next leg. Each starts after the one before it has ended, as in (8)."""
        self.is_moving, self._on_passed = True, on_passed
        server, span = self.legs[self.passed]
        server.serve(span).callbacks.append(self._end_leg)

    def _end_leg(self, _: simpy.Event) -> None:
        if self.is_moving:
            server, span = self.legs[self.passed]
            server.finish(span)
            self.is_moving, self.passed = False, self.passed + 1
            self._on_passed(self)

    def must_yield_to(self, other: "Piece") -> bool:
        """Whether its next leg's server has another job's piece, or has yet to get an earlier's."""
        own, ours, theirs = self.legs[self.passed][1], self.task.ticket, other.task.ticket
        ahead = other.legs[other.passed :]
        if theirs.number >= ours.number:
            ahead = ahead[: other.is_moving and theirs is not ours]
        return not own.is_latency and any(
            (span.stage, span.station, span.is_latency) == (own.stage, own.station, False)
            for _, span in ahead
        )

    def cancel(self) -> list[Span]:
        """Stop it where it stands. Returns the work that was done on it."""
        if self.is_moving and not (leg := self.legs[self.passed])[1].is_over:
            leg[0].withdraw(leg[1])
        self.is_moving = False
        return [span for _, span in self.legs if span.is_over]

    def times_left_s(self) -> list[tuple[Span, float]]:
        """The spans that are not over, and what each still needs if nothing is in its way."""
        return [
            (span, span.alone_s() if math.isnan(span.start_s) else server.time_left_s(span))
            for server, span in self.legs
            if not span.is_over
        ]

    def is_at_cell(self) -> bool:
        """In the small cell's CPU, or not yet wholly sent on its link."""
        return any(
            span.stage != MACRO_CPU and not (span.is_over or span.is_relayed)
            for _, span in self.legs
        )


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
            if cells.scheduling == "processor_sharing":
                return ProcessorSharing(env, speed_hz)
            return Queue(env, cells.cores, by_deadline=cells.scheduling == "edf")

        macro_cpu = ProcessorSharing(env, scenario.macro.cpu) if scenario.macro.cpu else reserved
        self.cpus = [macro_cpu, *map(cell_cpu, self._speed_hz[1:])]
        self.links = {
            route[0].sender: ProcessorSharing(env, route[0].rate_bps) if is_shared else reserved
            for route in self._routes[1:]
        }
        self.pieces: dict[Piece, None] = {}
        """All that stations have passed on and that are not through, the oldest first."""
        self._downlink = downlink = scenario.downlink
        is_shared = downlink.sharing == "shared" and world.has_graphs
        self._downlinks = [
            ProcessorSharing(env, downlink.rate) if is_shared else reserved for _ in self.cpus
        ]

    def download(self, task: Task, station: int, bits: float, receive_w: float) -> Piece:
        """The transfer of a result, and then any latency."""
        transfer = Span(
            task.user, task.index, DOWNLINK, station, bits, self._downlink.rate, receive_w
        )
        legs = [(self._downlinks[station], transfer)]
        return Piece(task, station, bits, legs + self._flight(transfer, self._downlink.latency))

    def piece(self, task: Task, station: int, bits: float) -> Piece:
        """Some of a task's offloaded bits, kept and forwarded in the plan's proportion."""
        legs, macro_bits = [], bits
        if station != MACRO:
            split = task.split
            arrived_share = bits / split.offloaded_bits
            macro_bits = split.forwarded_bits * arrived_share
            if (kept_bits := (split.offloaded_bits - split.forwarded_bits) * arrived_share) > 0:
                hz = self._speed_hz[station] / self._cores if self._cores else split.small_cell_hz
                legs.append(self._computing(task, SMALL_CELL, station, kept_bits, hz))
        if macro_bits > 0 or not legs:
            for sender, rate_bps, power_w, latency_s in self._routes[station]:
                sent = Span(
                    task.user,
                    task.index,
                    BACKHAUL,
                    sender,
                    macro_bits,
                    rate_bps,
                    power_w,
                    sender != station,
                )
                legs += [(self.links[sender], sent), *self._flight(sent, latency_s)]
            legs.append(self._computing(task, MACRO_CPU, MACRO, macro_bits, self._speed_hz[MACRO]))
        return Piece(task, station, bits, legs)

    def _computing(self, task: Task, stage: int, station: int, bits: float, hz: float) -> Leg:
        cycles, watts = bits * task.cycles_per_bit, hz * self._joules_per_cycle[station]
        span = Span(
            task.user, task.index, stage, station, cycles, hz, watts, due_s=task.ticket.due_s
        )
        return self.cpus[station], span

    def _flight(self, sent: Span, latency_s: float) -> list[Leg]:
        """Seconds of work that pass at speed 1, and cost nothing."""
        if not latency_s:
            return []
        flight = Span(
            sent.user, sent.task, sent.stage, sent.station, latency_s, 1, 0, True, is_latency=True
        )
        return [(self._reserved, flight)]
