import pandas as pd
import pytest
from helpers.build import drawn_snapshot

from hetnet_des.studies.reproduction.design import FULL, PAPER_START, QUICK, STARTS, Case
from hetnet_des.studies.reproduction.measuring import measure


@pytest.mark.parametrize("design", [FULL, QUICK])
def test_the_designs_have_the_papers_sizes_and_plan_no_case_twice(design):
    cases = design.cases()
    assert len(set(cases)) == len(cases)
    for variant in ("juaco", "juaco-printed"):
        own = [case for case in cases if case.variant == variant]
        assert {case.start for case in own if case.users == 30} == set(STARTS)
        assert {case.tasks for case in own if case.users == 15} == {2, 3, 4, 5}


def test_a_case_gives_the_closed_forms_of_local_and_fo_and_a_bound_below_all():
    snapshot = drawn_snapshot(users__count=4, workload__tasks=2, seed=3)
    plans = pd.DataFrame(measure(Case(4, 2, 3, "juaco", PAPER_START)).plans).set_index("policy")
    cycles = snapshot.cycles.sum(axis=1)
    local_j = (1e-25 * cycles**3 / snapshot.deadline_s**2).sum()
    assert plans.at["local", "energy_j"] == pytest.approx(local_j)
    computing_j = plans.at["fo", "energy_j"] - plans.at["fo", "radio_j"]
    assert computing_j == pytest.approx(1e-9 * cycles.sum())
    assert plans.at["fo", "small_cell_share"] == 0
    assert 0 < plans.at["bound", "energy_j"] <= plans["energy_j"][plans["late_share"] == 0].min()


def test_every_tenth_of_the_cases_has_a_tenth_of_the_slow_work():
    cases = FULL.cases()
    slow_users = [case.users * (case.variant == "juaco-printed") for case in cases]
    tenths = [
        sum(slow_users[n : n + len(cases) // 10]) for n in range(0, len(cases), len(cases) // 10)
    ]
    assert tenths == [sum(slow_users) / 10] * 10
