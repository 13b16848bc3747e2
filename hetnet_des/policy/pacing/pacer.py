"""One look of a device at its job: what to do next, and for how long.

**The guarantee.** With W cycles that have not come back and T seconds to go, the device could
still do all alone while its reserve T − W / F is not negative. At a clock f the reserve shrinks by
1 − f / F each second, so the next look comes before it is gone. A look that finds none left takes
back all that was sent, and runs at F. Nothing here rests on the radio, on a server or on a search.
"""

import math

from hetnet_des.model.constraints import TOLERANCE
from hetnet_des.model.link import LN_2
from hetnet_des.model.pace import Progress, Step
from hetnet_des.policy.pacing.structs import ROUNDING, Course, Job, Outlook, Search, Way
from hetnet_des.policy.single_user.structs import Structs

# The stride, from one look to the next
_STRIDE = 0.3  # this share of the time that is left
_USUAL_STRIDE = 1 / 40  # or this share of the time from the plan to the deadline, if that is more
_MOST_STRIDE = 0.5  # but no more than this share of what is left, which must make up for a loss
_LEAST_STRIDE = 1 / 200  # and never less than this share of the plan's time, so that looks end

_PRIOR_BLOCKS = 3.0  # what is known of the mean gain counts like this many fading blocks
_MOST_WEIGHT = 0.7  # and one observation never replaces all of it
_DEEPEST = 1e-2  # nor counts as lower than this share of it


class JobPacer:
    """Keeps one job's deadline, under one plan. `tasks` (K,) are in that plan's order."""

    def __init__(self, job: Job, tasks: Structs, search: Search) -> None:
        self._job, self._tasks, self._search = job, tasks, search
        self._cycles_per_bit: list[float] = tasks["cycles_per_bit"].tolist()
        self._ways: dict[int, Way] = {}
        self._mean_sinr_per_w, self._power_w = job.mean_sinr_per_w, 0.0
        self._looked_s: float | None = None
        self.is_assured = self._follows_plan = self._is_behind = False

    def look(self, progress: Progress) -> Step:
        job, now_s, left_s = self._job, progress.now_s, self._job.deadline_s - progress.now_s
        reserve_s, rounding_s, away = self._reserve_s(progress)
        if reserve_s == math.inf:
            return Step()
        if self._looked_s is None:
            self.is_assured = reserve_s >= -rounding_s
            self._follows_plan = bool(job.is_planned_late) and not self.is_assured
        else:
            self._learn(progress, now_s - self._looked_s)
        self._looked_s = now_s

        served_s, back_s = self._when_due(progress, away) if away else ({}, math.inf)
        patience_s = job.patient_until_s(back_s) - now_s if away else math.inf
        is_overdue = back_s + rounding_s < now_s
        self._is_behind = self._is_behind or is_overdue or self._is_link_worse(progress)
        is_cornered = self.is_assured and min(reserve_s, patience_s) <= rounding_s
        course = None
        if not (self._follows_plan or is_cornered or left_s <= 0):
            course = self._search.cheapest(progress, self._outlook(progress, served_s))
        if course is None:
            return self._alone(progress) if self.is_assured else self._as_planned(progress)

        self._power_w, duration_s = course.power_w, course.lasts_s
        if self.is_assured:
            duration_s = min(duration_s, patience_s, self._reserve_lasts_s(reserve_s, course))
        duration_s = max(duration_s, rounding_s)  # so that every step moves the clock
        return Step(course.changes, course.power_w, duration_s, self._search.is_tentative)

    def watch(self, progress: Progress, has_cpu: bool) -> Step:
        """The job follows its plan until its reserve is gone, and is then saved if it can be."""
        reserve_s, rounding_s, _ = self._reserve_s(progress)
        self._is_behind = True  # the paced job ahead may keep a stage for longer than was planned
        if reserve_s > rounding_s:
            return Step(duration_s=reserve_s)
        self.is_assured = has_cpu and reserve_s >= -rounding_s
        return self._alone(progress) if self.is_assured else Step()

    def _reserve_s(self, progress: Progress) -> tuple[float, float, list[int]]:
        """Infinite if nothing is left. With it come its rounding, and the tasks with bits away."""
        job, undone, away = self._job, 0.0, []
        for place, (local, send, held, away_bits, _, _) in enumerate(progress.tasks):
            undone += (local + send + held + away_bits) * self._cycles_per_bit[place]
            if away_bits:
                away.append(place)
        reserve_s = job.deadline_s - progress.now_s - undone / job.cpu_hz if undone else math.inf
        return reserve_s, ROUNDING * job.whole_s + 4 * math.ulp(progress.now_s), away

    def _reserve_lasts_s(self, reserve_s: float, course: Course) -> float:
        """It shrinks by 1 − f / F each second while the CPU runs, and by 1 after that."""
        share = course.local_hz / self._job.cpu_hz
        if reserve_s < (1 - share) * course.local_s:
            return reserve_s / (1 - share)
        return reserve_s + share * course.local_s if share else reserve_s

    def _alone(self, progress: Progress) -> Step:
        """At the full clock. Once all is back on the device, the next look may find a slower."""
        for place, (_, _, held_bits, away_bits, _, _) in enumerate(progress.tasks):
            if held_bits or away_bits:  # what was not answered once is not sent again
                self._tasks["most_cycles"][place] = 0.0
        changes = [(place, 0.0, self._job.cpu_hz) for place in range(len(progress.tasks))]
        return Step(changes, gives_up=any(task[2] or task[3] for task in progress.tasks))

    def _as_planned(self, progress: Progress) -> Step:
        """A job that cannot count on being saved does not sprint. Its radio may still save it."""
        job, self._follows_plan = self._job, True
        has_a_chance = job.keeps_slack and self._is_behind and not job.is_planned_late
        power_w = job.max_power_w if has_a_chance and job.planned_w else job.planned_w
        return Step(self._search.as_planned(progress), power_w)

    def _outlook(self, progress: Progress, served_s: dict[int, float]) -> Outlook:
        """The present gain is taken to last for a coherence time, and the mean one after that."""
        job, left_s = self._job, self._job.deadline_s - progress.now_s
        stride_s = min(max(_STRIDE * left_s, _USUAL_STRIDE * job.whole_s), _MOST_STRIDE * left_s)
        if job.coherence_s >= _USUAL_STRIDE * job.whole_s:  # slow enough to be followed
            stride_s = min(stride_s, job.coherence_s)
        stride_s = max(stride_s, _LEAST_STRIDE * job.whole_s)
        present = min(1.0, job.coherence_s / stride_s)
        gain = progress.sinr_per_w**present * self._mean_sinr_per_w ** (1 - present)
        # A link that fades carries less than its mean gain promises, so it starts out behind.
        most_w = job.max_power_w if self._is_behind or job.coherence_s < math.inf else job.planned_w
        return Outlook(self.is_assured, self._mean_sinr_per_w, stride_s, gain, most_w, served_s)

    def _is_link_worse(self, progress: Progress) -> bool:
        """Until it is, the device keeps to its planned power, on which its neighbours planned."""
        job, least = self._job, 1 - TOLERANCE
        if progress.sinr_per_w < job.planned_sinr_per_w * least:
            return True
        nats = min(math.log1p(self._power_w * job.planned_sinr_per_w), job.most_nats)
        return progress.sent_bits < progress.sent_s * job.band_hz * nats / LN_2 * least

    def _when_due(self, progress: Progress, away: list[int]) -> tuple[dict[int, float], float]:
        """When these tasks' bits should be computed, and when the first should be back."""
        served_s, at_s, back_s, first_s = {}, -math.inf, -math.inf, math.inf
        for place in away:
            if place not in self._ways:
                self._ways[place] = Way(*(self._tasks[name].item(place) for name in Way._fields))
            way, (*_, delivered_bits, delivered_s) = self._ways[place], progress.tasks[place]
            at_s, download_s = max(at_s, way.through_s), 0.0
            if delivered_bits:
                at_s = max(at_s, delivered_s) + way.delay_s + delivered_bits * way.serve_s_per_bit
                download_s = delivered_bits * way.download_s_per_bit + way.download_delay_s
            served_s[place], back_s = at_s, max(back_s, at_s) + download_s
            first_s = min(first_s, back_s)
        return served_s, first_s

    def _learn(self, progress: Progress, elapsed_s: float) -> None:
        """Move the mean gain, in dB, towards what the last step carried or else the present."""
        job, seen = self._job, progress.sinr_per_w
        blocks = min(1.0, elapsed_s / job.coherence_s)
        if progress.sent_s > 0 and self._power_w > 0:
            nats = progress.sent_bits / progress.sent_s / job.band_hz * LN_2
            seen, blocks = (
                math.expm1(min(nats, 700)) / self._power_w,
                progress.sent_s / job.coherence_s,
            )
        weight = min(_MOST_WEIGHT, blocks / (blocks + _PRIOR_BLOCKS))
        seen = max(seen, _DEEPEST * self._mean_sinr_per_w)
        self._mean_sinr_per_w = self._mean_sinr_per_w ** (1 - weight) * seen**weight
