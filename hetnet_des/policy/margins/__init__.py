"""Planning for `policy.on_time_target`: any policy, given the margins that its own plan needs."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hetnet_des.model.constraints import require_well_formed
from hetnet_des.model.evaluation import predict
from hetnet_des.model.plan import Plan
from hetnet_des.model.snapshot import NO_STATION, Snapshot
from hetnet_des.policy.margins.risks import Risks
from hetnet_des.support.arrays import Floats, Ints

MAX_ROUNDS = 8
HELD_INTERRUPTIONS = 10  # a job with less time left than this many keeps its station
_BELOW_CEILING = 0.85  # no margin assures the top rate itself, so plans count on this share of it
_CLOSE, _WIDEST = 1.6, 1e4  # the most affordable margin is found to 2 dB, from at most 40 dB
_HEADROOM = 0.02  # a new margin is this share above what is needed, and twice as far each round


def with_margins(policy: Callable[[Snapshot], Plan], risks: Risks) -> Callable[[Snapshot], Plan]:
    """The policy chooses the association once, and is then asked again until its margins suffice.

    Margins depend on the plan: on each link's SINR, and on how long its uploads may take.
    """

    def ask(guarded: Snapshot) -> Plan:
        plan = policy(guarded)
        require_well_formed(guarded, plan)
        return plan

    def plan_with_margins(snapshot: Snapshot) -> Plan:
        pinned = _held_stations(snapshot)
        guarded = replace(snapshot, pinned_station=pinned, fade_margin=risks.first_guess(snapshot))
        if risks.are_any:
            guarded = replace(guarded, max_efficiency=_BELOW_CEILING * snapshot.max_efficiency)
        plan = ask(guarded)
        history = plan.convergence
        # The largest margin that each job was seen to afford, and the least that it could not
        afforded, too_much = np.ones(snapshot.user_count), np.full(snapshot.user_count, np.inf)
        for round_number in range(MAX_ROUNDS + 1):
            margin, needed = guarded.fade_margin, risks.needed_margins(guarded, plan)
            guarded = replace(guarded, pinned_station=plan.station)
            is_feasible = predict(guarded, plan).feasible
            is_short = is_feasible & (needed > margin)
            wanted = _next_margins(margin, needed, round_number)
            if snapshot.service == "likely":  # a job takes the most that it can have
                afforded = np.where(is_feasible, margin, np.minimum(afforded, margin))
                too_much = np.where(is_feasible | (margin <= 1), too_much, margin)
                is_last = round_number >= MAX_ROUNDS - 1
                wanted = _affordable(
                    np.where(is_feasible, wanted, margin), afforded, too_much, is_last
                )
            rises = (wanted > margin) & is_short
            if round_number == MAX_ROUNDS or (
                round_number and not (rises | (wanted < margin)).any()
            ):
                break
            guarded = replace(guarded, fade_margin=wanted)
            plan = ask(guarded)
        return replace(plan, convergence=history, meets_target=is_feasible & ~is_short)

    return plan_with_margins


def _held_stations(snapshot: Snapshot) -> Ints:
    serving, interruption_s = snapshot.serving_station, snapshot.interruption_s
    is_pressed = ~snapshot.idle & (snapshot.deadline_s < HELD_INTERRUPTIONS * interruption_s)
    holds = is_pressed & (serving != NO_STATION) & ~snapshot.down[serving]
    return np.where(
        holds & (snapshot.pinned_station == NO_STATION), serving, snapshot.pinned_station
    )


def _next_margins(margin: Floats, needed: Floats, round_number: int) -> Floats:
    """The guess may fall. After that margins only rise, by ever more, so that the rounds end."""
    wanted = needed * (1 + _HEADROOM * 2**round_number)
    changes = needed > (margin if round_number else 0)
    return np.where(changes, wanted, margin)


def _affordable(wanted: Floats, afforded: Floats, too_much: Floats, is_last: bool) -> Floats:
    """Where the wanted margin is too much, halve the gap in dB, and in the end step back."""
    is_found = is_last | (too_much < _CLOSE * afforded)
    between = np.sqrt(afforded * np.minimum(too_much, _WIDEST * afforded))
    return np.where(wanted < too_much, wanted, np.where(is_found, afforded, between))
