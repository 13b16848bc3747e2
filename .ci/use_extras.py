"""Run a study on a local Dask cluster, and one step of each learning environment."""

import sys

import gymnasium
from distributed import LocalCluster

import hetnet_des as hd

with LocalCluster(
    n_workers=1,
    threads_per_worker=1,
    processes=False,
    protocol="tcp",
    host="127.0.0.1",
    dashboard_address="127.0.0.1:0",
) as cluster:
    result = hd.sweep(sys.argv[1], scheduler=cluster.scheduler_address)
assert result.failures.empty, result.failures["error"].tolist()

scenario = hd.load_scenario("paper", {"periods": 2, "users.count": 5})
for env in (hd.make_env(scenario), gymnasium.make("hetnet_des/Offloading-v1", scenario=scenario)):
    env.reset(seed=1)
    assert env.step(env.action_space.sample())[0] in env.observation_space

agents = hd.make_parallel_env(scenario)
agents.reset(seed=1)
assert len(agents.step(dict.fromkeys(agents.agents, 0))[1]) == 5
