"""When things happen: releases, outages, period boundaries, and the end of the run."""

import heapq
import math
from collections.abc import Generator, Iterator
from contextlib import suppress
from itertools import count, groupby

import numpy as np
import simpy
from simpy.events import NORMAL

from hetnet_des.model.plan import Plan
from hetnet_des.model.snapshot import Snapshot
from hetnet_des.simulation.clock import BOUNDARY, CUT_OFF, PRESENCE, At, Process, start
from hetnet_des.simulation.controller import Controller, Observer, Planner
from hetnet_des.simulation.job import Job
from hetnet_des.world.workload import in_period
from hetnet_des.world.world import World

DRAIN_FACTOR = 10  # by default, the drain lasts this many periods or longest deadlines

Boundaries = Generator[Snapshot, Plan, None]


class CutShortError(Exception):
    """Thrown into a run at a boundary, to end it there. The jobs that are left are unfinished."""


def boundaries(world: World, planner: Planner, observer: Observer) -> Boundaries:
    """The run. It yields each period's snapshot, and is sent the plan to go on with.

    The planner is asked for everything else: outages, jobs between boundaries, and the drain.
    """
    return (_episodes if world.scenario.ideal else _continuous)(world, planner, observer)


def _episodes(world: World, planner: Planner, observer: Observer) -> Boundaries:
    """Each period starts on an empty network at time 0, and runs to its end however late."""
    streams = [world.demands(user) for user in np.flatnonzero(world.present_at_start).tolist()]
    numbers, env = count(), simpy.Environment(0.0)
    controller = Controller(env, world, planner, observer)
    for period in count():
        demands = [demand for stream in streams if (demand := next(stream, None))]
        is_extra = period >= world.scenario.periods  # a user may have more jobs than periods
        if is_extra and not demands:
            return
        for demand in demands:
            controller.release(Job(next(numbers), demand, 0.0))
        snapshot = controller.open_period(period)
        controller.carry_out(snapshot, planner.plan(snapshot) if is_extra else (yield snapshot))
        env.run()
        controller.abandon()
        env.run()
        simpy.Environment.__init__(env, 0.0)  # which keeps all the digits of a short job
        controller.air.set_clock_back()


def _continuous(world: World, planner: Planner, observer: Observer) -> Boundaries:
    env = simpy.Environment(0.0)
    controller = Controller(env, world, planner, observer)
    for process in (_releases, _outages, _comings_and_goings):
        start(env, process(controller, world))
    with suppress(CutShortError):
        for period in range(world.scenario.periods):
            snapshot = _run_to_boundary(controller, world, period, math.inf)
            controller.carry_out(snapshot, (yield snapshot))
        _drain(controller, world, planner)
    controller.abandon()
    batteries = controller.batteries.items()
    observer.stopped(env.now, {user: own.empty_s for user, own in batteries if own.is_empty})


def _run_to_boundary(controller: Controller, world: World, period: int, end_s: float) -> Snapshot:
    """Run until this period begins, and take its snapshot. The run is over at `end_s`."""
    env, period_s = controller.env, world.scenario.period
    env.run(At(env, period * period_s, BOUNDARY))
    snapshot = controller.open_period(period, min((period + 1) * period_s, end_s))
    world.forget_before(period * period_s)
    return snapshot


def _drain(controller: Controller, world: World, planner: Planner) -> None:
    """Past the horizon, go on planning at each boundary while jobs remain, up to a limit."""
    env, scenario, devices = controller.env, world.scenario, controller.devices
    env.run(At(env, scenario.horizon_s, BOUNDARY))
    deadlines_s = [job.demand.deadline_s for device in devices for job in device.jobs]
    usual_s = DRAIN_FACTOR * max([scenario.period, *deadlines_s])
    end_s = scenario.horizon_s + (usual_s if scenario.drain is None else scenario.drain)
    for period in count(scenario.periods):
        if not any(device.jobs for device in devices):
            return
        if period * scenario.period >= end_s:
            env.run(At(env, end_s, BOUNDARY))
            return
        snapshot = _run_to_boundary(controller, world, period, end_s)
        if snapshot.task_count.any():
            controller.carry_out(snapshot, planner.plan(snapshot))


def _releases(controller: Controller, world: World) -> Process:
    env, numbers = controller.env, count()
    for demand in world.releases():
        if demand.release_s > env.now:
            yield At(env, demand.release_s, NORMAL)
        if controller.present[demand.user]:
            controller.release(Job(next(numbers), demand, env.now))


def _outages(controller: Controller, world: World) -> Process:
    for time_s, changes in groupby(_outage_changes(world), key=lambda change: change[0]):
        fails = {cell: is_down for _, is_down, cell in changes}
        yield At(controller.env, time_s, CUT_OFF)
        cells, is_down = np.array(list(fails)), np.array(list(fails.values()))
        controller.set_down(cells[is_down], cells[~is_down])


def _outage_changes(world: World) -> Iterator[tuple[float, bool, int]]:
    """(time, whether the cell goes down, cell), in order."""
    period_s = world.scenario.period
    recoveries: list[tuple[float, bool, int]] = []
    for outage in world.outages():
        start_s, end_s = (in_period(t, period_s)[0] for t in (outage.start_s, outage.end_s))
        while recoveries and recoveries[0][0] <= start_s:
            yield heapq.heappop(recoveries)
        yield start_s, True, outage.cell
        heapq.heappush(recoveries, (end_s, False, outage.cell))
    yield from sorted(recoveries)


def _comings_and_goings(controller: Controller, world: World) -> Process:
    for time_s, enters, user in world.comings_and_goings:
        yield At(controller.env, time_s, PRESENCE)
        controller.set_present(user, enters)
