"""One look of a device at its job: the least effort that still ends it in time, and for how long.

**The guarantee.** With W cycles that have not come back and T seconds to go, the device could
still do all alone while its reserve T − W / F is not negative. At a clock f the reserve shrinks by
1 − f / F each second, so the next look comes before it is gone. A look that finds none left takes
back all that was sent, and runs at F. Nothing here rests on the radio or on any server.
"""

import math

import numpy as np

from hetnet_des.model.constraints import JUST_IN_TIME
from hetnet_des.model.link import nats_for, sinr_for
from hetnet_des.policy.pacing.horizon import Course, Situation, course, power_w
from hetnet_des.policy.single_user.structs import Struct, Structs
from hetnet_des.support.compiled import compiled_in_place

# The time until the next look
STRIDE = 0.3  # this share of the time that is left
LEAST_STRIDE = 1 / 40  # or this share of the time from the plan to the deadline, if that is more
MOST_STRIDE = 0.5  # but no more than this share of what is left, which must make up for a loss
_SLIVER = 0.05  # no upload is begun for less than this share of what the task was to send
_LEAST_UPLOAD = 1 / 200  # nor carried on, if it also takes less than this share of the plan's time
PATIENCE = 0.25  # overdue bits are waited for during this share of the time that was then left

_PRIOR_BLOCKS = 3.0  # what is known of the mean gain counts like this many fading blocks
_MOST_WEIGHT = 0.7  # and one observation never replaces all of it
_DEEPEST = 1e-2  # nor counts as lower than this share of it

_HALVINGS = 50  # of the effort's range, which ends at F²
NO_RESERVE = 1e-10  # a share of the time from the plan to the deadline, which is rounding
RETURN_MARGIN = 1e-6  # of the same: bits are to be back this long before the reserve is gone

Decision = tuple[float, float, float, float, bool]  # the fields of `model.pace.Step`


@compiled_in_place
def look(
    jobs: Structs,
    tasks: Structs,
    now_s: float,
    task_number: int,
    left_bits: float,
    held_bits: float,
    away_bits: float,
    sinr_per_w: float,
    sent_bits: float,
    sent_s: float,
) -> Decision:
    """`jobs` holds the one job. The other arguments are the fields of `model.pace.Progress`."""
    job, tasks = jobs[0], tasks[task_number:]
    task, per_bit = tasks[0], tasks[0].cycles_per_bit
    task.sent_cycles += sent_bits * per_bit
    job.has_sent = job.has_sent if away_bits > 0 else 0.0
    undone = (left_bits + held_bits + away_bits) * per_bit
    for later in tasks[1:]:
        undone += later.cycles
    rounding_s = NO_RESERVE * job.whole_s + 4 * np.spacing(now_s)
    reserve_s = job.deadline_s - now_s - undone / job.cpu_hz
    if math.isnan(job.looked_s):
        job.is_assured = reserve_s >= -rounding_s
        job.follows_plan = job.is_planned_late and not job.is_assured
    else:
        learn(job, now_s - job.looked_s, sinr_per_w, sent_bits, sent_s)
    job.looked_s = now_s

    now = Situation(
        left=left_bits * per_bit,
        held=held_bits * per_bit,
        away=away_bits * per_bit,
        may_send=not job.has_sent,
        sinr_per_w=sinr_per_w,
        silent_s=max(0.0, job.silent_until_s - now_s),
        back_s=max(0.0, job.back_s - now_s) if away_bits > 0 else 0.0,
        deadline_s=job.deadline_s - now_s,
    )
    patience_s = job.back_s + PATIENCE * (job.deadline_s - job.back_s) - now_s
    patience_s = patience_s if away_bits > 0 and job.is_assured else math.inf
    effort, found = math.inf, Course(math.inf, 0.0, 0.0, 0.0)
    is_cornered = job.is_assured and min(reserve_s, patience_s) <= rounding_s
    if not (job.follows_plan or is_cornered or now.deadline_s <= 0):
        effort, found = _choose(job, tasks, now)
    if effort == math.inf and job.is_assured:
        task.most_cycles = 0.0  # what was not answered once is not sent again
        return job.cpu_hz, 0.0, 0.0, math.inf, held_bits + away_bits > 0
    if effort == math.inf:
        job.follows_plan = 1.0
        return _as_planned(job, task, left_bits)

    stride_s = max(STRIDE * now.deadline_s, LEAST_STRIDE * job.whole_s)
    stride_s = min(stride_s, MOST_STRIDE * now.deadline_s)
    duration_s, job.power_w = patience_s, 0.0
    if found.send_cycles > 0 and now.silent_s > rounding_s:
        duration_s = min(duration_s, now.silent_s)
    elif found.send_cycles > 0:
        if job.coherence_s >= LEAST_STRIDE * job.whole_s:  # slow enough to be followed
            stride_s = min(stride_s, job.coherence_s)
        present = min(1.0, job.coherence_s / stride_s)
        gain = sinr_per_w**present * job.mean_sinr_per_w ** (1 - present)
        job.power_w = power_w(job, task, effort, gain)
        duration_s = min(duration_s, stride_s, found.upload_s)
    elif held_bits > 0:
        job.back_s = now_s + now.back_s + task.delay_s + now.held * task.serve_s_per_cycle
        job.has_sent = 1.0
        duration_s = job.back_s + PATIENCE * (job.deadline_s - job.back_s) - now_s
        duration_s = duration_s if job.is_assured else math.inf
    elif task.most_cycles > task.sent_cycles and away_bits == 0:  # the link may recover
        is_nearly_due = now.deadline_s <= LEAST_STRIDE * job.whole_s  # strides would halve for ever
        duration_s = duration_s if is_nearly_due else stride_s
    send_bits = left_bits if found.send_cycles >= now.left else found.send_cycles / per_bit
    if job.is_assured:
        clock_hz = found.local_hz if send_bits < left_bits else 0.0
        duration_s = min(duration_s, reserve_s / (1 - clock_hz / job.cpu_hz))
    return found.local_hz, min(send_bits, left_bits), job.power_w, duration_s, False


@compiled_in_place
def _choose(job: Struct, tasks: Structs, now: Situation) -> tuple[float, Course]:
    """The effort and its course; infinite if none meets the deadline. A sliver is not sent."""
    effort, found = _aimed(job, tasks, now)
    is_short = now.held == 0 or found.upload_s < _LEAST_UPLOAD * job.whole_s
    if not (is_short and 0 < found.send_cycles < _SLIVER * tasks[0].planned_cycles):
        return effort, found
    left, held, away, _, sinr_per_w, silent_s, back_s, deadline_s = now
    closed = Situation(left, held, away, False, sinr_per_w, silent_s, back_s, deadline_s)
    closed_effort, closed_course = _aimed(job, tasks, closed)
    if closed_effort == math.inf and found.upload_s > RETURN_MARGIN * job.whole_s:
        return effort, found
    return closed_effort, closed_course


@compiled_in_place
def _aimed(job: Struct, tasks: Structs, now: Situation) -> tuple[float, Course]:
    """Aim at the plan's end, but miss that rather than double the cost of a cycle."""
    spare_s = job.deadline_s - job.aim_s
    effort, found = _least_effort(job, tasks, now, 0.0)
    if spare_s <= RETURN_MARGIN * job.whole_s or effort == math.inf:
        return effort, found
    limit = job.saved_j_per_cycle / (3 * job.capacitance)
    for task in tasks:
        limit = max(limit, task.planned_hz**2)
    if effort >= limit:
        return effort, found
    effort, found = _least_effort(job, tasks, now, spare_s)
    if effort <= limit:
        return effort, found
    return limit, course(job, tasks, now, limit, -RETURN_MARGIN * job.whole_s)


@compiled_in_place
def _least_effort(
    job: Struct, tasks: Structs, now: Situation, spare_s: float
) -> tuple[float, Course]:
    """Bisect for the least effort that ends the job `spare_s` before its deadline."""
    budget_s = now.deadline_s * JUST_IN_TIME - spare_s
    spare_s -= RETURN_MARGIN * job.whole_s
    low, high = -job.saved_j_per_cycle / (3 * job.capacitance), job.cpu_hz**2
    for task in tasks:
        low = min(low, -(task.planned_hz**2))
    found = course(job, tasks, now, high, spare_s)
    if found.needed_s > budget_s:
        return math.inf, found
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        trial = course(job, tasks, now, middle, spare_s)
        if trial.needed_s <= budget_s:
            high, found = middle, trial
        else:
            low = middle
    return high, found


@compiled_in_place
def _as_planned(job: Struct, task: Struct, left_bits: float) -> Decision:
    """A job that cannot be saved does not sprint."""
    send_bits = min(left_bits, (task.planned_cycles - task.sent_cycles) / task.cycles_per_bit)
    if send_bits <= NO_RESERVE * task.cycles / task.cycles_per_bit:
        send_bits = 0.0
    if task.planned_hz == 0:
        send_bits = left_bits
    return task.planned_hz, send_bits, job.planned_w, math.inf, False


@compiled_in_place
def learn(job: Struct, elapsed_s: float, sinr_per_w: float, bits: float, air_s: float) -> None:
    """Move the mean gain, in decibels, towards what the last step carried or else the present."""
    blocks = min(1.0, elapsed_s / job.coherence_s)
    if air_s > 0 and job.power_w > 0:
        nats = nats_for(job.band_hz, bits / air_s)
        sinr_per_w, blocks = sinr_for(nats) / job.power_w, air_s / job.coherence_s
    weight = min(_MOST_WEIGHT, blocks / (blocks + _PRIOR_BLOCKS))
    seen = max(sinr_per_w, _DEEPEST * job.mean_sinr_per_w)
    job.mean_sinr_per_w = job.mean_sinr_per_w ** (1 - weight) * seen**weight
