"""Run a study on a local Dask cluster, and one step of the Gymnasium environment."""

import sys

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

env = hd.make_env(hd.load_scenario("paper", {"periods": 2, "users.count": 5}))
env.reset(seed=1)
assert env.step(env.action_space.sample())[0] in env.observation_space
