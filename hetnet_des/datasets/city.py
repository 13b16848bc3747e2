"""From a scenario's data files to positions in metres on one map."""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import Reading, listed
from hetnet_des.datasets.map.coordinates import DEGREES, is_angular
from hetnet_des.datasets.map.outliers import NEVER_FAR_M, near_sites, near_stretches
from hetnet_des.datasets.map.projection import local_projection, outline
from hetnet_des.datasets.sites import Sites, read_sites
from hetnet_des.datasets.trace import Trace, read_trace
from hetnet_des.scenario.sources import CellSource, MacroSource, PositionSource, TraceSource, Window
from hetnet_des.support.arrays import Floats, frozen
from hetnet_des.support.errors import InputError
from hetnet_des.support.wording import counted

_Layers = dict[str, tuple[str, Floats]]  # by key: the coordinates, and the positions in them


@dataclass(frozen=True)
class Placed:
    """Metres from the map's lower left corner, and seconds from the window's start.

    What no file gives is None.
    """

    size_m: Floats  # (2,): width and height, each at least 1 m
    macro: Floats  # (2,): the middle of the map, unless its position is given
    small_cells: Floats | None = None  # (S, 2)
    cell_names: tuple[str, ...] = ()
    bandwidth_hz: Floats | None = None  # (S,): NaN where the scenario's value applies
    cpu_hz: Floats | None = None  # (S,): likewise
    users: Floats | None = None  # (N, 2)
    user_names: tuple[str, ...] = ()  # of the users or of the trace's nodes
    has_user_ids: bool = False  # whether those names are the file's own
    # For each node, its stretches of presence in order: (K, 3) of time, x and y, with K >= 2 and
    # times rising. Nodes are in order of arrival.
    stretches: tuple[tuple[Floats, ...], ...] | None = field(default=None, repr=False)
    start_s: float | None = None  # time 0 on the trace's own clock
    duration_s: float | None = None  # when the last node leaves
    notes: tuple[str, ...] = ()  # what was assumed or left out; each was also a warning


def place(
    small_cells: CellSource,
    users: PositionSource,
    mobility: TraceSource,
    macro: MacroSource,
    window: Window,
) -> Placed | None:
    """None if no section names a file. Raises `InputError`."""
    if users.file and mobility.file:
        raise InputError("users.file and mobility.file both give the users. Remove one of them.")
    sources = {"small_cells": small_cells, "users": users, "mobility": mobility}
    readings = {key: Reading.of(source, key) for key, source in sources.items() if source.file}
    if not readings:
        return None
    sites = {
        key: _sites(reading, window, merge=small_cells.merge)
        for key, reading in readings.items()
        if key != "mobility"
    }
    layers: _Layers = {key: (s.coordinates, s.positions) for key, s in sites.items()}
    nodes: dict[str, list[Floats]] = {}
    if "mobility" in readings:
        trace = read_trace(readings["mobility"], window)
        nodes = _present_nodes(readings["mobility"], trace, window)
        points = np.concatenate([stretch for parts in nodes.values() for stretch in parts])
        layers["mobility"] = trace.coordinates, points[:, 1:]
    metres, size = _on_one_map(layers | _stated_layers(layers, macro, window), readings)
    notes = tuple(text for reading in readings.values() for text in reading.warnings)
    for text in notes:
        warnings.warn(text, stacklevel=2)
    site = metres["macro.position"][0] if macro.position else size / 2
    placed = Placed(frozen(size), frozen(site), notes=notes)
    if cells := sites.get("small_cells"):
        placed = replace(
            placed,
            small_cells=metres["small_cells"],
            cell_names=tuple(cells.names),
            bandwidth_hz=frozen(cells.bandwidth_hz),
            cpu_hz=frozen(cells.cpu_hz),
        )
    if people := sites.get("users"):
        names = tuple(people.names)
        return replace(placed, users=metres["users"], user_names=names, has_user_ids=people.has_ids)
    if not nodes:
        return placed
    start = float(trace.box[0, 0] if window.start is not None else points[:, 0].min())
    waypoints = frozen(np.column_stack([points[:, 0] - start, metres["mobility"]]))
    ends = np.cumsum([len(stretch) for parts in nodes.values() for stretch in parts])
    pieces = iter(np.split(waypoints, ends[:-1]))
    return replace(
        placed,
        user_names=tuple(nodes),
        has_user_ids=not trace.numbered,
        stretches=tuple(tuple(next(pieces) for _ in parts) for parts in nodes.values()),
        start_s=start,
        duration_s=float(waypoints[:, 0].max()),
    )


def _sites(reading: Reading, window: Window, *, merge: bool | None) -> Sites:
    are_cells = reading.section == "small_cells"
    sites = read_sites(reading, window, resources=are_cells)
    if are_cells and merge is not False:
        merged = sites.merged()
        rows, places = len(sites.names), len(merged.names)
        if merge:
            sites = merged
        elif places < rows:
            reading.warn(
                f"its {rows:,} cells stand at only {counted(places, 'position')}. Set "
                "small_cells.merge to true for one cell at each, or to false to keep them all."
            )
    return sites if window.x or window.longitude else near_sites(reading, sites)


def _present_nodes(reading: Reading, trace: Trace, window: Window) -> dict[str, list[Floats]]:
    """The nodes that spend time in the window, in order of arrival."""
    nodes = trace.nodes
    if not (window.x or window.longitude):
        nodes = near_stretches(reading, nodes, trace.coordinates)
    glimpsed = [name for name, parts in nodes.items() if parts and max(map(len, parts)) == 1]
    if glimpsed and not np.isfinite(trace.box).any():
        names = listed(glimpsed, len(glimpsed))
        reading.warn(f"left out {counted(len(glimpsed), 'node')} with only lone points: {names}.")
    return trace.within_window(reading, nodes)


def _stated_layers(files: _Layers, macro: MacroSource, window: Window) -> _Layers:
    """The macro and the window. Their x and y are in the coordinates of the files."""
    systems = {system for system, _ in files.values()}

    def metric(key: str) -> str:
        if len(systems) > 1 or is_angular(next(iter(systems))):
            raise InputError(
                f"{key}: x and y need files that are all in the same metres. "
                "Give longitude and latitude instead."
            )
        return next(iter(systems))

    layers: _Layers = {}
    if (at := macro.position) and at.x is not None:
        layers["macro.position"] = metric("macro.position"), np.array([[at.x, at.y]])
    elif at:
        layers["macro.position"] = DEGREES, np.array([[at.longitude, at.latitude]])
    if window.x and window.y:
        layers["window"] = metric("window"), outline(*zip(window.x, window.y, strict=True))
    elif window.longitude and window.latitude:
        layers["window"] = DEGREES, outline(*zip(window.longitude, window.latitude, strict=True))
    return layers


def _on_one_map(layers: _Layers, readings: dict[str, Reading]) -> tuple[dict[str, Floats], Floats]:
    """Each layer in metres from the lower left corner, and the size of the map."""
    labels = {key: str(readings[key].path) if key in readings else key for key in layers}
    project = local_projection([(labels[key], *layer) for key, layer in layers.items()])
    metres = {key: project(positions, system) for key, (system, positions) in layers.items()}
    lows = np.array([positions.min(axis=0) for positions in metres.values()])
    highs = np.array([positions.max(axis=0) for positions in metres.values()])
    names = " and ".join(labels.values())
    if (
        not np.isfinite([lows, highs]).all()
        or np.ptp([*lows, *highs], axis=0).max() > limits.MAX_MAP_M
    ):
        raise InputError(
            f"{names}: the map would be wider than the limit of {limits.MAX_MAP_M / 1e3:g} km. "
            "Choose one city with a window, and check that longitude and latitude are not swapped."
        )
    apart = float(np.max(lows.max(axis=0) - highs.min(axis=0)))
    if apart > NEVER_FAR_M:
        next(iter(readings.values())).warn(f"{names} lie {apart / 1e3:.3g} km apart.")
    origin = lows.min(axis=0)
    size = np.maximum(highs.max(axis=0) - origin, 1.0)
    return {key: frozen(positions - origin) for key, positions in metres.items()}, size
