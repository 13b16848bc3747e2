import math

import numpy as np
import pandas as pd
import pytest

from hetnet_des.studies.reproduction.claims import judge
from hetnet_des.studies.reproduction.design import PAPER_START, SERIES
from hetnet_des.studies.reproduction.evidence import mean_in_range, rounds_to_settle, verdict

# A world in which the paper is right: each policy's joules for a task, and the radio's part.
AS_CLAIMED = dict.fromkeys(SERIES, (1, 0.1)) | {"po": (2, 1), "po-random": (3, 2), "fo": (5, 4)}
BEATS_FO = "J-UACO is significantly better than FO"


def loop(energies, at_limit=False, late=0):
    rounds = range(len(energies))
    return pd.DataFrame(
        {"round": rounds, "energy_j": energies, "late_share": late, "at_limit": at_limit}
    )


def verdicts(costs=AS_CLAIMED, change=lambda row: {}, energies=(9, 2, 1, 1), draws=4):
    def rows(points):
        made = [
            {"users": n, "tasks": k, "seed": seed, "policy": name, "late_share": 0.0}
            | {"energy_j": n * k * seed * whole, "radio_j": n * k * seed * radio}
            | {"small_cell_share": 0.5}
            for n, k in points
            for seed in range(1, draws + 1)
            for name, (whole, radio) in costs.items()
        ]
        return pd.DataFrame([row | change(row) for row in made])

    rounds = pd.concat(
        loop(energies).assign(policy=policy, loop=kind, seed=1, start=PAPER_START)
        for policy in ("juaco", "juaco-printed")
        for kind in ("inner", "outer")
    )
    claims = judge(rounds, rows([(10, 3), (20, 3)]), rows([(15, 2), (15, 3)]))
    return claims[claims["policy"] == "juaco"].set_index(["figure", "claim"])["verdict"]


def test_every_claim_holds_on_data_that_is_as_the_paper_says():
    assert set(verdicts()) == {"holds"}


def test_no_claim_holds_on_data_that_is_the_opposite():
    costs = AS_CLAIMED | {"po": (0.8, 0), "po-random": (0.8, 0), "fo": (0.5, 0)}

    def falling(row):
        energy_j = row["energy_j"] / (row["users"] * row["tasks"]) ** 2
        return {"energy_j": energy_j, "small_cell_share": 0}

    assert set(verdicts(costs, falling, energies=range(20, 0, -1))) == {"does not hold"}


def test_a_saving_does_not_count_where_more_users_are_late():
    def late_under_load(row):
        return {"late_share": 0.1 * (row["policy"] == "juaco" and row["users"] == 20)}

    assert verdicts(change=late_under_load)[4, BEATS_FO] == "holds in part"


def test_one_draw_decides_no_comparison():
    assert set(verdicts(draws=1).drop(3)) == {"undecided"}


@pytest.mark.parametrize(("above", "expected"), [(-0.49, True), (-0.48, None), (4.49, False)])
def test_a_mean_is_compared_by_its_t_interval(above, expected):
    # 2 ± 4.303 / √3, from the table of Student's t with two degrees of freedom
    assert mean_in_range(pd.DataFrame({"x": [1, 2, 3, np.nan]}), above) == [expected]


def test_an_open_point_keeps_a_claim_from_holding():
    assert verdict([True, None]) == "undecided"
    assert verdict([False, None]) == "does not hold"


def test_a_loop_has_settled_only_once_energy_and_lateness_stay():
    assert rounds_to_settle(loop([9, 1, 2, 1.005, 1])) == 3
    assert rounds_to_settle(loop([9, 1, 1, 1], late=[0, 0, 0.5, 0.5])) == 2
    assert rounds_to_settle(loop([9, 1, 2, 1], at_limit=True)) == math.inf
