"""How long the rest of a chain needs, if the device tries harder than planned by some effort δ.

In a plan of least energy, one more cycle costs the same on the device, 3ςf², as over the radio.
The effort raises both by 3ςδ, so they stay equal. Each task's clock and the water level become

    f = √(f_plan² + δ),    L = L_plan (1 + 3ςδ / the plan's saving for a cycle sent),

and the power at a gain of g per watt is L − 1/g. At δ = 0, on the planned gain, that is the plan.
"""

import math
from typing import NamedTuple

from hetnet_des.model.link import nats_at, rate_at
from hetnet_des.policy.pacing.structs import power_w
from hetnet_des.policy.single_user.structs import Struct, Structs
from hetnet_des.support.compiled import compiled_in_place


class Situation(NamedTuple):
    """What a look has found. Amounts are cycles of the running task, and times count from now."""

    left: float
    held: float
    away: float
    may_send: bool
    sinr_per_w: float
    silent_s: float
    back_s: float
    deadline_s: float


class Horizon(NamedTuple):
    """The time that the job needs, and what the running task does in it."""

    needed_s: float
    local_hz: float
    send_cycles: float
    upload_s: float


@compiled_in_place
def horizon(job: Struct, tasks: Structs, now: Situation, effort: float, spare_s: float) -> Horizon:
    """Work backwards from the last of these tasks, the first of which is running.

    A task of w cycles sends r, which are back at b = fixed delays + r × seconds a cycle. It needs
    the largest of three times, counted from its start:

        (w − r) / f + what the later tasks need           the device's part
        b + what the later tasks need                     the remote part
        b + (all cycles not done by b) / F − `spare_s`    for an assured job: to do r once more

    r is where the first, which falls, meets the others. `spare_s` is what lies between the time
    aimed at and the deadline.
    """
    total = now.left
    for task in tasks[1:]:
        total += task.cycles
    needed_s = later = clock_hz = send = upload_s = 0.0
    for k in range(len(tasks) - 1, -1, -1):
        task = tasks[k]
        serve_s = task.serve_s_per_bit / task.cycles_per_bit
        left, at_stake, fixed_s, most = task.cycles, task.cycles, task.delay_s, task.most_cycles
        if k == 0:
            left, at_stake = now.left, now.left + now.held + now.away
            most = most - task.sent_cycles if now.may_send else 0.0
            fixed_s += now.held * serve_s if now.held > 0 else 0.0
        wait_s = max(now.silent_s, now.back_s) if k == 0 else 0.0
        clock_hz = min(job.cpu_hz, math.sqrt(max(0.0, task.planned_hz**2 + effort)))
        # The present gain is taken to last for a coherence time, and the mean one after that.
        lasts = job.coherence_s / now.deadline_s * total - (total - later - left)
        present = min(1.0, max(0.0, lasts / left)) if left > 0 else 0.0
        air_s = 1 / (task.cycles_per_bit * _rate_bps(job, task, effort, now.sinr_per_w, present))
        cycle_s, start_s = air_s + serve_s, fixed_s + wait_s

        send = 0.0
        if cycle_s < math.inf and most > 0:
            send = (left - clock_hz * start_s) / (1 + clock_hz * cycle_s)
            if job.is_assured:
                idle = 1 - clock_hz / job.cpu_hz
                room_s = needed_s + spare_s - (at_stake + later) / job.cpu_hz - idle * start_s
                send = min(send, (left + clock_hz * room_s) / (1 + clock_hz * cycle_s * idle))
            send = max(0.0, min(send, most, left))
        upload_s = send * air_s if send > 0 else 0.0
        back_s = now.back_s if k == 0 else 0.0
        if send > 0:
            back_s = start_s + send * cycle_s
        elif k == 0 and now.held > 0:
            back_s += fixed_s
        needed_s += max(back_s, (left - send) / clock_hz if left > send else 0.0)
        if job.is_assured and back_s > 0:
            undone = at_stake + later - min(clock_hz * back_s, left - send)
            needed_s = max(needed_s, back_s + undone / job.cpu_hz - spare_s)
        later += left
    return Horizon(needed_s, clock_hz, send, upload_s)


@compiled_in_place
def _rate_bps(job: Struct, task: Struct, effort: float, sinr_per_w: float, present: float) -> float:
    """(3), with the share `present` of the time at this gain, and the rest at the mean one."""
    nats = 0.0
    for share, gain in ((present, sinr_per_w), (1 - present, job.mean_sinr_per_w)):
        if share > 0:
            nats += share * nats_at(gain * power_w(job, task, effort, gain), job.most_nats)
    return float(rate_at(job.band_hz, nats))
