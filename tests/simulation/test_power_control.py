"""A power that is raised in the middle of an upload, on the pencil case's links.

User 0 sends 4 Mbit at 3 mW and 2 Mbit/s. At 0.5 s user 1 starts on another cell at 1 mW, which
doubles what the first cell hears. User 0 doubles its power, and adds 1% of headroom.
"""

import math
from dataclasses import replace

import pytest
from helpers import pencil
from helpers.build import fixed_plan, simulate_quietly

RAISED_W = 2 * 3e-3 * 1.01


@pytest.fixture
def run(tmp_path):
    table = tmp_path / "jobs.csv"
    table.write_text(
        "user,release_s,bits,cycles_per_bit,deadline_s\na,0,4e6,100,9\nb,0.5,1e6,100,9"
    )

    def policy(snapshot):
        plan = fixed_plan([1, 2], [3e-3, 1e-3 * (snapshot.time_s > 0)])(snapshot)
        return replace(plan, holds_sinr=snapshot.time_s == 0)

    settings = {"workload": {"file": str(table)}, "small_cells__count": 2}
    return lambda **more: simulate_quietly(pencil.pencil_scenario(**settings | more), policy)


def test_an_upload_pays_each_power_for_the_time_that_it_had_it(run):
    rest_s = 3e6 / (1e6 * math.log2(1 + 3 * 1.01))
    result = run()
    assert result.tasks["radio_s"][0] == pytest.approx(0.5 + rest_s)
    assert result.jobs["radio_j"][0] == pytest.approx(3e-3 * 0.5 + RAISED_W * rest_s)


def test_a_raised_power_empties_the_battery_sooner(run):
    result = run(users__battery=f"{3e-3 * 0.5 + RAISED_W * 1} J")
    assert result.devices["empty_s"][0] == pytest.approx(0.5 + 1)
