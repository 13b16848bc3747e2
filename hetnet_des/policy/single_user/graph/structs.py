"""The structured arrays that the graph kernels work on, in place. Every field has eight bytes."""

from typing import NamedTuple

import numpy as np

from hetnet_des.policy.single_user.structs import LINK, Struct, Structs
from hetnet_des.support.arrays import Floats, Ints

# The value of a choice is its cost in joules if it is on time, and else `PER_LATE_S` × its time.
PER_LATE_S = 1e50
LATE = 1e30  # every late value is above this, and every cost below
NO_TIME_S = 1e20  # stands for the time of a choice that never ends


# The fields of a link that a solution at a given rate depends on: all that are given, except those
# that act through the rate or the cell's clocks, on the choice of a power, or on no choice at all.
_FIELDS = list(LINK.names or ())
_APART = ("band_hz", "sinr_per_w", "shared_cell_hz", "interference_price_s", "handover_j")
INPUT_COLUMNS = np.flatnonzero([name not in _APART for name in _FIELDS[: _FIELDS.index("power_w")]])
INPUTS = len(INPUT_COLUMNS)


def mixed_struct(whole: str, real: str, **lengths: int) -> np.dtype[np.void]:
    """With these integers, floats, and rows of floats."""
    fields = [(n, np.int64) for n in whole.split()] + [(n, float) for n in real.split()]
    return np.dtype([*fields, *((name, float, (length,)) for name, length in lengths.items())])


# One task, as the snapshot gives it. The bits that the station holds count only for the servers.
NODE = mixed_struct(
    # `Job.parents[first_parent:end_parent]` are the tasks that it waits for.
    # `by_size` is the number of the task that has this rank, from the largest down.
    "first_parent end_parent by_size is_whole",
    "bits cycles served_bits served_cycles result_bits returning_bits away_s fixed_share",
)

# What is decided for one task. `task` is the one that has this place in the order.
CHOICE = mixed_struct("task at_cell", "share local_hz cell_hz")

# One link's job
STATE = mixed_struct(
    # Given: `is_graph` is 0 for a link that the chain's kernels solve.
    "is_graph count keeps_order "
    # Kept from one call to the next. A job that sends nothing and is on time needs no rate.
    "is_placed is_exact needs_rate",
    # Given: the latest `away_s`, and the downlink's two figures that no station changes
    "is_plain away_s receive_w downlink_latency_s "
    # Given: when earlier jobs leave each stage
    "cpu_free_s uplink_free_s network_free_s downlink_free_s "
    # Kept: the choice's mean delay price θ, and the least rate that it can take
    "delay_price_w least_bps "
    # And what it was solved for: the rate, the small cell's clocks, and the link's `INPUT_COLUMNS`
    "solved_bps solved_hz",
    solved_for=INPUTS,
)

# One task, while a choice is played through
WORK = mixed_struct(
    # The last events that a task's children wait for, as unknowns of the convex program
    "after_cpu after_network after_downlink share_at local_at cell_at",
    # Its time on the CPU is `weight` × the pace, and on the air `air_bits` × seconds a bit.
    "local_cycles weight air_bits cell_hz network_s download_s "
    # Its end, with the sums of `weight` and `air_bits` on the longest path there
    "end_s end_weight end_bits "
    # When HEFT has it on each stage: from infinity to 0 if it does not use that
    "cpu_from_s cpu_to_s uplink_from_s uplink_to_s "
    "network_from_s network_to_s downlink_from_s downlink_to_s "
    # For sorting, and the delay prices of its upload and its small cell's work
    "ready_s tail_s key upload_price_w cell_price_w",
)

# One call of the solver
CALL = mixed_struct(
    "chooses_power keeps_shares cuts",
    # `effort` is what the search may still spend, in tasks played through.
    "effort deadline_s uplink_free_s network_free_s away_more_s cell_budget_hz least_s_per_bit "
    # Of the choice that was laid out last: sums over its tasks
    "local_cycles air_bits served_j device_factor least_pace "
    # And what its latest solution found
    "pace s_per_bit delay_price_w",
)


class Job(NamedTuple):
    """One link's job, with the working space for it. Arrays of tasks are cut to its own."""

    link: Struct
    state: Struct
    call: Struct
    nodes: Structs
    parents: Ints
    choices: Structs
    """The choice that is being tried."""
    best: Structs
    """The best so far."""
    work: Structs
    cuts: Floats
    """(C, 3) Paths that must fit the deadline: their weight, bits and fixed seconds."""
