"""When things happen: releases, period boundaries, and the end of the run."""

import math
from collections.abc import Iterator
from itertools import count

import simpy
from simpy.events import NORMAL, EventPriority

from hetnet_des.simulation.controller import Controller, Observer, Planners
from hetnet_des.simulation.device import Device
from hetnet_des.simulation.job import Job
from hetnet_des.simulation.server import Process
from hetnet_des.world.workload import Demand, demands
from hetnet_des.world.world import World

DRAIN_FACTOR = 10  # by default, the drain lasts this many periods or longest deadlines

_LAST = EventPriority(NORMAL + 1)


def run(world: World, planners: Planners, observer: Observer) -> None:
    """Simulate until every job has been reported to the observer."""
    scenario = world.scenario
    streams = [demands(scenario, user) for user in range(scenario.users.count)]
    numbers = count()
    if scenario.ideal:
        for period in range(scenario.periods):
            # Each period is an episode with a network and a clock of its own.
            controller = Controller(simpy.Environment(), world, planners, observer)
            for device, stream in zip(controller.devices, streams, strict=True):
                device.release(Job(next(numbers), device.user, next(stream), 0.0))
            controller.plan_period(period)
            controller.env.run()
            _abandon(controller)
        return
    env = simpy.Environment()
    controller = Controller(env, world, planners, observer)
    for device, stream in zip(controller.devices, streams, strict=True):
        env.process(_releases(device, stream, numbers))
    env.run(env.process(_boundaries(controller, world)))
    _abandon(controller)


def _releases(device: Device, stream: Iterator[Demand], numbers: Iterator[int]) -> Process:
    env = device.env
    for demand in stream:
        yield env.timeout(max(0.0, demand.release_s - env.now))
        device.release(Job(next(numbers), device.user, demand, env.now))


def _boundaries(controller: Controller, world: World) -> Process:
    """Plan at every boundary. Past the horizon, go on while jobs remain, up to the drain limit."""
    env, scenario, end_s = controller.env, world.scenario, math.inf
    for period in count():
        yield _LastAt(env, min(period * scenario.period, end_s))
        if period >= scenario.periods:
            deadlines = [job.demand.deadline_s for d in controller.devices for job in d.jobs]
            if period == scenario.periods:
                default_s = DRAIN_FACTOR * max([scenario.period, *deadlines])
                end_s = env.now + (default_s if scenario.drain is None else scenario.drain)
            if not deadlines or period * scenario.period >= end_s:
                return
        controller.plan_period(period, min((period + 1) * scenario.period, end_s))


def _abandon(controller: Controller) -> None:
    for device in controller.devices:
        device.abandon()


class _LastAt(simpy.Event):
    """Fires at a given time, after every release and completion of that instant."""

    def __init__(self, env: simpy.Environment, time_s: float) -> None:
        super().__init__(env)
        self._ok, self._value = True, None  # as simpy.Timeout does, which has no priority argument
        env.schedule(self, _LAST, time_s - env.now)
