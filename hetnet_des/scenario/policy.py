"""The scenario's section on who plans, and how."""

from typing import Literal

from pydantic import StrictBool

from hetnet_des.scenario import fields
from hetnet_des.scenario.fields import key
from hetnet_des.support.validation import Section


class Start(Section):
    """J-UACO's starting point. The defaults are line 1 of Algorithm 3."""

    power: fields.Power | None = key(None, "By default P_max")
    local_cpu: fields.CpuSpeed | None = key(None, "Each task's clock; by default F_i / K")
    small_cell_cpu: fields.CpuSpeed | None = key(None, "Each task's clock; by default F_j / N")
    offloaded: fields.Share = key(1.0, "The share of each task that is sent")
    forwarded: fields.Share = key(0.0, "The share of that which goes on to the macro")


class PolicySettings(Section):
    name: fields.PolicyName = key("juaco", "Who plans")
    options: fields.Options = key({}, "Keyword arguments for a policy of your own")
    on_time_target: fields.Target | None = key(
        None, "Plan with margins, so that each job is on time with this probability"
    )
    service: Literal["likely", "sure"] = key(
        "likely",
        "What plans count on where something is shared: what a job gets with the probability of "
        "`on_time_target`, or of 99%; or the worst case",
    )
    pacing: StrictBool = key(
        False, "Between plans, each device adjusts its power and clock to keep its deadline"
    )
    time_price: fields.Power = key(
        "0 W", "The objective is energy plus this times completion time; deadlines still hold"
    )
    handover_gain: fields.Share = key(
        0.02,
        "For `juaco`, `juaco-plus` and `exhaustive`: the share of a job's energy that a move "
        "must save",
    )
    network_energy_weight: fields.Share = key(
        1.0, "What a joule of servers and backhaul counts for, against one of a battery"
    )
    association: Literal["strongest", "random"] = key("strongest", "For `po`")
    hysteresis: fields.Spread = key("3 dB", "For `a3`: how much stronger a new station must be")
    start: Start = key({}, "J-UACO's starting point")
