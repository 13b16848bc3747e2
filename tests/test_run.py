import pandas as pd
import pytest
from helpers.build import scenario

import hetnet_des as hd


@pytest.mark.parametrize("name", ["paper", "hotspot"])
def test_stepping_gives_the_tables_of_a_whole_run_and_each_job_once(name):
    settings = scenario(name, periods=6, users__count=8)
    simulation, ended = hd.Simulation(settings), []
    while not simulation.done:
        ended.append(simulation.step(hd.solve(simulation.snapshot)))
    whole = hd.simulate(settings)
    assert len(ended) == 6
    assert simulation.result().tasks.equals(whole.tasks)
    assert pd.concat(ended).sort_values("job").to_csv(index=False) == whole.jobs.to_csv(index=False)


def test_a_refused_plan_leaves_the_run_where_it_stood():
    simulation = hd.Simulation(scenario(periods=1, users__count=2))
    with pytest.raises(hd.PlanError):
        simulation.step("plan")
    with pytest.raises(RuntimeError, match="not over"):
        simulation.result()
    assert len(simulation.step()) == 2
    with pytest.raises(RuntimeError, match="is over"):
        simulation.step()


def test_a_run_whose_policy_has_failed_never_passes_for_complete():
    def failing(snapshot):
        raise ZeroDivisionError

    simulation = hd.Simulation(scenario(users__count=2, workload__interval="4 s"), policy=failing)
    plan = hd.solve(simulation.snapshot)
    with pytest.raises(ZeroDivisionError):
        simulation.step(plan)
    with pytest.raises(RuntimeError, match="has failed"):
        simulation.step(plan)


def test_a_policy_that_runs_out_of_plans_does_not_end_the_run_early():
    names = iter(["local"])
    with pytest.raises(StopIteration):
        hd.simulate(scenario(periods=3, users__count=2), policy=lambda s: hd.solve(s, next(names)))
