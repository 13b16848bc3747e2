"""Random task graphs, and a second solver for them."""

import itertools
from dataclasses import replace

import cvxpy as cp
import networkx as nx
import numpy as np

import hetnet_des as hd
from helpers.build import drawn_snapshot
from hetnet_des.model.task_graphs import TaskGraphs


def graph_snapshot(seed, users=1, tasks=5, placements=("whole",), each=True, time=1.0, **changes):
    """About the paper's load, in tasks of very different sizes. `time` scales the deadlines."""
    drawn = drawn_snapshot(users__count=users, workload__tasks=tasks, seed=seed, **changes)
    rng, shape = np.random.default_rng(seed), (users, tasks)
    bits = drawn.bits * 3 / tasks * rng.uniform(0.1, 1.9, shape)
    density = min(rng.uniform(0.1, 0.7), 3 / tasks)
    graphs = TaskGraphs(
        after=np.tril(rng.random((*shape, tasks)) < density, -1),
        placement=rng.choice(placements, shape),
        result_bits=bits * rng.choice([0, 0.1, 0.5], shape),
    )
    return replace(
        drawn,
        bits=bits,
        deadline_s=drawn.deadline_s * time,
        graphs=graphs,
        cpu_limit_each=np.full(users, each),
        downlink_bps=np.full(drawn.station_count, 1e7),
        receive_w=np.full(users, 0.05),
    )


def all_orders(after):
    return nx.all_topological_sorts(nx.from_numpy_array(after.T, create_using=nx.DiGraph))


def all_choices(snapshot):
    """The first user's placements, each with every order that its stages can tell apart."""
    orders = list(all_orders(snapshot.graphs.after[0]))
    options = [(0,) if own == "device" else (0, 1) for own in snapshot.graphs.placement[0]]
    for sent in itertools.product(*options):
        sequences = {tuple(sorted(order, key=sent.__getitem__)): order for order in orders}
        yield from ((np.array(sent), order) for order in sequences.values())


def enumerated(snapshot):
    """A lone user's evaluation under each of those, at its strongest station."""
    station = snapshot.gain.argmax(axis=1)
    for sent, order in all_choices(snapshot):
        yield hd.evaluate(snapshot, hd.complete_plan(snapshot, station, [sent], [order]))


def convex_optimum(snapshot, plan, user=0, earliest=False, free=()):
    """By cvxpy: the least energy, or time, over the device's clocks and the `free` tasks' shares.

    The plan gives the rate, the order, the servers and their clocks. None if it cannot be on time.
    """
    graphs, station = snapshot.graphs, plan.station[user]
    rate_bps = hd.evaluate(snapshot, plan).rate_bps[user]
    top_hz, free_s, ends, rules = snapshot.cpu_hz[user], [0, 0, 0, 0], {}, []
    energy_j, clocks = 0, []

    def through(stage, arrives, seconds):
        free_s[stage] = cp.maximum(arrives, free_s[stage]) + seconds
        end = cp.Variable()
        rules.append(end >= free_s[stage])
        free_s[stage] = end
        return end

    for task in plan.order_in(snapshot)[user]:
        bits, cycles = snapshot.bits[user, task], snapshot.cycles[user, task]
        share = planned = plan.offloaded_bits[user, task] / bits
        if task in free:
            share = cp.Variable(bounds=[0, 1])
        parts = [cp.Constant(0), *(ends[p] for p in np.flatnonzero(graphs.after[user, task]))]
        ready = cp.max(cp.hstack(parts))
        if planned < 1:
            time, work = cp.Variable(), cp.Variable()  # in seconds, and in seconds at full clock
            cubed = cp.Variable()  # work³ / time², over 0.01 to keep it near 1
            rules += [work == (1 - share) * cycles / top_hz, time >= work]
            rules.append(cp.PowCone3D(cubed, time, work / 0.01 ** (1 / 3), 1 / 3))
            energy_j += snapshot.capacitance[user] * top_hz**3 * 0.01 * cubed
            clocks.append(0 if task in free else (1 - planned) * cycles / top_hz * cp.inv_pos(time))
            parts.append(through(0, ready, time))
        if planned > 0:
            if station and plan.forwarded_bits[user, task] == 0:
                serve_s = cycles / plan.small_cell_hz[user, task]
                serve_j = cycles * snapshot.joules_per_cycle[station]
            else:
                hop_s = bits / snapshot.backhaul_bps[station]
                serve_s = hop_s + cycles / snapshot.server_hz[0]
                serve_j = hop_s * snapshot.backhaul_w[station]
                serve_j += cycles * snapshot.joules_per_cycle[0]
            down_s = graphs.result_bits[user, task] / snapshot.downlink_bps[station]
            radio_j = plan.power_w[user] * bits / rate_bps + snapshot.receive_w[user] * down_s
            energy_j += share * (radio_j + serve_j)
            back = through(2, through(1, ready, share * bits / rate_bps), share * serve_s)
            parts.append(through(3, back, share * down_s) if down_s else back)
        ends[task] = cp.Variable()
        rules += [ends[task] >= part for part in parts]
    time_s = cp.max(cp.hstack(list(ends.values())))
    if clocks and not snapshot.cpu_limit_each[user]:
        rules.append(cp.sum(cp.hstack(clocks)) <= 1)
    rules += [] if earliest else [time_s <= snapshot.deadline_s[user]]
    goal = time_s if earliest else energy_j + snapshot.time_price_w * time_s
    problem = cp.Problem(cp.Minimize(goal), rules)
    problem.solve(cp.CLARABEL)
    return problem.value if problem.status.startswith("optimal") else None
