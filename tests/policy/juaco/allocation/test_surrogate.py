import numpy as np
import pytest
from helpers.build import drawn_snapshot

import hetnet_des as hd
from hetnet_des.model import equations
from hetnet_des.policy.juaco.allocation.descent import Iterate
from hetnet_des.policy.juaco.allocation.power_control import PowerControl
from hetnet_des.policy.juaco.allocation.surrogate import FOLLOWED_CELLS, POWER_W, move, refresh
from hetnet_des.policy.juaco.association.local_search import local_search
from hetnet_des.policy.juaco.association.pair_costs import excluded_pairs, price_pairs

TIGHT = {"workload__deadline": {"uniform": ["2.5 s", "4 s"]}}


@pytest.mark.parametrize("seed", range(3))
def test_the_surrogate_after_many_moves_is_what_the_equations_give(seed):
    snapshot = drawn_snapshot(seed=seed, **TIGHT)
    plan = hd.solve(snapshot, "po")
    iterate = Iterate.at_powers(snapshot, plan.station, plan.power_w, plan.small_cell_hz)
    costs = price_pairs(iterate, excluded_pairs(snapshot))
    surrogate = local_search(costs, plan.station)
    surrogate_j = surrogate.settle(50)
    rate_bps = equations.uplink_rate(snapshot, surrogate.station, surrogate.users[POWER_W])
    assert rate_bps * np.log(2) == pytest.approx(surrogate.nats_per_s, rel=1e-3)  # settled so far
    found = hd.evaluate(snapshot, costs.iterate_at(surrogate.station, surrogate.nats_per_s).plan())
    # To rank moves, it must err by well under what they save.
    assert abs(surrogate_j - found.score.energy_j) < (iterate.score.energy_j - surrogate_j) / 4


@pytest.mark.parametrize("nats", [0.1, 2, 20])
def test_the_powers_for_given_rates_are_where_best_responses_from_silence_end(nats):
    snapshot = drawn_snapshot()
    control, wanted = PowerControl(snapshot, snapshot.gain.argmax(axis=1)), np.full(40, nats)
    power_w = np.zeros(40)
    for _ in range(2000):
        power_w = control.best_response(wanted, power_w)
    assert control.powers_for(wanted) == pytest.approx(power_w, rel=1e-9)


def test_what_moves_and_refreshes_add_is_the_change_in_the_whole_energy():
    """With more cells than a user is followed to."""
    snapshot = drawn_snapshot(small_cells__count=FOLLOWED_CELLS + 6)
    plan = hd.solve(snapshot, "po")
    iterate = Iterate.at_powers(snapshot, plan.station, plan.power_w, plan.small_cell_hz)
    costs = price_pairs(iterate, excluded_pairs(snapshot))
    surrogate = local_search(costs, plan.station)
    energy_j = surrogate.settle(1)
    for user, target in zip(costs.user[::29], costs.station[::29], strict=True):
        cells = np.array([target, surrogate.station[user]])
        energy_j += move(surrogate, user, target) + refresh(surrogate, cells, 2)
    assert energy_j == pytest.approx(surrogate.settle(0), rel=1e-9)  # the sums' rounding
