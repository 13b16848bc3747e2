"""Policies: functions from a `Snapshot` to a `Plan`."""

from collections.abc import Callable

from hetnet_des.inputs.validation import validate
from hetnet_des.model.plan import Plan
from hetnet_des.model.snapshot import Snapshot
from hetnet_des.policy import baselines
from hetnet_des.policy.juaco import juaco
from hetnet_des.policy.start import strongest_signal
from hetnet_des.scenario.schema import PolicySettings, Scenario

Policy = Callable[[Snapshot], Plan]


def solve(snapshot: Snapshot, policy: str = "juaco", **options: object) -> Plan:
    """Plan a snapshot with a built-in policy. Raises `InputError` for an unknown name or option.

    The options are the keys of a scenario's `policy` section, such as `start={"power": "10 mW"}`.
    """
    settings = validate(PolicySettings, {"name": policy, **options}, lambda _: "solve")
    return make_policy(settings, Scenario().seed)(snapshot)


def make_policy(settings: PolicySettings, seed: int) -> Policy:
    """The built-in policy that a scenario's `policy` section describes."""
    start = settings.start
    match settings.name:
        case "juaco":
            return lambda snapshot: juaco(snapshot, start)
        case "juaco-printed":
            # Imported here because cvxpy takes a second to load.
            from hetnet_des.policy.printed.algorithm import juaco_printed

            return lambda snapshot: juaco_printed(snapshot, start)
        case "po" if settings.association == "random":
            return lambda snapshot: baselines.partial_offloading(
                snapshot, baselines.random_association(snapshot, seed), start
            )
        case "po":
            return lambda snapshot: baselines.partial_offloading(
                snapshot, strongest_signal(snapshot), start
            )
        case "fo":
            return baselines.full_offloading
        case "local":
            return baselines.all_local
