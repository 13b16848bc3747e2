import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hetnet_des.policy.juaco.association.relaxation import AssociationProblem, solve_lp
from hetnet_des.policy.juaco.association.rounding import round_association, slot_graph
from hetnet_des.policy.juaco_printed.programs import association_sdp


@pytest.mark.parametrize("seed", range(3))
def test_the_lp_has_the_optimum_of_sdp_18(seed):
    rng, (users, stations, tasks) = np.random.default_rng(seed), (12, 4, 3)
    remote_s = rng.uniform(0.5, 3, (users, stations, tasks))
    remote_s[:, 0] = 1  # the macro is dear, but always in time
    problem = AssociationProblem(
        energy_j=rng.uniform(0.2, 1, (users, stations)) + (np.arange(stations) == 0),
        local_s=np.broadcast_to(rng.uniform(0.5, 1.5, (users, 1, tasks)), remote_s.shape),
        remote_s=remote_s,
        deadline_s=np.full(users, 5.0),
        demand_hz=rng.uniform(1e9, 3e9, (users, stations)) * (np.arange(stations) > 0),
        capacity_hz=np.full(stations, 5e9),
    )
    fractions = solve_lp(problem)
    assert (fractions.max(axis=1) < 0.99).any(), "constraints must bind, or the case is trivial"
    from_lp, from_sdp = (
        (x * problem.energy_j).sum() for x in (fractions, association_sdp(problem))
    )
    assert from_lp == pytest.approx(from_sdp, rel=1e-6)  # the interior-point method's accuracy


@given(st.integers(0, 2**32), st.integers(1, 15), st.integers(1, 5))
def test_rounding_gives_each_user_one_station_and_overfills_by_at_most_one(seed, users, stations):
    rng = np.random.default_rng(seed)
    fractions = rng.dirichlet(np.full(stations, 0.3), users)
    demand = rng.random((users, stations))
    station = round_association(fractions, demand)
    assert station.shape == (users,)
    assert (fractions[np.arange(users), station] > 0).all()
    used = np.bincount(station, demand[np.arange(users), station], stations)
    assert (used <= (fractions * demand).sum(axis=0) + demand.max(axis=0) + 1e-4).all()


def test_a_user_that_overflows_slot_s_weighs_s_minus_the_running_sum():
    graph = slot_graph(np.array([[0.7], [0.8], [0.9]]), np.array([[3], [2], [1]]))
    weights = {
        (user, slot): edge["weight"] for user in range(3) for (_, slot), edge in graph[user].items()
    }
    expected = {(0, 0): 0.7, (1, 0): 0.3, (1, 1): 0.5, (2, 1): 0.5, (2, 2): 0.4}
    assert weights == pytest.approx(expected)
