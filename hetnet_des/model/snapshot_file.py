"""Snapshots as JSON files."""

import os
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, StrictBool, model_validator

from hetnet_des.model.snapshot import MACRO, NO_STATION, Snapshot
from hetnet_des.scenario.fields import MAX_SMALL_CELLS, MAX_TASKS_PER_JOB, MAX_USERS
from hetnet_des.support.arrays import Ints
from hetnet_des.support.json_text import load_json
from hetnet_des.support.validation import KeyedError, Section, known_format

MAX_FILE_BYTES = 400_000_000  # room for the gains of the largest scenario

_Amount = Annotated[float, Field(strict=True, ge=0, le=1e15)]
_Speed = Annotated[float, Field(strict=True, ge=1, le=1e15)]
_Station = Annotated[int, Field(ge=0)]
_STATION_KEYS = ("pinned_station", "serving_station")


class _Macro(Section):
    bandwidth_hz: _Speed
    cpu_per_user_hz: _Speed
    joules_per_cycle: _Amount
    background_w: _Amount = 0.0


class _SmallCell(Section):
    bandwidth_hz: _Speed
    cpu_hz: _Amount
    joules_per_cycle: _Amount
    backhaul_bps: _Speed
    backhaul_w: _Amount
    background_w: _Amount = 0.0
    down: StrictBool = False


class _Task(Section):
    bits: _Amount
    cycles_per_bit: Annotated[float, Field(strict=True, ge=1e-3, le=1e7)]


class _User(Section):
    max_power_w: _Amount
    cpu_hz: _Speed
    capacitance: Annotated[float, Field(strict=True, ge=1e-35, le=1e-15)]
    deadline_s: _Amount
    gain: list[_Amount]
    tasks: Annotated[list[_Task], Field(max_length=MAX_TASKS_PER_JOB)]
    id: Annotated[int, Field(ge=0, le=MAX_USERS)] | None = None
    fade_margin: Annotated[float, Field(strict=True, gt=0, le=1e16)] = 1.0
    idle: StrictBool = False
    committed_s: _Amount = 0.0
    pinned_station: _Station | None = None
    serving_station: _Station | None = None

    @model_validator(mode="after")
    def _has_tasks_unless_idle(self) -> Self:
        if self.idle == bool(self.tasks):
            raise KeyedError(("tasks",), 'give either at least one task or "idle": true.')
        return self


class _File(Section):
    format: Annotated[int, PlainValidator(known_format)]
    noise_w: Annotated[float, Field(strict=True, ge=1e-25, le=1e15)]
    interference: Literal["cochannel", "fixed", "none"]
    fixed_interference_w: _Amount = 1e-12
    time_s: _Amount = 0.0
    macro: _Macro
    small_cells: Annotated[list[_SmallCell], Field(max_length=MAX_SMALL_CELLS)]
    users: Annotated[list[_User], Field(max_length=MAX_USERS)]

    @model_validator(mode="after")
    def _users_fit_stations(self) -> Self:
        stations = 1 + len(self.small_cells)
        for index, user in enumerate(self.users):
            if len(user.gain) != stations:
                raise KeyedError(
                    ("users", index, "gain"),
                    f"found {len(user.gain)} gains. Give {stations}, the macro's first.",
                )
            for key in _STATION_KEYS:
                if (getattr(user, key) or 0) >= stations:
                    raise KeyedError(("users", index, key), f"use one from 0 to {stations - 1}.")
        return self


def load_snapshot(path: str | os.PathLike[str]) -> Snapshot:
    """Read a snapshot file. Raises `InputError`."""
    return _from_file(load_json(path, _File, MAX_FILE_BYTES))


def snapshot_json(snapshot: Snapshot) -> dict[str, Any]:
    """The content of a snapshot file. Optional keys appear only where they say something."""
    return {
        "format": 1,
        "noise_w": snapshot.noise_w,
        "interference": snapshot.interference,
        "fixed_interference_w": snapshot.fixed_interference_w,
        **({"time_s": snapshot.time_s} if snapshot.time_s else {}),
        "macro": _station_json(snapshot, MACRO),
        "small_cells": [_station_json(snapshot, cell) for cell in range(1, snapshot.station_count)],
        "users": [_user_json(snapshot, user) for user in range(snapshot.user_count)],
    }


def _from_file(file: _File) -> Snapshot:
    macro, cells, users = file.macro, file.small_cells, file.users
    stations: list[_Macro | _SmallCell] = [macro, *cells]
    shape = len(users), max([1, *(len(user.tasks) for user in users)])
    bits, cycles_per_bit = np.zeros(shape), np.ones(shape)
    for index, user in enumerate(users):
        bits[index, : len(user.tasks)] = [task.bits for task in user.tasks]
        cycles_per_bit[index, : len(user.tasks)] = [task.cycles_per_bit for task in user.tasks]
    return Snapshot(
        noise_w=file.noise_w,
        time_s=file.time_s,
        interference=file.interference,
        fixed_interference_w=file.fixed_interference_w,
        bandwidth_hz=np.array([station.bandwidth_hz for station in stations]),
        server_hz=np.array([macro.cpu_per_user_hz, *(cell.cpu_hz for cell in cells)]),
        joules_per_cycle=np.array([station.joules_per_cycle for station in stations]),
        backhaul_bps=np.array([np.inf, *(cell.backhaul_bps for cell in cells)]),
        backhaul_w=np.array([0, *(cell.backhaul_w for cell in cells)]),
        background_w=np.array([station.background_w for station in stations]),
        max_power_w=np.array([user.max_power_w for user in users]),
        cpu_hz=np.array([user.cpu_hz for user in users]),
        capacitance=np.array([user.capacitance for user in users]),
        deadline_s=np.array([user.deadline_s for user in users]),
        gain=np.array([user.gain for user in users]).reshape(-1, len(stations)),
        bits=bits,
        cycles_per_bit=cycles_per_bit,
        task_count=np.array([len(user.tasks) for user in users]),
        committed_s=np.array([user.committed_s for user in users]),
        pinned_station=_stations([user.pinned_station for user in users]),
        serving_station=_stations([user.serving_station for user in users]),
        user_id=np.array([row if user.id is None else user.id for row, user in enumerate(users)]),
        fade_margin=np.array([user.fade_margin for user in users]),
        down=np.array([False, *(cell.down for cell in cells)]),
    )


def _stations(written: list[int | None]) -> Ints:
    return np.array([NO_STATION if station is None else station for station in written])


def _station_json(snapshot: Snapshot, station: int) -> dict[str, float]:
    columns = {
        "bandwidth_hz": snapshot.bandwidth_hz,
        "cpu_per_user_hz" if station == MACRO else "cpu_hz": snapshot.server_hz,
        "joules_per_cycle": snapshot.joules_per_cycle,
    }
    if station != MACRO:
        columns |= {"backhaul_bps": snapshot.backhaul_bps, "backhaul_w": snapshot.backhaul_w}
    if snapshot.background_w[station]:
        columns["background_w"] = snapshot.background_w
    entry = {name: float(column[station]) for name, column in columns.items()}
    return entry | {"down": True} if snapshot.down[station] else entry


def _user_json(snapshot: Snapshot, user: int) -> dict[str, Any]:
    entry = {
        name: getattr(snapshot, name)[user].tolist()
        for name in ("max_power_w", "cpu_hz", "capacitance", "deadline_s", "gain")
    }
    entry["tasks"] = [
        {name: getattr(snapshot, name)[user, task].item() for name in ("bits", "cycles_per_bit")}
        for task in range(snapshot.task_count[user])
    ]
    if snapshot.user_id[user] != user:
        entry["id"] = snapshot.user_id[user].item()
    if snapshot.fade_margin[user] != 1:
        entry["fade_margin"] = snapshot.fade_margin[user].item()
    if snapshot.task_count[user] == 0:
        entry["idle"] = True
    if snapshot.committed_s[user]:
        entry["committed_s"] = snapshot.committed_s[user].item()
    for key in _STATION_KEYS:
        if (station := getattr(snapshot, key)[user].item()) != NO_STATION:
            entry[key] = station
    return entry
