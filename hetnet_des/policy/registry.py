"""Policies: functions from a `Snapshot` to a `Plan`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from hetnet_des.model.plan import Plan
from hetnet_des.model.snapshot import Snapshot
from hetnet_des.policy import baselines
from hetnet_des.policy.juaco.algorithm import juaco
from hetnet_des.policy.juaco.start import strongest_signal
from hetnet_des.scenario.fields import POLICIES
from hetnet_des.scenario.policy import PolicySettings
from hetnet_des.support import plugins
from hetnet_des.support.errors import InputError
from hetnet_des.support.validation import validate

if TYPE_CHECKING:
    from hetnet_des.world.world import World

Policy = Callable[[Snapshot], Plan]


def solve(snapshot: Snapshot, policy: str = "juaco", **options: object) -> Plan:
    """Plan a snapshot with a built-in policy. Raises `InputError` for an unknown name or option.

    The options are the keys of a scenario's `policy` section, such as `start={"power": "10 mW"}`.
    """
    settings = validate(PolicySettings, {"name": policy, **options}, lambda _: "solve")
    if settings.on_time_target:
        raise InputError("solve: on_time_target needs a scenario's statistics. Set it there.")
    return make_policy(settings, seed=1)(snapshot)


def is_built_in(name: str) -> bool:
    return name in POLICIES


def policy_for(world: "World", instead: Policy | str | None = None) -> Policy:
    """The scenario's policy, or another under the scenario's settings, with any margins."""
    settings = world.scenario.policy
    if isinstance(instead, str):
        settings = settings.model_copy(update={"name": instead})
    policy = make_policy(settings, world.scenario.seed, instead if callable(instead) else None)
    if settings.on_time_target is None:
        return policy
    from hetnet_des.policy.margins import with_margins

    return with_margins(policy, world)


def make_policy(settings: PolicySettings, seed: int, own: Policy | None = None) -> Policy:
    """The policy that a scenario's `policy` section names, or one's own, without margins."""
    policy, weight = _named(settings, seed) if own is None else own, settings.network_energy_weight
    if weight == 1:
        return policy
    return lambda snapshot: policy(
        replace(
            snapshot,
            joules_per_cycle=weight * snapshot.joules_per_cycle,
            backhaul_w=weight * snapshot.backhaul_w,
        )
    )


def _named(settings: PolicySettings, seed: int) -> Policy:
    start = settings.start
    match settings.name:
        case "juaco":
            return partial(juaco, start=start)
        case "juaco-plus":
            from hetnet_des.policy.juaco_plus import juaco_plus

            return partial(juaco_plus, start=start)
        case "juaco-printed":
            # Imported here because cvxpy takes a second to load.
            from hetnet_des.policy.juaco_printed.algorithm import juaco_printed

            return partial(juaco_printed, start=start)
        case "fo":
            return baselines.full_offloading
        case "local":
            return baselines.all_local
        case "a3":
            associate = partial(baselines.with_hysteresis, hysteresis_db=settings.hysteresis)
        case "po" if settings.association == "random":
            associate = partial(baselines.random_association, seed=seed)
        case "po":
            associate = partial(strongest_signal)
        case name:
            return plugins.load("policies", name, settings.options)
    return lambda snapshot: baselines.partial_offloading(snapshot, associate(snapshot), start)
