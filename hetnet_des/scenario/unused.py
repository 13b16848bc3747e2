"""Keys that were changed but that nothing reads, which is usually a forgotten switch."""

from collections.abc import Iterator
from functools import reduce

from hetnet_des.scenario.fields import MAX_USERS, POLICIES
from hetnet_des.scenario.schema import Scenario
from hetnet_des.support.validation import Key

_DEFAULTS = Scenario()

# A key, the switch that it depends on, and the values of the switch with which it is read
_SWITCHES = (
    ("small_cells.cores", "small_cells.scheduling", ("processor_sharing", "fifo")),
    ("channel.line_of_sight", "channel.path_loss", ("tr38901",)),
    ("channel.log_distance", "channel.path_loss", ("log_distance",)),
    ("channel.rician_k", "channel.fading", ("rician",)),
    ("channel.fixed_interference", "channel.interference", ("fixed",)),
)


def unused_keys(scenario: Scenario) -> Iterator[tuple[Key, str]]:
    """Each such key, with the reason."""
    for name, switch, values in _SWITCHES:
        if _is_changed(scenario, name) and _value(scenario, switch) not in values:
            yield tuple(name.split(".")), f"{switch} is not {' or '.join(values)}"
    groups = scenario.populations(MAX_USERS)
    speeds = [g.mobility.speed for g in groups if g.mobility.model not in ("static", "trace")]
    if _is_changed(scenario, "mobility.speed") and scenario.mobility.speed not in speeds:
        reason = "the groups that move have their own" if speeds else "no mobility.model uses it"
        yield ("mobility", "speed"), reason
    if scenario.policy.options and scenario.policy.name in POLICIES:
        yield ("policy", "options"), "they are for a policy of your own"
    if _is_changed(scenario, "hotspots") and all(g.devices.placement == "uniform" for g in groups):
        yield ("hotspots",), "users.placement is not hotspots"
    has_map = scenario.small_cells.file or scenario.users.file or scenario.mobility.file
    if _is_changed(scenario, "area" if has_map else "window"):
        yield (
            (("area",), "the files give the map") if has_map else (("window",), "no file is named")
        )
    if _is_changed(scenario, "outages.mean_downtime") and not scenario.outages.mean_uptime:
        yield ("outages", "mean_downtime"), "outages.mean_uptime is not given"


def _is_changed(scenario: Scenario, name: str) -> bool:
    return _value(scenario, name) != _value(_DEFAULTS, name)


def _value(scenario: Scenario, name: str) -> object:
    return reduce(getattr, name.split("."), scenario)
