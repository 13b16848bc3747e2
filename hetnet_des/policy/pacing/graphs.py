"""What a device that paces a graph needs to know of its plan."""

import numpy as np

from hetnet_des.model import equations, graph_equations
from hetnet_des.model.pace import GraphProgress, GraphStep
from hetnet_des.model.plan import Plan
from hetnet_des.model.service import Service, arrivals_per_bit
from hetnet_des.model.snapshot import Snapshot
from hetnet_des.policy.pacing.graph_look import NODE, look_over
from hetnet_des.policy.single_user.structs import Structs
from hetnet_des.support.arrays import Bools, Floats, ratio

_FOUND = ("local_bits", "send_bits", "held_bits", "away_bits", "delivered_s")


class GraphJobPacer:
    def __init__(self, job: Structs, nodes: Structs, after: Bools) -> None:
        self._job, self._nodes, self._after = job, nodes, after

    def look_over(self, progress: GraphProgress) -> GraphStep:
        nodes = self._nodes
        for name in _FOUND:
            nodes[name] = getattr(progress, name)
        found = progress.now_s, progress.sinr_per_w, progress.sent_bits, progress.sent_s
        rest = look_over(self._job, nodes, self._after, *found)
        return GraphStep(nodes["local_hz"], (1 - nodes["kept"]) * progress.send_bits, *rest)


def graph_pacers(
    snapshot: Snapshot, plan: Plan, service: Service, jobs: Structs, delay_s: Floats
) -> list[GraphJobPacer]:
    """One for each row of `jobs`. `delay_s` (N, K) is what each task waits in the network."""
    graphs, unlimited = snapshot.task_graphs, np.full(len(jobs), np.inf)
    arriving_bits = plan.offloaded_bits * arrivals_per_bit(snapshot)
    serve_s = equations.remote_time(snapshot, plan, unlimited, service).total - delay_s
    served_j = equations.remote_energy(snapshot, plan, unlimited).total
    local_cycles = equations.local_cycles(snapshot, plan)
    usual_hz = ratio((local_cycles * plan.local_hz).sum(axis=1), local_cycles.sum(axis=1))
    even_hz = np.minimum(ratio(snapshot.cycles.sum(axis=1), snapshot.deadline_s), snapshot.cpu_hz)
    usual_hz = np.where(usual_hz > 0, usual_hz, even_hz / 2 + 1)

    nodes = np.zeros(snapshot.bits.shape, NODE)
    nodes["cycles_per_bit"], nodes["is_whole"] = (
        snapshot.cycles_per_bit,
        graphs.placement != "split",
    )
    nodes["planned_hz"] = np.where(local_cycles > 0, plan.local_hz, usual_hz[:, None])
    nodes["serve_s_per_bit"] = ratio(np.maximum(serve_s, 0) * (arriving_bits > 0), arriving_bits)
    nodes["delay_s"], nodes["served_j_per_bit"] = delay_s, ratio(served_j, arriving_bits)
    result_per_bit = ratio(graphs.result_bits, snapshot.bits + graphs.held_bits)
    nodes["download_s_per_bit"] = result_per_bit * service.downlink_s_per_bit[:, None]
    nodes["download_delay_s"] = snapshot.downlink_latency_s * (result_per_bit > 0)
    away_s = graph_equations.releases(snapshot, service).away_s
    back_s = away_s + graphs.returning_bits * service.downlink_s_per_bit[:, None]
    back_s += (graphs.returning_bits > 0) * snapshot.downlink_latency_s
    nodes["through_s"] = snapshot.time_s + back_s

    pacers = []
    for row, order in enumerate(plan.order_in(snapshot)):
        own = order[order < snapshot.task_count[row]]
        after = np.ascontiguousarray(graphs.after[row][own][:, own])
        pacers.append(GraphJobPacer(jobs[row : row + 1], nodes[row, own], after))
    return pacers
