"""A scenario's keys in words, for axes and legends."""

_SECTIONS = {
    "users": "device",
    "small_cells": "small-cell",
    "hotspots": "hotspot",
    "outages": "cells'",
    **dict.fromkeys(("workload", "channel", "policy", "mobility"), ""),
}
_WORDS = {"cpu": "CPU speed", "max": "maximum", "k": "K", "count": "number"}
_NAMES = {
    "users.count": "number of users",
    "users.placement": "placement of users",
    "small_cells.count": "number of small cells",
    "hotspots.count": "number of hotspots",
    "period": "association period",
    "periods": "number of periods",
    "area": "side of the area",
    "mobility.model": "mobility model",
    "policy.name": "policy",
    "policy.on_time_target": "on-time target",
    "policy.time_price": "price on time",
    "workload.interval": "time between a user's jobs",
    "workload.size": "task size",
    "workload.tasks": "tasks per job",
    "workload.in_flight": "jobs in flight",
    "macro.cpu_per_user": "macro CPU speed per user",
}


def key_name(key: str) -> str:
    """`small-cell CPU speed` for `small_cells.cpu`."""
    section, *rest = parts = [part.strip() for part in key.split(".")]
    if section == "groups" and len(rest) > 1:
        inner = "users.count" if rest[1:] == ["count"] else ".".join(rest[1:])
        return f"{key_name(inner)} in {rest[0]}"
    words = "_".join([_SECTIONS.get(section, section), *rest] if rest else parts).split("_")
    return _NAMES.get(key) or " ".join(_WORDS.get(word, word) for word in words if word)
