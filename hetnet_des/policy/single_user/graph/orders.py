"""Orders in which the stages may serve a job's tasks. None puts a task before one it waits for."""

from hetnet_des.policy.single_user.graph.schedule import longest_path
from hetnet_des.policy.single_user.graph.structs import Job
from hetnet_des.support.compiled import compiled_in_place


@compiled_in_place
def sort_by_key(job: Job) -> None:
    """By rising `key` of `job.work`. Ties keep their order."""
    choices, work = job.choices, job.work
    for place in range(1, len(choices)):
        task = choices[place].task
        while place > 0 and work[choices[place - 1].task].key > work[task].key:
            choices[place].task, place = choices[place - 1].task, place - 1
        choices[place].task = task


@compiled_in_place
def add_tails(job: Job) -> None:
    """Turn each `tail_s` from a task's own time into its upward rank: its longest way out."""
    work = job.work
    for own in work:
        own.key = 0.0
    for place in range(len(work) - 1, -1, -1):
        task = job.choices[place].task
        work[task].tail_s += work[task].key
        for edge in range(job.nodes[task].first_parent, job.nodes[task].end_parent):
            parent = work[job.parents[edge]]
            parent.key = max(parent.key, work[task].tail_s)


@compiled_in_place
def sort_by_urgency(job: Job, rank_weight: float) -> None:
    """By a blend of when each task is ready and of its upward rank, as it was last laid out."""
    call = job.call
    longest_path(job, call.pace, call.s_per_bit)
    for work in job.work:
        remote_s = work.network_s + work.download_s
        remote_s += work.air_bits * call.s_per_bit if work.air_bits > 0 else 0.0
        work.tail_s = max(work.weight * call.pace, remote_s)
    add_tails(job)
    for work in job.work:
        work.key = (1 - rank_weight) * work.ready_s - rank_weight * work.tail_s
    sort_by_key(job)


@compiled_in_place
def _follows(job: Job, task: int, other: int) -> bool:
    for edge in range(job.nodes[task].first_parent, job.nodes[task].end_parent):
        if job.parents[edge] == other:
            return True
    return False


@compiled_in_place
def _meet(job: Job, task: int, other: int) -> bool:
    """Whether two tasks use the same stage, so that their order matters."""
    one, two = job.choices[task].share, job.choices[other].share
    is_returning = job.nodes[task].returning_bits + job.nodes[other].returning_bits > 0
    has_work = job.nodes[task].bits > 0 and job.nodes[other].bits > 0
    share_a_stage = (one < 1 and two < 1) or (one > 0 and two > 0)
    return bool(is_returning or (has_work and share_a_stage))


@compiled_in_place
def shift(job: Job, place: int, direction: int, overtakes: int) -> bool:
    """Move the task at this place past so many that share a stage with it, or as many as it can.

    Those that it waits for, or that wait for it, are pushed along. Returns whether it passed any.
    """
    choices, task, passed = job.choices, job.choices[place].task, 0
    ahead = 0  # tasks that move with it
    while passed < overtakes and 0 <= place + direction * (ahead + 1) < len(choices):
        other, is_tied = choices[place + direction * (ahead + 1)].task, False
        for step in range(ahead + 1):
            own = choices[place + direction * step].task
            is_tied |= _follows(job, own, other) if direction < 0 else _follows(job, other, own)
        if is_tied:
            ahead += 1
            continue
        for step in range(ahead, -1, -1):
            choices[place + direction * (step + 1)].task = choices[place + direction * step].task
        choices[place].task, place = other, place + direction
        passed += _meet(job, task, other)
    return passed == overtakes or (passed > 0 and overtakes >= len(choices))


@compiled_in_place
def next_order(job: Job, is_first: bool) -> bool:
    """The first or the next of all orders, for at most 62 tasks. False after the last.

    Of neighbours that share no stage and no edge, only the rising arrangement is given.
    """
    choices, count = job.choices, len(job.choices)
    place = 0 if is_first else count - 1
    candidate, placed = 0 if is_first else choices[place].task + 1, 0
    for earlier in range(place):
        placed |= 1 << choices[earlier].task
    while 0 <= place < count:
        job.call.effort -= 0.1
        if candidate == count:
            place -= 1
            if place >= 0:
                candidate = choices[place].task + 1
                placed &= ~(1 << choices[place].task)
            continue
        fits = not placed >> candidate & 1
        for edge in range(job.nodes[candidate].first_parent, job.nodes[candidate].end_parent):
            fits = fits and placed >> job.parents[edge] & 1 > 0
        before = choices[place - 1].task
        if fits and place > 0 and candidate < before:
            fits = _meet(job, candidate, before) or _follows(job, candidate, before)
        if fits:
            choices[place].task, placed = candidate, placed | 1 << candidate
            place, candidate = place + 1, 0
        else:
            candidate += 1
    return place == count
