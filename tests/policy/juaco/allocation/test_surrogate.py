import numpy as np
import pytest
from helpers.build import drawn_snapshot

import hetnet_des as hd
from hetnet_des.model import equations
from hetnet_des.policy.juaco.allocation.descent import Iterate
from hetnet_des.policy.juaco.allocation.power_control import Coupling
from hetnet_des.policy.juaco.allocation.surrogate import POWER_W
from hetnet_des.policy.juaco.association.local_search import mended
from hetnet_des.policy.juaco.association.pair_costs import barred_pairs, make_offers

TIGHT = {"workload__deadline": {"uniform": ["2.5 s", "4 s"]}}


@pytest.mark.parametrize("seed", range(3))
def test_the_forecast_of_many_moves_is_what_the_equations_give(seed):
    snapshot = drawn_snapshot(seed=seed, **TIGHT)
    plan = hd.solve(snapshot, "po")
    iterate = Iterate.at_powers(snapshot, plan.station, plan.power_w, plan.small_cell_hz)
    offers = make_offers(iterate, barred_pairs(snapshot))
    forecast = mended(offers, plan.station)
    forecast_j = forecast.settle(50)
    rate_bps = equations.uplink_rate(snapshot, forecast.station, forecast.users[POWER_W])
    assert rate_bps * np.log(2) == pytest.approx(forecast.nats_per_s, rel=1e-3)  # settled so far
    found = hd.evaluate(snapshot, offers.taken_up(forecast.station, forecast.nats_per_s).plan())
    # To rank moves, it must err by well under what they save.
    assert abs(forecast_j - found.score.energy_j) < (iterate.score.energy_j - forecast_j) / 4


@pytest.mark.parametrize("nats", [0.1, 2, 20])
def test_the_powers_for_given_rates_are_where_best_responses_from_silence_end(nats):
    snapshot = drawn_snapshot()
    coupling, wanted = Coupling(snapshot, snapshot.gain.argmax(axis=1)), np.full(40, nats)
    power_w = np.zeros(40)
    for _ in range(2000):
        power_w = coupling.best_response(wanted, power_w)
    assert coupling.powers_for(wanted) == pytest.approx(power_w, rel=1e-9)
