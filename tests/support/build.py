"""Small scenarios and snapshots."""

import csv
import os
from pathlib import Path

import pytest

import hetnet_des as hd
from hetnet_des.simulation.survey import first_snapshot
from hetnet_des.world.world import World


def scenario(base="paper", /, **changes):
    """Two underscores stand for a dot: `scenario(users__count=5)`."""
    return hd.load_scenario(base, {key.replace("__", "."): v for key, v in changes.items()})


def drawn_snapshot(base="paper", /, **changes):
    return first_snapshot(World(scenario(base, **changes)))


def outside_folder(variable):
    """A folder of outside data. Without it the test is skipped."""
    if not os.environ.get(variable):
        pytest.skip(f"{variable} does not name a folder")
    return Path(os.environ[variable])


def reference_cases():
    """Snapshots with figures from another implementation, by name."""
    folder = outside_folder("HETNET_DES_CASES")
    with (folder / "known.csv").open() as file:
        rows = {row.pop("case"): row for row in csv.DictReader(file)}
    return {
        name: (hd.load_snapshot(folder / f"{name}.json"), {k: float(v) for k, v in row.items()})
        for name, row in rows.items()
    }
