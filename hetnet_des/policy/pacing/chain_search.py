"""The least effort that ends a chain of divisible tasks in time, and what the running task does."""

import math

from hetnet_des.model.constraints import JUST_IN_TIME
from hetnet_des.model.pace import Progress
from hetnet_des.policy.pacing.horizon import Horizon, Situation, horizon
from hetnet_des.policy.pacing.structs import (
    RETURN_MARGIN,
    ROUNDING,
    Course,
    Job,
    Outlook,
    power_w,
)
from hetnet_des.policy.single_user.structs import Struct, Structs
from hetnet_des.support.compiled import compiled_in_place, unchecked

_SLIVER = 0.05  # no upload is begun for less than this share of what the task was to send
_LEAST_UPLOAD = 1 / 200  # nor carried on, if it also takes less than this share of the plan's time
_SPECK = 1e-4  # this share of a task may be through at once, however slow the link is thought to be
_HALVINGS = 50  # of the effort's range, which ends at F²


class ChainSearch:
    """CPU and radio draw on one pool of bits, which is divided afresh at every look."""

    is_tentative = True

    def __init__(self, job: Job, jobs: Structs, tasks: Structs) -> None:
        """`jobs` (1,) is the same job, for compiled code."""
        self._job, self._jobs, self._tasks = job, jobs, tasks
        self._running, self._sent_bits = 0, 0.0
        self._seen: Progress | None = None

    def cheapest(self, progress: Progress, outlook: Outlook) -> Course | None:
        job, now_s, running = self._job, progress.now_s, self._catch_up(progress)
        local_bits, send_bits, held_bits, away_bits, delivered_bits, _ = progress.tasks[running]
        left_bits, silent_s = local_bits + send_bits, max(0.0, job.silent_until_s - now_s)
        back_s = max(0.0, outlook.served_s[running] - now_s) if away_bits else 0.0
        may_send = not (away_bits and delivered_bits)  # those hold the plan's reservation
        local_hz, local_s, send_bits, sent_w, upload_s, serve_s, may_recover = _search(
            self._jobs,
            self._tasks,
            running,
            (self._sent_bits, left_bits, held_bits, away_bits),
            (progress.sinr_per_w, outlook.mean_sinr_per_w, outlook.gain, outlook.most_w),
            (now_s, silent_s, back_s),
            outlook.is_assured,
            may_send,
        )
        if math.isnan(local_hz):
            return None
        lasts_s = math.inf
        if send_bits and silent_s > ROUNDING * job.whole_s + 4 * math.ulp(now_s):
            sent_w, lasts_s = 0.0, silent_s
        elif send_bits:
            lasts_s = min(outlook.stride_s, upload_s)
        elif held_bits and outlook.is_assured:
            lasts_s = job.patient_until_s(now_s + back_s + serve_s) - now_s
        elif may_recover and not (held_bits or away_bits):
            lasts_s = outlook.stride_s
        changes = [(running, send_bits, local_hz)]
        return Course(changes, sent_w, lasts_s, local_hz if local_s else 0.0, local_s)

    def as_planned(self, progress: Progress) -> list[tuple[int, float, float]]:
        running = self._catch_up(progress)
        task = self._tasks[running]
        send_bits = task["planned_cycles"] / task["cycles_per_bit"] - self._sent_bits
        if send_bits <= ROUNDING * task["cycles"] / task["cycles_per_bit"]:
            send_bits = 0.0
        hz = float(task["planned_hz"])
        return [(running, float(send_bits) if hz else math.inf, hz)]

    def _catch_up(self, progress: Progress) -> int:
        """The place of the first task that has anything left."""
        if progress is not self._seen:
            self._seen, self._sent_bits = progress, self._sent_bits + progress.sent_bits
        while not any(progress.tasks[self._running][:4]):
            self._running, self._sent_bits = self._running + 1, 0.0
        return self._running


@compiled_in_place
def _cheapest(
    jobs: Structs,
    tasks: Structs,
    running: int,
    bits: tuple[float, float, float, float],
    link: tuple[float, float, float, float],
    times_s: tuple[float, float, float],
    is_assured: bool,
    may_send: bool,
) -> tuple[float, float, float, float, float, float, bool]:
    """What the running task does.

    That is its clock, NaN if none will do, and its local time; the bits to send, with their power
    and time; how long the held bits will be away; and whether it may send more at all.
    """
    job, tasks = jobs[0], tasks[running:]
    task, per_bit = tasks[0], tasks[0].cycles_per_bit
    (sent_bits, left_bits, held_bits, away_bits), (now_s, silent_s, back_s) = bits, times_s
    sinr_per_w, job.mean_sinr_per_w, gain, job.max_power_w = link
    job.is_assured, task.sent_cycles = is_assured, sent_bits * per_bit
    left, held, away = left_bits * per_bit, held_bits * per_bit, away_bits * per_bit
    now = Situation(
        left, held, away, may_send, sinr_per_w, silent_s, back_s, job.deadline_s - now_s
    )
    effort, found = _choose(job, tasks, now)
    if effort == math.inf:
        return math.nan, 0.0, 0.0, 0.0, 0.0, 0.0, False
    send_bits = (
        left_bits if found.send_cycles >= left else min(found.send_cycles / per_bit, left_bits)
    )
    local_s = (left_bits - send_bits) * per_bit / found.local_hz if send_bits < left_bits else 0.0
    sent_w = power_w(job, task, effort, gain) if send_bits > 0 else 0.0
    serve_s = task.delay_s + held_bits * task.serve_s_per_bit
    may_recover = task.most_cycles > task.sent_cycles
    return found.local_hz, local_s, send_bits, sent_w, found.upload_s, serve_s, may_recover


_search = unchecked(_cheapest)


@compiled_in_place
def _choose(job: Struct, tasks: Structs, now: Situation) -> tuple[float, Horizon]:
    """The effort and its horizon; infinite if none meets the deadline.

    A sliver is not sent, nor ever what would leave the air again within the same instant.
    """
    effort, found = _aimed(job, tasks, now)
    is_short = now.held == 0 or found.upload_s < _LEAST_UPLOAD * job.whole_s
    is_sliver = is_short and found.send_cycles < _SLIVER * tasks[0].planned_cycles
    is_instant = found.upload_s <= RETURN_MARGIN * job.whole_s
    is_instant |= found.send_cycles <= _SPECK * tasks[0].cycles
    is_instant &= found.send_cycles < now.left
    if not (found.send_cycles > 0 and (is_sliver or is_instant)):
        return effort, found
    left, held, away, _, sinr_per_w, silent_s, back_s, deadline_s = now
    closed = Situation(left, held, away, False, sinr_per_w, silent_s, back_s, deadline_s)
    closed_effort, without = _aimed(job, tasks, closed)
    if closed_effort == math.inf and not is_instant:
        return effort, found
    return closed_effort, without


@compiled_in_place
def _aimed(job: Struct, tasks: Structs, now: Situation) -> tuple[float, Horizon]:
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
    return limit, horizon(job, tasks, now, limit, -RETURN_MARGIN * job.whole_s)


@compiled_in_place
def _least_effort(
    job: Struct, tasks: Structs, now: Situation, spare_s: float
) -> tuple[float, Horizon]:
    """Bisect for the least effort that ends the job `spare_s` before its deadline."""
    budget_s = now.deadline_s * JUST_IN_TIME - spare_s
    spare_s -= RETURN_MARGIN * job.whole_s
    low, high = -job.saved_j_per_cycle / (3 * job.capacitance), job.cpu_hz**2
    for task in tasks:
        low = min(low, -(task.planned_hz**2))
    low = 0.0 if job.keeps_slack and not job.is_assured else low
    found = horizon(job, tasks, now, high, spare_s)
    if found.needed_s > budget_s:
        return math.inf, found
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        trial = horizon(job, tasks, now, middle, spare_s)
        if trial.needed_s <= budget_s:
            high, found = middle, trial
        else:
            low = middle
    return high, found
