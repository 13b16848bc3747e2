import json
from dataclasses import fields, replace

import numpy as np
import pytest
from helpers.build import drawn_snapshot

import hetnet_des as hd
from hetnet_des.model.contention import Contention
from hetnet_des.model.load import LOAD_TABLES, Load
from hetnet_des.model.snapshot_file import snapshot_json


@pytest.fixture
def snapshot():
    return drawn_snapshot(users__count=3, small_cells__count=2)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_every_field_survives_a_round_trip(snapshot, tmp_path, encoding):
    has_task = np.arange(3) < np.array([[3], [0], [2]])
    busy = replace(
        snapshot,
        task_count=has_task.sum(axis=1),
        bits=snapshot.bits * has_task,
        cycles_per_bit=np.where(has_task, snapshot.cycles_per_bit, 1),
        committed_s=[0.1, 0, 0],
        pinned_station=[-1, 0, 1],
        serving_station=[2, -1, 1],
        background_w=[0, 1e-13, 0],
        fade_margin=[1, 2.5, 1],
        time_s=3.0,
        user_id=[0, 5, 9],
        down=[False, False, True],
        velocity_mps=[[1, -2], [0, 0], [0, 3]],
        known_fading=np.arange(9.0).reshape(3, 3),
        interruption_s=0.05,
        silent_s=[0.01, 0, 0],
        latency_s=[0, 0.002, 0],
        committed_station=[1, -1, -1],
        committed_parts_s=[[0.05, 0.03, 0.02], [0, 0, 0], [0, 0, 0]],
        waiting_cycles=[[1e8, 2e8], [0, 0], [3e8, 0]],
        waiting_deadline_s=[[0, 5], [0, 0], [6, 0]],
        nominal_s=[7, 0, 0],
        time_price_w=0.1,
        noise_w_per_hz=1e-20,
        rate_factor=0.4,
        max_efficiency=2.0,
        amplifier_efficiency=[1, 0.3, 1],
        radio_w=[1.2, 0, 0],
        battery_j=[0, np.inf, 5],
        handover_j=[0, 0, 0.01],
        service="likely",
        service_probability=0.9,
        is_periodic=[True, False, True],
        comes_again=[True, False, False],
        drops_late=[False, True, False],
        load=Load(
            shares_bands=True,
            window_s=0.5,
            other_users=np.array([0, 4, 1]),
            interference_w=np.array([0, 1e-13, 0]),
            **{name: np.eye(4, 3) * size for size, name in enumerate(LOAD_TABLES)},
        ),
        contention=Contention(
            macro_hz=2e9,
            scheduling="fifo",
            cores=2,
            link_to=np.array([0, 2, 0]),
            all_jobs_known=False,
            other_users=np.array([0, 4, 1]),
            queued_cycles=np.array([0, 1e8, 0]),
            fully_booked=np.array([False, True, False]),
        ),
    )
    path = tmp_path / "snapshot.json"
    path.write_text(json.dumps(snapshot_json(busy), indent=1), encoding, newline="\r\n")
    loaded = hd.load_snapshot(path)
    parts = (busy.contention, loaded.contention), (busy.load, loaded.load)
    for ours, theirs in ((busy, loaded), *parts):
        for name in {field.name for field in fields(ours)} - {"contention", "load"}:
            assert np.array_equal(getattr(theirs, name), getattr(ours, name)), name


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"noise_w"', '"noise"', "noise: unknown key. Did you mean 'noise_w'"),
        ('"format": 1', '"format": 2', "reads format 1"),
        ('"cpu_hz": 1000000000.0', '"cpu_hz": NaN', r"users\[0\].cpu_hz: .*finite"),
        ('"max_power_w": 0.1', '"max_power_w": -1', r"users\[0\].max_power_w"),
        ('"max_power_w": 0.1', '"max_power_w": "0.1"', r"users\[0\].max_power_w"),
        ('"gain": [', '"gain": [1e-9,', r"users\[0\].gain: found 4 gains. Give 3"),
        ('"capacitance"', '"cpu_hz": 1, "capacitance"', r"users\[0\].cpu_hz: duplicate key"),
        ('"macro"', '"contention": {"link_to": [0, 2, 1]}, "macro"', "leads to no macro"),
        ('"macro"', '"contention": {"other_users": [0]}, "macro"', "found 1 entries. Give 3"),
        ('"cochannel",', '"cochannel",,', "not valid JSON"),
    ],
)
def test_a_malformed_snapshot_is_refused_with_its_line(snapshot, tmp_path, old, new, message):
    text = json.dumps(snapshot_json(snapshot), indent=1)
    path = tmp_path / "bad.json"
    path.write_text(text.replace(old, new, 1))
    line = text[: text.index(old)].count("\n") + 1
    with pytest.raises(hd.InputError, match=rf"bad.json:{line}: .*{message}"):
        hd.load_snapshot(path)


def test_a_snapshot_cannot_be_changed(snapshot):
    with pytest.raises(ValueError, match="read-only"):
        snapshot.gain[0, 0] = 1
