"""`policy.pacing`: between plans, a device keeps its own deadline with its power and its clock.

This module turns any policy's plan into what each device needs to know of it. `look` decides each
step, and `horizon` says how long the rest of a job takes at a given effort. `graphs` and
`graph_look` do the same for jobs that are not chains.
"""

import numpy as np

from hetnet_des.model import equations
from hetnet_des.model.constraints import within
from hetnet_des.model.evaluation import predict
from hetnet_des.model.link import LN_2
from hetnet_des.model.pace import GraphProgress, GraphStep, Progress, Step
from hetnet_des.model.plan import Plan
from hetnet_des.model.snapshot import Snapshot
from hetnet_des.policy.pacing.graphs import GraphJobPacer, graph_pacers
from hetnet_des.policy.pacing.horizon import JOB, TASK
from hetnet_des.policy.pacing.look import look
from hetnet_des.policy.single_user.structs import Structs
from hetnet_des.support.arrays import Floats, ratio
from hetnet_des.support.compiled import unchecked

_look = unchecked(look)

_SLACK = 0.99  # a remote path that takes less of its task's time than this has time to spare
_FADED = 0.75  # a fading link carries about as much as a steady one with this share of its gain


class JobPacer:
    """The simulator runs a job as a chain or as a graph, whatever is left of it."""

    def __init__(self, job: Structs, tasks: Structs, graph: GraphJobPacer | None) -> None:
        self._job, self._tasks, self._graph = job, tasks, graph

    def look_over(self, progress: GraphProgress) -> GraphStep:
        assert self._graph is not None
        return self._graph.look_over(progress)

    def look(self, progress: Progress) -> Step:
        return Step._make(_look(self._job, self._tasks, *progress))


def pacers(snapshot: Snapshot, plan: Plan, coherence_s: Floats) -> list[JobPacer]:
    """One for each row. `coherence_s` is by `user_id`, and infinite where nothing fades."""
    rate_bps = equations.uplink_rate(snapshot, plan.station, plan.power_w)
    service = equations.service_for(snapshot, plan)
    remote_s = equations.remote_time(snapshot, plan, rate_bps, service)
    task_s = equations.task_times(equations.local_time(snapshot, plan), remote_s.total, service)
    cell_cycles, macro_cycles = equations.server_cycles(snapshot, plan)

    tasks = np.zeros(snapshot.bits.shape, TASK)
    tasks["cycles"], tasks["cycles_per_bit"] = snapshot.cycles, snapshot.cycles_per_bit
    tasks["planned_hz"] = plan.local_hz * (plan.offloaded_bits < snapshot.bits)
    tasks["planned_cycles"] = sent_cycles = cell_cycles + macro_cycles
    tasks["delay_s"] = (cell_cycles > 0) * service.cell_wait_s[:, None]
    tasks["delay_s"] += (plan.forwarded_bits > 0) * service.latency_s[:, None]
    serve_s = remote_s.small_cell + remote_s.backhaul + remote_s.macro - tasks["delay_s"]
    tasks["serve_s_per_cycle"] = ratio(np.maximum(serve_s, 0) * (sent_cycles > 0), sent_cycles)
    path_s = remote_s.total
    path_s[:, 0] += service.first_wait_s
    tasks["has_slack"] = path_s < _SLACK * task_s
    is_queued = bool(snapshot.contention and snapshot.contention.scheduling == "fifo")
    is_capped = (tasks["has_slack"] > 0) | (sent_cycles == 0) | (is_queued & (cell_cycles > 0))
    tasks["most_cycles"] = np.where(is_capped, sent_cycles, np.inf)

    jobs, now_s = np.zeros(snapshot.user_count, JOB), snapshot.time_s
    for name in ("cpu_hz", "capacitance", "max_power_w"):
        jobs[name] = getattr(snapshot, name)
    completion_s = predict(snapshot, plan).completion_s if snapshot.graphs else task_s.sum(axis=1)
    jobs["deadline_s"] = now_s + snapshot.deadline_s
    jobs["aim_s"] = now_s + np.minimum(completion_s, snapshot.deadline_s)
    jobs["whole_s"] = snapshot.deadline_s
    jobs["silent_until_s"] = now_s + service.silent_s
    jobs["back_s"] = now_s + service.committed_s
    jobs["is_planned_late"] = ~within(completion_s, snapshot.deadline_s)
    jobs["looked_s"], jobs["radio_effort"] = np.nan, 1.0
    jobs["coherence_s"] = coherence_s[snapshot.user_id]
    jobs["band_hz"] = equations.band_share_hz(snapshot, plan.station)
    jobs["most_nats"] = snapshot.most_nats
    jobs["fixed_w"] = snapshot.radio_w * snapshot.amplifier_efficiency
    _set_power_levels(jobs, snapshot, plan)
    graphs = snapshot.graphs and graph_pacers(snapshot, plan, service, jobs, tasks["delay_s"])
    return [
        JobPacer(jobs[row : row + 1], tasks[row, :count], graphs[row] if graphs else None)
        for row, count in enumerate(snapshot.task_count.tolist())
    ]


def _set_power_levels(jobs: Structs, snapshot: Snapshot, plan: Plan) -> None:
    """The water level L = P + 1/g that the plan implies, and the saving that it answers to.

    At its best power a user's last bit costs as much to send as it saves, which is c (3ςf² − e)
    for a server that spends e on a cycle. The cost includes whatever the policy charged for
    interference. It is taken to be at least the user's own, L ln 2 / (η × band).
    """
    heard_w = equations.heard_w(snapshot, plan.station, plan.power_w)[plan.station]
    sinr_per_w = equations.signal_gain(snapshot, plan.station) / heard_w
    known = snapshot.known_fading[np.arange(snapshot.user_count), plan.station]
    jobs["mean_sinr_per_w"] = ratio(sinr_per_w, known)
    jobs["mean_sinr_per_w"] *= np.where(np.isinf(jobs["coherence_s"]), 1, _FADED)
    jobs["planned_w"] = plan.power_w
    jobs["level_w"] = np.where(sinr_per_w > 0, plan.power_w + ratio(1, sinr_per_w), 0)

    sent_cycles = plan.offloaded_bits * snapshot.cycles_per_bit
    served_j = equations.remote_energy(snapshot, plan, np.full(len(jobs), np.inf)).total
    device_j = 3 * snapshot.capacitance[:, None] * plan.local_hz**2 * sent_cycles
    device_j *= plan.offloaded_bits < snapshot.bits
    radio_j = (
        jobs["level_w"]
        / snapshot.amplifier_efficiency
        * LN_2
        / jobs["band_hz"]
        * plan.offloaded_bits.sum(axis=1)
    )
    saved_j = np.maximum((device_j - served_j).sum(axis=1), radio_j)
    jobs["saved_j_per_cycle"] = ratio(saved_j, sent_cycles.sum(axis=1))
