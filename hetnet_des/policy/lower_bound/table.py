"""Each user's least cost at each station and load, as interference makes its radio dearer.

Let x be the amplifier's energy that a user's rates would need at its station's noise floor. The
interference that it hears, and the price of that which it causes, multiply x by a weight a ≥ 1.
The table holds lower bounds on

    C(n, a) = the least of a x + all the user's other energy, on time, at a load of n.

C is concave in a, so a line between two tabulated weights lies below it, and its slope is x.
Entries are computed when they are first asked for.
"""

import math
from typing import NamedTuple

import numpy as np

from hetnet_des.model import equations
from hetnet_des.model.constraints import TOLERANCE
from hetnet_des.model.link import drawn_w, nats_at, rate_at
from hetnet_des.model.snapshot import MACRO, Snapshot
from hetnet_des.policy.lower_bound.cpu_dual import least_energy_within_cpu_j
from hetnet_des.policy.lower_bound.user_dual import BOUND_TASK, PAIR, least_energy_j
from hetnet_des.policy.single_user.structs import Structs
from hetnet_des.support.arrays import Floats, Ints, ratio
from hetnet_des.support.compiled import compiled

QUERY = np.dtype(
    [
        # Given
        ("station", np.int64),
        ("load", np.int64),  # n
        ("weight", np.float64),  # a; raised where (14e) binds
        ("most_radio_j", np.float64),  # what (14e) allows `radio_j` to be
        ("tighten_below_j", np.float64),  # only a cost below this is tightened with (14c)
        # Found
        ("cost_j", np.float64),  # C; infinite if the deadline is out of reach
        ("radio_j", np.float64),  # x
    ]
)
_ENTRY = np.dtype([("key", np.int64), ("cost_j", np.float64), ("overruns_cpu", np.int64)])
_STATION = np.dtype(
    [
        ("top_level", np.int64),  # the last weight that is tabulated; 0 without interference
        ("shared_by", np.float64),  # tasks for each user that share its CPU; 0 in a bound
    ]
)

SPENT, ALLOWED = range(2)  # the entries of `Table.effort`

_LEVELS_PER_OCTAVE, _LEVELS = 3, 81  # weights are 1 dB apart, from 0 to 80 dB
_WEIGHTS = 2 ** (np.arange(_LEVELS + 1) / _LEVELS_PER_OCTAVE)
_MAX_ENTRIES = 2**21 - 9  # a prime; an entry that is overwritten is computed again
_SOLVE_EFFORT = 100  # in look-ups, for one task in `user_dual`
_ROUTE_EFFORT = 25  # the same for each time that `cpu_dual` prices a task
_CEILING_MARGIN = 1.001  # far more than the slack that the constraints allow for rounding


class Table(NamedTuple):
    """N users with K tasks each, at S stations."""

    pairs: Structs
    """(N, S) Each pair with the station's whole band, at weight 1."""
    tasks: Structs
    """(N, K)"""
    stations: Structs
    """(S,)"""
    entries: Structs
    """A hash table by load, station, user and level. A key of 0 marks an empty entry."""
    effort: Ints
    """(2,) The work done and the work allowed, in look-ups: the same on every machine."""


def tabulate(snapshot: Snapshot, *, interference: bool = True, estimate: bool = False) -> Table:
    """An empty table. Where there is no `interference`, weights count as 1 and `radio_j` is 0.

    An `estimate` is not a bound: a small cell's tasks share its CPU equally. It has every weight.
    """
    slack = 1 + TOLERANCE
    sinr_per_w = snapshot.gain / snapshot.fade_margin[:, None] / equations.noise_floor_w(snapshot)
    pairs = np.zeros(snapshot.gain.shape, PAIR)
    for name in ("deadline_s", "cpu_hz"):
        pairs[name] = getattr(snapshot, name)[:, None] * slack
    # Clocks that are each within F add up to no more than K times that.
    pairs["cpu_hz"] *= np.where(snapshot.cpu_limit_each, snapshot.bits.shape[1], 1)[:, None]
    for name in ("committed_s", "capacitance", "radio_w"):
        pairs[name] = getattr(snapshot, name)[:, None]
    pairs["bits_per_nat_s"] = rate_at(snapshot.rate_factor * snapshot.bandwidth_hz, 1.0)
    pairs["top_snr"] = snapshot.max_power_w[:, None] * slack * sinr_per_w
    pairs["most_nats"], pairs["concentrates"] = snapshot.most_nats, snapshot.noise_w_per_hz > 0
    pairs["w_per_snr"] = ratio(1, sinr_per_w * snapshot.amplifier_efficiency[:, None])
    pairs["cell_s_per_cycle"] = ratio(1, snapshot.server_hz * slack)
    pairs["cell_j_per_cycle"] = snapshot.joules_per_cycle
    pairs["macro_s_per_cycle"] = ratio(1, snapshot.server_hz[MACRO])
    pairs["macro_j_per_cycle"] = snapshot.joules_per_cycle[MACRO]
    pairs["backhaul_s_per_bit"] = 1 / snapshot.backhaul_bps
    pairs["backhaul_j_per_bit"] = snapshot.backhaul_w / snapshot.backhaul_bps
    pairs["cell_s_per_cycle"][:, MACRO] = np.inf
    for server in ("cell", "macro"):  # one that never ends is not cheap either
        pairs[f"{server}_j_per_cycle"][pairs[f"{server}_s_per_cycle"] == np.inf] = np.inf
    pairs["ceiling_j"] = most_energy_j(snapshot)[:, None]

    tasks = np.zeros(snapshot.bits.shape, BOUND_TASK)
    tasks["cycles"] = snapshot.cycles
    tasks["bits_per_cycle"] = ratio(snapshot.cycles > 0, snapshot.cycles_per_bit)
    stations = np.zeros(snapshot.station_count, _STATION)
    if estimate:
        stations["top_level"] = _LEVELS - 1
        stations["shared_by"] = snapshot.task_count.mean()
    elif interference and interferes(snapshot):
        stations["top_level"][1:] = _LEVELS - 1
    size = min(pairs.size * snapshot.user_count * _LEVELS + 1, _MAX_ENTRIES)
    return Table(
        pairs=pairs,
        tasks=tasks,
        stations=stations,
        entries=np.zeros(size, _ENTRY),
        effort=np.zeros(2, np.int64),
    )


def interferes(snapshot: Snapshot) -> bool:
    """Whether one user's power can disturb another."""
    return snapshot.interference == "cochannel" and snapshot.station_count > 2


def most_energy_j(snapshot: Snapshot) -> Floats:
    """(N,) More than any plan spends on a user that is on time.

    It is cycles × (ςF_i² + the dearest e_j) + (the radio's most + the highest δ) × T_max.
    """
    cycle_j = snapshot.capacitance * snapshot.cpu_hz**2 + snapshot.joules_per_cycle.max()
    watts = drawn_w(snapshot.max_power_w, snapshot.amplifier_efficiency, snapshot.radio_w)
    watts += snapshot.backhaul_w.max()
    most_j = snapshot.cycles.sum(axis=1) * cycle_j + watts * snapshot.deadline_s
    return np.asarray(_CEILING_MARGIN * most_j)


@compiled
def look_up(table: Table, queries: Structs, users: Ints) -> None:
    """Answer these users' `queries` (N,), by interpolating C between the two weights around a.

    (14e) limits x to X = `most_radio_j`. So C(n, b) − (b − a) X is a bound too for every b ≥ a,
    and higher weights are tried for as long as the slope is above X.
    """
    entries, stations, user_count = table.entries, table.stations, len(table.tasks)
    looked_up = 0
    for user in users:
        query = queries[user]
        top, weight = stations[query.station].top_level, query.weight
        first = min(int(_LEVELS_PER_OCTAVE * math.log2(weight)), top) if top else 0
        row = (((query.load - 1) * len(stations) + query.station) * user_count + user) * _LEVELS + 1
        query.cost_j = query.radio_j = last_j = 0.0
        for level in range(first, top + 1):
            key = row + level
            entry = entries[key if key < _MAX_ENTRIES else key % _MAX_ENTRIES]
            if entry.key != key or (entry.overruns_cpu and entry.cost_j < query.tighten_below_j):
                entry.key = key
                entry.cost_j, entry.overruns_cpu = _compute(table, queries, user, level)
            looked_up += 1
            if entry.cost_j == math.inf:  # whether a deadline can be met does not depend on weight
                query.cost_j, query.radio_j = math.inf, 0.0
                break
            if level == first:
                query.cost_j = last_j = entry.cost_j
                continue
            slope_j = (entry.cost_j - last_j) / (_WEIGHTS[level] - _WEIGHTS[level - 1])
            query.radio_j = min(max(slope_j, 0.0), query.most_radio_j)
            if level == first + 1:
                query.cost_j += slope_j * (weight - _WEIGHTS[first])
            if slope_j <= query.most_radio_j:
                break
            # The power is over its limit. A higher weight is then a price on that limit.
            query.weight, last_j = _WEIGHTS[level], entry.cost_j
            query.cost_j = max(query.cost_j, last_j - (query.weight - weight) * query.most_radio_j)
    table.effort[SPENT] += looked_up


@compiled
def _compute(table: Table, queries: Structs, user: int, level: int) -> tuple[float, bool]:
    """An entry's cost, and whether (14c) could still raise it.

    The pair is scaled to the query's load and the level's weight in place, and then put back.
    """
    query, tasks = queries[user], table.tasks[user]
    pair = table.pairs[user, query.station]
    given = pair.bits_per_nat_s, pair.w_per_snr, pair.ceiling_j, pair.cell_s_per_cycle
    pair.bits_per_nat_s /= query.load
    concentration = query.load if pair.concentrates else 1
    pair.top_nats = nats_at(pair.top_snr * concentration, pair.most_nats)
    pair.w_per_snr *= _WEIGHTS[level] / concentration
    pair.ceiling_j *= _WEIGHTS[level]
    pair.cell_s_per_cycle *= max(1.0, table.stations[query.station].shared_by * query.load)

    cost_j = least_energy_j(pair, tasks)
    table.effort[SPENT] += _SOLVE_EFFORT * len(tasks)
    overruns = pair.clocks_hz > pair.cpu_hz
    if overruns and cost_j < query.tighten_below_j:
        within_j, priced = least_energy_within_cpu_j(pair, tasks)
        table.effort[SPENT] += _ROUTE_EFFORT * priced
        cost_j, overruns = max(cost_j, within_j), False
    pair.bits_per_nat_s, pair.w_per_snr, pair.ceiling_j, pair.cell_s_per_cycle = given
    return cost_j, overruns
