"""Each user's least cost at each station and load, as interference makes its radio dearer.

Interference, and a toll for causing it, both multiply the radio's energy by a weight. The least
cost is concave in that weight, so a line between two tabulated weights lies below it. Entries are
computed when they are first asked for.
"""

import math
from typing import NamedTuple

import numpy as np

from hetnet_des.model import equations
from hetnet_des.model.constraints import TOLERANCE
from hetnet_des.model.snapshot import MACRO, Snapshot
from hetnet_des.policy.lower_bound.cpu_dual import least_energy_within_cpu_j
from hetnet_des.policy.lower_bound.user_dual import CASE, WORK, least_energy_j
from hetnet_des.policy.single_user.structs import Structs
from hetnet_des.support.arrays import Floats, Ints, ratio
from hetnet_des.support.compiled import compiled

QUERY = np.dtype(
    [
        # Given
        ("station", np.int64),
        ("load", np.int64),
        ("weight", np.float64),  # at least 1
        ("most_radio_j", np.float64),  # what (14e) allows `radio_j` to be
        ("tighten_below_j", np.float64),  # only a cost below this is tightened with (14c)
        # Found
        ("cost_j", np.float64),
        ("radio_j", np.float64),  # before it is weighted
    ]
)
_ENTRY = np.dtype([("key", np.int64), ("cost_j", np.float64), ("overruns_cpu", np.int64)])
_STATION = np.dtype([("top_level", np.int64), ("shared_by", np.float64)])

SPENT, ALLOWED = range(2)  # the entries of `Table.effort`

_LEVELS_PER_OCTAVE, _LEVELS = 3, 81
_WEIGHTS = 2 ** (np.arange(_LEVELS + 1) / _LEVELS_PER_OCTAVE)
_MAX_ENTRIES = 2**21 - 9  # a prime; an entry that is overwritten is computed again
_SOLVE_EFFORT, _ROUTE_EFFORT = 100, 25  # for one task, in look-ups


class Table(NamedTuple):
    """N users with K tasks each, at S stations."""

    cases: Structs
    """(N, S) Each pair with the station's whole band, at weight 1."""
    tasks: Structs
    """(N, K)"""
    stations: Structs
    """(S,)"""
    entries: Structs
    effort: Ints
    """(2,) The work done and the work allowed, in look-ups: a budget that needs no clock."""


def tabulate(snapshot: Snapshot, *, interference: bool = True, estimate: bool = False) -> Table:
    """An empty table. Where there is no `interference`, weights count as 1 and `radio_j` is 0.

    An `estimate` is not a bound: a small cell's tasks share its CPU equally. It has every weight.
    """
    slack = 1 + TOLERANCE
    sinr_per_w = snapshot.gain / snapshot.fade_margin[:, None] / equations.noise_floor_w(snapshot)
    cases = np.zeros(snapshot.gain.shape, CASE)
    for name in ("deadline_s", "cpu_hz"):
        cases[name] = getattr(snapshot, name)[:, None] * slack
    for name in ("committed_s", "capacitance"):
        cases[name] = getattr(snapshot, name)[:, None]
    cases["bits_per_nat_s"] = snapshot.bandwidth_hz / np.log(2)
    cases["top_nats"] = np.log1p(snapshot.max_power_w[:, None] * slack * sinr_per_w)
    cases["w_per_snr"] = ratio(1, sinr_per_w)
    cases["cell_s_per_cycle"] = ratio(1, snapshot.server_hz * slack)
    cases["cell_j_per_cycle"] = snapshot.joules_per_cycle
    cases["macro_s_per_cycle"] = ratio(1, snapshot.server_hz[MACRO])
    cases["macro_j_per_cycle"] = snapshot.joules_per_cycle[MACRO]
    cases["backhaul_s_per_bit"] = 1 / snapshot.backhaul_bps
    cases["backhaul_j_per_bit"] = snapshot.backhaul_w / snapshot.backhaul_bps
    cases["cell_s_per_cycle"][:, MACRO] = np.inf
    for server in ("cell", "macro"):  # one that never ends is not cheap either
        cases[f"{server}_j_per_cycle"][cases[f"{server}_s_per_cycle"] == np.inf] = np.inf
    cases["ceiling_j"] = most_energy_j(snapshot)[:, None]

    tasks = np.zeros(snapshot.bits.shape, WORK)
    tasks["cycles"] = snapshot.cycles
    tasks["bits_per_cycle"] = ratio(snapshot.cycles > 0, snapshot.cycles_per_bit)
    stations = np.zeros(snapshot.station_count, _STATION)
    if estimate:
        stations["top_level"] = _LEVELS - 1
        stations["shared_by"] = snapshot.task_count.mean()
    elif interference and interferes(snapshot):
        stations["top_level"][1:] = _LEVELS - 1
    size = min(cases.size * snapshot.user_count * _LEVELS + 1, _MAX_ENTRIES)
    return Table(cases, tasks, stations, np.zeros(size, _ENTRY), np.zeros(2, np.int64))


def interferes(snapshot: Snapshot) -> bool:
    """Whether one user's power can disturb another."""
    return snapshot.interference == "cochannel" and snapshot.station_count > 2


def most_energy_j(snapshot: Snapshot) -> Floats:
    """(N,) More than any plan spends on a user that is on time."""
    cycle_j = snapshot.capacitance * snapshot.cpu_hz**2 + snapshot.joules_per_cycle.max()
    watts = snapshot.max_power_w + snapshot.backhaul_w.max()
    return np.asarray(1.001 * (snapshot.cycles.sum(axis=1) * cycle_j + watts * snapshot.deadline_s))


@compiled
def look_up(table: Table, queries: Structs, users: Ints) -> None:
    """Answer these users' `queries` (N,)."""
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
    """An entry's cost, and whether (14c) could still raise it."""
    query, tasks = queries[user], table.tasks[user]
    case = table.cases[user, query.station]
    given = case.bits_per_nat_s, case.w_per_snr, case.ceiling_j, case.cell_s_per_cycle
    case.bits_per_nat_s /= query.load
    case.w_per_snr *= _WEIGHTS[level]
    case.ceiling_j *= _WEIGHTS[level]
    case.cell_s_per_cycle *= max(1.0, table.stations[query.station].shared_by * query.load)

    cost_j = least_energy_j(case, tasks)
    table.effort[SPENT] += _SOLVE_EFFORT * len(tasks)
    overruns = case.clocks_hz > case.cpu_hz
    if overruns and cost_j < query.tighten_below_j:
        within_j, priced = least_energy_within_cpu_j(case, tasks)
        table.effort[SPENT] += _ROUTE_EFFORT * priced
        cost_j, overruns = max(cost_j, within_j), False
    case.bits_per_nat_s, case.w_per_snr, case.ceiling_j, case.cell_s_per_cycle = given
    return cost_j, overruns
